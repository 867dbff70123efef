"""Carrying out `runout measure`."""

import asyncio
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import sqlalchemy as sa

from runout.cli.analyze_options import pairs
from runout.cli.instrument_wiring import equipment_of, instrument
from runout.cli.measure_request import Request
from runout.cli.measurement_view import print_measurements
from runout.cli.signals import until_signal
from runout.cli.wiring import load_whole_lab
from runout.config import Lab
from runout.config.instruments import ManualTable
from runout.daq.instruments import Instrument, Reading
from runout.daq.instruments_strain import StrainGauges
from runout.domain.errors import DeviceError, InputError
from runout.drivers.ports import Links
from runout.exchange.readings import CONTEXT, read_readings
from runout.storage.database import open_database
from runout.storage.measurements import (
    Measurement,
    MeasurementKind,
    calibration_in_force,
    specimen_names,
    store,
)
from runout.storage.queries import read_campaign
from runout.storage.writer import Writer

Taken = tuple[list[Measurement], list[str]]  # and the warnings


def carry_out(request: Request, lab_path: Path, as_json: bool) -> int:
    """Returns the exit status."""
    lab = load_whole_lab(lab_path)
    _, table = equipment_of(lab, request.name)
    if problems := list(request.problems(table)):
        raise InputError("\n".join(problems))
    blank = Measurement(
        at=datetime.now(UTC),
        lab=lab.name,
        instrument=request.name,
        simulated=not table.real,
        label=request.label,
        position=request.position,
        cycles=None if request.cycles is None else int(request.cycles),
        values={},
    )
    with ExitStack() as stack:
        # Opened first, so that no reading is taken that cannot be kept.
        engine = None
        if request.db:
            engine = stack.enter_context(open_database(request.db, write=True, create=not request.campaign))
            blank = _of_specimen(blank, request, engine)
        if isinstance(table, ManualTable):
            found, warnings = _by_hand(blank, request, table)
        else:
            taken: list[Taken] = []
            if status := asyncio.run(
                until_signal(_take(blank, request, lab, engine, taken.append), lambda: None)
            ):
                return status
            found, warnings = taken[0]
        if engine:
            with Writer(engine) as writer:
                store(writer, *found)
        else:
            warnings.append("Nothing was stored. --db does that.")
        print_measurements(found, specimen_names(engine) if engine else {}, warnings, as_json)
    return 0


def _of_specimen(blank: Measurement, request: Request, engine: sa.Engine) -> Measurement:
    if request.campaign is None:
        return blank
    mounted = read_campaign(engine, request.campaign).specimens
    for specimen in mounted:
        if specimen.number == request.specimen:
            cycles = specimen.cycles if blank.cycles is None else blank.cycles
            return replace(blank, specimen_id=specimen.id, cycles=cycles)
    raise InputError(f"{request.campaign} has {len(mounted)} specimens so far; check --specimen")


def _by_hand(blank: Measurement, request: Request, table: ManualTable) -> Taken:
    if request.file is None:
        return [replace(blank, kind=MeasurementKind.TYPED, values=request.typed_values(table.quantities))], []
    headings = pairs("--column", request.columns, [*table.quantities, *CONTEXT], "HEADING")
    rows, warnings = read_readings(request.file, table.quantities, headings, request.options)
    found = [
        replace(
            blank,
            kind=MeasurementKind.IMPORTED,
            values=row.values,
            calibration={"file": request.file.name, "row": row.row},
            cycles=blank.cycles if row.cycles is None else row.cycles,
            position=row.position or blank.position,
            label=row.label or blank.label,
        )
        for row in rows
    ]
    return found, warnings


async def _take(
    blank: Measurement, request: Request, lab: Lab, engine: sa.Engine | None, keep: Callable[[Taken], None]
) -> None:
    async with Links(lab.links) as links:
        device = instrument(lab, request.name, links)
        if problems := await device.check():
            raise DeviceError("\n".join(problems))
        if engine and isinstance(device, StrainGauges):
            device.restore(calibration_in_force(engine, lab.name, request.name, blank.simulated))
        kind, reading = await _read(device, request)
    filled = replace(
        blank, kind=kind, values=reading.values, calibration=reading.calibration, curves=reading.curves
    )
    keep(([filled], list(reading.warnings)))


async def _read(device: Instrument, request: Request) -> tuple[MeasurementKind, Reading]:
    if isinstance(device, StrainGauges):
        gauges = [request.gauge] if request.gauge else list(device.table.gauges)
        if request.zero:
            return MeasurementKind.ZERO, await device.zero(gauges)
        if request.shunt_ohm:
            if device.sample:  # nobody else can connect a simulated shunt
                device.sample.shunt_ohm[gauges[0]] = request.shunt_ohm
            return MeasurementKind.SHUNT, await device.shunt(gauges[0], request.shunt_ohm)
    return MeasurementKind.READ, await device.read()
