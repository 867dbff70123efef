"""Read a table of crack length against cycles, perhaps with forces and several specimens."""

from collections.abc import Mapping
from pathlib import Path

from runout.domain.errors import InputError
from runout.exchange.model_columns import Column, find_header
from runout.exchange.options import ReadOptions
from runout.exchange.places import about
from runout.exchange.readings import TableReading, read_readings
from runout.exchange.table_file import read_grids
from runout.exchange.units import factors_to

LENGTH, PEAK, VALLEY = "crack_length_mm", "max_force_kn", "min_force_kn"
_FORCE_UNITS = factors_to("kN", "N")
_COLUMNS = (
    Column("cycles", "cycles cycle N ciclos zyklen", {"": 1, "cycles": 1}),
    Column(LENGTH, "crack_length half_crack_length a", factors_to("mm", "µm m in")),
    Column(PEAK, "max_force max_load force_max load_max Pmax Fmax", _FORCE_UNITS, required=False),
    Column(VALLEY, "min_force min_load force_min load_min Pmin Fmin", _FORCE_UNITS, required=False),
)
_REMEDY = f"say which column is which, as in --column {LENGTH}=HEADING"
NAMES = (*(column.name for column in _COLUMNS), "label")


def read_crack_lengths(
    path: Path, given: Mapping[str, str], options: ReadOptions
) -> tuple[list[TableReading], list[str]]:
    """Readings in mm and kN, and warnings. `given` maps any of NAMES to a heading, which is not converted."""
    sought = [column for column in _COLUMNS if column.name not in given]
    with about(path):
        grids = read_grids(path, options)
        found = find_header(grids, sought, _REMEDY)[1] if any(c.required for c in sought) else {}
    headings = {name: column.heading.text for name, column in found.items()} | dict(given)
    quantities = [name for name in (LENGTH, PEAK, VALLEY) if name in headings]
    readings, warnings = read_readings(path, quantities, headings, options)
    labelled = any(reading.label for reading in readings)
    for reading in readings:
        blank = [repr(headings[name]) for name in quantities if name not in reading.values]
        blank += ["cycles"] * (reading.cycles is None) + ["specimen"] * (labelled and not reading.label)
        if blank:
            raise InputError(f"{path}: row {reading.row} has no {blank[0]}; fill it in or delete the row")
        for name in found.keys() & reading.values.keys():
            reading.values[name] *= found[name].factor
    return readings, warnings
