"""The lines above each block of a table, where they differ only in their numbers and dates."""

import re
from collections import deque
from dataclasses import dataclass

from runout.exchange.delimited import SPACES

MOST_LINES = 40
_DATE = re.compile(r"[0-9 .-]*[0-9][/:][0-9 ./:-]*( ?[AP]M)?")


@dataclass(frozen=True)
class RepeatedHeading:
    pattern: re.Pattern[str]
    lines: int


class RecentLines:
    """The lines that were read one by one."""

    def __init__(self, separator: str) -> None:
        self._separator = separator
        self._lines: deque[tuple[int, str]] = deque(maxlen=MOST_LINES)
        self._last_pattern = ""
        marks = "." if separator == "," else ".,"
        self._number = re.compile(rf" *-?[0-9]{{1,14}}(?:[{marks}][0-9]{{1,20}})? *")

    def add(self, number: int, line: str) -> None:
        self._lines.append((number, line))

    def heading(self, rows: range, names_row: int) -> RepeatedHeading | None:
        """None unless the heading before was like it too: a pattern takes longer to compile than to use."""
        parts = [
            self._note(line) if number < names_row else re.escape(line)  # a name may be a number
            for number, line in self._lines
            if number in rows
        ]
        pattern, before = "".join(parts), self._last_pattern
        self._last_pattern = pattern
        if len(parts) < len(rows) or pattern != before:
            return None
        return RepeatedHeading(re.compile(pattern), len(rows))

    def _note(self, line: str) -> str:
        """The first cell stays as it is, because it may be the table's title."""
        if self._separator == SPACES or '"' in line:
            return re.escape(line)
        first, *others = line.removesuffix("\n").split(self._separator)
        return re.escape(self._separator).join([re.escape(first), *map(self._cell, others)]) + "\n"

    def _cell(self, cell: str) -> str:
        kinds = (kind.pattern for kind in (self._number, _DATE) if kind.fullmatch(cell))
        return next(kinds, re.escape(cell))
