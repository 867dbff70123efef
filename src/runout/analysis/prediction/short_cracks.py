"""Kf from the growth of a short crack at the root of an edge notch. The source is Ramalho's thesis."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from runout.analysis.checks import check_kt, check_sizes
from runout.analysis.prediction.critical_distance import characteristic_length_mm
from runout.analysis.turns import Floats

FREE_SURFACE = 1.1215
BAZANT_EXPONENT = 6  # 2 would be El Haddad, Topper and Smith's curve


@dataclass(frozen=True)
class ShortCrack:
    kf: float
    non_propagating_crack_mm: float  # the largest crack that stops growing
    intrinsic_crack_mm: float


def short_crack_kf(
    kt: float, depth_mm: float, radius_mm: float, threshold_mpa_sqrt_m: float, limit_range_mpa: float
) -> ShortCrack:
    """The long-crack threshold and the smooth limit are both ranges, at one stress ratio.

    A crack grows to failure only if it passes the threshold at every length, so Kf is the least, over the
    crack's length, of its driving force against its threshold. Valid while the root stays elastic and the
    crack is short beside the ligament.
    """
    check_kt(kt)
    check_sizes(depth_mm=depth_mm, radius_mm=radius_mm)
    intrinsic_mm = characteristic_length_mm(threshold_mpa_sqrt_m, limit_range_mpa) / FREE_SURFACE**2

    def factor(ln_crack_mm: ArrayLike) -> Floats:
        crack_mm = np.exp(ln_crack_mm)
        share = crack_mm / (crack_mm + depth_mm)
        gradient = np.sqrt(-np.expm1(-(kt**2) * share) / share)
        if radius_mm > depth_mm:
            gradient = gradient * (-math.expm1(-(kt**2))) ** (-share / 2)
        shortness = (1 + (crack_mm / intrinsic_mm) ** (BAZANT_EXPONENT / 2)) ** (1 / BAZANT_EXPONENT)
        return np.asarray(gradient * shortness)

    # A scan first, because Newton's method on the tangency needs a good guess.
    grid = math.log(intrinsic_mm) + np.linspace(-16, 8, 481)
    best = int(np.argmin(factor(grid)))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = minimize_scalar(
        lambda x: float(factor(x)), bounds=bounds, method="bounded", options={"xatol": 1e-10}
    )
    kf = min(max(float(found.fun), 1), kt)
    return ShortCrack(kf, math.exp(found.x) if best else 0.0, intrinsic_mm)
