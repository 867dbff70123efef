"""Whether a bending rig's counter can be believed."""

from dataclasses import dataclass

from runout.domain.cycles import LedgerEntry

REFRESH_S = 0.5  # how far a counter's register may lag behind its input
STALL_S = 2.0
STALL_TURNS = 3  # fewer may pass between two counts of a slow spindle
WINDOW_S = 10.0
TOLERANCE = 0.10
SLIP = 0.05  # an induction motor's, at most; a greater difference earns a warning


@dataclass
class Stretch:
    """From a moment at which the count was believed, up to the latest poll."""

    since_s: float
    entries: tuple[LedgerEntry, ...]
    counted: int = 0
    driven: float = 0.0

    def is_off(self, share: float, speed_rpm: float) -> bool:
        return abs(self.counted - self.driven) > share * self.driven + speed_rpm / 60 * REFRESH_S + 1

    def __str__(self) -> str:
        return f"it counted {self.counted:,} while the drive made {self.driven:,.0f} turns"


class CountAudit:
    """Compares the counter with the turns that the drive's own speed accounts for."""

    def __init__(self, now_s: float, entries: tuple[LedgerEntry, ...], speed_rpm: float = 0.0) -> None:
        self.run, self._window, self.still = (Stretch(now_s, entries) for _ in range(3))
        self._last_s, self._asked_s, self._speed_rpm = now_s, now_s, speed_rpm

    @property
    def still_s(self) -> float:
        return self._last_s - self.still.since_s

    @property
    def stalled(self) -> bool:
        """Whether the counter has stood still for longer than its own lag explains."""
        still_s = self._asked_s - self.still.since_s  # from reply to request, so latency adds nothing
        return still_s > REFRESH_S and self.still.driven >= STALL_TURNS

    @property
    def slipping(self) -> bool:
        return self._last_s - self.run.since_s > 6 * WINDOW_S and self.run.is_off(SLIP, self._speed_rpm)

    def objection(
        self, asked_s: float, now_s: float, counted: int, speed_rpm: float, entries: tuple[LedgerEntry, ...]
    ) -> tuple[str, Stretch] | None:
        """Take in the counts up to a request at `asked_s`. An objection comes with the stretch that it discredits."""
        driven = (speed_rpm + self._speed_rpm) / 120 * (now_s - self._last_s)
        if now_s - self._last_s > 1 and abs(speed_rpm - self._speed_rpm) > SLIP * speed_rpm:
            driven = counted  # the speed changed while nobody looked
        self._last_s, self._asked_s, self._speed_rpm = now_s, asked_s, speed_rpm
        for stretch in (self.run, self._window, self.still):
            stretch.counted += counted
            stretch.driven += driven
        if not counted:
            if self.stalled and self.still_s >= STALL_S:
                return "it stands still while the motor runs; check its sensor and the coupling", self.still
            return None
        self.still = Stretch(now_s, entries)
        if now_s - self._window.since_s >= WINDOW_S:
            for stretch in (self._window, self.run):
                if stretch.is_off(TOLERANCE, speed_rpm):
                    return f"{stretch}; it must count once a turn", stretch
            self._window = Stretch(now_s, entries)
        return None
