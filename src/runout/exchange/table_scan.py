"""One pass over an export's rows: titles, headers and numbers, in any number of blocks."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from runout.domain.errors import InputError
from runout.exchange.delimited import SPACES
from runout.exchange.grid import Row
from runout.exchange.header_rows import are_units, header_at, is_labelled, tally, width
from runout.exchange.machine_tables import CHUNK_ROWS, MOST_NOTES, MOST_TABLES, Chunk, Layout, Margins
from runout.exchange.numbers import DecimalMark
from runout.exchange.repeated_heading import RepeatedHeading
from runout.exchange.row_numbers import RowNumbers
from runout.exchange.row_source import NUMBER, TEXT, RowSource
from runout.exchange.values import is_missing

HEADER_WITHIN = 1000  # rows that are not empty
NAME_THE_COLUMNS = "put a row of names such as 'Time (s)' and 'Force (kN)' above the numbers"
_HELD_PARTS = 4096


class TableScan:
    """Every row is a header, a row of a table or a note. A note that may hold data gets a warning."""

    def __init__(
        self, source: RowSource, margins: Margins, decimal: DecimalMark | None, title: str = ""
    ) -> None:
        self._source, self._margins, self._title = source, margins, title
        self._numbers = RowNumbers(source, margins, decimal)
        self._layout: Layout | None = None
        self._last_row = 0  # of the current table
        self._notes = 0  # since then
        self._first_note: Row | None = None
        self._acquisition = ""
        # The last rows of numbers, unless what has come since must be read each time that it comes.
        self._above: tuple[Layout, str] | None = None
        self._above_row = self._names_row = 0
        self._heading: RepeatedHeading | None = None
        self._held: dict[Layout, list[tuple[NDArray[np.int64], NDArray[np.float64]]]] = {}
        self._held_rows = self._held_parts = 0

    def chunks(self) -> Iterator[Chunk]:
        while row := self._source.pop():
            fits = self._layout is not None and self._is_data(row, self._layout)
            if fits and not self._follows(row) and (below := self._source.peek()):
                fits = not are_units(below.cells, row.cells)  # channels may have numbers for names
            if fits and self._layout:
                yield from self._read(row, self._layout)
            elif not self._open(row):
                self._note(row)
        self._numbers.check_words()
        yield from self._release()

    def _is_data(self, row: Row, layout: Layout) -> bool:
        numbers, texts = tally(row.cells)
        first = row.text(0)
        if not numbers or is_labelled(row):
            return False
        comment = first[:1] == "#" and first[-1] not in "!?"  # not a spreadsheet's #DIV/0!
        if (first[:1].isalpha() or comment) and not is_missing(first):
            labels = (layout, 0) in self._margins.first_text or not self._numbers.has_numbers(layout, 0)
            return labels and not comment and not self._notes and width(row.cells) <= len(layout.columns)
        return numbers >= texts or self._follows(row)

    def _follows(self, row: Row) -> bool:
        return self._layout is not None and row.number == self._last_row + 1

    def _open(self, row: Row) -> bool:
        source, margins = self._source, self._margins
        if not (header := header_at(row, source.peek(), source.peek(1))):
            return False
        columns, has_units = header
        if self._names_row > self._above_row:
            self._above = None
        self._names_row = row.number
        self._layout, self._last_row = Layout(columns, self._title or self._acquisition), row.number
        if has_units and (units := source.pop()):
            self._last_row = units.number
            margins.bracketed_units = margins.bracketed_units or units.text(width(units.cells) - 1)[0] == "("
        if not margins.blocks:
            margins.has_units_row, margins.separator = has_units, source.separator
            margins.quoted_names = (source.last_quoted_row or 0) >= row.number
        margins.blocks[self._layout] = margins.blocks.get(self._layout, 0) + 1
        if len(margins.blocks) > MOST_TABLES:
            raise InputError(
                f"row {row.number} is past the limit of {MOST_TABLES} different tables; split the file"
            )
        self._notes, self._first_note, self._acquisition = 0, None, ""
        return True

    def _note(self, row: Row) -> None:
        margins, (numbers, texts) = self._margins, tally(row.cells)
        if len(margins.notes) < MOST_NOTES:
            margins.notes.append(tuple(map(row.text, range(width(row.cells)))))
            self._above = None
        # MTS 793 names each block's acquisition, and two of them may record the same channels.
        if row.cell(1) == "" and width(row.cells) >= 5 and numbers == 1 and not is_labelled(row):
            self._acquisition = " ".join(row.text(0).split())
        elif (
            numbers > texts or (self._follows(row) and (numbers or row.text(0)[:1].isdigit()))
        ) and not is_labelled(row):
            margins.warn(f"Row {row.number} holds numbers but belongs to no table, and is left out.")
            self._above = None
        self._notes, self._first_note = self._notes + 1, self._first_note or row
        if self._notes > HEADER_WITHIN:
            raise InputError(
                f"no table starts in the {HEADER_WITHIN} rows from row {self._first_note.number}; {NAME_THE_COLUMNS}"
            )

    def _read(self, row: Row, layout: Layout) -> Iterator[Chunk]:
        if not self._is_aligned(row, layout):
            return
        if note := self._first_note:
            self._margins.warn(
                f"Row {note.number} interrupts a table and is left out: {note.text(0)[:60]!r}."
            )
            self._above = None
        self._notes, self._first_note, self._last_row = 0, None, row.number
        values, shape = self._numbers.read(row, layout)
        self._learn_heading(row, layout, shape)
        yield from self._hold(layout, np.array([row.number]), np.array(values)[:, None])
        filled = [column for column, kind in enumerate(shape) if kind == NUMBER]
        # Words in a column of numbers are looked at one by one.
        if any(kind == TEXT and self._numbers.has_numbers(layout, at) for at, kind in enumerate(shape)):
            return
        while alike := self._source.take_alike(shape, self._numbers.mark, self._heading):
            block = np.full((len(layout.columns), len(alike.rows)), np.nan)
            block[filled] = alike.values
            self._last_row = self._above_row = int(alike.rows[-1])
            self._margins.blocks[layout] += alike.headings
            yield from self._hold(layout, alike.rows, block)

    def _learn_heading(self, row: Row, layout: Layout, shape: str) -> None:
        """What only opened another block of the same table need not be taken apart again."""
        if self._above != (layout, shape) or TEXT in shape:
            self._heading = None
        elif self._names_row > self._above_row:
            self._heading = self._source.heading(range(self._above_row + 1, row.number), self._names_row)
        self._above, self._above_row = (layout, shape), row.number

    def _is_aligned(self, row: Row, layout: Layout) -> bool:
        """Refuse a row whose cells may have slipped under the wrong names."""
        separator, count = self._source.separator, len(layout.columns)
        lost = separator is not None and any(
            separator == SPACES or self._numbers.has_numbers(layout, at)
            for at in range(len(row.cells), count)
        )
        if not lost and width(row.cells) <= count:
            return True
        if lost and row.number == self._source.cut_off_row:
            self._margins.warn(f"The file ends in the middle of row {row.number}, which is left out.")
            return False
        remedy = {
            ",": "put quotes around numbers with a decimal comma, or separate the columns with semicolons",
            SPACES: "separate the columns with tabs or semicolons",
        }.get("" if lost and separator == "," else separator or "", "correct the row or the names")
        raise InputError(f"row {row.number} has {width(row.cells)} cells under {count} names; {remedy}")

    def _hold(self, layout: Layout, rows: NDArray[np.int64], values: NDArray[np.float64]) -> Iterator[Chunk]:
        self._held.setdefault(layout, []).append((rows, values))
        self._held_rows, self._held_parts = self._held_rows + values.shape[1], self._held_parts + 1
        if self._held_rows >= CHUNK_ROWS or self._held_parts >= _HELD_PARTS:
            yield from self._release()

    def _release(self) -> Iterator[Chunk]:
        held, self._held, self._held_rows, self._held_parts = self._held, {}, 0, 0
        for layout, parts in held.items():
            rows = np.concatenate([numbers for numbers, _ in parts])
            yield Chunk(layout, rows, np.concatenate([values for _, values in parts], axis=1))
