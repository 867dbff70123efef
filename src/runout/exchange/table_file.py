"""Open a table by what the file holds, whatever its name says."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from runout.domain.errors import InputError
from runout.exchange.code_pages import decode
from runout.exchange.delimited import split
from runout.exchange.grid import Grid, SheetError
from runout.exchange.options import ReadOptions
from runout.exchange.workbook import worksheets

MOST_TEXT_MB = 2
MOST_WORKBOOK_MB = 50  # workbooks carry photographs

ZIP = b"PK\x03\x04"
OLD_OFFICE = b"\xd0\xcf\x11\xe0"


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror or error}); check the path") from None


def read_grids(path: Path, options: ReadOptions) -> Iterable[Grid]:
    """A workbook's sheets, or the ways to split a text file. The caller knows which of them makes sense."""
    with opened(path) as file:
        head = file.read(4)
        limit_mb = MOST_WORKBOOK_MB if head == ZIP else MOST_TEXT_MB
        data = head + file.read(limit_mb * 10**6)
    refuse_old_office(head)
    if len(data) > limit_mb * 10**6:
        raise InputError(f"it is over the limit of {limit_mb} MB; give a table with one row per specimen")
    if head == ZIP:
        return worksheets(data, options.sheet)
    if options.sheet is not None:
        raise SheetError("it is a text file and has no sheets; leave out --sheet")
    return split(*decode(data, options.encoding))


def refuse_old_office(head: bytes) -> None:
    if head.startswith(OLD_OFFICE):
        raise InputError("it is an old .xls or a password-protected workbook; save it as plain .xlsx or CSV")
