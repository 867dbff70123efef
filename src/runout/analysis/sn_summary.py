"""What a set of trials says about the S-N curve: the document that `runout analyze sn` prints."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from runout.analysis.checks import check_probability, choice, positive
from runout.analysis.sn_curve import PROBABILITIES, Model, Regression, Runouts
from runout.analysis.sn_data import CannotFit, SnData, usable_trials
from runout.analysis.sn_fit import SnFit, fit_sn
from runout.analysis.sn_linearity import Linearity, linearity_test, replication_percent
from runout.analysis.sn_readings import Reading, read_life, read_strength, reading_warnings
from runout.analysis.sn_warnings import fit_warnings
from runout.analysis.wording import counted, finite
from runout.domain.trial import Trial

_MOST_ROWS = 12


@dataclass(frozen=True, eq=False)
class SnSummary:
    """`fit` is None when the data cannot support one. `refusal` then says why, and so does a warning."""

    model: Model
    runouts: Runouts
    regression: Regression
    unit: str
    confidence: float
    data: SnData
    warnings: tuple[str, ...]
    fit: SnFit | None = None
    refusal: str | None = None
    strengths: tuple[Reading, ...] = ()
    lives: tuple[Reading, ...] = ()

    @property
    def linearity(self) -> Linearity | None:
        return linearity_test(self.data, self.model) if self.fit else None

    @property
    def curves(self) -> list[tuple[float, list[float]]]:
        """The 1, 50 and 99 % lives at the levels tested, from the highest, or at a dozen of many."""
        if self.fit is None:
            return []
        levels = [float(np.median(self.data.nominal[level])) for level in reversed(self.data.levels)]
        rows = np.linspace(0, len(levels) - 1, min(len(levels), _MOST_ROWS)).round().astype(int)
        stresses = [levels[row] for row in rows]
        lives = np.column_stack([self.fit.life(stresses, p) for p in PROBABILITIES])
        return list(zip(stresses, lives.tolist(), strict=True))

    def to_dict(self) -> dict[str, Any]:
        fit, linearity, failures = self.fit, self.linearity, len(self.data.failures)
        return {
            "model": self.model.value,
            "parameters": fit.parameters if fit else None,
            "log_likelihood": finite(fit.log_likelihood) if fit else None,
            "equation": fit.curve.equation if fit else None,
            "regression": self.regression.value,
            "runout_treatment": self.runouts.value,
            "unit": self.unit,
            "failures": failures,
            "runouts": len(self.data) - failures,
            "replication_percent": replication_percent(self.data),
            "linearity": asdict(linearity) if linearity else None,
            "curves": [
                {"stress": stress, "probability": p, "cycles": finite(life)}
                for stress, lives in self.curves
                for p, life in zip(PROBABILITIES, lives, strict=True)
            ],
            "confidence": self.confidence,
            "strengths": [reading.to_dict() for reading in self.strengths],
            "lives": [reading.to_dict() for reading in self.lives],
            "warnings": list(self.warnings),
        }


def summarise_sn(
    history: Sequence[Trial],
    *,
    model: Model | str = Model.BASQUIN,
    runouts: Runouts | str = Runouts.CENSOR,
    regression: Regression | str = Regression.LIFE_ON_STRESS,
    max_level: float | None = None,
    at_cycles: Sequence[float] = (),
    at_stresses: Sequence[float] = (),
    probability: float = 0.5,
    confidence: float = 0.95,
    unit: str = "MPa",
) -> SnSummary:
    """Fit the achieved stresses. Suspended specimens count as run-outs, and invalid ones are left out.

    No history makes it raise, so a campaign can ask at any time.
    """
    check_probability("probability", probability)
    check_probability("confidence", confidence)
    data, notes = usable_trials(history)
    if max_level is not None and (above := data.nominal > positive("max_level", max_level)).any():
        data = data.where(~above)
        notes.append(f"Left out, being above {max_level:g} {unit}: {counted(int(above.sum()), 'specimen')}.")
    method = choice(Model, model), choice(Runouts, runouts), choice(Regression, regression)
    summary = SnSummary(*method, unit, confidence, data, tuple(notes))
    arrays = data.stress, data.cycles, data.failed
    try:
        fit = fit_sn(*arrays, model=model, runouts=runouts, regression=regression, nominal=data.nominal)
    except CannotFit as reason:
        return replace(summary, refusal=str(reason), warnings=(*notes, f"No curve: {reason}."))
    strengths = tuple(read_strength(fit, cycles, probability, confidence) for cycles in at_cycles)
    lives = tuple(read_life(fit, stress, probability, confidence) for stress in at_stresses)
    notes += fit_warnings(fit, unit)
    for reading in strengths:
        notes += reading_warnings(fit, reading, f"strength at {reading.cycles:,.0f} cycles", unit)
    for reading in lives:
        notes += reading_warnings(fit, reading, f"life at {reading.stress:g} {unit}", unit)
    return replace(summary, fit=fit, strengths=strengths, lives=lives, warnings=tuple(dict.fromkeys(notes)))
