"""The regular talk with a running frame's controller and interlock."""

import asyncio
import math
from collections.abc import Awaitable, Callable

from runout.daq.cycle_window import Measured
from runout.daq.frame_count import FrameCount
from runout.daq.outer_loop import OuterLoop
from runout.daq.specimen import Specimen
from runout.domain.errors import RigFault
from runout.drivers.frame_rig import FrameRig
from runout.drivers.health import Health

POLL_S = 0.09
# An interlock alone is asked less often while the frame cycles steadily, which it cannot with the contact open.
STEADY_FEEDS, SLOWEST_FEED_S = 10, 0.5  # within the watchdog's whole seconds
WEAK, OVERDUE = 0.98, 1.25  # of the amplitude and the period at the last poll


class FramePolling:
    """Feeds the watchdog, and gives the outer loop the controller's state with the cycles measured meanwhile."""

    def __init__(self, rig: FrameRig, specimen: Specimen, count: FrameCount, loop: OuterLoop | None) -> None:
        self.cycles: list[Measured] = []
        self.free_since_s: float | None = None  # from when the frame may have cycled
        self._rig, self._specimen, self._count, self._loop = rig, specimen, count, loop
        self._health = Health(rig.clock)
        self._steady_s = POLL_S if loop else min(int(rig.table.watchdog_s) / STEADY_FEEDS, SLOWEST_FEED_S)
        self._polled_s = -math.inf
        self._usual: Measured | None = None
        self._talk: asyncio.Task[str | None] | None = None

    @property
    def is_due(self) -> bool:
        now_s = self._rig.clock.monotonic()
        if (since_s := now_s - self._polled_s) < POLL_S:
            return False
        if (
            since_s >= self._steady_s
            or self._health.error
            or not (self._usual and self._count.acquisition.at_load)
        ):
            return True
        weak = bool(self.cycles) and self.cycles[-1].amplitude_kn < WEAK * self._usual.amplitude_kn
        return weak or now_s - self._count.counted_at_s > OVERDUE * self._usual.period_s + POLL_S

    async def poll(self) -> str | None:
        """Returns the controller's fault, if it has one."""
        controller, interlock = self._rig.controller, self._rig.interlock
        self._polled_s = self._rig.clock.monotonic()
        if interlock and await self._health.read(interlock.feed) is False:
            raise RigFault(f"{interlock.label}: it has opened, so the frame has stopped")
        state = await self._health.read(controller.state) if controller else None
        cycles, self.cycles = self.cycles, []
        self._usual = cycles[-1] if cycles else self._usual
        if state and controller and (loop := self._loop):
            if state.fault:
                return f"{controller.label}: {state.fault}"
            self._specimen.counter = state.cycles if self._count.acquisition.at_load else None
            self._specimen.memory["frequency_hz"] = loop.sine.frequency_hz
            await loop.follow(state, cycles)
            if loop.cycling and self.free_since_s is None:
                self.free_since_s = self._rig.clock.monotonic()
        if self._health.error and self._health.silent_s >= self._rig.table.watchdog_s:
            raise RigFault(f"{self._health.error} (for {self._health.silent_s:.0f} s)")
        return None

    async def poll_beside(self, take_samples: Callable[[], Awaitable[bool]]) -> str | None:
        """The devices take many round trips, and a sample that calls for a stop must not wait for them.

        If `take_samples` says True or raises, the poll sends nothing more, and `close` must follow the stop.
        """
        talk = self._talk = asyncio.create_task(self.poll())
        try:
            while not await take_samples():
                if talk.done():
                    return talk.result()
                await asyncio.sleep(0)  # a read need not yield
            return None
        finally:
            talk.cancel()  # its link still sees the request on the wire through, before any other

    async def close(self) -> None:
        if self._talk:
            await asyncio.gather(self._talk, return_exceptions=True)  # what the samples showed goes first
