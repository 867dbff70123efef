import asyncio
import json

import pytest

from tests import files
from tests.cli.emulated import emulated, until
from tests.drivers.wire import QUICK
from tests.service import Service

RB1, NAME = "/api/rigs/rb1", "sae8620-staircase"
STAIRCASE = f"/api/campaigns/{NAME}"


def lab(speed=200, **changes):
    data = files.example("lab-bending", simulation__speed=speed, **changes)
    data["rigs"]["rb2"] = data["rigs"]["rb1"]
    return data


def answer(service, rig=RB1, **body):
    prompt = service.until(rig, lambda state: state["prompt"])["prompt"]
    service.client.post(f"{rig}/answer", json={"prompt": prompt["id"], **body}).raise_for_status()
    return prompt


def running(service, rig=RB1, beyond=0):
    return service.until(rig, lambda state: state["state"] == "running" and state["cycles"] > beyond)


def test_a_queue_runs_in_order_and_gives_what_run_gives(tmp_path, runout):
    with Service(tmp_path, lab("max")) as service:
        files.write(tmp_path / "first.toml", files.example("staircase"))
        assert runout("run", "first.toml", "--url", service.url).returncode == 0
        files.write(tmp_path / "second.toml", files.example("staircase", name="a/b c", protocol__specimens=2))
        second = json.loads(runout("run", "second.toml", "--url", service.url, "--wait", "--json").stdout)
        first = service.client.get(STAIRCASE).json()
        assert [c["campaign"] for c in service.client.get("/api/campaigns?search=A/B+8620").json()] == [
            "a/b c"
        ]
        assert service.client.get(f"{STAIRCASE}/estimates").json()[-1]["mean"] == first["result"]["mean"]
        assert service.client.get(f"{STAIRCASE}/specimens.csv").text.count("\n") == 16
    assert (first["state"], second["state"], len(second["specimens"])) == ("finished", "finished", 2)
    here = json.loads(runout("run", "first.toml", "--lab", "lab.toml", "--db", "here.db", "--json").stdout)
    assert first["result"] == here["result"]
    assert [s["cycles"] for s in first["specimens"]] == [s["cycles"] for s in here["specimens"]]


def test_an_answer_is_good_once_and_only_for_its_prompt(tmp_path):
    with Service(tmp_path, lab()) as service:
        service.submit(files.example("staircase"), simulated_operator=False)
        stale = answer(service, sizes_mm=[7.9])  # needs other weights, so it is asked again
        assert service.client.post(f"{RB1}/answer", json={"prompt": stale["id"]}).status_code == 409
        assert service.client.get(STAIRCASE).json()["specimens"] == []
        used = answer(service)
        running(service)
        service.client.post(f"{RB1}/stop")
        waiting = service.until(RB1, lambda state: state["prompt"])
        assert service.client.post(f"{RB1}/answer", json={"prompt": used["id"]}).status_code == 409
        wrong = {"prompt": waiting["prompt"]["id"], "action": "reconsider"}
        assert service.client.post(f"{RB1}/answer", json=wrong).status_code == 422
        assert service.client.get(RB1).json() == waiting


def test_the_client_commands_stop_a_simulated_operators_rig_until_a_person_resumes_it(tmp_path, runout):
    with Service(tmp_path, lab()) as service:
        service.submit(files.example("staircase"))
        service.submit(files.example("staircase", name="other", rigs=["rb2"]))
        running(service)
        for verb in ("pause", "stop"):
            assert "is at rest" in runout(verb, "rb1", "--url", service.url).stdout
            rb1, rb2 = json.loads(runout("status", "--url", service.url, "--json").stdout)
            assert (rb1["state"], rb2["state"]) == ("waiting", "running")
            assert runout("confirm", "rb1", "--url", service.url, typed="\n").returncode == 2
            again = ["resume"] if verb == "pause" else ["confirm", "--prompt", rb1["prompt"]["id"]]
            assert runout(*again, "rb1", "--url", service.url).returncode == 0
            running(service, beyond=rb1["cycles"])
        assert runout("resume", "rb1", "--url", service.url).returncode == 1
        assert runout("stop", "rb9", "--url", service.url).returncode == 2
        commands = service.client.get("/api/commands").json()
    assert [c["message"].split()[0] for c in commands[:4]] == ["confirm", "stop", "confirm", "pause"]
    assert all(command["actor"].endswith("(local)") for command in commands[:4])


@pytest.mark.parametrize("end", ["stop", "kill"])
def test_after_a_restart_the_queue_is_back_and_nothing_moves_unasked(tmp_path, end):
    with Service(tmp_path, lab()) as service:
        service.submit(files.example("staircase"), simulated_operator=False)
        service.submit(files.example("staircase", name="next"))
        answer(service)
        before = running(service, beyond=20_000)
        getattr(service, end)()
        service.start()
        after = service.until(RB1, lambda state: state["prompt"])
        assert (after["prompt"]["task"], after["specimen"]) == ("resume", 1)
        assert after["cycles"] >= before["cycles"] - (200 * 3500 / 60 if end == "kill" else 0)
        assert [c["state"] for c in service.client.get("/api/campaigns").json()] == ["queued", "running"]


def test_a_stop_that_a_person_has_seen_outlives_a_kill(tmp_path):
    with Service(tmp_path, lab(20)) as service:
        service.submit(files.example("staircase"), simulated_operator=False)
        answer(service)
        running(service)
        service.client.post(f"{RB1}/stop")
        seen = service.until(RB1, lambda state: state["state"] == "waiting")
        service.kill()
        service.start()
        assert service.until(RB1, lambda state: state["prompt"])["cycles"] == seen["prompt"]["cycles"]
        kinds = [event["kind"] for event in service.client.get(f"{STAIRCASE}/events").json()]
    assert kinds[-3:] == ["started", "command", "stopped"]


def test_a_withdrawal_that_was_acknowledged_outlives_a_kill(tmp_path):
    with Service(tmp_path, lab(20)) as service:
        service.submit(files.example("staircase"))
        running(service)
        service.client.post(f"{STAIRCASE}/withdraw").raise_for_status()
        service.kill()
        service.start()
        assert service.client.get(STAIRCASE).json()["state"] == "withdrawn"
        assert service.client.get(f"{STAIRCASE}/events").json()[-1]["kind"] == "stopped"


def test_withdrawing_a_campaign_frees_its_rig_and_submitting_it_again_carries_on(tmp_path, runout):
    with Service(tmp_path, lab()) as service:
        service.submit(files.example("staircase"))
        running(service)
        assert runout("withdraw", NAME, "--url", service.url).returncode == 0
        service.until(RB1, lambda state: state["state"] == "idle" and not state["campaign"])
        stopped = service.client.get(STAIRCASE).json()
        assert stopped["state"] == "withdrawn"
        service.submit(files.example("staircase"))
        assert running(service, beyond=stopped["specimens"][0]["cycles"])["specimen"] == 1


def test_marking_a_specimen_invalid_changes_the_level_on_offer(tmp_path):
    with Service(tmp_path, lab("max")) as service:
        service.submit(files.example("staircase"), simulated_operator=False)
        answer(service)
        service.until(RB1, lambda state: state["prompt"] and state["requested_mpa"] == 192)
        specimen = f"{STAIRCASE}/specimens/1"
        service.client.post(f"{specimen}/remark", json={"fracture_site": "grip", "note": "fretting"})
        service.client.post(
            f"{specimen}/mark", json={"outcome": "invalid", "reason": "grip"}
        ).raise_for_status()
        service.until(RB1, lambda state: state["prompt"] and state["requested_mpa"] == 206)
        (stored,) = service.client.get(STAIRCASE).json()["specimens"]
    assert (stored["outcome"], stored["fracture_site"], stored["note"]) == ("invalid", "grip", "fretting")


def test_a_campaign_that_does_not_fit_is_refused_and_previewed_as_such(tmp_path):
    with Service(tmp_path, lab()) as service:
        body = {"definition": files.example("staircase", protocol__start_mpa=900)}
        assert service.client.post("/api/campaigns", json=body).status_code == 422
        assert "cannot give" in service.client.post("/api/campaigns/preview", json=body).json()["problems"][0]
        preview = service.client.post(
            "/api/campaigns/preview", json={"definition": files.example("staircase")}
        )
        assert preview.json()["runout_s"] == pytest.approx(2e6 / 3500 * 60)
        assert service.client.get("/api/campaigns").json() == []


def test_a_second_process_cannot_have_the_database(tmp_path, runout):
    with Service(tmp_path, lab()):
        second = runout("serve", "--lab", "lab.toml", "--db", "lab.db", "--port", 0)
    assert second.returncode == 1
    assert "another Runout process" in second.stderr


async def test_a_rig_out_of_reach_holds_up_no_other_and_comes_back_by_itself(tmp_path):
    data = files.example("lab-modbus", **QUICK)
    data["rigs"]["rb2"] = files.example("lab-bending")["rigs"]["rb1"]
    async with emulated(tmp_path, data) as emulators:
        counter, machine = emulators.links["bus1"].bus.units[2], emulators.machines["rb1"]
        counter.faults.silent = True

        def story():
            with Service(tmp_path, None) as service:
                service.submit(files.example("staircase"))
                service.submit(files.example("staircase", name="other", rigs=["rb2"]))
                assert "counter" in service.until(RB1, lambda state: state["state"] == "fault")["alarm"]
                service.until("/api/campaigns/other", lambda campaign: campaign["finished"])
                counter.faults.silent = False
                answer(service)
                running(service, beyond=20)
                assert service.stop() == 143

        await asyncio.to_thread(story)
        await until(lambda: machine.sync() or not machine.speed_rpm)
    assert (machine.starts, machine.run_command) == (1, False)


def test_a_stop_at_a_prompt_voids_a_confirmation_that_is_on_its_way(tmp_path):
    with Service(tmp_path, lab()) as service:
        service.submit(files.example("staircase"), simulated_operator=False)
        prompt = service.until(RB1, lambda state: state["prompt"])["prompt"]
        service.client.post(f"{RB1}/stop")
        assert service.client.post(f"{RB1}/answer", json={"prompt": prompt["id"]}).status_code == 409
        answer(service)
        running(service)


def test_a_rig_that_one_campaign_cannot_use_now_works_for_the_next(tmp_path):
    with Service(tmp_path, lab("max")) as service:
        service.submit(files.example("staircase", rigs=["rb1", "rb2"]), simulated_operator=False)
        rigs = service.until("/api/rigs", lambda rigs: any(rig["prompt"] for rig in rigs))
        free = next(rig["name"] for rig in rigs if not rig["prompt"])
        service.submit(files.example("staircase", name="next", rigs=[free], protocol__specimens=2))
        service.until("/api/campaigns/next", lambda campaign: campaign["finished"])
        assert service.client.get(STAIRCASE).json()["specimens"] == []


def test_a_campaign_that_ends_early_leaves_no_prompt_behind(tmp_path):
    early = {
        "protocol__kind": "adaptive-staircase",
        "protocol__interval_width_mpa": 60,
        "protocol__specimens": 30,
    }
    with Service(tmp_path, lab("max")) as service:
        service.submit(files.example("staircase", rigs=["rb1", "rb2"], **early), simulated_operator=False)
        left = service.until("/api/rigs/rb2", lambda state: state["prompt"])["prompt"]
        while (state := service.until(RB1, lambda state: state["prompt"] or not state["campaign"]))["prompt"]:
            service.client.post(f"{RB1}/answer", json={"prompt": state["prompt"]["id"]})
        assert service.client.get(STAIRCASE).json()["state"] == "finished"
        assert service.client.post("/api/rigs/rb2/answer", json={"prompt": left["id"]}).status_code == 409


def test_a_staircase_that_climbs_out_of_reach_leaves_the_queue_with_the_reason(tmp_path):
    with Service(tmp_path, lab("max", simulation__material=files.lasting(10**9))) as service:
        service.submit(files.example("staircase", protocol__start_mpa=716, protocol__runout_cycles=1000))
        service.until(STAIRCASE, lambda campaign: campaign["state"] == "withdrawn")
        service.until(f"{STAIRCASE}/events", lambda events: "cannot give 744 MPa" in events[-1]["message"])
