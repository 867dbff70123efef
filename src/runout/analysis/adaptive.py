"""The adaptive staircase of one campaign: which level to test next, and whether to go on."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from runout.analysis.adaptive_choice import candidates, worth
from runout.analysis.adaptive_evidence import Axis, Evidence, Flags, evidence_of
from runout.analysis.adaptive_posterior import QUICK, Posterior, posterior_of
from runout.analysis.ladder import check_levels, check_step
from runout.analysis.normal_tables import CDF, look_up
from runout.analysis.turns import Floats
from runout.analysis.wording import significant
from runout.domain.errors import InputError
from runout.domain.trial import Outcome, Running, Trial

LEAST_RESULTS = 8  # with fewer, the scatter is mostly the prior's
_FLOOR = 0.05  # of the start: the lowest level, unless the user sets one
_SPARE_RATIO, _MOST_SPARES = 1.01, 100  # 1 % is the default tolerance of a rig's load


@dataclass(frozen=True)
class Rules:
    """Without `runout_cycles`, only outcomes count."""

    axis: Axis
    runout_cycles: float | None
    lowest: float | None = None
    highest: float | None = None

    def __post_init__(self) -> None:
        check_step(self.axis.step, self.axis.spacing)
        if not 0 < self.axis.start < math.inf:
            raise InputError(f"the start must be above 0, not {self.axis.start:g}")
        if self.runout_cycles is not None and not 0 < self.runout_cycles < math.inf:
            raise InputError(f"the run-out count must be above 0, not {self.runout_cycles:g}")
        lowest, highest = self.limits
        if not 0 < lowest <= self.axis.start <= highest:
            raise InputError(f"the start must lie within bounds above 0, not {lowest:g} to {highest:g}")

    @property
    def limits(self) -> tuple[float, float]:
        lowest = _FLOOR * self.axis.start if self.lowest is None else self.lowest
        return lowest, math.inf if self.highest is None else self.highest

    @property
    def bounds(self) -> tuple[float, float]:
        """The limits as positions."""
        low, high = self.axis.position(self.limits).tolist()
        return low, high

    def evidence(self, trials: Sequence[Trial], running: Sequence[Running] = ()) -> Evidence:
        levels = [level for t in trials for level in (t.level, t.achieved) if level is not None]
        if not all(0 < s.level < math.inf and s.cycles >= 0 for s in running):
            raise InputError("a running specimen needs a level above 0, and 0 or more cycles")
        check_levels(levels, self.axis.spacing)
        return evidence_of(self.axis, self.runout_cycles, trials, running)


class Decision:
    """The levels worth testing, given the finished trials and the specimens still running."""

    def __init__(self, rules: Rules, trials: Sequence[Trial], running: Sequence[Running] = ()) -> None:
        self._rules, self._axis = rules, rules.axis
        self._tested = [trial.level for trial in trials]
        self.first = not running and all(trial.outcome is Outcome.INVALID for trial in trials)
        evidence = rules.evidence(trials, running)
        self._posterior = posterior_of(evidence, self._axis.zero, QUICK)
        busy = slice(evidence.position.shape[1] - len(running), None)
        self._running = evidence.position[:, busy], self._posterior.still_whole[:, busy]

    def ranked(self) -> Iterator[float]:
        """The best level; then, for a rig that cannot apply it, a closer-set list in falling order of worth."""
        options = self._axis.level(candidates(self._posterior, *self._rules.bounds)[0])
        yield self._axis.start if self.first else self._tidy(options[self._worth(options).argmax()])
        low, high = options[0], options[-1]
        count = min(math.ceil(math.log(high / low, _SPARE_RATIO)) + 1, _MOST_SPARES)
        lowest, highest = self._rules.limits
        spares = {self._tidy(level) for level in (*np.geomspace(low, high, count), *options)}
        spares |= {level for level in (self._axis.start, *self._tested) if lowest <= level <= highest}
        levels = np.array(sorted(spares))
        yield from levels[np.argsort(-self._worth(levels), kind="stable")].tolist()

    def gain_bits(self, level: float) -> float:
        return float(self._worth(np.array([level]))[0]) / math.log(2)

    def failure_chance(self, level: float) -> float:
        z = (self._axis.position([level]) - self._posterior.mean) / self._posterior.sd
        return float(self._posterior.expect(look_up(CDF, z))[0])

    def _worth(self, levels: Floats) -> Floats:
        gains: Floats = worth(self._posterior, self._axis.position(levels)[None], *self._running)[0]
        return gains

    def _tidy(self, level: float) -> float:
        """Rounded to four figures, or to more where the step is that fine."""
        share = self._axis.level(1) / self._axis.start - 1
        lowest, highest = self._rules.limits
        return float(min(max(significant(level, max(4, 2 - math.floor(math.log10(share)))), lowest), highest))


def narrow_enough(axis: Axis, evidence: Evidence, posterior: Posterior, width: float) -> Flags:
    """Whether the 95 % interval of the mean is within `width`, on enough results of both kinds."""
    failures, runouts = evidence.failed.sum(axis=1), evidence.ran_out.sum(axis=1)
    low, high = (axis.level(posterior.bound(0.5, chance)) for chance in (0.025, 0.975))
    enough: Flags = (failures > 0) & (runouts > 0) & (failures + runouts >= LEAST_RESULTS)
    return enough & (high - low <= width)
