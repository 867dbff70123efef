"""Cycles from a stream of samples. The result does not depend on where the stream is cut."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from runout.analysis.loops import extremes, loop_area, noise_in_extremes
from runout.analysis.turns import Floats, Indices, Upturns
from runout.domain.signals import DISPLACEMENT, FORCE, STRAIN, Samples

GATE = 0.2  # of the expected amplitude: a smaller swing is noise, and one of twice this is always a cycle
MOST_REACH = 5  # numpy is several times slower with a longer window


@dataclass(frozen=True, eq=False)
class Cycles:
    """Whole cycles in order. Each runs from just after one valley of force to just after the next."""

    channels: tuple[str, ...]
    end: Indices  # the number in the stream of the first sample after each
    length: Indices  # in samples
    period_s: Floats
    peaks: Samples  # one row a channel
    valleys: Samples
    samples: Samples  # the cycles' own, end to end
    reach: int = 0  # samples on either side over which `smoothed` looks
    _smoothed: dict[str, tuple[Samples, Samples]] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def none(cls, channels: Sequence[str]) -> "Cycles":
        rows, whole = np.empty((len(channels), 0), np.float32), np.empty(0, np.int64)
        return cls(tuple(channels), whole, whole, np.empty(0), rows, rows, rows)

    @classmethod
    def joined(cls, parts: Sequence["Cycles"]) -> "Cycles":
        """Of one stream, in order."""
        if len(parts) == 1:
            return parts[0]
        arrays = zip(
            *((c.end, c.length, c.period_s, c.peaks, c.valleys, c.samples) for c in parts), strict=True
        )
        end, length, period_s, peaks, valleys, samples = (np.concatenate(each, axis=-1) for each in arrays)
        return cls(parts[0].channels, end, length, period_s, peaks, valleys, samples, parts[0].reach)

    def __len__(self) -> int:
        return len(self.end)

    def peak(self, channel: str) -> Samples:
        row: Samples = self.peaks[self.channels.index(channel)]
        return row

    def valley(self, channel: str) -> Samples:
        row: Samples = self.valleys[self.channels.index(channel)]
        return row

    def amplitude(self, channel: str) -> Samples:
        row: Samples = self._amplitudes[self.channels.index(channel)]
        return row

    def smoothed(self, channel: str) -> tuple[Samples, Samples]:
        """Amplitude and mean. Noise widens the range of the peaks as sampled, and this far less."""
        if channel not in self._smoothed:
            row = self.channels.index(channel)
            peak, valley = self.peaks[row], self.valleys[row]
            if self.reach > 1 and len(self):
                above, below = noise_in_extremes(self.samples[row], self.length, self.reach)
                peak, valley = peak - above, valley + below
            amplitude = (peak - valley) / np.float32(2)
            self._smoothed[channel] = amplitude, valley + amplitude
        return self._smoothed[channel]

    @property
    def amplitude_kn(self) -> Samples:
        return self.smoothed(FORCE)[0]

    @property
    def mean_kn(self) -> Samples:
        return self.smoothed(FORCE)[1]

    @cached_property
    def stiffness_kn_per_mm(self) -> Samples:
        """Range of force over range of displacement; NaN where the displacement does not move."""
        stiffness = np.full(len(self), np.nan, np.float32)
        if DISPLACEMENT in self.channels:
            amplitude_mm = self.amplitude(DISPLACEMENT)
            np.divide(self.amplitude(FORCE), amplitude_mm, out=stiffness, where=amplitude_mm > 1e-12)
        return stiffness

    @cached_property
    def loop_energy_j_per_mm(self) -> Floats | None:
        """The loop of force against strain. Times 1000 over the section in mm2, it is in MJ/m3."""
        if STRAIN not in self.channels:
            return None
        force, strain = (self.samples[self.channels.index(name)] for name in (FORCE, STRAIN))
        return loop_area(strain, force, self.length)

    @cached_property
    def _amplitudes(self) -> Samples:
        return (self.peaks - self.valleys) / np.float32(2)

    def loop(self, index: int) -> dict[str, Samples]:
        first = int(self.length[:index].sum())
        return dict(zip(self.channels, self.samples[:, first : first + self.length[index]], strict=True))

    def where(self, chosen: NDArray[np.bool_]) -> "Cycles":
        if np.count_nonzero(chosen) == len(chosen):
            return self
        return Cycles(
            self.channels,
            self.end[chosen],
            self.length[chosen],
            self.period_s[chosen],
            self.peaks[:, chosen],
            self.valleys[:, chosen],
            self.samples.compress(chosen.repeat(self.length), axis=1),
            self.reach,
        )


class CycleExtractor:
    """Cycles are found in the force. `valley_kn` and `amplitude_kn` say roughly what to expect.

    Of a cycle that lasts over `longest_s`, only the end is looked at, which bounds the memory.
    Without `frequency_hz`, the highest to expect, nothing is smoothed.
    """

    def __init__(
        self,
        channels: Sequence[str],
        rate_hz: float,
        valley_kn: float,
        amplitude_kn: float,
        longest_s: float,
        frequency_hz: float | None = None,
    ) -> None:
        self._reach = min(int(rate_hz / frequency_hz / 12), MOST_REACH) if frequency_hz else 0
        self._none = Cycles.none(channels)
        self._force, self._rate_hz = self._none.channels.index(FORCE), rate_hz
        self._longest = max(round(longest_s * rate_hz), 4)
        step = self._step = GATE * amplitude_kn
        # With the expected valley half-way between levels, each cycle ends at the same phase.
        self._upturns = Upturns(valley_kn + step / 2, step)
        self._next: int | None = None
        self._turn: tuple[int, float] | None = None
        self._pending: deque[Samples] = deque()
        self._held = 0

    def feed(self, first_sample: int, values: Samples) -> Cycles:
        """`values` has a row for each channel, and is kept, not copied. No cycle spans lost samples."""
        if not (count := values.shape[1]):
            return self._none
        if self._next not in (None, first_sample):
            self._upturns.forget()
            self._turn, self._pending, self._held = None, deque(), 0
        self._next = first_sample + count
        while self._pending and self._held - self._pending[0].shape[1] >= self._longest:
            self._held -= self._pending.popleft().shape[1]
        self._pending.append(values)
        self._held += count
        at, early = self._upturns.feed(values[self._force])
        if not len(at):
            return self._none
        turns = at + first_sample
        if self._turn:
            turns, early = np.concatenate(([self._turn[0]], turns)), np.concatenate(([self._turn[1]], early))
        self._turn = int(turns[-1]), float(early[-1])
        held, origin = np.concatenate(self._pending, axis=1), self._next - self._held
        self._pending, self._held = deque([held[:, self._turn[0] - origin :]]), self._next - self._turn[0]
        if len(turns) < 2:
            return self._none
        end, length = turns[1:], turns[1:] - turns[:-1]
        period_s = (length - (early[1:] - early[:-1])) / self._rate_hz
        length, samples = self._cut(held, end - origin, np.minimum(length, self._longest))
        return Cycles(
            self._none.channels, end, length, period_s, *extremes(samples, length), samples, self._reach
        )

    def _cut(self, held: Samples, end: Indices, length: Indices) -> tuple[Indices, Samples]:
        """Leave out of a cycle any climb from below its own valley, such as the ramp to the mean."""
        start, force = end - length, held[self._force]
        edges = np.empty(2 * len(end), np.int64)
        edges[::2], edges[1::2] = start, end
        lowest = np.minimum.reduceat(force, edges)[::2]
        # A whole cycle starts at least a step above its valley.
        for index in (force[start] - lowest < self._step / 2).nonzero()[0]:
            own = force[start[index] : end[index]]
            valley = own[own.argmax() :].min()
            if own[0] < valley:
                start[index] += (own >= valley).argmax()
        if not np.count_nonzero(start[1:] != end[:-1]):
            return end - start, held[:, start[0] : end[-1]]
        return end - start, np.concatenate([held[:, a:b] for a, b in zip(start, end, strict=True)], axis=1)
