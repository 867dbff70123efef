"""Text tables with any common separator."""

import csv
import io
import re
from collections.abc import Iterator

from runout.domain.errors import InputError
from runout.exchange.grid import Grid, Row, collect
from runout.exchange.numbers import is_number

SPACES = " "
# The comma goes last because it is also a decimal mark, and common in titles.
_SEPARATORS = "\t;|,"
_DECLARED = re.compile(r'"?sep=([^"\r\n])"?[;,\t ]*[\r\n]', re.IGNORECASE)
# Wide gaps first: they leave headings of several words whole. A bracketed unit stays with its name.
_GAPS = (r"\s{2,}(?![\s(\[])", r"\s+(?![\s(\[])")
_SAMPLED_LINES = 1000
_NUMBERS_RUN_TOGETHER = re.compile(r'(?=.*\d)(?=.*[\s;|,])[-+.,"\deE\s;|]+')


def split(text: str, code_page: str | None) -> Iterator[Grid]:
    """The text split at each separator that it may use, the likeliest first."""
    declared = _DECLARED.match(text)
    for separator in declared[1] if declared else _SEPARATORS:
        if separator in text:
            yield collect(_records(text, separator), separator=separator, code_page=code_page)
    for gap in _GAPS:
        lines = enumerate(io.StringIO(text, newline=None), 1)
        cells = ((number, re.split(gap, line.strip())) for number, line in lines)
        yield collect(cells, separator=SPACES, code_page=code_page)


def likeliest_separator(head: str) -> str:
    """For a table of numbers: the first separator that parts nearly as many rows cleanly as any does."""
    if declared := _DECLARED.match(head):
        return declared[1]
    lines = [line[:2000] for line in head.split("\n", _SAMPLED_LINES)[:_SAMPLED_LINES]]
    scores = {
        separator: sum(_is_clean(cells_of(line, separator)) for line in lines if separator in line)
        for separator in _SEPARATORS + SPACES
    }
    return next(separator for separator, score in scores.items() if score >= 0.8 * max(scores.values()))


def cells_of(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        if '"' in line:
            return next(csv.reader([line.strip()], delimiter=SPACES, skipinitialspace=True))
        if not re.search(r"[^\W\deE]{2}", line) or line.lstrip()[0] in "([-0123456789":
            return line.split()
        wide = re.split(_GAPS[0], line.strip())
        return wide if len(wide) > 1 else re.split(_GAPS[1], line.strip())
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _is_clean(cells: list[str]) -> bool:
    others = [cell for cell in map(str.strip, cells) if not is_number(cell)]
    return 1 < len(cells) > len(others) and not any(map(_NUMBERS_RUN_TOGETHER.fullmatch, others))


def check_alignment(row: Row, header: Row, separator: str | None) -> None:
    """Refuse a row whose cells may have slipped under the wrong headings."""
    if separator == SPACES and len(row.cells) != len(header.cells):
        raise InputError(
            f"row {row.number} has {len(row.cells)} cells under {len(header.cells)} headings, and spaces "
            "cannot show which is which; separate the columns with tabs or semicolons"
        )
    if separator == "," and any(cell != "" for cell in row.cells[len(header.cells) :]):
        raise InputError(
            f"row {row.number} has {len(row.cells)} cells under {len(header.cells)} headings; put quotes "
            "around any value that holds a comma, or separate the columns with semicolons"
        )


def check_quotes(row: Row, separator: str | None) -> None:
    """Refuse a row in which a stray quote has swallowed the rows below it."""
    if separator is None:
        return
    for column in range(len(row.cells)):
        below = row.text(column).splitlines()[1:]
        if any(line.count(separator) >= max(len(row.cells) - 1, 1) for line in below):
            raise InputError(f"row {row.number} opens a quote that it does not close; close or remove it")


def _records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"row {number} cannot be split into cells ({error}); check its quotes") from None
