"""Which of a table's columns hold the time, the count, the force and the movement."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from runout.domain.errors import InputError
from runout.domain.signals import DISPLACEMENT, FORCE, STRAIN
from runout.exchange import channel_roles as roles
from runout.exchange.channel_roles import Side
from runout.exchange.inspection import ColumnRange, ExportTable
from runout.exchange.row_numbers import NO_NUMBER, cell_refusal
from runout.exchange.spelling import words
from runout.exchange.units import Dimension, size_of

NONE = "none"
Rank = Callable[[ColumnRange], int]


@dataclass(frozen=True, kw_only=True)
class ChannelOptions:
    """A column is a name, a number from 1, or `none`. Two columns are a channel's maxima and minima."""

    time_column: str | None = None
    cycles_column: str | None = None
    force_columns: Sequence[str] = ()
    displacement_columns: Sequence[str] = ()
    strain_columns: Sequence[str] = ()
    unit: str | None = None  # of the force, where the file states none
    count_in: str | None = None  # cycles or segments
    rate_hz: float | None = None


@dataclass(frozen=True)
class Scaled:
    column: ColumnRange
    factor: float  # to Runout's unit and sign


@dataclass(frozen=True)
class Channels:
    time: Scaled | None
    step_s: float | None  # in place of a time column
    count: Scaled | None
    signals: dict[str, tuple[Scaled, ...]]  # by channel: its samples, or its peaks and its valleys
    warnings: tuple[str, ...]

    @property
    def peaks_only(self) -> bool:
        return len(self.signals[FORCE]) == 2

    def sources(self) -> dict[str, list[str]]:
        used = {"time_s": (self.time,), "cycles": (self.count,), **self.signals}
        return {role: [s.column.name for s in found if s] for role, found in used.items() if found[0]}


def choose_channels(table: ExportTable, options: ChannelOptions, area_mm2: float) -> Channels:
    warnings: list[str] = []
    force = _pick(table, "force", options.force_columns, roles.force_rank)
    if not force:
        raise InputError(f"no force or stress among {_listed(table.columns)}; name it with --force-column")
    signals = {FORCE: tuple(_force(column, options.unit, area_mm2) for column in force)}
    for name, role, given, rank, measures in (
        (
            DISPLACEMENT,
            "displacement",
            options.displacement_columns,
            roles.displacement_rank,
            Dimension.LENGTH,
        ),
        (STRAIN, "strain", options.strain_columns, roles.strain_rank, Dimension.STRAIN),
    ):
        if found := _pick(table, role, given, rank, len(force), warnings):
            signals[name] = tuple(_scaled(column, measures, role) for column in found)
    time = _pick(table, "time", _one(options.time_column), roles.time_rank, 0)
    count = _pick(table, "cycles", _one(options.cycles_column), roles.count_rank, 0)
    if time and options.rate_hz:
        raise InputError(
            f"column {time[0].name!r} gives the time; leave out --rate-hz, or add --time-column none"
        )
    if time and time[0].unit is None:
        warnings.append(f"Column {time[0].name!r} states no unit, so seconds are assumed.")
    channels = Channels(
        (_scaled(time[0], Dimension.TIME, "time") if time[0].unit else Scaled(time[0], 1.0))
        if time
        else None,
        1 / options.rate_hz if options.rate_hz else table.layout.step_s,
        _count(count[0], options.count_in) if count else None,
        signals,
        tuple(warnings),
    )
    if channels.peaks_only and not count:
        raise InputError(
            "it holds peaks, and its rows need not be its cycles; name the cycle count with --cycles-column"
        )
    if not (channels.peaks_only or time or channels.step_s):
        raise InputError(
            f"no time among {_listed(table.columns)}; name it with --time-column, or give --rate-hz"
        )
    return channels


def _one(given: str | None) -> Sequence[str]:
    return () if given is None else (given,)


def _pick(
    table: ExportTable,
    role: str,
    given: Sequence[str],
    rank: Rank,
    wanted: int | None = None,
    warnings: list[str] | None = None,
) -> list[ColumnRange]:
    """`wanted` is 1 for samples, 2 for peaks and valleys, None for either, and 0 where sides do not apply.

    A tie is refused, unless there are `warnings` to report it in.
    """
    if [text.lower() for text in given] == [NONE]:
        return []
    if given:
        found = [_named(table, role, text) for text in given]
        if len(found) > 2 or (wanted and len(found) != wanted) or len(set(found)) < len(found):
            raise InputError(
                f"give --{role}-column once for samples, or twice for maxima and minima, as for the force"
            )
    else:
        # A channel that never moves was not connected.
        usable = [
            c for c in table.columns if c.min is not None and (c.min != c.max or wanted != 1) and rank(c)
        ]
        pair = [[c for c in usable if roles.side(c) is side] for side in Side]
        plain = [c for c in usable if wanted == 0 or not roles.side(c)]
        best = [max(map(rank, columns), default=0) for columns in (*pair, plain)]
        sided = wanted == 2 or (wanted is None and min(best[:2]) > best[2])
        groups = pair if sided else [plain]
        found = [_best(columns, role, rank, warnings) for columns in groups] if all(groups) else []
        if wanted == 2 and len({value for column in found for value in (column.min, column.max)}) == 1:
            return []
    for column in found:
        if column.first_text:
            raise cell_refusal(
                column.first_text[0], table.layout, column.index, column.first_text[1], NO_NUMBER
            )
        if column.min is None:
            raise InputError(f"column {column.name!r} holds no numbers; give another --{role}-column")
    return found


def _best(columns: list[ColumnRange], role: str, rank: Rank, warnings: list[str] | None) -> ColumnRange:
    best = [column for column in columns if rank(column) == max(map(rank, columns))]
    if len(best) > 1 and warnings is None:
        raise InputError(f"the {role} could be any of {_listed(best)}; choose with --{role}-column")
    if len(best) > 1 and warnings is not None:
        warnings.append(
            f"The {role} comes from {best[0].name!r}, not {_listed(best[1:])}. --{role}-column changes that."
        )
    return best[0]


def _named(table: ExportTable, role: str, given: str) -> ColumnRange:
    found = (
        [c for c in table.columns if c.name == given]
        or [c for c in table.columns if words(given) in (words(c.name), words(f"{c.name} {c.unit}"))]
        or [c for number, c in enumerate(table.columns, 1) if str(number) == given]
    )
    if len(found) != 1:
        raise InputError(
            f"--{role}-column {given!r} matches {len(found)} of {_listed(table.columns)}; "
            "give one name in full, or the number that `runout inspect` shows"
        )
    return found[0]


def _scaled(column: ColumnRange, measures: Dimension, role: str) -> Scaled:
    size = size_of(column.unit)
    if not size or size[0] is not measures:
        raise InputError(
            f"column {column.name!r} is in {column.unit or 'no stated unit'}, which is no known unit of {role}; "
            f"correct the unit in the file, or give another --{role}-column"
        )
    return Scaled(column, -size[1] if roles.is_compressive(column) and role != "time" else size[1])


def _force(column: ColumnRange, given: str | None, area_mm2: float) -> Scaled:
    stated, size = size_of(column.unit), size_of(given or column.unit)
    if stated and size != stated:
        raise InputError(
            f"column {column.name!r} is in {column.unit}, and --unit does not convert; leave it out"
        )
    if not size or size[0] not in (Dimension.FORCE, Dimension.STRESS):
        raise InputError(
            f"column {column.name!r} is in {given or column.unit or 'no stated unit'}, which is no known unit of "
            "force or stress; if its numbers are forces, give their unit, as in --unit kN"
        )
    factor = size[1] * (area_mm2 / 1000 if size[0] is Dimension.STRESS else 1)
    return Scaled(column, -factor if roles.is_compressive(column) else factor)


def _count(column: ColumnRange, count_in: str | None) -> Scaled:
    stated, given = roles.count_size(column), size_of(count_in)
    if stated and given and stated != given[1]:
        raise InputError(f"column {column.name!r} says what it counts; leave out --count-in")
    if not (size := stated or (given and given[1])):
        raise InputError(
            f"column {column.name!r} could count cycles or segments (two a cycle); give --count-in cycles "
            "or --count-in segments, or --cycles-column none if it counts neither"
        )
    return Scaled(column, size)


def _listed(columns: Sequence[ColumnRange]) -> str:
    return ", ".join(repr(column.name) for column in columns[:20])
