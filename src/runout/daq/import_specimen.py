"""What a file says about its specimens, ready to be stored."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from runout.config.signals import Action
from runout.daq.detectors import Firing
from runout.daq.import_signals import SignalSpool
from runout.domain.cycles import CycleKind, LedgerEntry, Survival
from runout.domain.load import Setup
from runout.domain.trial import Outcome

RESULTS = "results"  # in place of a machine's format


@dataclass(frozen=True)
class FoundEnding:
    outcome: Outcome | None  # None if nothing tells
    reason: str
    entries: tuple[LedgerEntry, ...]


@dataclass(frozen=True)
class FoundSpecimen:
    setup: Setup
    ending: FoundEnding
    note: str
    firings: Sequence[Firing] = ()
    signals: SignalSpool | None = None


@dataclass(frozen=True)
class Found:
    format: str
    digest: str
    specimens: Sequence[FoundSpecimen]
    warnings: Sequence[str]
    columns: dict[str, list[str]] = field(default_factory=dict)  # the file's, by what they were taken for


def counted(cycles: int, survival: Survival = Survival.SURVIVED) -> tuple[LedgerEntry, ...]:
    return (LedgerEntry(CycleKind.STEADY, cycles, cycles, survival),) if cycles > 0 else ()


def ending_of(
    total: int, firings: Sequence[Firing], given: Outcome | None, runout_cycles: float | None
) -> FoundEnding:
    """The life ends where a live test would have stopped: at the first firing, or else at the last count."""
    first = min((firing for firing in firings if firing.ends_test), key=lambda f: f.cycle, default=None)
    # As on a live test, a run-out comes first: the specimen may break after it.
    if runout_cycles and given is None and (first.cycle if first else total) >= runout_cycles:
        return FoundEnding(
            Outcome.RUNOUT, f"survived {runout_cycles:,.0f} cycles", counted(first.cycle if first else total)
        )
    sensor = first is not None and first.action is Action.STOP
    if first is None or (given and (sensor or given in (Outcome.RUNOUT, Outcome.SUSPENDED))):
        return FoundEnding(
            given, "given with --outcome" if given else "no failure criterion fired", counted(total)
        )
    life, reason = min(first.cycle, total), f"{first.detector} at cycle {first.cycle:,}: {first.message}"
    outcome = given or {Action.FAILURE: Outcome.FAILURE, Action.INVALID: Outcome.INVALID}.get(first.action)
    after = counted(total - life, Survival.AFTER_FRACTURE if outcome else Survival.UNSURE)
    return FoundEnding(outcome, f"given with --outcome; {reason}" if given else reason, counted(life) + after)
