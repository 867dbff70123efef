"""Read a force-CTOD curve, or thresholds against stress ratio."""

from collections.abc import Sequence
from pathlib import Path

from runout.domain.errors import InputError
from runout.exchange.model_columns import Column, find_header
from runout.exchange.options import ReadOptions
from runout.exchange.places import about
from runout.exchange.readings import read_readings
from runout.exchange.table_file import read_grids
from runout.exchange.units import factors_to

# A unit is required of both: the criterion is a nanometre, so a guess would be wrong a thousandfold.
_CTOD = (
    Column("force_n", "force load força carga kraft", factors_to("N", "kN")),
    Column("ctod_um", "ctod", factors_to("µm", "mm m") | {"nm": 1e-3}),
)
_THRESHOLDS = (
    Column("stress_ratio", "stress_ratio load_ratio R", {"": 1}),
    Column(
        "threshold_mpa_sqrt_m",
        "threshold delta_k_th ΔKth dKth",
        {"MPa sqrt m": 1, "MPa√m": 1, "MPa m^0.5": 1, "MPa m^1/2": 1, "MPa√mm": 1000**-0.5},
    ),
)

Pairs = tuple[list[float], list[float], list[str]]


def read_ctod(path: Path, options: ReadOptions) -> Pairs:
    """Forces in N and openings in µm, in the file's order, and warnings."""
    return _read(path, _CTOD, options)


def read_thresholds(path: Path, options: ReadOptions) -> Pairs:
    """Stress ratios and thresholds in MPa√m, and warnings."""
    return _read(path, _THRESHOLDS, options)


def _read(path: Path, columns: Sequence[Column], options: ReadOptions) -> Pairs:
    with about(path):
        _, found = find_header(read_grids(path, options), columns)
    headings = {name: column.heading.text for name, column in found.items()}
    readings, warnings = read_readings(path, list(found), headings, options)
    for reading in readings:
        if blank := [heading for name, heading in headings.items() if name not in reading.values]:
            raise InputError(f"{path}: row {reading.row} has no {blank[0]!r}; fill it in or delete the row")
    first, second = ([row.values[name] * column.factor for row in readings] for name, column in found.items())
    return first, second, warnings
