"""Running a campaign: a level for each free rig, a person's confirmation, then the runner."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from itertools import count

from runout.daq.board import Board, Panel, RigState
from runout.daq.desk import RigOperator
from runout.daq.instruments import Instrument
from runout.daq.motion import NotSafe
from runout.daq.mounting import Mounting
from runout.daq.results import is_finished
from runout.daq.runner import Runner
from runout.daq.specimen import Specimen
from runout.daq.supervisor import Supervisor
from runout.domain.cancellation import to_completion
from runout.domain.errors import InputError, RigFault
from runout.domain.event import EventKind
from runout.domain.prompt import Operator
from runout.domain.trial import Outcome, Running
from runout.protocols.plan import Allocation
from runout.protocols.plans import plan_of, programme_of
from runout.storage.journal import Journal
from runout.storage.records import SpecimenRecord

FUTILE = 10  # a simulated operator would go on for ever


async def secure(rig: Supervisor, panel: Panel, may_be_moving: bool) -> None:
    """Stop a rig in an unknown state. Unless it may be running, its devices must first check out."""
    if panel.state is not RigState.FAULT:
        panel.state = RigState.STOPPING
    problems = await rig.check_all(essential_only=True)
    if may_be_moving or not problems:
        stop = await to_completion(rig.stop())
        if stop.unconfirmed:
            raise NotSafe(rig.name, stop)
    if problems:
        raise RigFault("\n".join(problems))


class CampaignRun:
    """It carries on from wherever the record stands. Cancelling a rig's work stops that rig."""

    def __init__(
        self,
        journal: Journal,
        board: Board,
        person: Operator,
        simulated: Operator | None = None,
        instruments: Mapping[str, Instrument] = {},
    ) -> None:
        self.journal, self._instruments = journal, instruments
        self._board, self._person, self._simulated = board, person, simulated
        self._campaign = journal.record.definition
        self._plan = plan_of(self._campaign)
        self._offered: dict[int, float] = {}  # by specimen number, levels that wait for a confirmation
        self._changed = asyncio.Event()
        self.on_change: Callable[[], None] = lambda: None

    async def run(self, rigs: Sequence[Supervisor]) -> None:
        """To the end. An error on one rig stops them all."""
        try:
            async with asyncio.TaskGroup() as group:
                tasks = [group.create_task(self.work(rig)) for rig in rigs]
                await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
                for task in tasks:  # a campaign can end early, while a rig still offers a specimen
                    task.cancel()
        except ExceptionGroup as errors:
            raise errors.exceptions[0] from errors.exceptions[0].__cause__

    def has_work(self, rig: Supervisor) -> bool:
        return rig.name in self._campaign.rigs and bool(self._unfinished(rig) or self._allocate(rig))

    async def work(self, rig: Supervisor, wait: bool = True) -> None:
        """Test specimens on one rig to the campaign's end; without `wait`, until it has none for this rig."""
        panel, operator = (
            self._board.rigs[rig.name],
            RigOperator(rig, self._board, self._person, self._simulated),
        )
        panel.campaign, panel.campaign_id = self._campaign.name, self.journal.record.id
        with rig.clock.holding():
            await secure(rig, panel, any(specimen.checkpoint.moving for specimen in self._unfinished(rig)))
            while not is_finished(self.journal.record):
                panel.show(RigState.IDLE)
                if unfinished := self._unfinished(rig):
                    await self._test(
                        rig, operator, self._specimen(unfinished[0].number, rig), just_mounted=False
                    )
                elif allocation := self._allocate(rig):
                    if specimen := await self._mount(rig, operator, allocation):
                        await self._test(rig, operator, specimen, just_mounted=True)
                elif not wait:
                    break
                else:
                    with rig.clock.holding(False):
                        await self._changed.wait()
            panel.show(RigState.IDLE)

    def reconsider(self) -> None:
        """Wake the rigs that wait for the record to change."""
        self.on_change()
        self._changed.set()
        self._changed = asyncio.Event()

    def _unfinished(self, rig: Supervisor) -> list[SpecimenRecord]:
        return [specimen for specimen in self.journal.record.unfinished if specimen.rig == rig.name]

    def _allocate(self, rig: Supervisor) -> Allocation | None:
        def reach(level_mpa: float) -> float | None:
            try:
                return rig.set_up(self._campaign, level_mpa, self._campaign.specimen.section).achieved_mpa
            except InputError:
                return None

        record = self.journal.record
        running = record.running + [Running(level, 0) for level in self._offered.values()]
        return (
            None if self._plan.is_done(record.trials) else self._plan.allocate(record.trials, running, reach)
        )

    async def _mount(self, rig: Supervisor, operator: Operator, allocation: Allocation) -> Specimen | None:
        record = self.journal.record
        latest = [specimen.verdicts[-1] for specimen in record.specimens if specimen.outcome][-FUTILE:]
        if self._simulated and len(latest) == FUTILE and all(v.outcome is Outcome.INVALID for v in latest):
            raise InputError(
                f"the last {FUTILE} specimens were invalid ({latest[-1].reason}); change the campaign"
            )
        taken = {specimen.number for specimen in self.journal.record.specimens} | set(self._offered)
        number = next(n for n in count(1) if n not in taken)
        self._offered[number] = allocation.level
        try:
            mounting = Mounting(self.journal, self._board, self._plan, rig, operator)
            confirmed = await mounting.confirm(number, allocation.level)
            if confirmed is None or self._plan.is_done(self.journal.record.trials):
                return None
            setup, actor = confirmed
            self.journal.mount(number, rig.name, rig.table, setup, rig.clock.now(), allocation.level)
        finally:
            del self._offered[number]
            self.reconsider()
        specimen = self._specimen(number, rig)
        if rig.bench:
            await rig.bench.mount(number, setup, None)
        if allocation.reason:
            specimen.log(EventKind.LEVEL, allocation.reason)
        specimen.log(EventKind.CONFIRMED, f"mounted: {setup.section}; {setup.load}", actor)
        return specimen

    async def _test(
        self, rig: Supervisor, operator: Operator, specimen: Specimen, just_mounted: bool
    ) -> None:
        programme = programme_of(self._campaign, self._plan, self.journal.specimen(specimen.number).level_mpa)
        try:
            await Runner(specimen, programme, rig, operator, self._instruments).run(just_mounted)
        finally:
            if specimen.panel.state is not RigState.FAULT:
                specimen.show(RigState.IDLE)
            self.reconsider()

    def _specimen(self, number: int, rig: Supervisor) -> Specimen:
        return Specimen(number, self.journal, self._board, rig.clock)
