"""What a simulated frame's transducers show, sample by sample."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from runout.analysis.calibration import to_raw
from runout.config.channels import Channel
from runout.config.rigs import FrameTable
from runout.domain.signals import DISPLACEMENT, FORCE, STRAIN, RawBlock, Samples

NOISE = {FORCE: 5e-5, DISPLACEMENT: 2e-4, STRAIN: 2e-6}  # rms: of the load cell's range, mm, strain
_NOISE_SAMPLES = 1 << 18
MAX_BUFFERED = 1 << 22  # samples a channel; past this the oldest are lost, as in a real device


def channels_of(table: FrameTable) -> Mapping[str, Channel]:
    """A simulated frame that lists no channels has these, with its load cell's range at 9 V."""
    return table.channels or {
        FORCE: Channel(input=0, scale=table.load_cell_kn / 9),
        DISPLACEMENT: Channel(input=1, scale=(table.stroke_mm or 75) / 9),
        STRAIN: Channel(input=2, scale=0.01),
    }


class Stream:
    """Samples on an even grid, with noise, in the device's raw unit, waiting to be taken."""

    def __init__(self, table: FrameTable, inputs: Sequence[int], rate_hz: float, seed: int) -> None:
        self.rate_hz = rate_hz
        self.elapsed_s = 0.0
        by_input = {channel.input: (name, channel) for name, channel in channels_of(table).items()}
        self._channels = [by_input.get(number, ("", Channel(input=number, scale=1))) for number in inputs]
        self._rms = NOISE | {FORCE: NOISE[FORCE] * table.load_cell_kn}
        self._random = np.random.default_rng(abs(seed))
        self._noise = self._random.standard_normal(2 * _NOISE_SAMPLES, dtype=np.float32)
        self._made = self._taken = 0
        self._blocks: list[Samples] = []

    def due(self, duration_s: float) -> np.ndarray:
        """Move on, and give the samples that fall in that time as shares of it."""
        start_s, self.elapsed_s = self.elapsed_s, self.elapsed_s + duration_s
        numbers = np.arange(self._made, math.ceil(self.elapsed_s * self.rate_hz), dtype=np.float64)
        return (numbers / self.rate_hz - start_s) / duration_s

    def add(self, count: int, signals: Mapping[str, Samples | float], stuck: Mapping[str, float]) -> None:
        block = np.empty((len(self._channels), count), np.float32)
        for row, (name, channel) in zip(block, self._channels, strict=True):
            offset = int(self._random.integers(_NOISE_SAMPLES))
            noise = self._noise[offset : offset + min(count, _NOISE_SAMPLES)]
            if count > _NOISE_SAMPLES:
                noise = np.resize(noise, count)
            row[:] = signals.get(name, 0.0) + noise * self._rms.get(name, 1e-4 * abs(channel.scale or 1e-2))
            if name in stuck:
                row[:] = stuck[name]
            row[:] = to_raw(channel, row)
        self._blocks.append(block)
        self._made += count
        if self._made - self._taken > MAX_BUFFERED:
            self.lose()

    def lose(self) -> None:
        """Drop whatever has not been taken yet."""
        self._blocks, self._taken = [], self._made

    def take(self) -> RawBlock:
        values = np.concatenate(self._blocks or [np.empty((len(self._channels), 0), np.float32)], axis=1)
        block = RawBlock(self._taken, values)
        self.lose()
        return block
