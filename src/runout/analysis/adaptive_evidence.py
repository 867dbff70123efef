"""What the specimens of an adaptive staircase have shown, as arrays with one row for each campaign.

A real campaign is a single row. A rehearsal runs hundreds through the same code at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from runout.analysis.ladder import Spacing, applied_level
from runout.analysis.turns import Floats
from runout.domain.trial import Outcome, Running, Trial

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Axis:
    """Levels measured in steps from the start, so that one prior suits any unit and either spacing."""

    start: float
    step: float
    spacing: Spacing

    def position(self, levels: Sequence[float] | Floats) -> Floats:
        values = np.asarray(levels, dtype=float)
        scaled = np.log(values) if self.spacing is Spacing.GEOMETRIC else values
        positions: Floats = (scaled - self.spacing.scale(self.start)) / self.spacing.scale(self.step)
        return positions

    def level(self, positions: float | Sequence[float] | Floats) -> Floats:
        origin, pitch = self.spacing.scale(self.start), self.spacing.scale(self.step)
        scaled: Floats = origin + np.asarray(positions) * pitch
        return np.exp(np.minimum(scaled, 700)) if self.spacing is Spacing.GEOMETRIC else scaled

    @property
    def zero(self) -> float:
        """The position of no load at all."""
        return -np.inf if self.spacing is Spacing.GEOMETRIC else -self.start / self.step


@dataclass(frozen=True)
class Evidence:
    """A specimen that has neither failed nor run out was whole when last seen: running, or suspended."""

    position: Floats
    share: Floats  # its cycles over the run-out count; 0 where they are not known
    failed: Flags
    ran_out: Flags

    @property
    def whole(self) -> Flags:
        return ~(self.failed | self.ran_out)


def evidence_of(
    axis: Axis, runout_cycles: float | None, trials: Sequence[Trial], running: Sequence[Running] = ()
) -> Evidence:
    """Achieved levels count where they are known. Invalid specimens are left out; running ones come last."""
    valid = [trial for trial in trials if trial.outcome is not Outcome.INVALID]
    levels = [applied_level(trial) for trial in valid]
    cycles = [trial.cycles or 0 for trial in valid] + [specimen.cycles for specimen in running]
    outcomes = [trial.outcome for trial in valid] + [None] * len(running)
    return Evidence(
        position=axis.position(levels + [specimen.level for specimen in running])[None],
        share=np.array([cycles], dtype=float) / (runout_cycles or np.inf),
        failed=np.array([[outcome is Outcome.FAILURE for outcome in outcomes]], dtype=bool),
        ran_out=np.array([[outcome is Outcome.RUNOUT for outcome in outcomes]], dtype=bool),
    )
