"""What an adaptive staircase says about the fatigue limit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from runout.analysis.adaptive import LEAST_RESULTS, Decision, Rules
from runout.analysis.adaptive_posterior import LN_SD_SCALE, Posterior, posterior_of
from runout.analysis.checks import check_probability
from runout.analysis.ladder import Spacing
from runout.analysis.staircase import probit_of
from runout.analysis.staircase_result import Method, StaircaseResult
from runout.analysis.wording import significant
from runout.domain.trial import Outcome, Trial

_DIGITS = 6  # more than the grid resolves, and few enough to agree between machines
_MEASURED = 0.8  # the sd counts as measured once the doubt about its log is under this share of the prior's


@dataclass(frozen=True, kw_only=True)
class AdaptiveResult(StaircaseResult):
    """Figures of the posterior. They are None only before the first failure or run-out."""

    rules: Rules
    posterior: Posterior

    @property
    def sd(self) -> float | None:
        if (median := self.mean) is None:
            return None
        sd = float(self.posterior.estimate()[1][0]) * self.spacing.scale(self.rules.axis.step)
        return significant(sd * median if self.spacing is Spacing.GEOMETRIC else sd, _DIGITS)

    @property
    def sd_valid(self) -> bool:
        ln_sd = np.log(self.posterior.sd)
        variance = float((self.posterior.expect(ln_sd**2) - self.posterior.expect(ln_sd) ** 2)[0])
        enough = self.failures * self.runouts > 0 and self.failures + self.runouts >= LEAST_RESULTS
        return enough and variance < (_MEASURED * LN_SD_SCALE) ** 2

    @property
    def mean_interval(self) -> tuple[float, float] | None:
        """The central credible interval of the mean at `confidence`."""
        if not (self.failures or self.runouts):
            return None
        tail = (1 - self.confidence) / 2
        return self._bound(0.5, tail), self._bound(0.5, 1 - tail)

    def quantile(self, p: float) -> float | None:
        check_probability("p", p)
        mean, sd = self.posterior.estimate()
        return self._level(float(mean[0] + ndtri(p) * sd[0])) if self.failures or self.runouts else None

    def lower_limit(self, reliability: float = 0.9, confidence: float = 0.95) -> float | None:
        """The level that the share `reliability` survives, with posterior probability `confidence`.

        It is 0 while the results cannot put it higher.
        """
        check_probability("reliability", reliability)
        check_probability("confidence", confidence)
        return self._bound(1 - reliability, 1 - confidence) if self.failures or self.runouts else None

    def to_dict(self) -> dict[str, Any]:
        document = super().to_dict()
        return document | {
            "lower_limit": document["lower_limit"] or None,
            "bayes": {
                "start": self.rules.axis.start,
                "runout_cycles": self.rules.runout_cycles,
                "quantile_10": self.quantile(0.1),
                "lives_weight": round(float(self.posterior.linked[0]), 3),
            },
        }

    def _bound(self, p: float, chance: float) -> float:
        return self._level(float(self.posterior.bound(p, chance)[0]))

    def _level(self, value: float) -> float:
        return max(significant(float(self.rules.axis.level(value)), _DIGITS), 0.0)


def evaluate_adaptive(
    trials: Sequence[Trial],
    rules: Rules,
    *,
    unit: str = "MPa",
    reliability: float = 0.9,
    confidence: float = 0.95,
) -> AdaptiveResult:
    """The order of the trials does not matter, nor how their levels were chosen."""
    check_probability("reliability", reliability)
    check_probability("confidence", confidence)
    axis, evidence = rules.axis, rules.evidence(trials)
    decisive = [trial for trial in trials if trial.outcome.decisive]
    failures = sum(trial.outcome is Outcome.FAILURE for trial in decisive)
    probit, about_probit = probit_of(decisive, axis.spacing, None)
    result = AdaptiveResult(
        unit=unit,
        spacing=axis.spacing,
        step=axis.step,
        next_level=next(Decision(rules, trials).ranked()),
        failures=failures,
        runouts=len(decisive) - failures,
        lead_in=0,
        dixon_mood=None,
        probit=probit,
        reliability=reliability,
        confidence=confidence,
        warnings=(),
        method=Method.BAYES,
        rules=rules,
        posterior=posterior_of(evidence, axis.zero),
    )
    return replace(result, warnings=(*_warnings(result), *about_probit))


def _warnings(result: AdaptiveResult) -> Iterator[str]:
    if result.mean is None:
        yield "No specimen has failed or run out yet, so there is no estimate."
        return
    if not (result.failures and result.runouts):
        seen = "failed" if result.failures else "ran out"
        yield f"Every specimen so far {seen}, so the results bound the limit on one side only."
    if not result.sd_valid:
        yield "The results say little about the scatter yet. The sd and the lower limit lean on the step."
    if not result.lower_limit(result.reliability, result.confidence):
        yield "There is no lower limit: the results cannot put one above zero."
    lowest, highest = result.rules.limits
    if not lowest <= result.mean <= highest:
        yield "The estimate lies outside the bounds on the level, so it is extrapolated. Widen the bounds."
