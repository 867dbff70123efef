import csv
import json
import signal
import time

import pytest

from tests import files
from tests.launch import Command

RUN = ("run", "staircase.toml", "--lab", "lab.toml", "--db", "lab.db")
NAME = "sae8620-staircase"


@pytest.fixture
def change(tmp_path):
    def write(lab=None, **campaign):
        files.write(tmp_path / "lab.toml", lab or files.example("lab-bending"))
        files.write(tmp_path / "staircase.toml", files.example("staircase", **campaign))

    write()
    return write


def test_the_starter_files_check_and_run_to_a_fatigue_limit(runout):
    assert runout("init").returncode == 0
    assert runout("check", "staircase.toml", "--lab", "lab.toml").returncode == 0
    done = runout(*RUN)
    assert done.returncode == 0
    assert all(text in done.stdout for text in ("SIMULATED", "Hang 2006.2 + 110.6 + 10 + 5", "Fatigue limit"))
    assert runout("init").returncode == 2


def test_the_designs_example_files_run_and_every_view_of_the_result_agrees(runout, shared, tmp_path):
    examples = shared / "examples"
    run = (
        "run",
        examples / "staircase.toml",
        "--lab",
        examples / "lab-bending.toml",
        "--db",
        "lab.db",
        "--json",
    )
    document = json.loads(runout(*run).stdout)
    assert (document["campaign"], len(document["specimens"])) == (NAME, 15)
    assert json.loads(runout("results", NAME, "--db", "lab.db", "--json").stdout) == document
    assert json.loads(runout(*run).stdout) == document
    runout("export", NAME, "--db", "lab.db", "--out", "table.csv")
    analysed = json.loads(runout("analyze", "staircase", "table.csv", "--json").stdout)
    for key in ("mean", "sd", "step", "mean_interval", "lower_limit", "next_level", "probit", "unit"):
        assert analysed[key] == document["result"][key]


@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_an_interrupted_campaign_ends_like_an_undisturbed_one(runout, change, tmp_path, name):
    undisturbed = json.loads(runout(*RUN[:-1], "other.db", "--json").stdout)
    change(files.example("lab-bending", simulation__speed=20_000))
    with Command(RUN, tmp_path) as run:
        next(line for line in run.stdout if "#2 mounted" in line)
        time.sleep(0.6)  # into the specimen's life
        run.send_signal(getattr(signal, name))
        assert ("not finished" in run.finish().stdout) == (name == "SIGINT")
    assert run.returncode == (130 if name == "SIGINT" else -signal.SIGKILL)
    change()
    resumed = json.loads(runout(*RUN, "--json").stdout)
    for ours, theirs in zip(resumed["specimens"], undisturbed["specimens"], strict=True):
        assert (ours["requested_mpa"], ours["outcome"]) == (theirs["requested_mpa"], theirs["outcome"])
        assert ours["cycles"] == pytest.approx(theirs["cycles"], abs=6)


@pytest.mark.parametrize("typed", ["", "\n\n", "yes\n", "okay\nok then\n", "ok"])
def test_without_a_whole_line_of_ok_nothing_is_confirmed(runout, change, typed):
    done = runout(*RUN, "--operator", "person", "--json", typed=typed)
    assert (done.returncode, json.loads(done.stdout)["specimens"]) == (1, [])


def test_the_operator_measures_confirms_and_marks_invalid_at_the_keyboard(runout, change):
    change(protocol__specimens=2)
    typed = "7,95\nOK\ninvalid =broke in the grip\n8.0\nsize 8.02 mm\nok\n"
    specimens = json.loads(runout(*RUN, "--operator", "person", "--json", typed=typed).stdout)["specimens"]
    assert [s["diameter_mm"] for s in specimens] == [7.95, 8.0, 8.02]
    assert [s["outcome"] == "invalid" for s in specimens] == [True, False, False]
    first = next(csv.DictReader(runout("export", NAME, "--db", "lab.db").stdout.splitlines()))
    assert first["note"] == "'=broke in the grip"


def test_a_correction_reopens_a_finished_campaign_and_is_in_the_log(runout, change):
    change(protocol__specimens=1)
    runout(*RUN)
    mark = ("mark", NAME, 1, "--db", "lab.db", "--reason", "grip")
    assert "no run-out" in runout(*mark, "runout").stderr
    assert runout(*mark, "invalid").returncode == 0
    assert [s["requested_mpa"] for s in json.loads(runout(*RUN, "--json").stdout)["specimens"]] == [206, 206]
    assert (
        "invalid, corrected from failure"
        in runout("export", NAME, "--db", "lab.db", "--table", "events").stdout
    )


@pytest.mark.parametrize(
    ("campaign", "cause"),
    [
        ({"protocol__start_mpa": 900}, "cannot give 900 MPa within 1 %"),
        ({"rigs": ["rb2"]}, "no rig 'rb2'"),
        ({"specimen": {"shape": "flat", "width_mm": 8, "thickness_mm": 2}}, "round specimens only"),
        ({"protocol__step_mpa": 0}, "protocol.step_mpa: should be greater than 0"),
    ],
)
def test_a_campaign_that_cannot_run_is_refused_before_anything_is_stored(
    runout, change, tmp_path, campaign, cause
):
    change(**campaign)
    done = runout(*RUN)
    assert (done.returncode, (tmp_path / "lab.db").exists()) == (2, False)
    assert cause in done.stderr
    assert "staircase.toml" in done.stderr


def test_a_changed_campaign_is_not_mixed_into_the_stored_one(runout, change):
    change(protocol__specimens=1)
    runout(*RUN)
    change(protocol__specimens=1, protocol__step_mpa=10)
    done = runout(*RUN)
    assert done.returncode == 2
    assert "protocol.step_mpa: was 14.0" in done.stderr


def test_a_real_rig_has_no_simulated_operator(runout, change, tmp_path):
    change(files.example("lab-modbus", links__bus1__url=str(tmp_path / "tty")))
    done = runout(*RUN, "--operator", "simulated")
    assert done.returncode == 2
    assert "only a person" in done.stderr


def test_check_reports_the_files_and_every_device_at_once(runout, change, tmp_path):
    change(files.example("lab-modbus", links__bus1__url=str(tmp_path / "tty")), protocol__runout_cycles=10**8)
    done = runout("check", "staircase.toml", "--lab", "lab.toml", "--json")
    findings = json.loads(done.stdout)
    assert (done.returncode, len(findings["device_problems"])) == (2, 3)
    assert "ends at 99,999,999" in findings["file_problems"][0]


def test_check_passes_on_what_emulate_serves(runout, change, tmp_path):
    change(files.example("lab-modbus", links__bus1__parity="E"))
    with Command(["emulate", "--lab", "lab.toml"], tmp_path) as emulator:
        next(line for line in emulator.stdout if "Ready" in line)
        done = runout("check", "--lab", "lab-emulated.toml")
        emulator.send_signal(signal.SIGTERM)
        emulator.finish()
    assert (done.returncode, emulator.returncode) == (0, 143)
    assert "reached drive, counter, break_switch" in done.stdout


def test_results_of_a_missing_database_do_not_create_one(runout, tmp_path):
    assert (runout("results", NAME, "--db", "no.db").returncode, list(tmp_path.iterdir())) == (2, [])
