"""One run of a frame, from standstill to standstill: samples in; cycles, firings and records out."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from runout.analysis.calibration import InUnits
from runout.analysis.cycles import CycleExtractor, Cycles
from runout.config.channels import Channel
from runout.config.signals import Action, Detectors, Waveforms
from runout.daq.cycle_count import CycleCount
from runout.daq.detectors import Finding, Firing
from runout.daq.detectors_panel import DetectorPanel
from runout.daq.recent_samples import RecentSamples
from runout.daq.recording import Recording
from runout.domain.load import AxialLoad
from runout.domain.signals import RawBlock, Samples
from runout.storage.signal_recorder import SignalRecorder

HELD_PERIODS = 5  # of the slowest frequency: the longest cycle looked at whole, and the longest tail
SLOWEST_HZ = 1.0  # where frequency finding starts
LEVEL_S = 0.1
LONGEST_LAG_S = 2.0


@dataclass(frozen=True)
class Intake:
    """What one block brought."""

    full_cycles: int
    ramp_cycles: int
    missed_cycles: int  # at full load inside a gap; they come before this block's full cycles
    lost_samples: int
    cycles: Cycles  # full and ramp
    firings: tuple[Firing, ...]


class Acquisition:
    def __init__(
        self,
        *,
        channels: Mapping[str, Channel],
        tares: Mapping[str, float],
        rate_hz: float,
        full_scale: float,
        started_at: datetime,
        load: AxialLoad,
        tolerance_percent: float,
        limits: Mapping[str, tuple[float, float]],
        detectors: Detectors,
        waveforms: Waveforms,
        recorder: SignalRecorder,
        cycles_before: int,
        reference: Mapping[str, float],
    ) -> None:
        """`started_at` is the time of the stream's sample 0. `limits` apply after the tares."""
        names, held_s = tuple(channels), HELD_PERIODS / min(load.frequency_hz, SLOWEST_HZ)
        self._in_units = InUnits(channels, tares)
        self._extractor = CycleExtractor(
            names, rate_hz, load.valley_kn, load.amplitude_kn, held_s, load.frequency_hz
        )
        self._recent = RecentSamples(names, round(held_s * rate_hz))
        self._count = CycleCount(load, tolerance_percent, rate_hz, cycles_before)
        self._panel = DetectorPanel(
            detectors, load, tolerance_percent, limits, reference, rate_hz, full_scale, self._recent
        )
        self._recording, self._recorder = Recording(recorder, waveforms), recorder
        self._latest = self._none = Cycles.none(names)
        self._first: int | None = None
        self._next = 0
        self._heard_s: float | None = None
        self._tail: Samples | None = None
        self._finished = False
        self._rate_hz, self._started_at = rate_hz, started_at
        self._first_lag_s: float | None = None
        recorder.open_run(names, rate_hz, started_at)

    @property
    def at_load(self) -> bool:
        return self._count.at_load

    @property
    def reference(self) -> dict[str, float]:
        return self._panel.reference

    @property
    def mean_amplitude_kn(self) -> float | None:
        """Over this run's full-load cycles; None before the first."""
        return self._count.mean_amplitude_kn

    @property
    def latest_loop(self) -> dict[str, Samples]:
        """Empty before the first whole cycle."""
        return self._latest.loop(len(self._latest) - 1) if len(self._latest) else {}

    def latest(self, duration_s: float, channel: str) -> Samples:
        """Without the samples that were lost."""
        return self._recent.up_to(self._next - 1, max(round(duration_s * self._rate_hz), 3), channel)

    def level(self, channel: str) -> float:
        """What a channel at rest reads now; NaN before the first samples."""
        readings = self.latest(LEVEL_S, channel)
        return float(np.median(readings)) if len(readings) else np.nan

    def sample_at(self, now: datetime, later_s: float) -> int:
        """A sample that is taken no sooner than `later_s` from now, however late the blocks come."""
        lag_s = (now - self._started_at).total_seconds() - self._next / self._rate_hz
        if self._first_lag_s is None:
            self._first_lag_s = max(lag_s, 0.0)
        # Over days the two clocks drift apart, so the lag is believed only within bounds.
        lag_s = min(max(lag_s, self._first_lag_s), LONGEST_LAG_S)
        return self._next + round((lag_s + later_s) * self._rate_hz)

    def take(self, raw: RawBlock, now_s: float) -> Intake:
        if self._heard_s is None or raw.values.size:
            self._heard_s = now_s
        if raw.values.size:
            with np.errstate(invalid="ignore", over="ignore"):  # a dead sensor is the detectors' business
                intake = self._take(raw)
        else:
            findings = self._panel.look_at_silence(now_s - self._heard_s, self._next, self._count.fading)
            intake = Intake(0, 0, 0, 0, self._none, self._firings(findings, self._none, 0))
        self._recording.flush_if_due()
        return intake

    def fade_out(self) -> None:
        """A deliberate stop has begun: weak cycles are ramp cycles, and only limits and separation fire."""
        self._count.fading = True

    def finish(self) -> None:
        """Store the last cycles and what came after them. A second call does nothing."""
        if self._finished:
            return
        self._finished = True
        self._recording.finish()
        if self._first is not None:
            start = max(self._first, self._next - self._recent.span)
            start = int(self._latest.end[-1]) if len(self._latest) else start
            tail = self._recent.between(start, self._next) if self._tail is None else self._tail
            self._recorder.add_tail(self._count.total, start, tail)
        self._recorder.close_run()

    def _take(self, raw: RawBlock) -> Intake:
        values = self._in_units(raw.values)
        lost = self._follow(raw.first_sample, values)
        count, panel = self._count, self._panel
        cycles = full = self._extractor.feed(raw.first_sample, values)
        if len(cycles):
            full = cycles.where(count.are_full(cycles, panel.reference))
        findings = panel.look(raw, values, cycles, full, count.fading)
        if panel.ended_at < self._next:
            cycles, full = (c.where(c.end <= panel.ended_at) for c in (cycles, full))
        missed = count.missed_before(full)
        firings = self._firings(findings, full, missed)
        if len(full):
            self._recording.add(count.total + missed + 1, full)
            count.add(full, missed)
        if len(cycles):
            self._latest, self._tail = cycles, None
        self._keep_tail(self._next)
        return Intake(len(full), len(cycles) - len(full), missed, lost, cycles, firings)

    def _follow(self, first_sample: int, values: Samples) -> int:
        """Returns the number of samples lost before this block."""
        if self._first is None:
            self._first = self._next = first_sample
        if (lost := first_sample - self._next) < 0:
            raise ValueError(f"the stream went back from sample {self._next} to {first_sample}")
        if lost:
            self._keep_tail(first_sample)
            self._count.after_gap = True
            self._panel.resume(first_sample)
        self._recent.add(first_sample, values)
        self._next = first_sample + values.shape[1]
        return lost

    def _keep_tail(self, next_sample: int) -> None:
        """Copy what followed the last cycle before it is forgotten, however late `finish` comes."""
        if self._tail is None and len(self._latest):
            start = int(self._latest.end[-1])
            if next_sample > start + self._recent.span:
                self._tail = self._recent.between(start, min(start + self._recent.span, self._next))

    def _firings(self, findings: list[Finding], full: Cycles, missed: int) -> tuple[Firing, ...]:
        firings = []
        for finding in findings:
            done = int(full.end.searchsorted(finding.sample, side="right"))
            cycle = self._count.total + done + (missed if done else 0)
            firings.append(Firing(finding.detector, Action(finding.action), cycle, finding.message))
        return tuple(firings)
