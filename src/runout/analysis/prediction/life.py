"""From a [prediction] table and a load to a life."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from runout.analysis import axial
from runout.analysis.checks import check_sizes
from runout.analysis.prediction.agreement import LifePair
from runout.analysis.prediction.local_strain import NotchRoot, notch_root, strain_life_cycles
from runout.analysis.prediction.stress_life import TENSILE_ONLY, equivalent_amplitude_mpa, sn_curve
from runout.analysis.sn_data import usable_trials
from runout.config.loading import Loading
from runout.config.prediction import Prediction, StrainLifeCurve
from runout.domain.errors import InputError
from runout.domain.magnitudes import LARGEST
from runout.domain.trial import Trial


@dataclass(frozen=True)
class Life:
    cycles: float  # infinite where the model predicts no failure
    equivalent_amplitude_mpa: float | None  # what entered the S-N curve
    root: NotchRoot | None  # what entered the strain-life curve
    warnings: tuple[str, ...]


def predict_life(prediction: Prediction, amplitude_mpa: float, mean_mpa: float = 0.0) -> Life:
    """The median life at these nominal stresses. Kf raises the amplitude and Kt the mean, as Ramalho has it."""
    check_sizes(amplitude_mpa=amplitude_mpa)
    if not abs(mean_mpa) <= LARGEST:
        raise InputError(f"mean_mpa cannot be {mean_mpa:g}; give a stress in MPa")
    if (strength := prediction.tensile_strength_mpa) and amplitude_mpa + mean_mpa >= strength:
        raise InputError(
            f"the nominal peak, {amplitude_mpa + mean_mpa:.4g} MPa, reaches tensile_strength_mpa; lower the load"
        )
    curve, rule = prediction.curve, prediction.mean_stress
    amplitude, mean = prediction.amplitude_factor * amplitude_mpa, prediction.mean_factor * mean_mpa
    root = equivalent = None
    if isinstance(curve, StrainLifeCurve):
        root = notch_root(curve, amplitude, mean)
        cycles = strain_life_cycles(curve, root, rule)
    else:
        equivalent = amplitude
        if rule:
            equivalent = equivalent_amplitude_mpa(rule, amplitude, mean, prediction.rule_constant)
        ln_cycles = float(sn_curve(curve).ln_life(equivalent, 0.5)) if equivalent else math.inf
        cycles = math.exp(ln_cycles) if ln_cycles < 700 else math.inf
    if cycles < 0.5:
        raise InputError(
            f"at an amplitude of {amplitude_mpa:.4g} MPa the curve gives less than one reversal; check the load, "
            "the factors and the curve's units"
        )
    return Life(cycles, equivalent, root, tuple(_warnings(prediction, amplitude_mpa, mean_mpa, cycles)))


def pair_lives(
    prediction: Prediction, loading: Loading, trials: Sequence[Trial]
) -> tuple[list[LifePair], list[str]]:
    """Each usable specimen's predicted life, at its achieved stress, beside its measured one; and warnings."""
    data, warnings = usable_trials(trials)
    pairs = []
    for level, cycles, failed in zip(
        data.stress.tolist(), data.cycles.tolist(), data.failed.tolist(), strict=True
    ):
        amplitude = axial.amplitude_mpa(loading, level)
        try:
            life = predict_life(prediction, amplitude, axial.mean_mpa(loading, amplitude))
        except InputError as error:
            warnings.append(f"Left out, having no prediction at {level:.4g} MPa: {error}.")
        else:
            pairs.append(LifePair(life.cycles, cycles, failed, level))
            warnings += life.warnings
    return pairs, list(dict.fromkeys(warnings))


def _warnings(prediction: Prediction, amplitude_mpa: float, mean_mpa: float, cycles: float) -> Iterator[str]:
    (shortest, longest), rule = prediction.curve.valid_cycles, prediction.mean_stress
    if math.isinf(cycles):
        yield "The model predicts no failure at or below the curve's limit, or without a tensile peak."
    elif not shortest <= cycles <= longest:
        yield f"A life outside {shortest:,} to {longest:,} cycles (valid_cycles) extrapolates the curve."
    if mean_mpa and rule is None:
        yield "The mean stress is ignored. Set mean_stress, unless the curve was measured with the same mean."
    if mean_mpa < 0 and rule in TENSILE_ONLY:
        yield f"The rule {rule} holds for a tensile mean, so a compressive one counts as zero."
    if (strength := prediction.yield_strength_mpa) is None:
        return
    if amplitude_mpa + abs(mean_mpa) > strength:
        yield "The nominal stress passes the yield strength, which is outside the model's range."
    elif prediction.mean_factor * (amplitude_mpa + abs(mean_mpa)) > strength and not isinstance(
        prediction.curve, StrainLifeCurve
    ):
        yield "The notch root yields, which an S-N curve does not allow for. A strain-life curve does."
