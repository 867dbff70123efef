"""The critical distance as a function of life: its calibration, and the life that follows (Gomes 2023)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from runout.analysis.checks import positive
from runout.analysis.prediction.critical_distance import Profile
from runout.analysis.sn_regression import least_squares
from runout.analysis.turns import Floats
from runout.domain.errors import InputError

LIVES = (1e3, 5e6)  # Gomes's bracket


@dataclass(frozen=True)
class PowerLaw:
    """coefficient x cycles^exponent."""

    coefficient: float
    exponent: float

    def __post_init__(self) -> None:
        if not (1e-100 < self.coefficient < 1e100 and abs(self.exponent) <= 10):
            raise InputError(
                f"{self.coefficient:g} N^{self.exponent:g} is no law of life: its coefficient must be above 0 "
                "and its exponent within 10 of 0"
            )

    def at(self, cycles: float) -> float:
        return self.coefficient * math.pow(cycles, self.exponent)

    @classmethod
    def through(cls, cycles: ArrayLike, values: ArrayLike) -> "PowerLaw":
        """Least squares of log value on log life."""
        x, y = np.log(positive("cycles", cycles)), np.log(positive("a distance or a stress", values))
        if len(set(x.tolist())) < 2:
            raise InputError("a law needs two different lives or more; add one")
        line = least_squares(x, y)
        return cls(math.exp(min(line.intercept, 700)), line.slope)


@dataclass(frozen=True)
class Match:
    """The distance and the parameter that go with one life."""

    cycles: float
    distance_mm: float
    value_mpa: float
    warnings: tuple[str, ...]


def match(cycles: float, notched: Profile, partner: Profile | float) -> Match:
    """Where a notched specimen's profile first meets that of another specimen with the same life.

    The partner is a smooth specimen's parameter in MPa (after Susmel and Taylor), or a second notch's
    profile (after Yamashita).
    """
    profiles = [notched, partner] if isinstance(partner, Profile) else [notched]
    distance = np.unique(np.concatenate([profile.distance_mm for profile in profiles]))
    distance = distance[distance <= min(profile.reach_mm for profile in profiles)]
    other = (
        np.interp(distance, partner.distance_mm, partner.value_mpa)
        if isinstance(partner, Profile)
        else partner
    )
    excess = np.interp(distance, notched.distance_mm, notched.value_mpa) - other
    distance, excess = distance[excess != 0], excess[excess != 0]
    if not (crossings := _crossings(excess)):
        raise InputError(
            f"at {cycles:,.0f} cycles the two specimens' parameters meet nowhere in the field; check the loads, "
            "or export more elements"
        )
    at = crossings[0]
    found = float(
        distance[at] + (distance[at + 1] - distance[at]) * excess[at] / (excess[at] - excess[at + 1])
    )
    warnings = max(profiles, key=lambda profile: profile.element_mm).warnings(found)
    if distance[crossings[-1]] > 1.1 * found:
        warnings.append(f"At {cycles:,.0f} cycles the profiles meet more than once. The nearest is taken.")
    return Match(cycles, found, notched.at(found), tuple(warnings))


def calibrate(matches: Sequence[Match]) -> tuple[PowerLaw, PowerLaw]:
    """The distance in mm and the parameter in MPa against life. They hold over the lives given."""
    cycles = [found.cycles for found in matches]
    distance = PowerLaw.through(cycles, [found.distance_mm for found in matches])
    strength = PowerLaw.through(cycles, [found.value_mpa for found in matches])
    _check_falling(strength)
    return distance, strength


def solve_life(
    profile: Profile, distance: PowerLaw, strength: PowerLaw, lives: tuple[float, float] = LIVES
) -> Match:
    """The shortest life at which the parameter, at that life's distance, equals that life's strength."""
    _check_falling(strength)
    if not 1 <= lives[0] < lives[1] <= 1e15:
        raise InputError("give the lives to search as two counts of cycles, the shorter first")
    grid = np.array([n for n in np.geomspace(*lives, 400) if distance.at(n) <= profile.reach_mm])
    if len(grid) < 2:
        raise InputError(
            f"the distance is beyond the field's {profile.reach_mm:.3g} mm; export more elements"
        )

    def excess(cycles: float) -> float:
        return profile.at(distance.at(cycles)) - strength.at(cycles)

    excesses = np.array([excess(cycles) for cycles in grid])
    if excesses[0] > 0 or not (crossings := _crossings(excesses)):
        side = f"under {grid[0]:,.0f}" if excesses[0] > 0 else f"over {grid[-1]:,.0f}"
        raise InputError(f"the life is {side} cycles; search a wider range of lives, or export more elements")
    cycles = float(brentq(excess, grid[crossings[0]], grid[crossings[0] + 1]))
    warnings = profile.warnings(distance.at(cycles))
    if len(crossings) > 1:
        warnings.append("More than one life satisfies the laws. This is the shortest.")
    return Match(cycles, distance.at(cycles), strength.at(cycles), tuple(warnings))


def _crossings(excess: Floats) -> list[int]:
    return [int(at) for at in np.flatnonzero((excess[:-1] > 0) != (excess[1:] > 0))]


def _check_falling(strength: PowerLaw) -> None:
    if strength.exponent >= 0:
        raise InputError("the parameter does not fall as life rises; check which load goes with which life")
