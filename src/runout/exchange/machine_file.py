"""Open a machine's export by what it holds, and stream its tables."""

import io
import stat
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from runout.domain.errors import InputError
from runout.exchange import tdms
from runout.exchange.code_pages import doubts, encoding_of, guessed
from runout.exchange.formats import Format
from runout.exchange.machine_tables import Chunk, Margins
from runout.exchange.options import ReadOptions
from runout.exchange.row_source import RowSource
from runout.exchange.table_file import MOST_WORKBOOK_MB, ZIP, opened, refuse_old_office
from runout.exchange.table_scan import TableScan
from runout.exchange.text_rows import TextRows
from runout.exchange.workbook import sheet_rows

MOST_EXPORT_MB = 4000
_HEAD_BYTES = 1 << 18


def size_bytes(path: Path) -> int:
    with opened(path) as file:
        return file.seek(0, io.SEEK_END)


def container(path: Path) -> Format:
    """TDMS, EXCEL, or CSV for any text. A file over its limit is refused unread."""
    with suppress(OSError):  # `opened` says why
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError("it is not a file; give the export itself")
    with opened(path) as file:
        head = file.read(4)
    refuse_old_office(head)
    limit_mb = MOST_WORKBOOK_MB if head == ZIP else MOST_EXPORT_MB
    if size_bytes(path) > limit_mb * 10**6:
        remedy = "save it as CSV" if head == ZIP else "export fewer cycles, or only their peaks"
        raise InputError(f"it is over the limit of {limit_mb} MB; {remedy}")
    return {ZIP: Format.EXCEL, tdms.SIGNATURE: Format.TDMS}.get(head, Format.CSV)


def read_chunks(path: Path, options: ReadOptions, margins: Margins) -> Iterator[Chunk]:
    """Each table's rows in order, in bounded memory. `margins` is complete once the last has come."""
    kind = container(path)
    if options.sheet is not None and kind is not Format.EXCEL:
        raise InputError("it is no workbook and has no sheets; leave out --sheet")
    try:
        with path.open("rb") as file:
            if kind is Format.TDMS:
                yield from tdms.tdms_chunks(file, margins)
            elif kind is Format.EXCEL:
                for title, rows in sheet_rows(file, options.sheet):
                    yield from TableScan(RowSource(rows), margins, options.decimal, title).chunks()
            else:
                yield from _text_chunks(file, options, margins)
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror}); copy it to this computer") from None


def _text_chunks(file: BinaryIO, options: ReadOptions, margins: Margins) -> Iterator[Chunk]:
    encoding = encoding_of(file.read(_HEAD_BYTES), options.encoding, whole=False)
    file.seek(0)
    # A byte that does not decode becomes a mark that is no digit, so it cannot pass for a number.
    with io.TextIOWrapper(file, encoding, errors="replace") as text:
        yield from TableScan(TextRows(text), margins, options.decimal).chunks()
    names = [str(column) for layout in margins.blocks for column in layout.columns]
    for doubt in doubts(guessed(encoding, options.encoding), names):
        margins.warn(doubt)
