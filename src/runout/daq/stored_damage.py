"""A stored campaign's damage: by the rules, by rainflow count, and as measured."""

from dataclasses import replace

import numpy as np
import sqlalchemy as sa

from runout.analysis.axial import amplitude_mpa, mean_mpa
from runout.analysis.damage import BlockTest, DamageComparison, compare_rules
from runout.analysis.damage_curve import DamageCurve
from runout.analysis.measured_damage import InspectedSpecimen, MeasuredDamage, measure_damage
from runout.analysis.rainflow_count import Counted, Spectrum, count_rainflow, summarise_spectrum
from runout.domain.errors import InputError
from runout.domain.signals import FORCE
from runout.domain.trial import Outcome
from runout.storage.records import CampaignRecord
from runout.storage.signal_queries import read_cycles


def campaign_curve(record: CampaignRecord) -> DamageCurve | None:
    """The median of the campaign's [curve]."""
    curve = record.definition.curve
    return DamageCurve(curve, min_mpa=record.definition.loading.min_mpa) if curve else None


def campaign_damage(record: CampaignRecord, material: DamageCurve | None = None) -> DamageComparison:
    """Over each specimen's whole life, at the achieved levels. An InputError says why there is none."""
    if not (material := material or campaign_curve(record)):
        raise InputError("the campaign has no [curve], so there is no damage sum")
    tests = [
        BlockTest(
            str(specimen.number),
            tuple(amplitude_mpa(record.definition.loading, stage.setup.achieved_mpa) for stage in stages),
            tuple(stage.cycles for stage in stages),
            specimen.outcome,
        )
        for specimen in record.specimens
        if (stages := [stage for stage in specimen.stages if stage.cycles > 0])
    ]
    return compare_rules(tests, material)


def campaign_measured_damage(record: CampaignRecord, confidence: float = 0.95) -> MeasuredDamage:
    """Of the valid specimens. An InputError says why there is none."""
    valid = [specimen for specimen in record.specimens if specimen.outcome is not Outcome.INVALID]
    found = measure_damage(
        [
            InspectedSpecimen(
                str(s.number), s.observations, s.cycles if s.outcome is Outcome.FAILURE else None
            )
            for s in valid
        ],
        confidence,
    )
    if found.reference and len({specimen.level_mpa for specimen in valid}) > 1:
        note = "The specimens ran at different levels. The reference curve takes them to age alike."
        return replace(found, warnings=(*found.warnings, note))
    return found


def campaign_rainflow(
    record: CampaignRecord, engine: sa.Engine, material: DamageCurve | None = None
) -> list[Spectrum]:
    """A spectrum of stress for each specimen that was cycled: from its measured peaks, or else its stages."""
    material, spectra = material or campaign_curve(record), []
    for specimen in (specimen for specimen in record.specimens if specimen.cycles):
        stored, notes = read_cycles(engine, specimen.id).quantities, []
        if f"peak_{FORCE}" in stored:
            history_kn = np.column_stack([stored[f"peak_{FORCE}"], stored[f"valley_{FORCE}"]]).astype(float)
            history_kn = history_kn[np.isfinite(history_kn).all(axis=1)]
            # A stored cycle starts at the valley before it, so the first needs one too.
            history_kn = np.append(history_kn[:1, 1], history_kn)
            cycles = count_rainflow(1000 * history_kn / specimen.setup.section.area_mm2)
            if (lacking := specimen.cycles - len(history_kn) // 2) > max(specimen.cycles / 1000, 2):
                notes.append(f"{lacking} cycles have no stored peaks, and are not counted.")
        else:
            loading, stages = record.definition.loading, [stage for stage in specimen.stages if stage.cycles]
            amplitudes = [amplitude_mpa(loading, stage.setup.achieved_mpa) for stage in stages]
            rows = [(2 * a, mean_mpa(loading, a), s.cycles) for a, s in zip(amplitudes, stages, strict=True)]
            cycles = Counted(*np.array(rows, float).T)
            notes.append("No peaks are stored, so these are the blocks as they were set.")
        spectrum = summarise_spectrum(cycles, f"Specimen {specimen.number}", "MPa", material)
        spectra.append(replace(spectrum, warnings=(*notes, *spectrum.warnings)))
    if not spectra:
        raise InputError("no specimen has been cycled, so there is nothing to count")
    return spectra
