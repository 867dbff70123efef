"""Read a table of fatigue results, one row per specimen, as a lab saves it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from runout.domain.errors import InputError
from runout.domain.trial import Outcome, Trial
from runout.exchange.code_pages import doubts
from runout.exchange.header import Header
from runout.exchange.headings import Heading
from runout.exchange.layout import Columns, find_columns, find_results
from runout.exchange.options import ReadOptions
from runout.exchange.outcome_words import YES, key
from runout.exchange.outcomes import Entry, read_outcomes
from runout.exchange.places import about, listed
from runout.exchange.roles import is_achieved, is_exported_achieved
from runout.exchange.specimen_rows import specimen_rows
from runout.exchange.spelling import fold
from runout.exchange.table_file import read_grids
from runout.exchange.values import Figures, Life, level_unit, refusal

__all__ = ["ReadOptions", "ResultRow", "ResultsTable", "read_results"]


@dataclass(frozen=True)
class ResultRow:
    number: int  # of the row in the file
    trial: Trial
    specimen: str | None
    group: str | None
    simulated: bool


@dataclass(frozen=True)
class ResultsTable:
    """The finished specimens of a file, in its order. Levels are in `unit`, as the file has them."""

    path: Path
    level_column: str
    unit: str
    rows: tuple[ResultRow, ...]
    warnings: tuple[str, ...]
    code_page: str | None = None  # if it is a guess

    @property
    def trials(self) -> tuple[Trial, ...]:
        return tuple(row.trial for row in self.rows)

    @property
    def levels(self) -> tuple[float, ...]:
        return tuple(row.trial.level for row in self.rows)

    @property
    def cycles(self) -> tuple[int | None, ...]:
        return tuple(row.trial.cycles for row in self.rows)

    @property
    def outcomes(self) -> tuple[Outcome, ...]:
        return tuple(row.trial.outcome for row in self.rows)

    @property
    def groups(self) -> tuple[str, ...]:
        """The groups' names, each once, in the order in which they appear."""
        return tuple(dict.fromkeys(row.group for row in self.rows if row.group is not None))

    @property
    def simulated(self) -> bool:
        return any(row.simulated for row in self.rows)

    def select(self, group: str | None) -> "ResultsTable":
        """One group's rows. None is accepted only when the table has no more than one group."""
        names = ", ".join(map(repr, self.groups[:20]))
        if group is None:
            if len(self.groups) > 1:
                raise InputError(
                    f"{self.path}: it holds {len(self.groups)} groups ({names}); choose one with --group, "
                    "or evaluate them as one with --pool-groups"
                )
            return self
        found = (
            [group] if group in self.groups else [g for g in self.groups if fold(g) == fold(group.strip())]
        )
        if len(found) != 1:
            remedy = f"give --group one of {names}" if names else "name their column with --group-column"
            hint = doubts(self.code_page, (), self.groups)
            raise InputError(". ".join([f"{self.path}: it has no group {group!r}; {remedy}", *hint]))
        if len(self.groups) == 1:
            return self
        if loose := [row for row in self.rows if row.group is None]:
            raise InputError(
                f"{self.path}: row {loose[0].number} has no group; fill in the group on every row"
            )
        return replace(self, rows=tuple(row for row in self.rows if row.group == found[0]))


def read_results(path: Path | str, options: ReadOptions | None = None) -> ResultsTable:
    """Read a CSV, TSV, TXT or .xlsx file. What could be read in two ways raises InputError with a remedy."""
    path, options = Path(path), options or ReadOptions()
    with about(path):
        header = find_results(read_grids(path, options), options)
    with about(path if header.grid.sheet is None else f"{path}, sheet {header.grid.sheet!r}"):
        return _table(path, header, _columns(header, options), options)


def _columns(header: Header, options: ReadOptions) -> Columns:
    columns = find_columns(header, options)
    achieved = [heading for heading in header.headings if is_exported_achieved(heading, columns.level)]
    if len(achieved) != 1:
        return columns
    others = tuple(heading for heading in columns.passed_over if not is_achieved(heading, columns.level))
    return replace(columns, achieved=achieved[0], passed_over=others)


def _table(path: Path, header: Header, columns: Columns, options: ReadOptions) -> ResultsTable:
    rows, warnings = specimen_rows(header, columns)
    figures = Figures(rows, options.decimal, header.grid.separator)
    unit = level_unit(rows, columns.level, options.unit)
    lives = figures.lives(columns.cycles) if columns.cycles else [Life(None)] * len(rows)
    achieved = figures.optional_levels(columns.achieved) if columns.achieved else [None] * len(rows)
    entries = [
        Entry(row, level, life, row.text(_index(columns.group)))
        for row, level, life in zip(rows, figures.levels(columns.level), lives, strict=True)
    ]
    outcomes, about_marks = _outcomes(entries, header, columns, options)
    results = tuple(
        ResultRow(
            number=entry.row.number,
            trial=Trial(entry.level, entry.life.cycles, outcome, applied),
            specimen=entry.row.text(_index(columns.specimen)) or None,
            group=entry.group or None,
            simulated=key(entry.row.text(_index(columns.simulated))) in YES,
        )
        for entry, outcome, applied in zip(entries, outcomes, achieved, strict=True)
    )
    warnings += [*about_marks, *_about_columns(columns, unit), *_about_rows(results)]
    warnings += header.doubts(name for row in results for name in (row.group, row.specimen))
    return ResultsTable(
        path, columns.level.text, unit or "MPa", results, tuple(warnings), header.grid.code_page
    )


def _index(heading: Heading | None) -> int | None:
    return heading.column if heading else None


def _outcomes(
    entries: Sequence[Entry], header: Header, columns: Columns, options: ReadOptions
) -> tuple[list[Outcome], list[str]]:
    limit = options.runout_cycles
    if columns.outcome is None:
        if limit is None or not limit > 0:
            raise InputError("--runout-cycles must be above 0, as in --runout-cycles 2e6")
        survived = (entry.life.exceeded or (entry.life.cycles or 0) >= limit for entry in entries)
        return [Outcome.RUNOUT if whole else Outcome.FAILURE for whole in survived], []
    if limit is not None:
        raise InputError(f"column {columns.outcome.text!r} gives the outcomes; leave out --runout-cycles")
    around = [*header.titles, *(row for row in header.body if row.number > entries[-1].row.number)]
    notes = [cell for row in around for cell in row.cells if isinstance(cell, str)]
    outcomes, warnings = read_outcomes(entries, columns.outcome, notes, options)
    for entry, outcome in zip(entries, outcomes, strict=True):
        if columns.cycles and entry.life.exceeded and outcome is Outcome.FAILURE:
            raise refusal(
                entry.row, columns.cycles, "means a run-out, but the outcome is a failure; correct one"
            )
    return outcomes, warnings


def _about_columns(columns: Columns, unit: str | None) -> Iterator[str]:
    if unit is None:
        yield f"Column {columns.level.text!r} states no unit, so MPa is assumed. --unit sets another."
    if columns.passed_over:
        others = ", ".join(repr(heading.text) for heading in columns.passed_over)
        yield f"The levels come from {columns.level.text!r}, not {others}. --level-column changes that."


def _about_rows(rows: Sequence[ResultRow]) -> Iterator[str]:
    names = Counter((row.group, row.specimen) for row in rows)
    if twice := [row.number for row in rows if row.specimen and names[row.group, row.specimen] > 1]:
        yield f"A specimen's name is repeated in {listed(twice)}. Each row counts as a fresh specimen."
    longest: dict[str | None, int] = {}
    for row in rows:
        if row.trial.outcome is Outcome.FAILURE:
            longest[row.group] = max(longest.get(row.group, 0), row.trial.cycles or 0)
    runouts = [row for row in rows if row.trial.outcome is Outcome.RUNOUT and row.trial.cycles is not None]
    if short := [row.number for row in runouts if (row.trial.cycles or 0) < longest.get(row.group, 0)]:
        yield f"A run-out has fewer cycles than a failure: check {listed(short)}."
