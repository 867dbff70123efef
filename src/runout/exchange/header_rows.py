"""Telling an export's names and units from its titles and its numbers.

Unlike `header`, this knows no heading beforehand and sees three rows of a stream, so it goes by their form.
"""

import re
from functools import lru_cache

from runout.domain.errors import InputError
from runout.exchange.grid import Cell, Row
from runout.exchange.headings import Heading
from runout.exchange.machine_tables import Column
from runout.exchange.numbers import is_number
from runout.exchange.units import is_unit, size_of
from runout.exchange.values import is_missing

Cells = tuple[Cell, ...]

_LAST_BRACKET = re.compile(r"(.*\S)\s*[(\[{]([^()\[\]{}]*)[)\]}]")
_AFTER_NAME = re.compile(r"(.*\S)(?:\s+/\s*|\s+in\s+|,\s*)(\S+)|([^/]*[^/\s])/(\S+)")


def header_at(first: Row, second: Row | None, third: Row | None) -> tuple[tuple[Column, ...], bool] | None:
    """The columns that `first` names, and whether `second` holds their units. None if it is no header."""
    if second is None:
        return None
    dashes = tally(second.cells) == (0, 0) and not tally(first.cells)[0]
    if dashes or are_units(second.cells, first.cells):
        columns = _columns(first.cells, second.cells)
        return (columns, True) if third and _opens_table(third, columns) else None
    numbers, texts = tally(first.cells)
    if numbers >= texts or is_labelled(first) or is_labelled(second) or not tally(second.cells)[0]:
        return None
    columns = _columns(first.cells, None)
    if texts < 2 and not (width(second.cells) == 1 and any(is_unit(c.unit or "") for c in columns)):
        return None
    # The row above the real names is a title, even if some of those names are numbers.
    if third and are_units(third.cells, second.cells):
        return None
    return (columns, False) if _opens_table(second, columns) else None


@lru_cache(maxsize=64)
def tally(cells: Cells) -> tuple[int, int]:
    """How many are numbers, and how many are words."""
    numbers = sum(map(is_number, cells))
    return numbers, sum(cell != "" and not is_number(cell) and not is_missing(cell) for cell in cells)


def width(cells: Cells) -> int:
    """Without spare separators at the end."""
    count = len(cells)
    while count and cells[count - 1] == "":
        count -= 1
    return count


def is_labelled(row: Row) -> bool:
    """`Mass: 5342` or `Dimension : Area`, but not `Force:Maximum`."""
    label = row.text(0)
    return label.endswith((":", "=")) or " : " in label or (": " in label and width(row.cells) == 1)


@lru_cache(maxsize=64)
def are_units(cells: Cells, names: Cells) -> bool:
    filled = [cell for cell in cells if not is_missing(cell) and cell != "1"]
    if not filled or width(cells) > width(names) or any(map(is_number, filled)):
        return False
    units = [str(cell) for cell in filled]
    if len(units) > sum(name != "" for name in names):
        return False
    if all(unit[0] in "([" and unit[-1] in ")]" for unit in units):
        return True
    known = sum(is_unit(unit.strip("()[]")) for unit in units)
    # Units in a script that is not known here are still shorter than names.
    foreign = len(units) == width(names) > 1 and all(len(u) <= 3 and not u.isascii() for u in units)
    return 2 * known >= len(units) or known >= 2 or foreign


def _opens_table(row: Row, columns: tuple[Column, ...]) -> bool:
    numbers = tally(row.cells)[0]
    if not numbers or is_labelled(row):
        return False
    if is_number(row.cell(0)) or is_missing(row.cell(0)) or row.text(0)[:1].isdigit():
        return True
    # `Width;10;mm` under `Operator;Ana` is no table.
    if width(row.cells) > len(columns) or (width(row.cells) == 3 and is_unit(row.text(2))):
        return False
    return numbers > 1 or any(is_unit(column.unit or "") for column in columns)


@lru_cache(maxsize=256)
def _columns(names: Cells, units: Cells | None) -> tuple[Column, ...]:
    names_row, units_row = Row(0, names), Row(0, units or ())
    columns = []
    for index in range(width(names)):
        name, unit = names_row.text(index).replace("\xa0", " "), units_row.text(index)
        name = name.lstrip("# ") or name if index == 0 else name
        if unit[:1] in ("(", "[") and unit[-1] in ")]":
            unit = unit[1:-1].strip()
        columns.append(_named(name) if units is None else _under(name, "" if is_missing(unit) else unit))
    return tuple(columns)


def _under(name: str, unit: str) -> Column:
    """A name above a row of units. Its own brackets need hold no unit, as in `Strain (Displacement)`."""
    alone = _named(name)
    if alone.name == name or not is_unit(alone.unit or ""):
        return Column(name, unit or None)
    if unit and size_of(unit) and size_of(alone.unit) not in (None, size_of(unit)):
        raise InputError(f"column {name!r} has the unit {unit!r} below its name; correct one of the two")
    return Column(alone.name, unit or alone.unit)


def _named(text: str) -> Column:
    """From `Load(Linear:Load) (N)`, `Kraft in kN`, `F / kN` or `force_kn`."""
    if match := _LAST_BRACKET.fullmatch(text):
        unit = match[2].strip()
        if is_unit(unit) or (len(unit) <= 10 and not re.search("[: ]", unit)):
            return Column(match[1], unit or None)
    if (match := _AFTER_NAME.fullmatch(text)) and is_unit(match[2] or match[4]):
        return Column(match[1] or match[3], match[2] or match[4])
    tail = re.split("[_ ]", text)[-1]
    return Column(text, Heading(0, text).unit or (tail if "_" in text and tail in ("ms", "sec") else None))
