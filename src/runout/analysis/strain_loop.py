"""One stress-strain loop: its amplitudes, its energy and its modulus. Strains are fractions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from runout.analysis.checks import check_modulus, finite_columns
from runout.analysis.turns import Floats
from runout.domain.errors import InputError

_LEAST_SAMPLES = 8


@dataclass(frozen=True, eq=False)
class Loop:
    cycle: int
    strain: Floats
    stress_mpa: Floats
    strain_amplitude: float
    plastic_strain_amplitude: float
    stress_amplitude_mpa: float
    mean_stress_mpa: float
    energy_mj_per_m3: float


def half_life_loop(
    cycle: ArrayLike,
    strain: ArrayLike,
    stress_mpa: ArrayLike,
    life: float | None = None,
    modulus_gpa: float | None = None,
) -> Loop:
    """The recorded loop nearest to half of `life`, which by default is the last cycle.

    The three arrays have an entry for each sample. The plastic strain is strain - stress / E; without a
    modulus it is half the loop's width at its mean stress.
    """
    cycles, strains, stresses = finite_columns(cycle=cycle, strain=strain, stress_mpa=stress_mpa)
    numbers, samples = np.unique(cycles, return_counts=True)
    if not len(whole := numbers[samples >= _LEAST_SAMPLES]):
        raise InputError(f"no cycle has {_LEAST_SAMPLES} samples or more; record whole loops, not only peaks")
    chosen = whole[np.abs(whole - (numbers[-1] if life is None else life) / 2).argmin()]
    x, y = strains[cycles == chosen], stresses[cycles == chosen]
    amplitude, amplitude_mpa = float(np.ptp(x)) / 2, float(np.ptp(y)) / 2
    if not (amplitude and amplitude_mpa):
        raise InputError(f"the strain or the stress does not move in cycle {chosen:g}; check the channels")
    mean_mpa = float(y.min()) + amplitude_mpa
    if modulus_gpa is None:
        plastic = _width(x, y - mean_mpa) / 2
    else:
        check_modulus(modulus_gpa)
        plastic = amplitude - amplitude_mpa / (1000 * modulus_gpa)
    energy = abs(float((y + np.roll(y, -1)) @ (np.roll(x, -1) - x))) / 2
    return Loop(int(chosen), x, y, amplitude, plastic, amplitude_mpa, mean_mpa, energy)


def unloading_modulus_gpa(loop: Loop) -> float | None:
    """The slope after each tip, from 3 to 35 % of the stress range. None if too few samples lie there."""
    compliances = []
    for sign in (1, -1):
        tip = int((sign * loop.stress_mpa).argmax())
        stress, strain = np.roll(sign * loop.stress_mpa, -tip), np.roll(sign * loop.strain, -tip)
        fallen = (stress[0] - stress) / (2 * loop.stress_amplitude_mpa)
        chosen = (np.arange(len(stress)) < stress.argmin()) & (fallen > 0.03) & (fallen < 0.35)
        if len(np.unique(stress[chosen])) >= 3:
            compliances.append(np.polyfit(stress[chosen], strain[chosen], 1)[0])
    return float(1e-3 / np.mean(compliances)) if compliances and min(compliances) > 0 else None


def _width(x: Floats, y: Floats) -> float:
    """Between the places where a closed loop rises and falls through y = 0."""
    next_x, next_y = np.roll(x, -1), np.roll(y, -1)
    up, down = (
        np.mean(x[at] + (next_x - x)[at] * y[at] / (y - next_y)[at])
        for at in ((y < 0) & (next_y >= 0), (y >= 0) & (next_y < 0))
    )
    return abs(float(up - down))
