"""A run's full-load cycles on their way to the record."""

import numpy as np

from runout.analysis.cycles import Cycles
from runout.config.signals import Waveforms
from runout.daq.retention import Retention
from runout.storage.signal_recorder import MAX_BYTES, SignalRecorder


class Recording:
    """Gathers them until the recorder's next flush, since dozens cost it hardly more than one."""

    def __init__(self, recorder: SignalRecorder, rules: Waveforms) -> None:
        self._recorder, self._retention = recorder, Retention(rules)
        self._gathered: list[Cycles] = []
        self._first_cycle = self._next_cycle = self._bytes = 0

    def add(self, first_cycle: int, cycles: Cycles) -> None:
        if first_cycle != self._next_cycle:
            self._hand_over()
            self._first_cycle = first_cycle
        self._gathered.append(cycles)
        self._next_cycle = first_cycle + len(cycles)
        self._bytes += cycles.samples.nbytes
        if self._bytes >= MAX_BYTES:
            self._hand_over()

    def flush_if_due(self) -> None:
        """Call it often, with or without data: it keeps a crash from costing more than a second."""
        if self._recorder.flush_is_due:
            self._hand_over()
            self._recorder.flush()

    def finish(self) -> None:
        self._hand_over()
        for numbers, cycles in self._retention.last():
            self._recorder.add_waveforms(numbers, cycles)

    def _hand_over(self) -> None:
        if not self._gathered:
            return
        cycles, numbers = Cycles.joined(self._gathered), np.arange(self._first_cycle, self._next_cycle)
        self._gathered, self._first_cycle, self._bytes = [], self._next_cycle, 0
        with np.errstate(invalid="ignore", over="ignore"):  # what a dead sensor gave is stored as it is
            self._recorder.add_cycles(int(numbers[0]), cycles)
            kept = self._retention.choose(numbers, cycles)
        if kept.any():
            self._recorder.add_waveforms(numbers[kept], cycles.where(kept))
