"""The threshold test at its real rates, on a specimen without a frame."""

import math
from itertools import pairwise

import numpy as np
import pytest

from runout.config import load_campaign
from runout.domain.errors import InputError
from tests import crack_law, files
from tests.protocols.shedding import Rehearsal

MIDDLE = {"shape": "middle-tension", "width_mm": 100, "thickness_mm": 3, "half_notch_mm": 5}
TYPED = {"protocol__compliance": None}


def assert_recovers(result):
    crack_law.assert_recovers(result)
    assert result.paris_m == pytest.approx(3, rel=0.03)
    assert result.paris_c == pytest.approx(1e-7, rel=0.15)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        TYPED,
        {"protocol__hold": "k-max"},
        {"sizes_mm": (50.4, 9.8, 10.5)},
        TYPED | {"specimen": MIDDLE},
        TYPED | {"specimen": MIDDLE, "loading__stress_ratio": -0.25},
    ],
)
def test_it_recovers_the_hidden_law_within_the_gradient_and_the_largest_cut(changes):
    test = Rehearsal(**changes)
    result = test.run()
    assert_recovers(result)
    assert result.warnings == ()
    for a, b in pairwise(result.points):
        fall = math.log(b.delta_k_mpa_sqrt_m / a.delta_k_mpa_sqrt_m)
        assert fall / (b.crack_length_mm - a.crack_length_mm) >= -0.08
    amplitudes = [stage.setup.requested_mpa for stage in test.stages]
    assert min(b / a for a, b in pairwise(amplitudes)) >= 0.9 - 1e-9
    assert min(amplitudes) >= min(test.plan.needed_levels())
    assert len(test.stages) < 150


def test_at_constant_k_max_the_ratio_rises():
    points = Rehearsal(protocol__hold="k-max").run().points
    peaks = [point.delta_k_mpa_sqrt_m / (1 - point.stress_ratio) for point in points]
    assert peaks == pytest.approx([8 / 0.6] * len(points), rel=0.04)
    assert points[-1].stress_ratio == pytest.approx(1 - 2.2 / (8 / 0.6), abs=0.02)


def test_a_middle_crack_is_gauged_with_the_users_own_calibration():
    shares = np.linspace(0.04, 0.4, 30)
    u = 1 / (np.sqrt(4 * shares / np.sqrt(np.cos(np.pi * shares))) + 1)
    coefficients = np.polyfit(u, shares, 5)[::-1].tolist()
    test = Rehearsal(specimen=MIDDLE, protocol__compliance__coefficients=coefficients)
    assert_recovers(test.run())
    assert not test.seen


def test_a_slip_of_the_finger_is_measured_again():
    test = Rehearsal(**TYPED)
    assert_recovers(test.run(eye=lambda reading, mm: mm + 10 * (reading == 20)))
    assert [seen.position for seen in test.seen].count(2) == 1


@pytest.mark.parametrize("reads", [0, 0.02, 3])
def test_a_person_is_asked_when_the_gauge_comes_off(reads):
    test = Rehearsal()
    result = test.run(gauge=lambda stage: reads if stage == 30 else 1)
    assert_recovers(result)
    assert len(test.seen) == 1
    assert "typed" in result.warnings[0]


@pytest.mark.parametrize(
    ("threshold", "reason"), [(1.0, "still grows at the lowest"), (9.0, "the precrack grew only 0.00 mm")]
)
def test_a_threshold_outside_the_plan_ends_the_test_and_is_not_guessed(threshold, reason):
    test = Rehearsal({"threshold_mpa_sqrt_m": threshold})
    result = test.run()
    assert result.threshold_mpa_sqrt_m is None
    assert reason in result.warnings[0]
    assert len(test.stages) < 150


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"protocol__yield_mpa": 60}, "ligament is too small"),
        ({"protocol__yield_mpa": 90, "protocol__hold": "k-max"}, "ligament is too small"),
        ({"protocol__gradient_per_mm": -0.02}, "would cross the specimen|ligament"),
        ({"protocol__gradient_per_mm": -0.2}, "gradient_per_mm"),
        ({"protocol__lowest_delta_k_mpa_sqrt_m": 9}, "should be below"),
        ({"specimen__notch_mm": 5}, "0.2 of the width"),
        ({"specimen__notch_mm": 60}, "would cross the specimen"),
        ({"specimen": MIDDLE}, "coefficients: missing"),
        ({"specimen": {"shape": "round", "diameter_mm": 8}}, "specimen.shape"),
        ({"loading__stress_ratio": -1}, "needs an M.T."),
        ({"loading__stress_ratio": None}, "stress_ratio"),
        ({"blocks": [{"level_mpa": 5, "cycles": 10}]}, "sets its own loads"),
    ],
)
def test_a_test_that_cannot_work_is_refused_with_its_cause(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        load_campaign(files.write(tmp_path / "c.toml", files.example("crack-growth", **changes)))
