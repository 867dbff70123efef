"""A stored campaign's kept loops, and the strain-life curves through them."""

from dataclasses import replace
from statistics import median

import numpy as np
import sqlalchemy as sa

from runout.analysis.strain_life_summary import StrainLife, StrainTest, summarise_strain_life
from runout.analysis.strain_loop import Loop, half_life_loop, unloading_modulus_gpa
from runout.domain.errors import InputError
from runout.domain.signals import FORCE, STRAIN
from runout.storage.records import CampaignRecord, SpecimenRecord
from runout.storage.signal_queries import list_waveforms, read_waveform


def campaign_strain_life(
    record: CampaignRecord, engine: sa.Engine, modulus_gpa: float | None = None
) -> StrainLife:
    """Of the finished specimens. An InputError says why there is none.

    Without a modulus, that of the virgin inspections is taken, or else the loops' slope on unloading.
    """
    tests, notes = [], []
    for specimen in record.specimens:
        if not specimen.outcome:
            continue
        if len(specimen.stages) > 1:
            notes.append(f"Specimen {specimen.number} ran at several levels, and is left out.")
        elif (loop := _half_life(engine, specimen)) is None:
            notes.append(f"Specimen {specimen.number} has no kept loop of strain, and is left out.")
        else:
            amplitudes = loop.strain_amplitude, loop.stress_amplitude_mpa
            tests.append(
                StrainTest(str(specimen.number), *amplitudes, specimen.cycles, specimen.outcome, loop)
            )
            if not 0.3 <= (share := loop.cycle / specimen.cycles) <= 0.7:
                notes.append(
                    f"The nearest kept loop of specimen {specimen.number} is at {share:.0%} of its life."
                )
    if not tests:
        raise InputError("no finished specimen has kept loops of force and strain at one level")
    if modulus_gpa is None:
        seen = [
            o for s in record.specimens for o in s.observations if o.kind == "modulus" and not o.due_cycles
        ]
        virgin = [o.values["modulus_gpa"] for o in seen if "modulus_gpa" in o.values]
        slopes = virgin or [e for test in tests if test.loop and (e := unloading_modulus_gpa(test.loop))]
        if not slopes:
            raise InputError("the loops have too few samples to show the modulus; give --modulus-gpa")
        modulus_gpa = median(slopes)
        notes.append(
            f"The modulus is from {'the virgin inspections' if virgin else 'the slope on unloading'}."
        )
    found = summarise_strain_life(tests, modulus_gpa)
    if not found.tests:
        raise InputError("there is no valid specimen to evaluate")
    return replace(found, warnings=(*notes, *found.warnings))


def half_life_and_last_cycle(engine: sa.Engine, specimen: SpecimenRecord) -> list[int]:
    """Of the kept cycles, the one nearest to half the life and then the last. Empty if none is kept."""
    kept = list_waveforms(engine, specimen.id).cycles
    return [int(kept[np.abs(kept - specimen.cycles / 2).argmin()]), int(kept[-1])] if len(kept) else []


def _half_life(engine: sa.Engine, specimen: SpecimenRecord) -> Loop | None:
    if not (specimen.cycles and (cycles := half_life_and_last_cycle(engine, specimen))):
        return None
    waveform = read_waveform(engine, specimen.id, cycle := cycles[0])
    if waveform is None or not {FORCE, STRAIN} <= set(waveform.channels):
        return None
    stress_mpa = 1000 * waveform.channels[FORCE] / specimen.setup.section.area_mm2
    try:
        return half_life_loop(np.full(len(stress_mpa), cycle), waveform.channels[STRAIN], stress_mpa)
    except InputError:  # only peaks, or a dead extensometer
        return None
