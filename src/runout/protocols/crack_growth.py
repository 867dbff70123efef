"""The crack-growth threshold test. Each stage ends with a reading of the crack's length."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from runout.analysis.compliance import FRONT_FACE, OPENING, relative_length
from runout.analysis.crack_growth import CrackGrowthResult, evaluate_growth
from runout.config.campaign import Campaign
from runout.config.crack_growth import CrackGrowthProtocol
from runout.domain.course import Observation, Stage
from runout.domain.notched import Notched
from runout.domain.signals import FORCE
from runout.domain.step import Cycle, Finish, Inspect, Progress, Step
from runout.domain.trial import Outcome, Trial
from runout.protocols.plan import Replicates
from runout.protocols.shedding import Length, Shedding

KIND, QUANTITY = "crack-length", "crack_length_mm"
BACKWARD_MM, FORWARD_MM = 1.0, 2.0  # behind the last reading, or past the step's end: a slip or a loose gauge


@dataclass(frozen=True)
class ThresholdTest:
    protocol: CrackGrowthProtocol
    stress_ratio: float
    drawn: Notched

    def next_step(self, progress: Progress) -> Step:
        if progress.failure:
            return Finish(Outcome.FAILURE, progress.failure)
        return self.replay(progress.stages, progress.observations)[0]

    def replay(
        self, stages: Sequence[Stage], observations: Sequence[Observation], name: str = ""
    ) -> tuple[Step, Shedding]:
        """Take every decision again from the record, up to the one that is due."""
        section = stages[0].setup.section if stages else self.drawn
        assert isinstance(section, Notched)
        shedding = Shedding(self.protocol, self.stress_ratio, self.drawn, section, name)
        typed = {(o.due_cycles, o.position): o.values[QUANTITY] for o in observations if o.kind == KIND}
        mpa_per_kn, count = 1000 / section.area_mm2, 0

        def cycle(number: int) -> Cycle:
            peak, valley = shedding.peak_kn * mpa_per_kn, shedding.valley_kn * mpa_per_kn
            until = count + shedding.cycles_to_next_reading()
            return Cycle((peak - valley) / 2, until, number, mean_mpa=(peak + valley) / 2)

        for number, stage in enumerate(stages):
            step, count = cycle(number), count + stage.cycles
            if number == len(stages) - 1 and count < step.until_cycles:
                return step, shedding
            length = self._length(stage, section, count, typed, shedding)
            if isinstance(length, Inspect):
                return length, shedding
            if reason := shedding.take(length, stage.setup.achieved_mpa / mpa_per_kn):
                return Finish(Outcome.RUNOUT, reason), shedding
        return cycle(len(stages)), shedding

    def _length(
        self,
        stage: Stage,
        section: Notched,
        count: int,
        typed: dict[tuple[int, int], float],
        shedding: Shedding,
    ) -> Length | Inspect:
        """A person is asked where the gauge gives no likely length, and asked twice for an unlikely one."""
        last_mm, longest_mm = shedding.latest.crack_mm, section.crack_range_mm[1]

        def likely(crack_mm: float) -> bool:
            low, high = last_mm - BACKWARD_MM, last_mm + shedding.goal_mm + FORWARD_MM
            return max(low, 0) < crack_mm < min(high, longest_mm)

        gauged_mm = self._gauged_mm(stage, section)
        if gauged_mm is not None and likely(gauged_mm):
            return Length(count, gauged_mm, typed=False)
        ask = Inspect(KIND, count, QUANTITY, plausible=(0.9 * section.notch_mm, longest_mm))
        if (crack_mm := typed.get((count, 1))) is None:
            return ask
        if not likely(crack_mm) and (crack_mm := typed.get((count, 2))) is None:
            return replace(ask, position=2, positions=2)
        return Length(count, crack_mm, typed=True)

    def _gauged_mm(self, stage: Stage, section: Notched) -> float | None:
        gauge, opening_mm, force_kn = self.protocol.compliance, *map(stage.ranges.get, (OPENING, FORCE))
        if not (gauge and opening_mm and force_kn):
            return None
        normalised = gauge.youngs_modulus_gpa * section.thickness_mm * opening_mm / force_kn
        return section.width_mm * relative_length(normalised, gauge.coefficients or FRONT_FACE)


def growth_stages(stages: Sequence[Stage], outcome: Outcome | None) -> Sequence[Stage]:
    """The stage in which a specimen broke measures the fracture, not the crack."""
    return stages[:-1] if outcome is Outcome.FAILURE else stages


class CrackGrowthPlan(Replicates):
    def __init__(self, campaign: Campaign, protocol: CrackGrowthProtocol) -> None:
        drawn, ratio = campaign.specimen.section, campaign.loading.stress_ratio
        assert isinstance(drawn, Notched)
        assert ratio is not None
        self._protocol, self._test = protocol, ThresholdTest(protocol, ratio, drawn)
        mpa_per_kn = (1 - min(ratio, 0)) / 2 * 1000 / drawn.area_mm2  # amplitude, from the opening range
        self._least_mpa = protocol.rehearse(drawn, ratio) * mpa_per_kn
        first_mpa = protocol.first_range_kn(drawn) * mpa_per_kn
        super().__init__(first_mpa, protocol.specimens, protocol.runout_cycles)

    def needed_levels(self) -> list[float]:
        return [*super().needed_levels(), self._least_mpa]

    def programme(self, level_mpa: float) -> ThresholdTest:
        return self._test

    def result(self, history: Sequence[Trial]) -> CrackGrowthResult:
        protocol, points, warnings = self._protocol, [], []
        for number, trial in enumerate(history, 1):
            if trial.outcome is Outcome.INVALID:
                continue
            stages = growth_stages(trial.stages, trial.outcome)
            step, shedding = self._test.replay(stages, trial.observations, str(number))
            points += shedding.points
            if not shedding.reached_threshold:
                reason = step.reason if isinstance(step, Finish) else trial.outcome
                warnings.append(f"Specimen {number} ended before the threshold: {reason}.")
            if protocol.compliance and any(seen.kind == KIND for seen in trial.observations):
                warnings.append(
                    f"Specimen {number}: some lengths were typed, as {OPENING} gave no likely one."
                )
        return evaluate_growth(
            points, protocol.threshold_mm_per_cycle, protocol.paris_above_mm_per_cycle, warnings
        )
