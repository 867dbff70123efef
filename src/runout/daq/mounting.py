"""Asking a person to mount a specimen, who may first measure it, or correct the one that came out."""

from dataclasses import replace

from runout.daq.board import Board, RigState
from runout.daq.corrections import correct
from runout.daq.supervisor import Supervisor
from runout.domain.errors import InputError
from runout.domain.load import Setup
from runout.domain.prompt import Action, Answer, Operator, Prompt, Task
from runout.domain.section import measured
from runout.domain.step import Inspect, Progress
from runout.domain.trial import Outcome
from runout.protocols.plan import Plan
from runout.protocols.plans import programme_of
from runout.storage.journal import Journal


class Mounting:
    def __init__(
        self, journal: Journal, board: Board, plan: Plan, rig: Supervisor, operator: Operator
    ) -> None:
        self._journal, self._board, self._plan = journal, board, plan
        self._rig, self._operator = rig, operator
        self._campaign = journal.record.definition

    async def confirm(self, number: int, level_mpa: float) -> tuple[Setup, str] | None:
        """Ask until a start is confirmed, and say by whom. None if the record has changed, and so maybe the level."""
        prompt = self._prompt(number, level_mpa)
        while True:
            self._board.rigs[self._rig.name].show(RigState.WAITING, number, prompt.setup)
            answer = await self._operator.ask(prompt)
            if answer.action in (Action.INVALID, Action.WHOLE) and prompt.previous:
                self._correct(prompt.previous, answer)
                await self._journal.writer.flush()
            if answer.action not in (Action.CONFIRM, Action.MEASURE):
                return None
            try:
                setup = self._as_measured(prompt.setup, answer)
            except InputError as error:
                prompt = replace(prompt, notice=f"Not started: {error}.")
                continue
            if answer.action is Action.CONFIRM and setup.load == prompt.setup.load:
                return setup, answer.actor
            notice = "Not started: this size needs another load." if answer.action is Action.CONFIRM else ""
            prompt = replace(prompt, setup=setup, notice=notice)

    def _prompt(self, number: int, level_mpa: float) -> Prompt:
        rig, campaign = self._rig, self._campaign
        before = [specimen for specimen in self._journal.record.specimens if specimen.rig == rig.name]
        previous = before[-1].number if before and before[-1].outcome is not Outcome.INVALID else None
        actions = {Action.CONFIRM, Action.MEASURE} | ({Action.INVALID} if previous else set())
        if previous and before[-1].outcome is Outcome.FAILURE:
            actions.add(Action.WHOLE)  # a cut wire to the break switch reads like a fracture
        starts = not isinstance(programme_of(campaign, self._plan, level_mpa).next_step(Progress()), Inspect)
        first_mpa = campaign.blocks[0].level_mpa if campaign.blocks else level_mpa
        setup = rig.set_up(campaign, first_mpa, campaign.specimen.section)
        return Prompt(
            Task.MOUNT, rig.name, number, setup, frozenset(actions), previous=previous, starts=starts
        )

    def _correct(self, number: int, answer: Answer) -> None:
        outcome = Outcome.INVALID if answer.action is Action.INVALID else None
        reason = answer.reason or ("no reason given" if outcome else "found whole")
        correct(self._journal, number, outcome, reason, answer.actor, self._board, self._rig.clock)

    def _as_measured(self, setup: Setup, answer: Answer) -> Setup:
        if not answer.sizes_mm:
            return setup
        section = measured(self._campaign.specimen.section, answer.sizes_mm)
        for block in self._campaign.blocks:  # now, and not when the specimen is half used
            self._rig.set_up(self._campaign, block.level_mpa, section)
        return self._rig.set_up(self._campaign, setup.requested_mpa, section)
