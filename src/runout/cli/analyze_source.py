"""The trials that an `analyze` command works on, from a file or a stored campaign."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from runout.analysis.wording import counted
from runout.cli.analyze_target import SIMULATED, check_file, stored_campaign
from runout.cli.output import console
from runout.domain.errors import InputError
from runout.domain.trial import Trial
from runout.exchange.headings import Heading, Quantity
from runout.exchange.numbers import DecimalMark
from runout.exchange.results import ReadOptions, ResultsTable, read_results
from runout.exchange.roles import quantity

if TYPE_CHECKING:
    from runout.storage.records import CampaignRecord

_REPEATABLE = {"failure_marks": "failure_mark", "runout_marks": "runout_mark"}


@dataclass(frozen=True)
class Source:
    name: str
    place: str  # for an error message
    trials: Sequence[Trial]
    unit: str
    quantity: str  # what the levels are, for an axis
    simulated: bool
    warnings: tuple[str, ...] = ()
    table: ResultsTable | None = None
    record: "CampaignRecord | None" = None

    @property
    def labels(self) -> dict[str, Any]:
        """The keyword arguments that every figure takes."""
        return {"title": self.name, "quantity": self.quantity, "simulated": self.simulated}

    def show_title(self) -> None:
        title = f"{self.name}: {counted(len(self.trials), 'specimen')}"
        title += f", levels from {self.table.level_column!r}" if self.table else ""
        console().print(title + (" (SIMULATED)" if self.simulated else ""), style="bold", end="\n\n")


def load_source(given: Mapping[str, Any], *, every_group: bool = False) -> Source:
    """`given` holds the command's parameters. `every_group` keeps all rows, for the caller to tell apart."""
    target, group, pool = given["target"], given["group"], given["pool_groups"]
    if pool and group is not None:
        raise InputError("--group and --pool-groups contradict each other; give one of them")
    names = {field.name: _REPEATABLE.get(field.name, field.name) for field in fields(ReadOptions)}
    reading = {field: given[name] for field, name in names.items() if given[name] not in (None, (), [])}
    if given["db"] is not None:
        for_files = [names[field] for field in reading] + ["group"] * (group is not None)
        with stored_campaign(target, given["db"], for_files) as (record, _, place):
            return _stored(target, place, record)
    check_file(target)
    if "decimal" in reading:
        reading["decimal"] = DecimalMark(reading["decimal"])
    table = read_results(target, ReadOptions(**reading))
    table = table if pool or every_group else table.select(group)
    notes = [SIMULATED] if table.simulated else []
    if pool and len(table.groups) > 1:
        notes.append(f"{len(table.groups)} groups are evaluated as one.")
    chosen = f", group {table.groups[0]}" if group is not None and not every_group else ""
    return Source(
        name=table.path.name + chosen,
        place=f"{table.path}{chosen}",
        trials=table.trials,
        unit=table.unit,
        quantity=_quantity(table),
        simulated=table.simulated,
        warnings=(*notes, *table.warnings),
        table=table,
    )


def _quantity(table: ResultsTable) -> str:
    heading = Heading(0, f"{table.level_column} ({table.unit})")
    kind = {Quantity.STRESS: "Stress", Quantity.FORCE: "Load"}.get(
        quantity(heading) or Quantity.OTHER, "Level"
    )
    return kind + " amplitude" * heading.contains("amplitud")


def _stored(name: str, place: str, record: "CampaignRecord") -> Source:
    from runout.analysis.axial import level_name

    trials, measure = record.trials, level_name(record.definition.loading)
    notes = []
    if varied := sum(len({stage.setup.requested_mpa for stage in trial.stages}) > 1 for trial in trials):
        notes.append(
            f"{counted(varied, 'specimen')} ran at several levels, and this evaluation takes each to have had "
            "one. `runout results` has the protocol's own result."
        )
    return Source(name, place, trials, "MPa", measure, record.simulated, tuple(notes), record=record)
