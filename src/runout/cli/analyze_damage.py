"""`runout analyze damage` and `rainflow`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from runout.cli import analyze_options as shared
from runout.cli.output import JsonFlag
from runout.domain.errors import InputError

if TYPE_CHECKING:
    from runout.analysis.damage_curve import DamageCurve
    from runout.storage.records import CampaignRecord

_Curve = Annotated[
    Path | None,
    typer.Option(help="The S-N curve: a campaign file, or the JSON of `analyze sn`.", metavar="FILE"),
]
_Probability = Annotated[float, typer.Option(help="Of failure, at which lives are taken.")]
_Limit = Annotated[float | None, typer.Option(help="As an amplitude.", metavar="S")]


def damage(
    context: typer.Context,
    target: shared.AnyTarget,
    db: shared.Db = None,
    as_json: JsonFlag = False,
    plot: shared.Plot = None,
    curve: _Curve = None,
    probability: _Probability = 0.5,
    fatigue_limit_mpa: _Limit = None,
    tensile_strength_mpa: Annotated[
        float | None, typer.Option(help="For Chaboche-Lesne.", metavar="S")
    ] = None,
    exponent: Annotated[
        float, typer.Option(help="Of Corten-Dolan and Marin; the default is steel's.")
    ] = 6.67,
    decimal: shared.Decimal = None,
    sheet: shared.Sheet = None,
    encoding: shared.Encoding = None,
) -> None:
    """Compare the damage rules on block tests. A table has a row for each block."""
    from runout.analysis.damage import compare_rules
    from runout.cli.analyze_damage_view import damage_view
    from runout.cli.analyze_subject import Subject
    from runout.dashboards.figures.damage import damage_figure
    from runout.exchange.specimen_tables import read_block_tests

    def material(record: "CampaignRecord | None") -> "DamageCurve":
        if (found := _material(curve, record, probability, fatigue_limit_mpa)) is None:
            raise InputError("damage needs an S-N curve; give --curve FILE")
        return replace(found, tensile_strength_mpa=tensile_strength_mpa, exponent=exponent)

    subject = Subject(context.params)
    if db:
        from runout.daq.stored_damage import campaign_damage

        with subject.stored() as (record, _):
            result = campaign_damage(record, material(record))
    else:
        chosen, (tests, table) = material(None), read_block_tests(subject.path, subject.options)
        with subject.read(table):
            result = compare_rules(tests, chosen)
    subject.emit(result, result.to_dict(), damage_figure, damage_view(result))


def rainflow(
    context: typer.Context,
    target: shared.AnyTarget,
    db: shared.Db = None,
    as_json: JsonFlag = False,
    plot: shared.Plot = None,
    specimen: Annotated[int | None, typer.Option(help="With --db, count this one only.", metavar="N")] = None,
    curve: _Curve = None,
    probability: _Probability = 0.5,
    fatigue_limit_mpa: _Limit = None,
    column: shared.Column = None,
    unit: shared.Unit = None,
    decimal: shared.Decimal = None,
    sheet: shared.Sheet = None,
    encoding: shared.Encoding = None,
) -> None:
    """Count the cycles of a load history, and with a curve add up their damage."""
    from runout.analysis.rainflow_count import count_rainflow, summarise_spectrum
    from runout.cli.analyze_damage_view import rainflow_view
    from runout.cli.analyze_subject import Subject
    from runout.dashboards.figures.damage import rainflow_figure
    from runout.exchange.load_history import read_history

    subject = Subject(context.params)
    if db:
        from runout.daq.stored_damage import campaign_rainflow

        with subject.stored() as (record, engine):
            chosen = tuple(s for s in record.specimens if specimen in (None, s.number))
            if specimen is not None and not chosen:
                raise InputError(f"it has no specimen {specimen}; `runout results` lists them")
            material = _material(curve, record, probability, fatigue_limit_mpa)
            spectra = campaign_rainflow(replace(record, specimens=chosen), engine, material)
    else:
        if specimen is not None:
            raise InputError("--specimen is for a stored campaign; add --db DB, or leave it out")
        material = _material(curve, None, probability, fatigue_limit_mpa)
        history = read_history(subject.path, column, replace(subject.options, unit=unit))
        if material and history.unit != "MPa":
            remedy = "choose a stress with --column" if history.unit else "give its unit, as in --unit MPa"
            raise InputError(f"{target}: damage needs a stress, and {history.name!r} is none; {remedy}")
        subject.warnings = history.warnings
        spectra = [summarise_spectrum(count_rainflow(history.turns), history.name, history.unit, material)]
    warnings = list(dict.fromkeys(warning for spectrum in spectra for warning in spectrum.warnings))
    histories = [spectrum.to_dict() for spectrum in spectra]
    document = {"histories": histories, "warnings": warnings}
    subject.emit(spectra, document, rainflow_figure, rainflow_view(histories))


def _material(
    path: Path | None, record: "CampaignRecord | None", probability: float, limit_mpa: float | None
) -> "DamageCurve | None":
    from runout.analysis.damage_curve import DamageCurve
    from runout.exchange.curve_file import read_curve

    source = read_curve(path) if path else record.definition if record else None
    if source is None or source.curve is None:
        if limit_mpa is not None or probability != 0.5:
            raise InputError("a fatigue limit or a probability needs an S-N curve; give --curve FILE")
        return None
    return DamageCurve(source.curve, probability, limit_mpa, min_mpa=source.loading.min_mpa)
