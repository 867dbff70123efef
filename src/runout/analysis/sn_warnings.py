"""What a reader of an S-N curve should be told."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri, stdtrit

from runout.analysis.sn_confidence import covariance
from runout.analysis.sn_curve import Model, Regression, Runouts
from runout.analysis.sn_data import SAME_LEVEL
from runout.analysis.sn_fit import SnFit
from runout.analysis.sn_linearity import linearity_test
from runout.analysis.sn_lines import NEAREST_LIMIT, LineCurve
from runout.analysis.sn_rfl import RandomLimitCurve
from runout.analysis.wording import counted


def fit_warnings(fit: SnFit, unit: str = "MPa") -> Iterator[str]:
    data, failures = fit.data, len(fit.data.failures)
    if fit.runouts is Runouts.EXCLUDE and (left_out := len(data) - failures):
        yield f"Excluding {counted(left_out, 'run-out')} makes the lives at low levels look too short."
    if failures < (30 if fit.model is Model.RFL else 3 * fit.model.coefficients):
        yield f"{failures} failures are few for this model: its scatter and its 1 and 99 % curves are rough."
    if (test := linearity_test(data, fit.model)) and not test.linear:
        yield (
            f"The linearity test rejects a straight line at 5 % (F {test.F:.2f}, limit {test.critical:.2f}). "
            "A curved model such as stromeyer may fit better."
        )
    yield from _about_limit(fit)
    if fit.regression is Regression.STRESS_ON_LIFE:
        yield "Stress is regressed on life, which the test did not control, so there are no intervals."
    elif (matrix := covariance(fit)) is None:
        yield "The data do not settle every parameter, so there are no intervals."
    elif fit.model.coefficients == 2 and isinstance(fit.likeliest, LineCurve):
        relative_error = np.sqrt(matrix[1, 1]) * fit.likeliest.line.scale
        if relative_error * stdtrit(fit.degrees_of_freedom, 0.975) > 1:
            yield "The slope does not differ from zero at the 5 % level. Test more levels, further apart."
    # Beyond the score that one sample of this size in twenty would reach by chance.
    scores, bound = fit.residuals, -ndtri(0.025 / len(data))
    for index in np.flatnonzero((scores > bound) | (data.failed & (scores < -bound)))[:5]:
        yield (
            f"The {'failure' if data.failed[index] else 'run-out'} at {data.stress[index]:.4g} {unit} and "
            f"{data.cycles[index]:,.0f} cycles lies {abs(scores[index]):.1f} sd off the curve."
        )


def extrapolation(fit: SnFit, stress: float, cycles: float, unit: str = "MPa") -> str | None:
    """Why this point of a curve lies outside what was fitted, or None if it lies inside."""
    data = fit.fitted
    lowest, highest = data.stress.min(), data.stress.max()
    if not lowest / (1 + SAME_LEVEL) <= stress <= highest * (1 + SAME_LEVEL):
        return f"the levels fitted span {lowest:.4g} to {highest:.4g} {unit}"
    shortest, longest = data.failures.cycles.min(), data.cycles.max()
    if not shortest <= cycles <= longest:
        return f"the lives fitted span {shortest:,.0f} to {longest:,.0f} cycles"
    return None


def _about_limit(fit: SnFit) -> Iterator[str]:
    curve, lowest = fit.curve, fit.data.failures.stress.min()
    if isinstance(curve, RandomLimitCurve):
        if not curve.limit_scatters:
            yield "The fit finds no scatter in the fatigue limit; stromeyer says the same more simply."
        if not curve.life_scatters:
            yield "The fit puts all the scatter in the fatigue limit, and so too little at high levels."
    elif isinstance(curve, LineCurve) and fit.model is Model.STROMEYER:
        if curve.limit < 1e-3 * lowest:
            yield "The lives show no sign of a fatigue limit: this is Basquin's line."
        elif curve.limit > lowest * (1 - 2 * NEAREST_LIMIT):
            yield "The limit has run up to the lowest failure, so it is a bound and not an estimate."
