"""One column of a machine's export, as its peaks and valleys."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from runout.analysis.rainflow_count import turning_points
from runout.analysis.turns import Floats
from runout.domain.errors import InputError
from runout.exchange.bare_column import read_bare_column
from runout.exchange.headings import Heading, same_unit
from runout.exchange.machine_file import read_chunks
from runout.exchange.machine_tables import Chunk, Column, Layout, Margins
from runout.exchange.numbers import is_number
from runout.exchange.options import ReadOptions
from runout.exchange.places import about
from runout.exchange.roles import quantity
from runout.exchange.spelling import words
from runout.exchange.units import Dimension, size_of

MOST_TURNS = 20_000_000
_LOADS = (Dimension.STRESS, Dimension.FORCE)


@dataclass(frozen=True, eq=False)
class History:
    name: str
    unit: str  # a stress is in MPa and a force in kN; anything else is as the file has it
    turns: Floats
    warnings: tuple[str, ...]


def read_history(path: Path, column: str | None, options: ReadOptions) -> History:
    """`column` is a heading, or a number from 1. By default it is the one stress, force or other signal."""
    with about(path):
        try:
            found, turns, warnings = _streamed(path, column, options)
        except InputError:
            bare = read_bare_column(path, options)
            if bare is None or not _candidates(
                Layout((found := Column(bare[0] or "History", None),)), column
            ):
                raise
            turns, warnings = turning_points(bare[1]), []
        unit = _unit(found) or options.unit or ""
        if is_number(unit):
            raise InputError(f"({unit}) stands where a unit would; write a negative number with a minus sign")
        if options.unit and not same_unit(unit, options.unit):
            raise InputError(f"column {found.name!r} is in {unit}, and --unit does not convert; leave it out")
    dimension, factor = size if (size := size_of(unit)) and size[0] in _LOADS else (unit, 1.0)
    return History(found.name, str(dimension), factor * turns, tuple(warnings))


def _streamed(path: Path, column: str | None, options: ReadOptions) -> tuple[Column, Floats, list[str]]:
    margins, pieces, held, gaps = Margins(), [], 0, 0
    seen: dict[Layout, list[int]] = {}
    for chunk in read_chunks(path, options, margins):
        if chunk.layout not in seen:
            seen[chunk.layout] = _candidates(chunk.layout, column)
            if sum(map(len, seen.values())) > 1:
                break
        for index in seen[chunk.layout]:
            values = _values(chunk, index, margins)
            gaps += len(chunk.rows) - len(values)
            pieces.append(turning_points(values))
            if (held := held + len(pieces[-1])) > MOST_TURNS:
                raise InputError(f"it has over {MOST_TURNS:,} peaks and valleys; split it")
    found = [layout.columns[index] for layout, indices in seen.items() for index in indices]
    if not seen or (len(found) == 1 and not held):
        raise InputError(
            "it holds no history; give a heading such as 'Stress (MPa)', with the numbers below it"
        )
    if len(found) != 1:
        names = ", ".join(repr(str(c)) for c in (found or [c for t in seen for c in t.columns])[:20])
        problem = "several columns could be" if found else "no column is known to be"
        raise InputError(f"{problem} the history; choose one of {names} with --column")
    return (
        found[0],
        np.concatenate(pieces),
        [*margins.warnings, *[f"{gaps} empty cells are skipped."] * bool(gaps)],
    )


def _values(chunk: Chunk, index: int, margins: Margins) -> Floats:
    if text := margins.first_text.get((chunk.layout, index)):  # it may have been the largest peak
        raise InputError(f"row {text[0]}: {text[1]!r} is not a number; correct the cell or delete the row")
    values: Floats = chunk.values[index][~np.isnan(chunk.values[index])]
    return values


def _unit(column: Column) -> str | None:
    return column.unit or Heading(0, column.name).unit


def _candidates(layout: Layout, wanted: str | None) -> list[int]:
    columns = list(enumerate(layout.columns))
    if wanted is not None:
        spelt = [i for i, c in columns if words(wanted) in (words(c.name), words(str(c)))]
        return spelt or [i for i, _ in columns if wanted == str(i + 1)]
    columns = [(i, c) for i, c in columns if (size_of(_unit(c)) or (None,))[0] is not Dimension.TIME]
    for dimension in _LOADS:
        if loads := [i for i, c in columns if (size_of(_unit(c)) or (None,))[0] is dimension]:
            return loads
    return [i for i, c in columns if len(columns) == 1 or quantity(Heading(i, c.name)) in ("stress", "force")]
