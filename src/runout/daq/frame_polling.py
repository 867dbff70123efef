"""The regular talk with a running frame's controller and interlock."""

import asyncio
from collections.abc import Awaitable, Callable

from runout.daq.cycle_window import Measured
from runout.daq.frame_count import FrameCount
from runout.daq.outer_loop import OuterLoop
from runout.daq.specimen import Specimen
from runout.domain.errors import RigFault
from runout.drivers.frame_rig import FrameRig
from runout.drivers.health import Health

POLL_S = 0.09
FEEDS = (
    10  # of an interlock within `watchdog_s`; by the time that it reads open, the frame has stopped anyway
)
SLOWEST_FEED_S = 0.5


class FramePolling:
    """Feeds the watchdog, and gives the outer loop the controller's state with the cycles measured meanwhile."""

    def __init__(self, rig: FrameRig, specimen: Specimen, count: FrameCount, loop: OuterLoop | None) -> None:
        self.cycles: list[Measured] = []
        self.sine_since_s: float | None = None
        self._rig, self._specimen, self._count, self._loop = rig, specimen, count, loop
        self._health = Health(rig.clock)
        self._every_s = POLL_S if loop else min(rig.table.watchdog_s / FEEDS, SLOWEST_FEED_S)
        self._due_s = 0.0
        self._talk: asyncio.Task[str | None] | None = None

    @property
    def is_due(self) -> bool:
        return self._rig.clock.monotonic() >= self._due_s

    async def poll(self) -> str | None:
        """Returns the controller's fault, if it has one."""
        controller, interlock = self._rig.controller, self._rig.interlock
        self._due_s = self._rig.clock.monotonic() + self._every_s
        if interlock and await self._health.read(interlock.feed) is False:
            raise RigFault(f"{interlock.label}: it has opened, so the frame has stopped")
        state = await self._health.read(controller.state) if controller else None
        cycles, self.cycles = self.cycles, []
        if state and controller and (loop := self._loop):
            if state.fault:
                return f"{controller.label}: {state.fault}"
            self._specimen.counter = state.cycles if self._count.acquisition.at_load else None
            self._specimen.memory["frequency_hz"] = loop.sine.frequency_hz
            await loop.follow(state, cycles)
            if loop.cycling and self.sine_since_s is None:
                self.sine_since_s = self._rig.clock.monotonic()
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
