"""Single points read off a fitted curve, with their intervals."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from runout.analysis.sn_confidence import Interval, life_interval, strength_interval
from runout.analysis.sn_fit import SnFit
from runout.analysis.sn_warnings import extrapolation
from runout.analysis.wording import finite


@dataclass(frozen=True)
class Reading:
    stress: float
    cycles: float
    probability: float  # of failure
    interval: Interval | None  # of whichever of the two was sought
    extrapolated: bool

    def to_dict(self) -> dict[str, Any]:
        return {
            "stress": finite(self.stress),
            "cycles": finite(self.cycles),
            "probability": self.probability,
            "interval": [finite(end) for end in self.interval] if self.interval else None,
            "extrapolated": self.extrapolated,
        }


def read_strength(fit: SnFit, cycles: float, probability: float = 0.5, confidence: float = 0.95) -> Reading:
    stress = float(fit.strength(cycles, probability))
    interval = strength_interval(fit, cycles, probability, confidence)
    return Reading(stress, cycles, probability, interval, bool(extrapolation(fit, stress, cycles)))


def read_life(fit: SnFit, stress: float, probability: float = 0.5, confidence: float = 0.95) -> Reading:
    cycles = float(fit.life(stress, probability))
    interval = life_interval(fit, stress, probability, confidence)
    return Reading(stress, cycles, probability, interval, bool(extrapolation(fit, stress, cycles)))


def reading_warnings(fit: SnFit, reading: Reading, name: str, unit: str) -> Iterator[str]:
    if reason := extrapolation(fit, reading.stress, reading.cycles, unit):
        yield f"The {name} is an extrapolation: {reason}."
    if min(reading.probability, 1 - reading.probability) * len(fit.fitted) < 0.5:
        yield (
            f"A {100 * reading.probability:g} % probability of failure lies beyond what {len(fit.fitted)} "
            "specimens can show, and rests on the assumed distribution."
        )
