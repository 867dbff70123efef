"""What a strain-life campaign found: the strain-life fits, on the loops that were noted as it ran."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from runout.analysis.strain_life_summary import StrainLife, StrainTest, summarise_strain_life
from runout.config.strain_life import StrainLifeProtocol
from runout.domain.load import LOOP
from runout.domain.trial import Outcome, Trial


@dataclass(frozen=True)
class HalfLife:
    requested_strain_amplitude: float
    cycles: int
    outcome: Outcome
    at_cycle: int
    strain_amplitude: float
    mean_strain: float
    stress_amplitude_mpa: float
    mean_stress_mpa: float


@dataclass(frozen=True)
class StrainLifeResult:
    half_life: tuple[HalfLife, ...]
    fits: StrainLife

    def to_dict(self) -> dict[str, Any]:
        return {
            "half_life": [asdict(point) for point in self.half_life],
            **self.fits.cyclic_constants,
            **self.fits.life_constants,
            "warnings": list(self.fits.warnings),
        }


def evaluate_strain_life(history: Sequence[Trial], protocol: StrainLifeProtocol) -> StrainLifeResult:
    points, tests, notes = [], [], []
    for number, trial in enumerate(history, 1):
        if not trial.outcome.decisive:
            continue
        strain, cycles = protocol.strain_amplitude(trial.level), trial.cycles or 0
        if not (loops := [seen for seen in trial.observations if seen.kind == LOOP]):
            notes.append(f"A specimen at {strain:.3%} ended before a loop was noted, and is left out.")
            continue
        loop = loops[int(np.argmin([abs(seen.cycles - cycles / 2) for seen in loops]))]
        points.append(point := HalfLife(strain, cycles, trial.outcome, loop.cycles, **loop.values))
        amplitudes = point.strain_amplitude, point.stress_amplitude_mpa
        tests.append(StrainTest(str(number), *amplitudes, cycles, trial.outcome))
    if protocol.strain_ratio != -1:
        notes.append("The curves are not corrected for the mean stress.")
    fits = summarise_strain_life(tests, protocol.youngs_modulus_gpa)
    return StrainLifeResult(tuple(points), replace(fits, warnings=(*notes, *fits.warnings)))
