"""Everything that is written about a specimen's signals."""

import time
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import lru_cache

import numpy as np

from runout.analysis.cycles import Cycles
from runout.analysis.turns import Indices
from runout.domain.signals import Samples
from runout.storage.database import PAGE_BYTES
from runout.storage.signal_blocks import CycleBlock, Run, WaveformBlock
from runout.storage.signal_tables import ENTRY, MAX_BLOCK_CYCLES, Position
from runout.storage.writer import Writer

FLUSH_EVERY_S = 0.4  # with the writer's own wait, under a second
SEAL_CYCLE_BYTES = 5 * PAGE_BYTES  # at a flush; a block of whole pages and a little leaves none half empty
SEAL_BYTES = 1 << 16  # of waveforms, at a flush; a smaller block is written again as it grows
MAX_BYTES = 1 << 21  # of waveforms, between flushes


@lru_cache
def _quantities(channels: tuple[str, ...], with_energy: bool) -> tuple[str, ...]:
    extremes = [f"{side}_{channel}" for side in ("peak", "valley") for channel in channels]
    return (*extremes, "period_s", "stiffness_kn_per_mm", *["loop_energy_j_per_mm"] * with_energy)


class SignalRecorder:
    """Queues blocks with the writer and never queries. A cycle that is stored already is left as it is."""

    def __init__(
        self,
        writer: Writer,
        specimen_id: str,
        stored: Position | None,
        real_time_s: Callable[[], float] = time.monotonic,
    ) -> None:
        stored = stored or Position()
        self._writer, self._specimen_id, self._real_time_s = writer, specimen_id, real_time_s
        self._cycle_blocks, self._waveform_blocks = stored.cycle_blocks, stored.waveform_blocks
        self._last_cycle = stored.last_cycle
        self._last_waveform = self._earlier_waveform = stored.last_waveform
        self._cycles: CycleBlock | None = None
        self._waveforms: WaveformBlock | None = None
        self._flushed_s = real_time_s()
        self._run: Run

    def open_run(self, channels: Sequence[str], rate_hz: float, started_at: datetime) -> None:
        self.close_run()
        self._run = Run(self._specimen_id, tuple(channels), rate_hz, started_at)

    def add_cycles(self, first_cycle: int, cycles: Cycles) -> None:
        """The cycles are numbered on from `first_cycle`."""
        end_s, energy = cycles.end / self._run.rate_hz, cycles.loop_energy_j_per_mm
        names = _quantities(cycles.channels, energy is not None)
        rest = np.array([cycles.period_s, cycles.stiffness_kn_per_mm, *([] if energy is None else [energy])])
        values = np.concatenate((end_s[None], cycles.peaks, cycles.valleys, rest), dtype=np.float32)
        done = max(self._last_cycle + 1 - first_cycle, 0)
        if first_cycle > self._last_cycle + 1:
            self._seal_cycles()
        while done < len(cycles):
            if not (block := self._cycles):
                self._cycle_blocks += 1
                block = CycleBlock(self._run, self._cycle_blocks, first_cycle + done, end_s[done], names)
            part = values[:, done : done + MAX_BLOCK_CYCLES - block.count]
            part[0] = end_s[done : done + part.shape[1]] - block.start_s
            block.parts.append(part)
            block.count += part.shape[1]
            done += part.shape[1]
            self._cycles, block.changed, self._last_cycle = block, True, first_cycle + done - 1
            if block.count == MAX_BLOCK_CYCLES:
                self._seal_cycles()

    def add_waveforms(self, numbers: Indices, cycles: Cycles) -> None:
        if numbers[0] <= self._earlier_waveform:
            fresh = numbers > self._earlier_waveform
            if not fresh.any():
                return
            numbers, cycles = numbers[fresh], cycles.where(fresh)
        entries = np.empty(len(numbers), ENTRY)
        entries["cycle"], entries["length"] = numbers, cycles.length
        entries["first_sample"] = cycles.end - cycles.length
        self._last_waveform = max(self._last_waveform, int(numbers[-1]))
        block = self._waveforms = self._waveforms or self._new_waveforms()
        block.parts.append((entries, cycles.samples))
        block.size_bytes += cycles.samples.nbytes
        block.changed = True
        if block.size_bytes >= MAX_BYTES:
            self._write_waveforms(seal=True)

    def add_tail(self, after_cycle: int, first_sample: int, samples: Samples) -> None:
        if samples.size:
            block = self._new_waveforms(tail=True)
            block.parts.append((np.array([(after_cycle, first_sample, samples.shape[1])], ENTRY), samples))
            self._writer.submit(block.job())

    @property
    def flush_is_due(self) -> bool:
        return self._real_time_s() - self._flushed_s >= FLUSH_EVERY_S

    def flush(self) -> None:
        """Queue the blocks that are still growing, as far as they have come."""
        self._flushed_s = self._real_time_s()
        if self._cycles and self._cycles.size_bytes >= SEAL_CYCLE_BYTES:
            self._seal_cycles()
        if (block := self._cycles) and block.changed:
            block.parts, block.changed = [np.concatenate(block.parts, axis=1)], False
            self._writer.submit(block.job(sealed=False), ("cycles", self._specimen_id, block.sequence))
        if self._waveforms:
            self._write_waveforms(seal=self._waveforms.size_bytes >= SEAL_BYTES)

    def close_run(self) -> None:
        """Queue all that is held. `Writer.flush` then waits for the disk."""
        self._seal_cycles()
        self._write_waveforms(seal=True)
        self._earlier_waveform = self._last_waveform

    def _seal_cycles(self) -> None:
        if block := self._cycles:
            self._writer.submit(block.job(sealed=True), ("cycles", self._specimen_id, block.sequence))
        self._cycles = None

    def _new_waveforms(self, tail: bool = False) -> WaveformBlock:
        self._waveform_blocks += 1
        return WaveformBlock(self._run, self._waveform_blocks, tail)

    def _write_waveforms(self, seal: bool) -> None:
        if (block := self._waveforms) and block.changed:
            block.changed = False
            self._writer.submit(block.job(), ("waveforms", self._specimen_id, block.sequence))
        if seal:
            self._waveforms = None
