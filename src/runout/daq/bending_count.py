"""Booking a rotating-bending rig's counter."""

import math

from runout.config.rigs import BendingTable
from runout.daq.count_audit import REFRESH_S
from runout.daq.odometer import Anomaly, advance
from runout.daq.specimen import Specimen
from runout.domain.cycles import CycleKind
from runout.domain.event import EventKind
from runout.drivers.bending_rig import BendingRig

OVERSPEED = 1.15  # of the set speed; faster than this is a fault, so no true count is higher
AT_SPEED = 0.05  # of the set speed
BY_HAND = 20  # turns


def most_turns(table: BendingTable, duration_s: float) -> int:
    return math.ceil(table.speed_rpm / 60 * OVERSPEED * (duration_s + REFRESH_S))


def least_turns(table: BendingTable, duration_s: float) -> float:
    """Of a motor that is at speed. A counter that shows fewer may have lost its power or its sensor."""
    return table.speed_rpm / 60 * (1 - AT_SPEED) * duration_s


def book_driven(
    specimen: Specimen, rig: BendingRig, reading: int, kind: CycleKind, driven_s: float
) -> Anomaly | None:
    """Post the cycles since the last reading, in which Runout drove the motor for at most `driven_s`."""
    likely = most_turns(rig.table, driven_s)
    # The time of day also runs while the host is suspended, which the monotonic clock may not.
    possible = most_turns(rig.table, (rig.clock.now() - specimen.seen_at).total_seconds())
    before, specimen.counter, specimen.seen_at = specimen.counter, reading, rig.clock.now()
    if before is None:
        specimen.ledger.post(CycleKind.UNCOUNTED, 0, likely)
        return None
    turns = advance(before, reading, rig.counter.wraps_at, likely, possible)
    specimen.ledger.post(kind, turns.least)
    if turns.anomaly:
        missed = turns.most - turns.least
        specimen.ledger.post(CycleKind.UNCOUNTED, 0, missed)
        change = f"it {turns.anomaly.value} ({before:,} to {reading:,})"
        specimen.log(
            EventKind.WARNING, f"{rig.counter.label}: {change}; up to {missed:,} cycles went uncounted"
        )
    return turns.anomaly


def book_at_rest(specimen: Specimen, rig: BendingRig, reading: int) -> None:
    """Take a new baseline on a rig that Runout left at rest."""
    before, specimen.counter, specimen.seen_at = specimen.counter, reading, rig.clock.now()
    turns, was_in_doubt = 0 if before is None else reading - before, specimen.ledger.in_doubt
    if turns > BY_HAND:
        specimen.ledger.post(CycleKind.UNCOUNTED, 0, turns)
        message = (
            f"the rig made {turns:,} turns without Runout, on this specimen or another; they are a range"
        )
        specimen.log(EventKind.WARNING, message)
    elif turns > 0:
        specimen.ledger.post(CycleKind.AWAY, turns)
    if not was_in_doubt:  # an open switch on a resting rig means a specimen taken out, not a fracture
        specimen.ledger.seen_whole()
