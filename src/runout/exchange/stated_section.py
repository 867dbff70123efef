"""The specimen's section, where an export's notes give it with units."""

import math
import re
from collections.abc import Sequence

from runout.domain.section import Flat, Round, Section
from runout.exchange.numbers import readings
from runout.exchange.spelling import words
from runout.exchange.units import Dimension, size_of

_SIZES = {
    "diameter": "diameter durchmesser probendurchmesser diametro",
    "width": "width breite probenbreite largura anchura ancho",
    "thickness": "thickness dicke probendicke espessura espesor",
    "area": "area flache querschnitt",
}
_FILLERS = frozenset({"dimension", "specimen", "probe", "a0", "b0", "d0", "s0"})
_LINE = re.compile(r"(\D.*?)[\s:=]+([\d.,]+)\s*(\S+)")
SAME_AREA = 0.01


def stated_section(notes: Sequence[Sequence[str]]) -> Section | None:
    """None unless one shape is stated beyond doubt, and agrees with any stated area."""
    sizes: dict[str, set[float]] = {name: set() for name in _SIZES}
    for note in notes:
        if not (match := _LINE.fullmatch(" ".join(note))):
            continue
        label = " ".join(word for word in words(match[1]) if word not in _FILLERS)
        for name, spellings in _SIZES.items():
            unit, power = (re.sub(r"\^?[2²]$", "", match[3]), 2) if name == "area" else (match[3], 1)
            if label in spellings.split() and (size := size_of(unit)) and size[0] is Dimension.LENGTH:
                sizes[name] |= {value * size[1] ** power for value in readings(match[2]).values()}
    found = {name: min(values) for name, values in sizes.items() if values}
    if any(len(values) > 1 for values in sizes.values()) or not all(found.values()):
        return None
    shapes: list[Section] = [Round(found["diameter"])] if "diameter" in found else []
    shapes += [Flat(found["width"], found["thickness"])] if {"width", "thickness"} <= set(found) else []
    shapes = [s for s in shapes if math.isclose(s.area_mm2, found.get("area", s.area_mm2), rel_tol=SAME_AREA)]
    return shapes[0] if len(shapes) == 1 else None
