"""A frame controller's set-point generator: a mean that ramps, and a sine on it whose amplitude fades."""

import math

from runout.domain.load import Control


class SetPoints:
    """Values are in the unit of the control."""

    def __init__(self) -> None:
        self.control = Control.DISPLACEMENT
        self.mean = self.amplitude = self.frequency_hz = 0.0
        self.phase = self.total_cycles = 0.0  # of the latest sine
        self.cycling = False
        self._mean_goal = self._amplitude_goal = (0.0, 0.0)  # the target, and the rate a second or a cycle

    @property
    def busy(self) -> bool:
        return self.cycling or self.mean != self._mean_goal[0]

    @property
    def fading(self) -> bool:
        return self.amplitude != self._amplitude_goal[0]

    def change_amplitude(self, amplitude: float, over_cycles: float) -> None:
        self._amplitude_goal = (amplitude, abs(amplitude - self.amplitude) / max(over_cycles, 1e-6))

    def renew(self, total_cycles: float) -> None:
        if self.cycling:
            self.total_cycles = max(total_cycles, math.ceil(self.phase))

    def _begin_ramp(self, control: Control, start: float, target: float, rate_per_s: float) -> None:
        self.control, self.cycling, self.mean, self._mean_goal = control, False, start, (target, rate_per_s)

    def _begin_sine(self, amplitude: float, frequency_hz: float, cycles: float) -> None:
        """About the ramp's target. 0 cycles is endless."""
        self.mean, self.amplitude, self.frequency_hz = self._mean_goal[0], amplitude, frequency_hz
        self.cycling, self.phase, self.total_cycles = True, 0.0, cycles or math.inf
        self._amplitude_goal = (amplitude, 0.0)

    def _shift_ramp(self, by: float) -> None:
        target, rate_per_s = self._mean_goal
        self.mean, self._mean_goal = self.mean + by, (target + by, rate_per_s)

    def _ramp_left_s(self) -> float:
        target, rate_per_s = self._mean_goal
        if not rate_per_s or target == self.mean:
            return math.inf
        return max(abs(target - self.mean) / rate_per_s, 1e-9)

    def _even_cycles(self) -> float:
        """Until the sine ends; in a fade, only as far as its load may be taken for constant."""
        cycles, (amplitude, per_cycle) = self.total_cycles - self.phase, self._amplitude_goal
        return min(cycles, abs(amplitude - self.amplitude) / per_cycle, 0.25) if self.fading else cycles

    def _generate(self, step_s: float) -> None:
        self.mean = _towards(self.mean, *self._mean_goal, step_s)
        if self.cycling:
            cycles = step_s * self.frequency_hz
            self.phase += cycles
            self.amplitude = _towards(self.amplitude, *self._amplitude_goal, cycles)

    def _end_sine_if_due(self) -> None:
        if self.cycling and self.phase >= self.total_cycles - 1e-9:
            self.cycling, self.phase = False, self.total_cycles


def _towards(value: float, target: float, rate: float, span: float) -> float:
    reach = rate * span
    return (
        target if abs(target - value) <= reach * (1 + 1e-9) else value + math.copysign(reach, target - value)
    )
