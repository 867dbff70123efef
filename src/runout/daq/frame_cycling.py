"""Watching a frame while it runs."""

import math
from contextlib import suppress

from runout.config.rigs import FrameTable
from runout.daq.acquisition import Acquisition
from runout.daq.cycle_window import measure
from runout.daq.force_check import DeadForceCheck, ForceInDoubt
from runout.daq.frame_count import FrameCount, expected_load, stored_reference
from runout.daq.frame_polling import FramePolling
from runout.daq.frame_preparation import prepare_frame, tares
from runout.daq.load_check import LoadCheck
from runout.daq.outer_loop import OuterLoop
from runout.daq.specimen import Specimen
from runout.daq.strain_history import StrainHistory
from runout.domain import right_of_way
from runout.domain.errors import DeviceError, RigFault
from runout.domain.load import AxialLoad, StrainLoad
from runout.domain.signals import DISPLACEMENT, FORCE
from runout.drivers.frame_rig import FrameRig
from runout.drivers.stopping import StopReport

SAMPLES_PER_CYCLE = 100
LONGEST_BLOCK_S = 60.0


def sample_rate_hz(table: FrameTable, frequency_hz: float) -> float:
    return table.sample_rate_hz or max(SAMPLES_PER_CYCLE * frequency_hz, 100.0)


class FrameCycling:
    run_down_cycles = 0  # the fade begins within the cycle under way

    def __init__(self, rig: FrameRig, specimen: Specimen) -> None:
        assert isinstance(specimen.setup.load, AxialLoad)
        self._rig, self._clock, self._specimen, self._load = rig, rig.clock, specimen, specimen.setup.load
        self._loading = specimen.campaign.loading
        self._history: StrainHistory | None = None
        if isinstance(self._load, StrainLoad):
            self._history = StrainHistory(specimen, rig.clock)
        self._loop: OuterLoop | None = None
        self._check: LoadCheck | None = None
        self._count: FrameCount | None = None
        self._polling: FramePolling | None = None
        self._dead_force = DeadForceCheck()
        self._started = self._faulted = self._blind = False

    @property
    def frequency_hz(self) -> float:
        return self._loop.sine.frequency_hz if self._loop else self._load.frequency_hz

    async def prepare(self) -> None:
        rig, specimen = self._rig, self._specimen
        rate_hz, started_at = await prepare_frame(
            rig, specimen, sample_rate_hz(rig.table, self._load.frequency_hz)
        )
        cell_kn, stroke_mm = rig.table.load_cell_kn, rig.table.stroke_mm or math.inf
        acquisition = Acquisition(
            channels=rig.channels,
            tares=tares(rig, specimen),
            rate_hz=rate_hz,
            full_scale=rig.sampler.full_scale,
            started_at=started_at,
            load=expected_load(specimen),
            tolerance_percent=self._loading.tolerance_percent,
            limits={FORCE: (-cell_kn, cell_kn), DISPLACEMENT: (-stroke_mm, stroke_mm)},
            detectors=specimen.campaign.detectors,
            waveforms=specimen.campaign.waveforms,
            recorder=specimen.journal.signals(specimen.number),
            cycles_before=specimen.ledger.cycles,
            reference=stored_reference(specimen),
        )
        self._count = FrameCount(acquisition, specimen, self._clock, rate_hz)
        if rig.controller:
            self._loop = OuterLoop(rig, specimen, self._load, acquisition)
        self._polling = FramePolling(rig, specimen, self._count, self._loop)
        specimen.counter = None
        specimen.panel.latest_loop = lambda: acquisition.latest_loop

    async def start(self) -> str:
        self._started = True
        if self._rig.interlock:
            await self._rig.interlock.close(self._rig.table.watchdog_s)
        if self._loop:
            if isinstance(self._load, StrainLoad):
                return f"started at a strain amplitude of {self._load.strain_amplitude:.3%}"
            return f"started at {self._specimen.setup.requested_mpa:g} MPa"
        verified = "last_amplitude_kn" in self._specimen.memory
        assert self._polling
        self._polling.free_since_s = now_s = self._clock.monotonic()
        self._check = LoadCheck(self._load, self._loading, now_s, verified)
        return "the interlock is closed; start the test in the frame's own software now"

    async def watch(self, cycles_left: int) -> bool:
        keeper = self._loop or self._check
        steady = keeper is not None and keeper.steady
        if self._history:
            cycles_left = min(cycles_left, max(self._history.cycles_to_next, 0))
        try:
            return await self._poll(min(cycles_left / self.frequency_hz, LONGEST_BLOCK_S) if steady else 0.0)
        except RigFault as fault:
            self._faulted, self._blind = True, isinstance(fault, ForceInDoubt | DeviceError)
            raise

    async def wind_down(self) -> float:
        assert self._count
        self._count.fade_out()
        if not (self._loop and self._loop.cycling):
            return 0.0
        await self._loop.fade_out()
        return (self._loading.fade_cycles + 1) / self.frequency_hz

    async def stop(self) -> StopReport:
        count, polling = self._count, self._polling
        if not (count and polling):
            return await self._rig.stop(self._load)
        if not count.signals_are_sound:
            self._faulted = self._blind = True
        unload = self._loop is not None and self._loop.approach.has_moved and not count.separated
        # What a broken specimen seems to carry is the load cell's offset.
        gone_kn = self._specimen.campaign.detectors.separation.percent / 100 * self._load.largest_kn
        try:
            return await self._rig.stop(self._load, unload, gone_kn * count.may_be_broken)
        finally:
            await polling.close()

    async def settle(self, stop: StopReport) -> str | None:
        if self._count is None or not self._started:
            self._specimen.moving = False
            return None
        unseen_from_s, until_s = None, self._clock.monotonic() - self._rig.unloading_s
        if self._count.acquisition.at_load:
            unseen_from_s = self._count.counted_at_s if self._faulted else None
        elif self._blind:
            assert self._polling
            unseen_from_s = self._polling.free_since_s
        unseen = 0 if unseen_from_s is None else math.ceil(self.frequency_hz * (until_s - unseen_from_s))
        failure = self._count.close(self._rig.tail, unseen)
        self._specimen.counter = None
        self._specimen.moving = bool(stop.unconfirmed)
        return failure

    async def _poll(self, at_most_s: float) -> bool:
        assert self._count
        assert self._polling
        if self._rig.table.simulated:  # its devices answer at once
            if await self._take_samples(at_most_s):
                return True
            fault = await self._polling.poll() if self._polling.is_due else None
        elif self._polling.is_due:
            fault = await self._polling.poll_beside(self._take_samples)
        else:
            return await self._take_samples(at_most_s)
        if fault:
            await self._await_explanation()
            if not self._count.ended():
                raise RigFault(fault)
        return self._count.ended()

    async def _take_samples(self, at_most_s: float = 0.0) -> bool:
        """Whether they end the test."""
        assert self._count
        assert self._polling
        intake = self._count.take(await self._rig.sampler.read(at_most_s))
        if not self._rig.table.simulated and any(firing.ends_test for firing in intake.firings):
            right_of_way.claim()
        if self._count.ended():
            return True
        if self._specimen.counter is not None:
            self._specimen.counter += intake.full_cycles + intake.missed_cycles
        cycles, now_s = measure(intake.cycles, self._history is not None), self._clock.monotonic()
        if self._history and intake.full_cycles:
            self._history.add(cycles[-intake.full_cycles :])
        if self._polling.free_since_s is not None and not self._count.acquisition.at_load:
            self._dead_force.look(self._count.acquisition, self.frequency_hz, now_s)
        if self._check:
            self._check.follow(now_s, cycles, self._count.acquisition.at_load)
        self._polling.cycles += cycles
        return False

    async def _await_explanation(self) -> None:
        """The axis has halted itself. A fracture does that too, and the signals that show it may lag."""
        assert self._count
        until_s = self._clock.monotonic() + 0.5 + min(2 / self.frequency_hz, 5)
        with suppress(RigFault):
            while self._clock.monotonic() < until_s and not self._count.ended():
                self._count.take(await self._rig.sampler.read())
