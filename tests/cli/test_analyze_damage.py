"""The commands on damage, loops and uncertainty, on files and on simulated campaigns."""

import json
import math

import pytest

from runout.domain.errors import InputError
from tests.files import EXAMPLES, example, lasting, write
from tests.inline import invoke


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: invoke(*arguments).stdout


@pytest.fixture
def analyze(command, tmp_path):
    def run(*arguments):
        assert command("analyze", *arguments)
        document = json.loads(command("analyze", *arguments, "--json", "--plot", "figure.svg"))
        assert b"<svg" in (tmp_path / "figure.svg").read_bytes()
        (tmp_path / "figure.svg").unlink()
        return document

    return run


@pytest.fixture
def stored(runout, tmp_path):
    def run(campaign, lab):
        files = write(tmp_path / "c.toml", campaign), write(tmp_path / "lab.toml", lab)
        done = runout("run", files[0], "--lab", files[1], "--db", "t.db")
        assert done.returncode == 0, done.stderr
        return campaign["name"], "--db", "t.db"

    return run


def test_a_fitted_curve_serves_as_the_curve(command, analyze, tmp_path):
    rows = "".join(f"{s},{(1e5 / s) ** 2 * f:.0f},failure\n" for s in (100, 200, 400) for f in (0.5, 2))
    (tmp_path / "sn.csv").write_text("stress_mpa,cycles,outcome\n" + rows)
    (tmp_path / "sn.json").write_text(command("analyze", "sn", "sn.csv", "--json"))
    (tmp_path / "h.csv").write_text("stress_mpa\n-100\n100\n-100\n")
    assert analyze("rainflow", "h.csv", "--curve", "sn.json")["histories"][0]["damage"] == pytest.approx(1e-6)


def test_mansurs_block_tests_and_budget_are_evaluated_as_they_are_shipped(analyze):
    options = ["--curve", EXAMPLES / "blocks.toml", "--fatigue-limit-mpa", 192, "--tensile-strength-mpa", 607]
    found = analyze("damage", EXAMPLES / "mansur2003_block_tests.csv", *options)
    assert (len(found["rules"]), len(found["specimens"])) == (8, 34)
    (budget,) = analyze("uncertainty", EXAMPLES / "mansur2003_uncertainty.csv")["budgets"]
    assert budget["standard"] / 9.80665 == pytest.approx(0.816, abs=5e-4)


def test_damage_without_a_curve_says_how_to_give_one(command):
    with pytest.raises(InputError, match="--curve"):
        command("analyze", "damage", EXAMPLES / "mansur2003_block_tests.csv")


def test_a_bending_campaign_and_its_exports_agree(command, analyze, stored):
    campaign = example(
        "blocks",
        protocol__specimens=3,
        curve=lasting(5000),
        blocks=[{"level_mpa": 259, "cycles": 2000}, {"level_mpa": 236}],
        inspections=[{"kind": "barkhausen", "every_cycles": 1500}],
    )
    lab = example("lab-bending", simulation__material=lasting(5000), rigs__rb1__size_uncertainty_mm=0.008)
    source = stored(campaign, lab)
    for table in ("blocks", "observations"):
        command("export", *source, "--table", table, "--out", f"{table}.csv")
    damage = analyze("damage", *source)
    assert damage["simulated"]
    assert damage["groups"][0]["rules"]["miner"]["mean"] == pytest.approx(1, abs=0.01)
    assert analyze("damage", "blocks.csv", "--curve", "c.toml") == damage
    measured = analyze("measured-damage", *source, "--reading", "2000:1.05")
    assert measured["series"][0]["life_fraction"] == pytest.approx([0, 0.3, 0.6, 0.9], abs=0.01)
    exported = analyze(
        "measured-damage", "observations.csv", "--lives", "blocks.csv", "--reading", "2000:1.05"
    )
    assert exported == measured
    assert analyze("rainflow", *source, "--specimen", 2)["histories"][0]["damage"] == pytest.approx(
        1, abs=0.01
    )
    budget = analyze("uncertainty", *source)["budgets"][0]
    assert budget["expanded"] / budget["value"] == pytest.approx(0.003, rel=0.01)
    with pytest.raises(InputError, match="no finished specimen has kept loops"):
        command("analyze", "strain-life", *source)


def test_a_frames_kept_signals_give_loops_and_counts(analyze, stored):
    campaign = example("sn-axial", protocol__levels_mpa=[520, 480, 450], protocol__specimens_per_level=1)
    source = stored(campaign, example("lab-axial", simulation__material__intercept=13.5))
    found = analyze("strain-life", *source)
    assert found["modulus_gpa"] == pytest.approx(72, rel=0.01)  # the lab file's
    assert [s["stress_amplitude_mpa"] for s in found["specimens"]] == pytest.approx([520, 480, 450], rel=0.01)
    assert all(abs(math.log(2 * s["loop_cycle"] / s["cycles"])) < 0.15 for s in found["specimens"])
    history = analyze("rainflow", *source)["histories"][0]
    assert history["total_cycles"] == pytest.approx(found["specimens"][0]["cycles"], abs=2)
    assert history["ranges"][-1]["range"] == pytest.approx(1040, rel=0.02)
    assert all(budget["expanded"] is None for budget in analyze("uncertainty", *source)["budgets"])


def test_a_table_of_amplitudes_gives_the_constants_it_was_made_from(analyze, tmp_path):
    lives = (50, 200, 1000)
    stresses = [485 * (2 * n) ** -0.0695 for n in lives]
    rows = [f"{s / 68_000 + 0.733 * (2 * n) ** -0.827},{s},{n}" for s, n in zip(stresses, lives, strict=True)]
    (tmp_path / "e.csv").write_text("\n".join(["strain_amplitude,stress_amplitude_mpa,cycles", *rows]))
    fit = analyze("strain-life", "e.csv", "--modulus-gpa", 68)["coffin_manson"]
    assert (fit["fatigue_strength_mpa"], fit["fatigue_ductility"]) == pytest.approx((485, 0.733))
