"""Barkhausen noise, modulus and hardness against the share of the life used."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from runout.analysis.checks import check_band_confidence
from runout.analysis.inspections import QUANTITIES, inspection_series
from runout.analysis.remaining_life import ReferenceCurve, RemainingLife, reference_curve, remaining_life
from runout.analysis.turns import Floats
from runout.domain.course import Observation
from runout.domain.errors import InputError

KINDS = ("barkhausen", "modulus", "hardness")


@dataclass(frozen=True)
class InspectedSpecimen:
    name: str
    observations: tuple[Observation, ...]
    life: int | None  # None unless it broke


@dataclass(frozen=True, eq=False)
class Series:
    specimen: str
    kind: str
    life: int | None
    cycles: Floats  # the first is the virgin specimen
    value: Floats

    @property
    def quantity(self) -> str:
        return QUANTITIES[self.kind]

    @property
    def ratio(self) -> Floats:
        return self.value / float(self.value[0])

    @property
    def life_fraction(self) -> Floats | None:
        return self.cycles / self.life if self.life else None

    @property
    def damage(self) -> Floats | None:
        """D = 1 - E / E0, or 1 - H / H0 (Mansur, 2003). It is negative where the material hardens.

        The Barkhausen ratio is not monotonic, so it defines none.
        """
        return None if self.kind == "barkhausen" else 1 - self.ratio

    def to_dict(self) -> dict[str, Any]:
        head = {"specimen": self.specimen, "kind": self.kind, "quantity": self.quantity, "life": self.life}
        rows = {name: getattr(self, name) for name in ("cycles", "value", "ratio", "life_fraction", "damage")}
        return head | {name: None if row is None else row.tolist() for name, row in rows.items()}


@dataclass(frozen=True)
class MeasuredDamage:
    series: tuple[Series, ...]
    reference: ReferenceCurve | None = None
    remaining: dict[str, RemainingLife] = field(default_factory=dict)  # by specimen
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        curve = self.reference and {k: np.asarray(v).tolist() for k, v in asdict(self.reference).items()}
        return {
            "series": [series.to_dict() for series in self.series],
            "reference": curve,
            "remaining": [{"specimen": name, **asdict(found)} for name, found in self.remaining.items()],
            "warnings": list(self.warnings),
        }


def measure_damage(specimens: Sequence[InspectedSpecimen], confidence: float = 0.95) -> MeasuredDamage:
    """The specimens that broke make the reference curve, and the others get a remaining life from it."""
    check_band_confidence(confidence)
    warnings: list[str] = []
    series = [found for specimen in specimens for found in _series(specimen, warnings)]
    if not series:
        raise InputError(
            "no specimen has a Barkhausen, modulus or hardness reading at 0 cycles to compare with"
        )
    if not any(found.life for found in series):
        warnings.append("No specimen's life is known, so the readings are given against cycles.")
    warnings += [
        f"The {kind} rose, so some of its damage is negative. It is given as measured."
        for kind in KINDS[1:]
        if any(found.ratio.max() > 1 for found in series if found.kind == kind)
    ]
    noise = [found for found in series if found.kind == "barkhausen" and len(found.cycles) > 1]
    try:
        reference = reference_curve([(s.cycles / s.life, s.ratio) for s in noise if s.life], confidence)
    except InputError as error:
        warnings += [f"There is no remaining life: {error}."] if noise else []
        return MeasuredDamage(tuple(series), warnings=tuple(warnings))
    if np.ptp(reference.mean) < 2 * np.median(reference.spread):
        warnings.append("The reference curve moves less than its band is wide, so it says little about age.")
    remaining = {s.specimen: remaining_life(reference, s.cycles, s.ratio) for s in noise if not s.life}
    return MeasuredDamage(tuple(series), reference, remaining, tuple(warnings))


def _series(specimen: InspectedSpecimen, warnings: list[str]) -> list[Series]:
    found = []
    for kind, points in inspection_series(specimen.observations).items():
        if kind not in KINDS:
            continue
        if points[0].ratio is None:
            warnings.append(f"Specimen {specimen.name} has no whole {kind} reading at 0 cycles: left out.")
            continue
        if len({o.due_cycles for o in specimen.observations if o.kind == kind}) > len(points):
            warnings.append(f"Specimen {specimen.name}: {kind} rounds that lack a position are left out.")
        if specimen.life is not None and points[-1].cycles > specimen.life:
            raise InputError(
                f"specimen {specimen.name} has a reading at {points[-1].cycles} cycles, after its life of "
                f"{specimen.life}; correct one of them"
            )
        cycles, values = np.array(list({point.cycles: point.value for point in points}.items()), float).T
        found.append(Series(specimen.name, kind, specimen.life, cycles, values))
    return found
