"""Whether a bending rig's motor does what it was told."""

from runout.config.rigs import BendingTable
from runout.daq.bending_count import AT_SPEED, OVERSPEED
from runout.drivers.roles import DriveState

START_GRACE_S = 2.0  # for the drive to say that it runs
HALT_S = 0.2  # the break switch cuts the drive a moment before its own input shows it


class DriveWatch:
    def __init__(self, table: BendingTable, now_s: float) -> None:
        self.at_speed = self.was_turning = False
        self.coasts_unseen = False  # the motor is cut, and the counter has shown nothing since
        self._table = table
        self._running_due_s = now_s + START_GRACE_S
        self._at_speed_s = self._heard_s = now_s
        self.running = False
        self._unheard_turns = 0

    def objection(self, now_s: float, state: DriveState | None, counted: int | None) -> str | None:
        """`state` is None if the drive did not answer, `counted` if the counter did not."""
        if state is None:
            return self._judge_by_counter(now_s, counted)
        self._heard_s, self._unheard_turns = now_s, 0
        self.coasts_unseen = not state.running and (self.running or (self.coasts_unseen and not counted))
        self.running = state.running
        self.at_speed = abs(state.speed_rpm / self._table.speed_rpm - 1) <= AT_SPEED
        if state.running:
            self.was_turning = state.speed_rpm > self._table.speed_rpm / 4
            self._running_due_s = now_s + HALT_S
        if self.at_speed:
            self._at_speed_s = now_s
        if state.fault:
            self.coasts_unseen = False  # too early to say; the stop will see the count run down
            return state.fault
        if now_s > self._running_due_s:
            return "the motor stopped by itself: emergency stop, guard or watchdog"
        too_fast = state.speed_rpm > self._table.speed_rpm * OVERSPEED
        if too_fast or now_s - self._at_speed_s > self._table.ramp_timeout_s:
            return (
                f"it runs at {state.speed_rpm:.0f} rpm instead of {self._table.speed_rpm:g}; "
                "check its speed scale in the lab file, and its own limits"
            )
        return None

    def _judge_by_counter(self, now_s: float, counted: int | None) -> str | None:
        """The run command still stands, so a motor that was cut meanwhile could start again unasked."""
        if counted is None or not self.at_speed:
            return None
        self._unheard_turns += counted
        if now_s - self._heard_s < 1:
            return None
        expected = self._table.speed_rpm / 60 * (now_s - self._heard_s)
        self.coasts_unseen = not self._unheard_turns
        slow, self._heard_s, self._unheard_turns = self._unheard_turns + 1 < expected / 2, now_s, 0
        return "it does not answer, and the spindle is slowing down" if slow else None
