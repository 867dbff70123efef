"""Synthetic signals of a frame, and an acquisition to feed them to."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np

from runout.config.channels import Channel
from runout.config.signals import Detectors, Waveforms
from runout.daq.acquisition import Acquisition
from runout.domain.load import AxialLoad, Control
from runout.domain.signals import DISPLACEMENT, FORCE, STRAIN, RawBlock

START = datetime(2026, 3, 1, tzinfo=UTC)
RATE_HZ, PER_CYCLE, KN_PER_MM = 1000.0, 100, 40.0
REVERSED = AxialLoad(Control.FORCE, 0.0, 10.0, 10.0)
SCALES = {FORCE: 10.0, DISPLACEMENT: 1.0, STRAIN: 0.01}


@dataclass
class Notebook:
    """Stands in for the recorder."""

    cycles: list = field(default_factory=list)
    waveforms: list = field(default_factory=list)
    tails: list = field(default_factory=list)
    flush_is_due: bool = field(default=True, compare=False)

    def add_cycles(self, first_cycle, cycles):
        self.cycles += zip(range(first_cycle, 10**12), cycles.amplitude_kn.tolist(), strict=False)

    def add_waveforms(self, numbers, cycles):
        self.waveforms += numbers.tolist()

    def add_tail(self, after_cycle, first_sample, samples):
        self.tails.append((after_cycle, first_sample, samples.tobytes()))

    def open_run(self, *_): ...
    def flush(self): ...
    def close_run(self): ...


def acquisition(load=REVERSED, detectors=None, waveforms=None, **changes):
    arguments = {
        "channels": {name: Channel(input=i, scale=scale) for i, (name, scale) in enumerate(SCALES.items())},
        "tares": {},
        "rate_hz": RATE_HZ,
        "full_scale": 10.0,
        "started_at": START,
        "load": load,
        "tolerance_percent": 1.0,
        "limits": {},
        "detectors": Detectors.model_validate(detectors or {}),
        "waveforms": Waveforms.model_validate(waveforms or {}),
        "recorder": Notebook(),
        "cycles_before": 0,
        "reference": {},
    }
    return Acquisition(**arguments | changes)


def elastic(cycles, load=REVERSED, envelope=1.0):
    """Force, displacement and strain of a spring, from the mean and rising."""
    phase = np.arange(round(cycles * PER_CYCLE)) / PER_CYCLE
    force = load.mean_kn + load.amplitude_kn * envelope * np.sin(2 * np.pi * phase)
    return np.array([force, force / KN_PER_MM, force / KN_PER_MM / 100])


def volts(signals):
    """With noise, which a NaN or a masked (stuck) reading does not get."""
    noise = np.random.default_rng(1).normal(size=signals.shape) * [[2e-3], [1e-4], [1e-6]]
    noisy = np.ma.getdata(signals) + noise * ~np.ma.getmaskarray(signals)
    return (noisy / [[scale] for scale in SCALES.values()]).astype(np.float32)


def feed(run, signals, cuts=(), lost=(0, 0)):
    raw = volts(signals)
    edges = sorted({0, raw.shape[1], *lost, *(cut for cut in cuts if cut < raw.shape[1])})
    blocks = [RawBlock(a, raw[:, a:b]) for a, b in pairwise(edges) if not lost[0] <= a < lost[1]]
    return [run.take(block, block.first_sample / RATE_HZ) for block in blocks]


def fired(intakes):
    return [(f.detector, f.action) for intake in intakes for f in intake.firings]


def total(intakes, name="full_cycles"):
    return sum(getattr(intake, name) for intake in intakes)
