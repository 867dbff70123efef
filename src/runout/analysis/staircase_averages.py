"""Estimates that average a staircase's levels, the untested next one included: Hück's, and the modified."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from runout.analysis.dixon_mood import error_factors
from runout.analysis.ladder import Ladder
from runout.domain.trial import Outcome, Trial

HUECK_LEAST_D = 0.5  # below it the sd is taken as half a step


@dataclass(frozen=True)
class LevelAverage:
    """F levels, with the sums A and B of their rungs and squared rungs above the lowest, and their variance D.

    `mean` and `sd` are on the ladder's axis: logs when geometric.
    """

    F: int
    A: int
    B: int
    D: float
    mean: float
    sd: float
    sd_valid: bool
    standard_error: float
    dof: int  # of the sd; 0 when not known

    @property
    def working(self) -> dict[str, float]:
        return {"F": self.F, "A": self.A, "B": self.B, "D": self.D, "dof": self.dof}


def hueck(trials: Sequence[Trial], lead_in: int, ladder: Ladder) -> tuple[int, LevelAverage]:
    """How many opening trials are left out, as their levels never recur, and the estimate from the rest.

    Hück's (IABG) evaluation: sd = step 10^(4.579494 F^-0.889521) D^(7.235548 F^-0.405229) for D >= 0.5.
    It is meant for geometric steps; docs/methods.md says where the constants come from.
    """
    values = _with_next(trials, ladder)
    rungs = _rungs(values, ladder)
    first = next((index for index in range(lead_in) if rungs[index] in rungs[index + 1 :]), lead_in)
    f, a, b, d = _sums(rungs[first:])
    valid = d >= HUECK_LEAST_D
    sd = ladder.pitch * (10 ** (4.579494 * f**-0.889521) * d ** (7.235548 * f**-0.405229) if valid else 0.5)
    mean = fmean(values[first:])
    # As for Dixon-Mood, a pair of results is worth one measured strength.
    error, dof = _standard_error(mean, sd, f - 1, ladder), (f - 1) // 2 - 1
    return first, LevelAverage(f, a, b, d, mean, sd, valid, error, dof)


def modified(trials: Sequence[Trial], ladder: Ladder, known_sd: float, dof: int) -> LevelAverage:
    """mean = (x_2 + ... + x_(n+1)) / n, following the modified staircase of ISO 12107.

    For 6 or more trials, and a step of about `known_sd`, which is in the levels' unit.
    """
    values = _with_next(trials, ladder)[1:]
    mean = fmean(values)
    sd = known_sd / math.exp(mean) if ladder.spacing == "geometric" else known_sd
    error = _standard_error(mean, sd, len(values), ladder)
    return LevelAverage(*_sums(_rungs(values, ladder)), mean, sd, True, error, dof)


def _with_next(trials: Sequence[Trial], ladder: Ladder) -> list[float]:
    values = [ladder.spacing.scale(trial.level) for trial in trials]
    return [*values, values[-1] + (-ladder.pitch if trials[-1].outcome is Outcome.FAILURE else ladder.pitch)]


def _rungs(values: Sequence[float], ladder: Ladder) -> list[int]:
    return [round((value - ladder.origin) / ladder.pitch) for value in values]


def _sums(rungs: Sequence[int]) -> tuple[int, int, int, float]:
    lowest = min(rungs)
    f, a, b = len(rungs), sum(i - lowest for i in rungs), sum((i - lowest) ** 2 for i in rungs)
    return f, a, b, (f * b - a * a) / f**2


def _standard_error(mean: float, sd: float, results: int, ladder: Ladder) -> float:
    """Dixon and Mood's G sd / sqrt(C), with half the results for C."""
    sd = max(sd, ladder.pitch / 4)  # G is not valid for coarser steps, where the step limits the precision
    g, _ = error_factors(max(ladder.pitch / sd, 0.01), (mean - ladder.origin) / ladder.pitch % 1)
    return g * sd / math.sqrt(results / 2)
