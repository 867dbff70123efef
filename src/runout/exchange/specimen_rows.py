"""Which rows under the header are finished specimens. No row that may be one is dropped in silence."""

from itertools import pairwise

from runout.domain.errors import InputError
from runout.exchange.delimited import check_alignment, check_quotes
from runout.exchange.grid import Row
from runout.exchange.header import Header
from runout.exchange.layout import Columns
from runout.exchange.outcome_words import key, outcome_named
from runout.exchange.places import listed
from runout.exchange.spelling import fold
from runout.exchange.values import NOTHING, refusal

_UNFINISHED = frozenset({"running", "pending", "emandamento", "lauft", "encurso"})


def specimen_rows(header: Header, columns: Columns) -> tuple[list[Row], list[str]]:
    separator, verdict = header.grid.separator, columns.outcome or columns.cycles
    if verdict is None:
        raise InputError("--runout-cycles needs a column of cycles; name it with --cycles-column")
    marks = [key(row.text(verdict.column)) for row in header.body if _has_level(row, columns)]
    others = set(marks) - NOTHING
    # A dash usually stands for a test still to come. Between results of one other kind it is a mark.
    between = any(a == "-" and b in others for a, b in pairwise(marks))
    is_mark = columns.outcome and (others == {"+"} or (len(others) == 1 and between))
    blank = NOTHING - {"-"} if is_mark else NOTHING
    finished: list[Row] = []
    unfinished: list[Row] = []
    notes: list[Row] = []
    for row in header.body:
        check_quotes(row, separator)
        if row.text(columns.level.column) == header.row.text(columns.level.column):
            raise InputError(
                f"row {row.number} repeats the header, so a second table may start there; delete that row, "
                "and tell different series apart with a 'group' column"
            )
        said = row.text(verdict.column)
        has_outcome = fold(said) not in blank and key(said) not in _UNFINISHED
        if _has_level(row, columns):
            check_alignment(row, header.row, separator)
            (finished if has_outcome else unfinished).append(row)
        elif has_outcome and (key(said) in others or outcome_named(said)) and not row.text(0).startswith("#"):
            raise refusal(row, columns.level, "is not a level; type the number or delete the row")
        else:
            notes.append(row)
    if not finished:
        raise InputError(
            f"no row under the header in row {header.row.number} has both a level and an outcome; "
            "add a finished specimen"
        )
    # Some sheets mark one outcome and leave the other blank. Runout's own exports never do.
    if unfinished and len(others) == 1 and columns.outcome and not columns.simulated:
        first = unfinished[0]
        passed = first.number < finished[-1].number and first.text(verdict.column) == ""
        if passed or outcome_named(" ".join(verdict.name)):
            raise refusal(first, verdict, "could be the other outcome or an unfinished test; fill it in")
    warnings = []
    if unfinished:
        warnings.append(
            f"Left out as unfinished, having no outcome: {listed([row.number for row in unfinished])}."
        )
    if doubtful := [
        row.number for row in notes if row.number < finished[-1].number or row.text(verdict.column)
    ]:
        warnings.append(
            f"Left out, having no level: {listed(doubtful)}. The other rows are read as one table."
        )
    return finished, warnings


def _has_level(row: Row, columns: Columns) -> bool:
    """Anything that starts like a number: a mistyped level must be refused, not taken for a note."""
    return row.text(columns.level.column).lstrip("+-\u2212±~<>'., ")[:1].isdigit()
