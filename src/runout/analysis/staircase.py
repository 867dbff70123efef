"""The staircase (up-and-down) method: which level to test next, and what the results say."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress, pairwise

from runout.analysis.checks import check_probability, choice
from runout.analysis.dixon_mood import dixon_mood
from runout.analysis.ladder import (
    EXACT,
    NEAR,
    Ladder,
    Spacing,
    applied_level,
    check_levels,
    check_step,
    find_ladder,
)
from runout.analysis.probit import NoFit, Probit, fit_probit
from runout.analysis.staircase_averages import hueck, modified
from runout.analysis.staircase_result import Method, StaircaseResult
from runout.analysis.staircase_warnings import about_estimate, about_sequence
from runout.analysis.wording import significant
from runout.domain.errors import InputError
from runout.domain.trial import Outcome, Trial

__all__ = ["Method", "Spacing", "StaircaseResult", "evaluate_staircase", "next_level"]

_MOVE = {Outcome.FAILURE: -1, Outcome.RUNOUT: 1}


def next_level(
    trials: Sequence[Trial], *, start: float, step: float, spacing: Spacing = Spacing.LINEAR
) -> float:
    """One step down after a failure, one up after a run-out, the same level after any other outcome.

    A geometric step is a factor, such as 1.05. A linear staircase can reach zero or less: the caller
    decides what can be tested.
    """
    spacing = choice(Spacing, spacing)
    check_step(step, spacing)
    check_levels([start, *(trial.level for trial in trials)], spacing)
    if not any(trial.outcome.decisive for trial in trials):
        return float(start)
    last = trials[-1]
    if not last.outcome.decisive:
        return last.level
    # Counting rungs from the start gives a revisited level the very same float, however long the walk.
    ladder = Ladder(spacing, spacing.scale(start), spacing.scale(step))
    origin, rung = (start, ladder.rung(last.level)) if ladder.miss(last.level) < EXACT else (last.level, 0)
    rung += _MOVE[last.outcome]
    if rung == 0:
        return float(origin)
    if spacing is Spacing.GEOMETRIC:
        return significant(origin * step**rung)
    return significant(round(origin + rung * step, 12))


def evaluate_staircase(
    trials: Sequence[Trial],
    *,
    step: float | None = None,
    spacing: Spacing | None = None,
    unit: str = "MPa",
    reliability: float = 0.9,
    confidence: float = 0.95,
    method: Method | str = Method.DIXON_MOOD,
    known_sd: float | None = None,
    known_sd_dof: int | None = None,
) -> StaircaseResult:
    """Evaluate trials in test order. A step or spacing of None is inferred from the levels.

    Counting starts at the first pair of opposite results, following the method of ISO 12107. Hück's
    method has its own rule. The modified method needs `known_sd`, and its `known_sd_dof` for a lower limit.
    """
    method = _checked_method(method, known_sd, known_sd_dof)
    spacing = None if spacing is None else choice(Spacing, spacing)
    check_probability("reliability", reliability)
    check_probability("confidence", confidence)
    if step is not None:
        check_step(step, spacing)
    numbered = [(number, trial) for number, trial in enumerate(trials, 1) if trial.outcome.decisive]
    decisive = [trial for _, trial in numbered]
    levels = [trial.level for trial in decisive]
    check_levels(levels, spacing)
    reversal = next((i for i, (a, b) in enumerate(pairwise(decisive)) if a.outcome != b.outcome), None)
    lead_in = len(decisive) if reversal is None else reversal
    ladder = find_ladder(levels, lead_in, step, spacing)
    spacing = ladder.spacing if ladder else spacing or Spacing.LINEAR
    check_levels([applied_level(trial) for trial in decisive], spacing)
    probit, about_probit = probit_of(decisive, spacing, ladder)
    failures = sum(trial.outcome is Outcome.FAILURE for trial in decisive)
    result = StaircaseResult(
        unit=unit,
        spacing=spacing,
        step=ladder.step if ladder and step is None else step,
        next_level=_upcoming(trials, ladder, lead_in),
        failures=failures,
        runouts=len(decisive) - failures,
        lead_in=lead_in,
        dixon_mood=None,
        probit=probit,
        reliability=reliability,
        confidence=confidence,
        warnings=(),
        method=method,
    )
    if ladder and reversal is not None:
        if method is Method.HUECK:
            left_out, average = hueck(decisive, lead_in, ladder)
            result = replace(result, lead_in=left_out, average=average)
        elif known_sd:
            result = replace(
                result, average=modified(decisive[lead_in:], ladder, known_sd, known_sd_dof or 0)
            )
        else:
            result = replace(result, dixon_mood=dixon_mood(decisive[lead_in:], ladder))
    sequence = about_sequence(numbered, lead_in, ladder, unit) if ladder else ()
    return replace(result, warnings=(*sequence, *about_estimate(result), *about_probit))


def _checked_method(method: Method | str, known_sd: float | None, dof: int | None) -> Method:
    if method not in (Method.DIXON_MOOD, Method.HUECK, Method.MODIFIED):
        raise InputError(f"the method must be dixon-mood, hueck or modified, not {str(method)!r}")
    if method != Method.MODIFIED and (known_sd, dof) != (None, None):
        raise InputError("only the modified method takes a known sd; choose that method, or leave the sd out")
    if method == Method.MODIFIED and not (known_sd and 0 < known_sd < 1e12):
        raise InputError("the modified method needs a known sd above 0, from earlier tests")
    if dof is not None and not 1 <= dof <= 1000:
        raise InputError(f"the known sd's degrees of freedom must be 1 to 1000, not {dof}")
    return Method(method)


def _upcoming(trials: Sequence[Trial], ladder: Ladder | None, lead_in: int) -> float | None:
    if trials and not trials[-1].outcome.decisive:
        return trials[-1].level
    if ladder is None:
        return None
    last = trials[-1]
    counted = [trial.level for trial in trials if trial.outcome.decisive][lead_in:]
    rung = ladder.rung(last.level) + _MOVE[last.outcome]
    used = [level for level in counted if ladder.rung(level) == rung and ladder.miss(level) <= NEAR]
    if ladder.miss(last.level) <= NEAR and len(set(used)) == 1:
        level = used[0]  # the lab's own rounding of that rung
    elif ladder.miss(last.level) > NEAR or all(ladder.miss(level) < EXACT for level in counted):
        level = next_level([last], start=last.level, step=ladder.step, spacing=ladder.spacing)
    else:
        level = significant(ladder.level(rung), 4)
    return level if level > 0 else None


def probit_of(
    decisive: Sequence[Trial], spacing: Spacing, ladder: Ladder | None
) -> tuple[Probit | None, list[str]]:
    levels = [spacing.scale(applied_level(trial)) for trial in decisive]
    failed = [trial.outcome is Outcome.FAILURE for trial in decisive]
    fit = fit_probit(levels, failed)
    if isinstance(fit, NoFit):
        # The warning that there is no reversal covers a single outcome.
        return None, [] if fit is NoFit.ONE_OUTCOME else [f"There is no probit fit: {fit.value}."]
    warnings = []
    overlap = max(compress(levels, (not broke for broke in failed))) - min(compress(levels, failed))
    if ladder and overlap < ladder.pitch / 2:
        warnings.append(
            "The probit sd is not credible: failures and run-outs overlap only through small differences "
            "between specimens on one level."
        )
    mean = spacing.unscale(fit.mean)
    return Probit(mean, fit.sd * mean if spacing is Spacing.GEOMETRIC else fit.sd), warnings
