"""Where a streamed signal turns upwards, whatever its mean."""

import math

import numpy as np
from numpy.typing import NDArray

from runout.domain.signals import Samples

Indices = NDArray[np.int64]
Floats = NDArray[np.float64]

_NONE = np.empty(0, np.int64), np.empty(0)


class Upturns:
    """A ladder of levels `step` apart. The signal has turned once it crosses the level next to the last
    one it crossed, the other way. Noise under `step` from peak to peak can only cross one level again
    and again, so it makes no turns; a swing of two steps always does.
    """

    def __init__(self, level: float, step: float) -> None:
        self._origin, self._per_step = np.float32(level), np.float32(1 / step)
        self._height = self._level = np.nan  # in steps: of the last sample, and the last level crossed
        self._rising = False

    def forget(self) -> None:
        """After lost samples, only a fall that was seen can end in a turn."""
        self._height = self._level = np.nan
        self._rising = True

    def feed(self, signal: Samples) -> tuple[Indices, Floats]:
        """The first sample after each turn, and how many samples before it (0 to 1) the level was passed."""
        height = np.empty(len(signal) + 1, np.float32)
        height[0] = self._height
        np.multiply(signal - self._origin, self._per_step, out=height[1:])
        if np.count_nonzero(known := np.isfinite(height)) < len(height):
            if not known.any():
                return _NONE
            first = int(known.argmax())
            height = height[np.maximum.accumulate(np.where(known, np.arange(len(height)), first))]
        self._height = height[-1]
        cell = np.floor(height)
        at = (cell[1:] != cell[:-1]).nonzero()[0]
        if not len(at):
            return _NONE
        entered = cell[1:][at]
        levels = np.empty(len(at) + 1, np.float32)
        levels[1:] = entered + (entered < cell[at])
        levels[0] = levels[1] if math.isnan(self._level) else self._level
        self._level = levels[-1]
        moves = levels[1:] - levels[:-1]
        moved = moves.nonzero()[0]
        rising = np.empty(len(moved) + 1, bool)
        rising[0], rising[1:] = self._rising, moves[moved] > 0
        self._rising = bool(rising[-1])
        turns = moved[rising[1:] > rising[:-1]]
        if not len(turns):
            return _NONE
        at = at[turns]
        before, after = height[at].astype(np.float64), height[at + 1]
        return at, np.minimum((after - (levels[turns] + 1)) / (after - before), 1)
