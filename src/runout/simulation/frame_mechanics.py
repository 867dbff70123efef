"""How a specimen in a simulated frame deforms: its stiffness, its yielding and its hysteresis loop."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from runout.config.simulation import Material
from runout.domain.load import Control
from runout.domain.signals import DISPLACEMENT, FORCE, STRAIN, Samples

LENGTH_MM = 100.0  # of a bar as compliant as specimen, grips and frame together
_BRANCH = np.linspace(0, 1, 400)


@dataclass(frozen=True)
class Pose:
    """The frame at one instant. Between two poses, everything but the sine changes linearly."""

    phase: float  # cycles
    mean: float  # in the unit of the control
    amplitude: float  # as achieved, after the servo's lag
    stiffness: float  # of the whole specimen's
    set_mm: float = 0.0  # the permanent extension
    opening_mm_per_kn: float = 0.0  # of a notched specimen's crack


class Mechanics:
    def __init__(self, material: Material, area_mm2: float) -> None:
        self.material, self.area_mm2 = material, area_mm2
        self.kn_per_mm = material.youngs_modulus_gpa * area_mm2 / LENGTH_MM
        self._plastic_branch = _BRANCH ** (1 / material.cyclic_exponent)
        self._solved = (0.0, 0.0)  # the latest stroke and its force: every poll asks for the same

    def plastic_strain(self, amplitude_mpa: float) -> float:
        ratio = amplitude_mpa / self.material.cyclic_strength_mpa
        return min(math.pow(ratio, 1 / self.material.cyclic_exponent), 0.05)

    def flow_kn(self, set_mm: float) -> float:
        """What a slow pull needs after this permanent extension: a power law, then necking."""
        material, strain = self.material, set_mm / LENGTH_MM
        necks_at = 0.6 * material.elongation_percent / 100
        power = math.log(max(material.strength_mpa / material.yield_mpa, 1.001)) / math.log(necks_at / 0.002)
        shape = math.pow(strain / necks_at, power) if strain < necks_at else 1 - 0.3 * (strain / necks_at - 1)
        return material.strength_mpa * shape * self.area_mm2 / 1000

    def yielding_mm(self, elastic_mm: float, set_mm: float) -> float:
        """How much of an elastic extension turns permanent."""

        def excess_kn(more_mm: float) -> float:
            return (elastic_mm - more_mm) * self.kn_per_mm - max(self.flow_kn(set_mm + more_mm), 0)

        return brentq(excess_kn, 0, elastic_mm) if excess_kn(0) > 0 else 0.0

    def stroke_mm(self, amplitude_kn: float) -> float:
        return amplitude_kn / self.kn_per_mm + LENGTH_MM * self.plastic_strain(
            amplitude_kn * 1000 / self.area_mm2
        )

    def stress_mpa(self, control: Control, amplitude: float) -> float:
        """In the uncracked specimen."""
        if control is Control.DISPLACEMENT and amplitude:
            amplitude = self._amplitude_kn(amplitude)
        return amplitude * 1000 / self.area_mm2

    def _amplitude_kn(self, stroke_mm: float) -> float:
        if stroke_mm != self._solved[0]:
            elastic_kn = stroke_mm * self.kn_per_mm
            self._solved = (
                stroke_mm,
                brentq(lambda kn: self.stroke_mm(kn) - stroke_mm, 0, 1.001 * elastic_kn),
            )
        return self._solved[1]

    def signals(self, control: Control, start: Pose, end: Pose, share: np.ndarray) -> dict[str, Samples]:
        """At the given shares of the way from `start` to `end`. Loops follow Masing's rule."""
        phase = start.phase % 1 + (end.phase - start.phase) * share
        phase = (phase - np.floor(phase)).astype(np.float32)
        share = share.astype(np.float32)

        def between(first: float, last: float) -> Samples | np.float32:
            return (
                np.float32(first) if first == last else np.float32(first) + np.float32(last - first) * share
            )

        sine = np.sin(np.float32(2 * math.pi) * phase)
        value = between(start.mean, end.mean) + between(start.amplitude, end.amplitude) * sine
        stiffness = between(start.stiffness, end.stiffness)
        power = 1 / self.material.cyclic_exponent
        rising = np.where((phase < 0.25) | (phase >= 0.75), np.float32(1), np.float32(-1))
        along = (1 + rising * sine) / 2  # of the branch
        tip = self.plastic_strain(self.stress_mpa(control, end.amplitude))
        if control is Control.DISPLACEMENT and tip:  # so far along in strain; find how far in stress
            part = tip * LENGTH_MM / end.amplitude
            along = np.interp(along, (1 - part) * _BRANCH + part * self._plastic_branch, _BRANCH)
        else:
            along = np.maximum(along, 0.05)  # below this its power is nil
        plastic = rising * (2 * along**power - 1) * tip
        set_mm = between(start.set_mm, end.set_mm)
        if control is Control.FORCE:
            force, strain = (
                value,
                value / (self.kn_per_mm * LENGTH_MM) / stiffness + plastic + set_mm / LENGTH_MM,
            )
            return {FORCE: force, DISPLACEMENT: strain * LENGTH_MM, STRAIN: strain}
        force = (value - plastic * LENGTH_MM) * self.kn_per_mm * stiffness
        return {FORCE: force, DISPLACEMENT: value + set_mm, STRAIN: (value + set_mm) / LENGTH_MM}
