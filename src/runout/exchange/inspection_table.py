"""Tables of inspections: as `runout export` writes them, or with a column for each quantity."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from runout.analysis.inspections import QUANTITIES
from runout.analysis.measured_damage import KINDS, InspectedSpecimen
from runout.domain.course import Observation
from runout.domain.errors import InputError
from runout.domain.trial import Outcome
from runout.exchange import roles
from runout.exchange.headings import Heading, Rank
from runout.exchange.named_table import NamedTable, named, read_named
from runout.exchange.options import ReadOptions
from runout.exchange.outcome_words import key
from runout.exchange.places import about, listed
from runout.exchange.specimen_tables import SPECIMEN_COLUMNS

_LIFE = named("life life_cycles vida nf lebensdauer cycles_to_failure")


def _exactly(name: str) -> Rank:
    """With its unit, in brackets or not."""
    return lambda heading: int(key(heading.text) == key(name))


def _cycles_rank(heading: Heading) -> int:
    return 0 if _LIFE(heading) else roles.cycles_rank(heading)


_COLUMNS: dict[str, Rank] = {
    "specimen": roles.specimen_rank,
    "cycles": _cycles_rank,
    "life": lambda heading: 0 if heading.unit else _LIFE(heading),
    "position": roles.position_rank,
    **{name: named(name) for name in ("kind", "quantity", "value")},
    **{QUANTITIES[kind]: _exactly(QUANTITIES[kind]) for kind in KINDS},
}


def read_inspections(
    path: Path, options: ReadOptions, lives: dict[str, int | None] | None = None
) -> tuple[list[InspectedSpecimen], NamedTable]:
    """Repeated readings of a position are averaged. `lives` stands in for the column `life`."""
    with about(path):
        table = read_named(path, _COLUMNS, ["specimen", "cycles"], options)
        readings: dict[str, dict[tuple[str, int, str], list[float]]] = {}
        unread = {row.number for row in _of_known_quantities(table).rows}
        for kind, part, column in _parts(table):
            unread -= {row.number for row in part.rows}
            places = zip(part.counts("cycles"), part.labels("position"), strict=True)
            for name, place, value in zip(part.labels("specimen"), places, part.numbers(column), strict=True):
                readings.setdefault(name, {}).setdefault((kind, *place), []).append(value)
        if not readings:
            names = ", ".join(QUANTITIES[kind] for kind in KINDS)
            raise InputError(f"it holds no reading of {names}; head a column with one of these")
        if lives is not None and (unknown := [name for name in readings if name not in lives]):
            raise InputError(f"specimen {unknown[0]!r} is not in the table of lives; name it alike in both")
        if unread:
            note = f"Left out, having no value or another kind: {listed(sorted(unread))}."
            table = replace(table, warnings=(*table.warnings, note))
        lives = _own_lives(table) if lives is None else lives
        return [
            InspectedSpecimen(
                name,
                tuple(Observation(k, n, n, {QUANTITIES[k]: fmean(seen)}) for (k, n, _), seen in own.items()),
                lives.get(name),
            )
            for name, own in readings.items()
        ], table


def read_lives(path: Path, options: ReadOptions) -> dict[str, int | None]:
    """From the export of specimens or of blocks: all of a specimen's cycles, or None unless it broke."""
    ranks = SPECIMEN_COLUMNS | {"damaged_for": named("damaged_for")}
    with about(path):
        table = read_named(path, ranks, list(SPECIMEN_COLUMNS), options)
        names, totals = table.labels("specimen"), dict[str, int]()
        for column in table.columns.keys() & {"cycles", "damaged_for"}:
            for name, cycles in zip(names, table.counts(column), strict=True):
                totals[name] = totals.get(name, 0) + cycles
        broken = [name for name, end in zip(names, table.outcomes(), strict=True) if end is Outcome.FAILURE]
        if len(set(broken)) < len(broken):
            raise InputError(
                f"specimen {max(broken, key=broken.count)!r} fails twice; give each its own name"
            )
        return {name: total if name in broken else None for name, total in totals.items()}


def _parts(table: NamedTable) -> Iterator[tuple[str, NamedTable, str]]:
    """Each kind's rows, and the column that holds its values."""
    for kind in KINDS:
        if QUANTITIES[kind] in table.columns:
            yield kind, table.filled(QUANTITIES[kind]), QUANTITIES[kind]
        elif "value" in table.columns:
            rows = zip(map(key, table.texts("kind")), map(key, table.texts("quantity")), strict=True)
            chosen = [said in (kind, "") and quantity == key(QUANTITIES[kind]) for said, quantity in rows]
            yield kind, table.where(chosen).filled("value"), "value"


def _of_known_quantities(table: NamedTable) -> NamedTable:
    known = {"", *(key(QUANTITIES[kind]) for kind in KINDS)}
    return table.where([key(text) in known for text in table.texts("quantity")])


def _own_lives(table: NamedTable) -> dict[str, int | None]:
    lives: dict[str, int | None] = {}
    if "life" in table.columns:
        given = table.filled("life")
        found = given.figures.lives(given.columns["life"])
        for index, (name, life) in enumerate(zip(given.labels("specimen"), found, strict=True)):
            cycles = None if life.exceeded else life.cycles
            if lives.setdefault(name, cycles) != cycles:
                raise given.refusal(index, "life", f"is a second life for {name!r}; correct one")
    return lives
