"""What a campaign found: its result, and each further analysis that its record allows."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import sqlalchemy as sa

from runout.analysis.damage import LABELS
from runout.analysis.prediction import agreement, pair_lives
from runout.config.strain_life import StrainLifeProtocol
from runout.daq.stored_damage import campaign_damage, campaign_measured_damage
from runout.daq.stored_loops import campaign_strain_life, half_life_and_last_cycle
from runout.dashboards.figures.damage import damage_figure
from runout.dashboards.figures.measured_damage import measured_damage_figure
from runout.dashboards.figures.prediction import prediction_figure
from runout.dashboards.figures.signals import last_loops_figure, tensile_figure
from runout.dashboards.figures.strain_life import strain_life_figure
from runout.dashboards.report.estimates import estimate_parts
from runout.dashboards.report.parts import Chart, Facts, Part, Section, Warnings, grid
from runout.domain.errors import InputError
from runout.domain.signals import DISPLACEMENT, FORCE, Samples
from runout.storage.records import CampaignRecord
from runout.storage.signal_queries import read_waveform

MOST_LOOPS = 6  # specimens


def finding_sections(record: CampaignRecord, engine: sa.Engine) -> Iterator[Section]:
    yield Section("Result", [*estimate_parts(record), *_tensile_curves(record)])
    topics: dict[str, Callable[[CampaignRecord, sa.Engine], Iterator[Part]]] = {
        "Strain and life": _strain_life,
        "Damage rules": _damage,
        "Measured damage": _measured_damage,
        "Predicted and measured lives": _prediction,
        "Loops": _loops,
    }
    for title, parts_of in topics.items():
        with suppress(InputError):  # the topic does not apply to this campaign
            if parts := list(parts_of(record, engine)):
                yield Section(title, parts)


def _tensile_curves(record: CampaignRecord) -> Iterator[Part]:
    curves = {
        s.number: (
            seen.details["strain"],
            [1000 * kn / s.setup.section.area_mm2 for kn in seen.details["force_kn"]],
        )
        for s in record.specimens
        for seen in s.observations
        if seen.kind == "tensile"
    }
    if curves:
        yield Chart(
            "tensile",
            tensile_figure(curves, simulated=record.simulated),
            "Engineering stress against strain.",
        )


def _strain_life(record: CampaignRecord, engine: sa.Engine) -> Iterator[Part]:
    if isinstance(protocol := record.definition.protocol, StrainLifeProtocol):
        # With the modulus of the result above it, which a plastic strain is very sensitive to.
        found = campaign_strain_life(record, engine, protocol.youngs_modulus_gpa)
        figure = strain_life_figure(found, simulated=record.simulated)
        yield Chart("strain-life", figure, "From each specimen's loop at half its life.")


def _damage(record: CampaignRecord, _: sa.Engine) -> Iterator[Part]:
    if any(len(specimen.stages) > 1 for specimen in record.specimens):
        result = campaign_damage(record)
        for group in result.groups:
            scores = {LABELS[rule]: result.score(group, rule) for rule in result.rules}
            rows = (
                {"rule": name, "mean_damage": s.mean, "sd": s.sd, "life_ratio": s.life_ratio}
                for name, s in scores.items()
            )
            yield grid(
                rows,
                "Damage at fracture; each rule predicts 1. The life ratio is observed over predicted.",
                3,
            )
        yield Chart("damage", damage_figure(result, simulated=record.simulated), "Damage by each rule.")
        yield Warnings(result.warnings)


def _measured_damage(record: CampaignRecord, _: sa.Engine) -> Iterator[Part]:
    if record.definition.inspections:
        result = campaign_measured_damage(record)
        yield Chart(
            "measured-damage", measured_damage_figure(result, simulated=record.simulated), "The inspections."
        )
        yield Warnings(result.warnings)


def _prediction(record: CampaignRecord, _: sa.Engine) -> Iterator[Part]:
    campaign = record.definition
    if campaign.prediction and all(len(specimen.stages) == 1 for specimen in record.specimens):
        pairs, warnings = pair_lives(campaign.prediction, campaign.loading, record.trials)
        if pairs:
            shares = agreement(pairs).share_within
            yield Facts(
                [
                    (f"Failures within a factor of {band}", f"{100 * share:.0f} %")
                    for band, share in shares.items()
                ]
            )
            yield Chart(
                "prediction",
                prediction_figure(pairs, simulated=record.simulated),
                "Predicted against measured life.",
            )
            yield Warnings(warnings)


def _loops(record: CampaignRecord, engine: sa.Engine) -> Iterator[Part]:
    loops: dict[int, dict[int, dict[str, Samples]]] = {}
    for specimen in [s for s in record.specimens if s.outcome and s.outcome.decisive][:MOST_LOOPS]:
        for cycle in half_life_and_last_cycle(engine, specimen):
            waveform = read_waveform(engine, specimen.id, cycle)
            if waveform and {FORCE, DISPLACEMENT} <= set(waveform.channels):
                loops.setdefault(specimen.number, {})[cycle] = waveform.channels
    if loops:
        caption = "Force against displacement: the kept cycle nearest to half the life, and the last one."
        yield Chart("loops", last_loops_figure(loops, simulated=record.simulated), caption)
