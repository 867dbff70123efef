"""What the damage rules need to know about the material."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from runout.analysis.damage_rules import STEEL_EXPONENT
from runout.analysis.reference_curve import life
from runout.analysis.turns import Floats
from runout.config.curve import BasquinCurve, Curve
from runout.domain.errors import InputError


@dataclass(frozen=True)
class DamageCurve:
    """An S-N curve at one probability of failure. A rule whose constant is None is left out."""

    curve: Curve
    probability: float = 0.5
    fatigue_limit_mpa: float | None = None  # an amplitude; the knee is the curve's life there
    tensile_strength_mpa: float | None = None
    exponent: float = STEEL_EXPONENT
    min_mpa: float | None = None  # with it, the curve's levels are maximum stresses

    def __post_init__(self) -> None:
        if not 0 < self.probability < 1:
            raise InputError("the probability must be between 0 and 1; give 1 % as 0.01")
        scatter = self.curve.sd_log10_life if isinstance(self.curve, BasquinCurve) else self.curve.scale
        if self.probability != 0.5 and not scatter:
            raise InputError("the curve has no scatter, so only the probability 0.5; add its scatter")
        limit, strength = self.fatigue_limit_mpa, self.tensile_strength_mpa
        if not all(value is None or 0 < value < math.inf for value in (limit, strength)):
            raise InputError("the fatigue limit and the tensile strength must be above 0; give them in MPa")
        if limit and strength and limit >= strength:
            raise InputError("the fatigue limit must be below the tensile strength; check both")
        if not 0 < self.exponent <= 100:
            raise InputError(f"the exponent must be between 0 and 100; for steel it is {STEEL_EXPONENT}")

    def lives(self, amplitude_mpa: ArrayLike) -> Floats:
        amplitudes, back = np.unique(np.asarray(amplitude_mpa, float), return_inverse=True)
        levels = amplitudes if self.min_mpa is None else self.min_mpa + 2 * amplitudes
        return np.array([life(self.curve, level, self.probability) for level in levels])[back]

    def to_dict(self) -> dict[str, Any]:
        return {**asdict(self), "curve": self.curve.model_dump(exclude={"probability"})}
