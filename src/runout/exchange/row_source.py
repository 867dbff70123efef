"""Rows one at a time, with a look at those ahead. Empty rows are left out."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from runout.exchange.grid import Row
from runout.exchange.numbers import DecimalMark
from runout.exchange.repeated_heading import RepeatedHeading

NUMBER, EMPTY, TEXT = "n", "e", "t"  # a row's shape is one of these for each cell


@dataclass(frozen=True, eq=False)
class Alike:
    rows: NDArray[np.int64]  # their numbers in the file
    values: NDArray[np.float64]  # one row for each NUMBER of the shape
    headings: int  # passed over


class RowSource:
    separator: str | None = None  # None for a worksheet
    cut_off_row: int | None = None  # the last, if no line break ends it
    last_quoted_row: int | None = None  # the latest seen that begins with a quoted word

    def __init__(self, rows: Iterator[Row]) -> None:
        self._rows = rows
        self._ahead: deque[Row] = deque()

    def peek(self, skip: int = 0) -> Row | None:
        while len(self._ahead) <= skip:
            if (row := next(self._rows, None)) is None:
                return None
            self._ahead.append(row)
        return self._ahead[skip]

    def pop(self) -> Row | None:
        return self._ahead.popleft() if self._ahead else next(self._rows, None)

    def take_alike(
        self, shape: str, mark: DecimalMark | None, heading: RepeatedHeading | None
    ) -> Alike | None:
        """The next rows at once, while they have that shape, passing over `heading` between them.

        Only a short cut. It gives None where there is none, and `pop` gives the same values.
        """
        return None

    def heading(self, rows: range, names_row: int) -> RepeatedHeading | None:
        """These rows, which have just been read, for `take_alike` to know again."""
        return None
