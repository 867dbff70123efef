"""Whether a bending rig's counter stalls while the drive runs the motor down."""

from runout.daq.count_audit import REFRESH_S, STALL_TURNS
from runout.domain.clock import Clock
from runout.domain.errors import DeviceError
from runout.drivers.health import ATTEMPTS
from runout.drivers.roles import Counter, DriveState


class RunDownAudit:
    """It only looks; the cycles are booked at the standstill."""

    def __init__(self, counter: Counter, clock: Clock) -> None:
        self.stalled = False
        self._counter, self._clock = counter, clock
        self._reading: int | None = None
        self._changed_s = self._changed_at_rpm = 0.0
        self._missed = 0

    async def look(self, state: DriveState) -> None:
        if self._missed == ATTEMPTS:  # its silence would only keep the drive's polls waiting
            return
        asked_s = self._clock.monotonic()
        try:
            reading, self._missed = await self._counter.count(), 0
        except DeviceError:
            self._missed += 1
            return
        if reading != self._reading:
            self._reading, self._changed_s = reading, self._clock.monotonic()
            self._changed_at_rpm = state.speed_rpm
        still_s = asked_s - self._changed_s  # from reply to request, so latency adds nothing
        if still_s > REFRESH_S:
            self.stalled |= (self._changed_at_rpm + state.speed_rpm) / 120 * still_s >= STALL_TURNS
