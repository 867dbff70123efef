"""The theory of critical distances: a parameter at a point, along a line or over a volume (Gomes 2023).

It holds where the distance spans several elements and is small beside the specimen.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid
from scipy.spatial import KDTree

from runout.analysis.checks import check_sizes
from runout.analysis.turns import Floats
from runout.domain.errors import InputError
from runout.domain.magnitudes import LARGEST

_NEIGHBOURS = 12
_SURROUNDING = 64  # enough to reach past a layer of slender elements
_PATH_POINTS = 1500


def characteristic_length_mm(threshold_mpa_sqrt_m: float, limit_range_mpa: float) -> float:
    """L = (threshold / smooth limit)² / pi, both as ranges at one stress ratio."""
    check_sizes(threshold_mpa_sqrt_m=threshold_mpa_sqrt_m, limit_range_mpa=limit_range_mpa)
    return 1000 / math.pi * (threshold_mpa_sqrt_m / limit_range_mpa) ** 2


@dataclass(frozen=True, eq=False)
class Profile:
    """The effective parameter against the distance: of the point, of the line's end, or the sphere's radius."""

    distance_mm: Floats  # rising
    value_mpa: Floats
    element_mm: float  # the spacing of the elements at the origin

    @property
    def reach_mm(self) -> float:
        return float(self.distance_mm[-1])

    def at(self, distance_mm: float) -> float:
        if not 0 <= distance_mm <= self.reach_mm * (1 + 1e-9):
            raise InputError(
                f"the field reaches from 0 to {self.reach_mm:.4g} mm, not to {distance_mm:.4g} mm; export more "
                "elements, or check the direction"
            )
        return float(np.interp(distance_mm, self.distance_mm, self.value_mpa))

    def warnings(self, distance_mm: float) -> list[str]:
        if distance_mm >= self.element_mm * (1 - 1e-9):
            return []
        return [
            f"The distance, {distance_mm:.3g} mm, is under one element ({self.element_mm:.3g} mm), so the result "
            "depends on the mesh. Refine it."
        ]


def volume_profile(
    centroid_mm: Floats, value_mpa: Floats, origin_mm: ArrayLike, volume_mm3: Floats | None = None
) -> Profile:
    """The mean over the elements with centroids inside a sphere, joined by straight lines between radii.

    Without volumes each element counts alike, as in Gomes's work.
    """
    element_mm = _element_mm(KDTree(centroid_mm), origin_mm)
    distance = np.linalg.norm(centroid_mm - np.asarray(origin_mm), axis=1)
    order = np.argsort(distance)
    distance, weight = distance[order], np.ones(len(order)) if volume_mm3 is None else volume_mm3[order]
    mean = np.cumsum(weight * value_mpa[order]) / np.cumsum(weight)
    last_of_shell = np.append(np.diff(distance) > 1e-6 * element_mm, True)
    return Profile(distance[last_of_shell], mean[last_of_shell], element_mm)


def point_profile(
    centroid_mm: Floats, value_mpa: Floats, origin_mm: ArrayLike, direction: ArrayLike
) -> Profile:
    """The value along a straight path, as far as the path stays among the elements."""
    tree, origin, heading = KDTree(centroid_mm), np.asarray(origin_mm), np.asarray(direction, dtype=float)
    element_mm = _element_mm(tree, origin)
    if not 0 < (length := math.hypot(*heading)) < math.inf:
        raise InputError("the direction has no length; give one that points into the material, such as 1 0 0")
    reach = float(((centroid_mm - origin) @ (heading / length)).max())
    distance = np.append(0, np.geomspace(element_mm / 100, max(reach, element_mm), _PATH_POINTS))
    path = origin + distance[:, None] * heading / length
    count = min(_NEIGHBOURS, len(centroid_mm))
    gap, near = map(np.asarray, tree.query(path, count))
    spacing = np.asarray(tree.query(centroid_mm[near[:, 0]], count)[0])[:, -1]
    # The path ends at its last point with a centroid ahead, and does not jump a void.
    ahead = ((centroid_mm[near] - path[:, None]) @ heading).max(axis=1) >= -1e-9 * element_mm * length
    inside = distance <= distance[ahead & np.logical_and.accumulate(gap[:, 0] <= spacing)].max(initial=0)
    if distance[inside][-1] < element_mm / 2:
        raise InputError(
            "the path leaves the elements at once; give a direction that points into the material"
        )
    # A plane through the nearest centroids, weighted so steeply that it passes through each in turn.
    weight = (gap[:, :1] + 1e-6 * element_mm) ** 4 / (gap + 1e-6 * element_mm) ** 4
    weight /= weight.sum(axis=1, keepdims=True)
    centre, mean = np.einsum("pk,pkx->px", weight, centroid_mm[near]), (weight * value_mpa[near]).sum(axis=1)
    offsets = np.sqrt(weight)[..., None] * (centroid_mm[near] - centre[:, None])
    rises = np.sqrt(weight) * (value_mpa[near] - mean[:, None])
    slope = np.einsum("pxk,pk->px", np.linalg.pinv(offsets, 1e-3), rises)
    return Profile(distance[inside], (mean + (slope * (path - centre)).sum(axis=1))[inside], element_mm)


def line_profile(points: Profile) -> Profile:
    """The mean of a point profile from its origin."""
    mean = cumulative_trapezoid(points.value_mpa, points.distance_mm) / points.distance_mm[1:]
    return Profile(points.distance_mm, np.append(points.value_mpa[0], mean), points.element_mm)


def _element_mm(tree: KDTree, origin_mm: ArrayLike) -> float:
    origin = np.asarray(origin_mm, dtype=float)
    if tree.n < 2 or not np.abs(origin).max() < LARGEST:
        raise InputError("a critical distance needs two elements or more, and a finite origin")
    gap, nearest = tree.query(origin)
    spacings = np.asarray(tree.query(tree.data[nearest], min(_SURROUNDING, tree.n))[0])
    if not spacings.any():
        raise InputError("the elements at the origin all have one centroid; check the coordinates")
    if gap > 2 * spacings[-1]:
        raise InputError(f"the origin is {gap:.3g} mm from the nearest element; give a point of the model")
    return float(spacings[spacings > 0][0])
