"""The normal distribution of strength that best explains which specimens failed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np
from scipy.special import log_ndtr

from runout.analysis.turns import Floats


@dataclass(frozen=True)
class Probit:
    mean: float
    sd: float


class NoFit(Enum):
    """Why there is no fit, in words that can follow a colon."""

    ONE_OUTCOME = "it needs both failures and run-outs"
    NO_OVERLAP = "no run-out lies above a failure, so the results set no lower bound on the scatter"
    NO_TREND = "failures are no more common at the higher levels"
    ABSURD = "the best curve is absurd, with its mean or sd far beyond the levels tested"


def fit_probit(levels: Sequence[float], failed: Sequence[bool]) -> Probit | NoFit:
    """Maximise the likelihood of P(failure at x) = Phi((x - mean) / sd).

    A maximum with a positive sd exists only when some run-out lies strictly above some failure and the
    failures' average level is above the run-outs'.
    """
    x, broke = np.asarray(levels, dtype=float), np.asarray(failed, dtype=bool)
    if broke.all() or not broke.any():
        return NoFit.ONE_OUTCOME
    if x[~broke].max() <= x[broke].min():
        return NoFit.NO_OVERLAP
    centre, span = float(x.max() + x.min()) / 2, float(np.ptp(x))
    if x[broke].mean() - x[~broke].mean() <= 1e-9 * span:
        return NoFit.NO_TREND
    signed = np.column_stack((np.ones_like(x), (x - centre) / span)) * np.where(broke, 1.0, -1.0)[:, None]
    intercept, slope = map(float, _maximise(signed))
    # An sd above twice the span, or a mean more than half a span outside the tested levels.
    if slope < 0.5 or abs(intercept) > slope:
        return NoFit.ABSURD
    return Probit(mean=centre - span * intercept / slope, sd=span / slope)


def _maximise(signed: Floats) -> Floats:
    """Newton's method with halving. The likelihood is concave in intercept and slope, so it has one top."""
    beta = np.zeros(2)
    for _ in range(200):
        z = signed @ beta
        log_p = log_ndtr(z)
        hazard = np.exp(-z * z / 2 - log_p) / math.sqrt(2 * math.pi)
        gradient = signed.T @ hazard
        information = signed.T @ (signed * (hazard * (z + hazard))[:, None])
        stride = np.linalg.lstsq(information, gradient)[0]
        if gradient @ stride < 1e-20:
            break
        while log_ndtr(signed @ (beta + stride)).sum() < log_p.sum() - 1e-12:
            stride = stride / 2
        beta = beta + stride
    return beta
