"""Whether a file holds the rows of one test or the results of many."""

from dataclasses import replace
from pathlib import Path

from runout.domain.errors import InputError
from runout.exchange import channel_roles, roles
from runout.exchange.chunk_spool import ChunkSpool
from runout.exchange.formats import Format
from runout.exchange.grid import SheetError
from runout.exchange.inspection import Export, inspect_export
from runout.exchange.layout import find_results
from runout.exchange.options import ReadOptions
from runout.exchange.outcome_words import outcome_named
from runout.exchange.table_file import read_grids

MOST_SPECIMENS = 1000


def export_unless_results(path: Path, options: ReadOptions, spool: ChunkSpool) -> Export | None:
    """None for a results sheet."""
    try:
        export = inspect_export(path, options, spool)
    except InputError:
        if _has_outcomes(path, options, by_heading=True):
            return None
        raise
    if export.format not in (Format.CSV, Format.EXCEL) and export.tables[0].rows > MOST_SPECIMENS:
        return export
    columns = [column for table in export.tables for column in table.columns]
    timed = any(channel_roles.time_rank(column) for column in columns) or export.format is Format.TDMS
    paired = len({channel_roles.side(c) for c in columns if channel_roles.force_rank(c)} - {None}) == 2
    if _has_outcomes(path, options, by_heading=not timed):
        return None
    short = max(table.rows for table in export.tables) <= MOST_SPECIMENS
    counts = any(map(channel_roles.count_rank, columns))
    moves = any(channel_roles.displacement_rank(c) > 1 for c in columns)
    return None if short and counts and not (timed or paired or moves) else export


def _has_outcomes(path: Path, options: ReadOptions, by_heading: bool) -> bool:
    """An export may have a column called Status too, so beside a time only the words count."""
    try:
        grids = read_grids(path, options)
        header = find_results(grids, replace(options, cycles_column=None))
    except SheetError:
        return True  # the reader of results says which sheets there are to choose from
    except InputError:
        return False
    if options.outcome_column or (by_heading and any(map(roles.outcome_rank, header.headings))):
        return True
    worded = sum(any(isinstance(c, str) and outcome_named(c) for c in row.cells) for row in header.body)
    return 2 * worded > len(header.body)
