"""Which program wrote a text export. The same reader reads them all."""

import re
from enum import StrEnum

from runout.exchange.machine_tables import Layout, Margins
from runout.exchange.spelling import fold


class Format(StrEnum):
    MTS_793 = "mts793"
    MTS_TESTSUITE = "mts-testsuite"
    WAVEMATRIX = "wavematrix"
    BLUEHILL = "bluehill"
    ZWICK = "zwick"
    TDMS = "tdms"
    CSV = "csv"  # any other text
    EXCEL = "excel"


def text_format(file_name: str, margins: Margins) -> Format:
    notes, name = [note[0] for note in margins.notes], file_name.lower()
    names = [fold(column.name) for layout in margins.blocks for column in layout.columns]
    if any(re.match(r"MTS[\d*]{3}(\||$)", note) for note in notes[:5]) or any(
        t.title for t in margins.blocks
    ):
        return Format.MTS_793
    if not margins.has_units_row:
        instron = ".steps." in name or {"total cycles", "elapsed cycles"} <= set(names)
        sided = any(re.search(r"\w:(maxim|minim)|\(\w+:\w+\)", text) for text in names)
        return Format.WAVEMATRIX if instron or sided else Format.CSV
    unnamed = any(layout.columns[0].name == "" for layout in margins.blocks)
    if margins.bracketed_units and (unnamed or any(re.match(r"\w[\w ]* : \w", note) for note in notes)):
        return Format.BLUEHILL
    if name.endswith(".tra") or (
        margins.separator == ";" and margins.quoted_names and not margins.bracketed_units
    ):
        return Format.ZWICK
    if any(re.match(r"[^:#]+:( |$)", note) for note in notes):
        return Format.MTS_TESTSUITE
    return Format.BLUEHILL if margins.bracketed_units else Format.CSV


def is_summary(layout: Layout, rows: int, longest: int) -> bool:
    """Bluehill's results tables: a row a specimen, whose number stands under no name."""
    return layout.columns[0].name == "" and rows < longest
