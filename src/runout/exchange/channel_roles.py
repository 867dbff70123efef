"""How well an export's column suits each role: 0 is not at all. The unit counts for more than the name."""

import re
from enum import StrEnum

from runout.exchange.headings import Heading
from runout.exchange.inspection import ColumnRange
from runout.exchange.spelling import fold, vocabulary, words
from runout.exchange.units import Dimension, is_unit, size_of


class Side(StrEnum):
    PEAK = "maximum"
    VALLEY = "minimum"


_DERIVED = vocabulary(
    "command cmd setpoint set demand target error fehler erro comando consigna consigne soll mean average "
    "média medio mittel amplitude amplitud range limit offset rate"
)
_PEAK = vocabulary("max maximum maxima maximo maximal peak upper pico fmax smax oberlast oberkraft")
_VALLEY = vocabulary(
    "min minimum minima minimo minimal valley trough lower vale valle fmin smin unterlast unterkraft"
)
_FORCE = vocabulary("force load força carga fuerza last forza carico charge f fmax fmin")
_TRAVEL = "displac posi weg desloc desplaz deplac stroke travers spost curso"
_STRAIN = "strain dehn deforma"
_CYCLES = "cycl cicl zykl cykl lastspiel schwingspiel lastwechsel"
_COUNTS = "count recuento zahler anzahl contag conteg"


def said(column: ColumnRange) -> list[str]:
    return words(re.sub(r"(?<=[a-z])(?=\d)", " ", column.name))


def mentions(column: ColumnRange, stems: str) -> bool:
    return any(stem in fold(column.name) for stem in stems.split())


def dimension(column: ColumnRange) -> Dimension | None:
    return size[0] if (size := size_of(column.unit)) else None


def side(column: ColumnRange) -> Side | None:
    peak = not _PEAK.isdisjoint(said(column)) or mentions(column, "maximal")
    valley = not _VALLEY.isdisjoint(said(column)) or mentions(column, "minimal")
    return None if peak == valley else Side.PEAK if peak else Side.VALLEY


def is_compressive(column: ColumnRange) -> bool:
    """Such a channel counts compression as positive."""
    return mentions(column, "compress compres druck stauch")


def time_rank(column: ColumnRange) -> int:
    named = mentions(column, "time zeit tempo tiempo temps") or said(column) == ["t"]
    if dimension(column) is not Dimension.TIME:
        return int(named and not is_unit(column.unit or "") and not mentions(column, "stamp"))
    if mentions(column, _CYCLES + " " + _COUNTS + " period step schritt") or column.unit == "d":
        return 0
    return 2 + named + mentions(column, "total gesamt running lauf")


def count_rank(column: ColumnRange) -> int:
    named = mentions(column, f"{_CYCLES} segment") or column.name == "N"
    measures = dimension(column)
    if named and column.unit == "seg":
        measures = None if not mentions(column, "time tempo tiempo") else measures
    if measures not in (None, Dimension.COUNT) or mentions(column, "frequen frecuen period limit"):
        return 0
    if not (named or measures or mentions(column, _COUNTS)):
        return 0
    # Elapsed cycles start again in each step.
    partial = mentions(column, "elapsed verstrich abgelauf decorrid transcurr ecoul step schritt")
    return 2 + 2 * bool(named or measures) - partial + mentions(column, "total totais totaux gesamt")


def force_rank(column: ColumnRange) -> int:
    if _is_derived(column):
        return 0
    if dimension(column) is None:
        return int(not _FORCE.isdisjoint(said(column)) or mentions(column, "kraft"))
    rank = {Dimension.FORCE: 4, Dimension.STRESS: 2}.get(dimension(column) or Dimension.TIME, 0)
    if dimension(column) is Dimension.STRESS and mentions(column, "modul pressure"):
        return 0
    return rank and rank + (not is_compressive(column))


def displacement_rank(column: ColumnRange) -> int:
    if dimension(column) is not Dimension.LENGTH or _is_derived(column):
        return 0
    return 1 + 2 * mentions(column, _TRAVEL) + mentions(column, f"extension {_STRAIN}")


def strain_rank(column: ColumnRange) -> int:
    named = mentions(column, _STRAIN)
    if dimension(column) is not Dimension.STRAIN or _is_derived(column) or (column.unit == "%" and not named):
        return 0
    return 1 + named + (not mentions(column, "transvers quer lateral plast elast"))


def count_size(column: ColumnRange) -> float | None:
    """In cycles. None if the file does not say whether it counts cycles or segments."""
    scale = Heading(0, f"{column.name} ({column.unit or ''})").multiplier
    if (size := size_of(column.unit)) and size[0] is Dimension.COUNT:
        return size[1] * scale
    if mentions(column, "segment revers half halb") or column.unit == "seg":
        return 0.5 * scale
    return scale if mentions(column, _CYCLES) or column.name == "N" else None


def _is_derived(column: ColumnRange) -> bool:
    return not _DERIVED.isdisjoint(said(column)) or mentions(column, "sollwert mittelwert amplitud befehl")
