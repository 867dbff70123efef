import json
import socket

import pytest

from tests import files
from tests.launch import launch
from tests.service import Service

STOP = "/api/rigs/rb1/stop"


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    with Service(
        tmp_path_factory.mktemp("local"), files.example("lab-bending", simulation__speed=200)
    ) as service:
        yield service


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder, bearers = tmp_path_factory.mktemp("guarded"), {}
    for name, role in (("ana", "operator"), ("wall", "viewer")):
        issued = launch(["token", name, "--role", role], folder)
        issued.check_returncode()
        bearers[role] = issued.stdout.strip()
    options = ("--tokens", "tokens.toml", "--allow-host", "lab.example")
    with Service(folder, files.example("lab-bending"), *options) as service:
        yield service, bearers


@pytest.mark.parametrize(("method", "path"), [("POST", STOP), ("GET", "/api/rigs"), ("GET", "/api/live")])
@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "127.0.0.1.other.example"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_another_web_page_can_neither_command_nor_look(local, method, path, headers):
    assert local.client.request(method, path, headers=headers).status_code == 403


def test_the_services_own_page_can_command_and_cannot_be_framed(local):
    assert (
        local.client.post(STOP, headers={"Origin": local.url, "Sec-Fetch-Site": "same-origin"}).status_code
        == 204
    )
    assert "frame-ancestors 'none'" in local.client.get("/").headers["Content-Security-Policy"]


def test_request_sizes_are_bounded(local):
    assert local.client.post("/api/campaigns", content=b" " * 100_001).status_code == 413
    assert local.client.post("/api/campaigns", content=iter([b"{}"])).status_code == 411


def test_a_viewer_that_stops_reading_holds_nobody_up(local):
    local.submit(files.example("staircase"))
    with socket.create_connection(("127.0.0.1", local.client.base_url.port)) as stuck:
        stuck.sendall(b"GET /api/live HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n")
        with local.client.stream("GET", "/api/live") as stream:
            states = (json.loads(line.removeprefix("data: ")) for line in stream.iter_lines() if line)
            assert next(state for state in states if state["rigs"][0]["cycles"] > 10_000)["rigs"][0][
                "simulated"
            ]


def test_health_metrics_and_the_api_description_are_served(local):
    assert local.client.get("/healthz").text == "ok\n"
    assert 'runout_rig_state{rig="rb1",state="fault"} 0.0' in local.client.get("/metrics").text
    assert "/api/rigs/{rig}/answer" in local.client.get("/openapi.json").json()["paths"]


@pytest.mark.parametrize("options", [("--host", "0.0.0.0"), ("--allow-host", "lab.example")])
def test_beyond_loopback_the_service_does_not_start_without_tokens(runout, options):
    refused = runout("serve", "--lab", "none.toml", "--db", "lab.db", *options)
    assert refused.returncode == 2
    assert "needs --tokens" in refused.stderr


@pytest.mark.parametrize(
    ("role", "looking", "commanding"),
    [(None, 401, 401), ("wrong", 401, 401), ("viewer", 200, 403), ("operator", 200, 204)],
)
def test_a_token_decides_who_looks_and_who_commands(guarded, role, looking, commanding):
    service, bearers = guarded
    headers = {"Host": "lab.example"} | (
        {"Authorization": f"Bearer {bearers.get(role, role)}"} if role else {}
    )
    assert [service.client.get(path, headers=headers).status_code for path in ("/api/rigs", "/metrics")] == [
        looking
    ] * 2
    assert service.client.post(STOP, headers=headers).status_code == commanding


def test_a_command_is_recorded_under_its_tokens_name_and_the_token_nowhere(guarded, runout, monkeypatch):
    service, bearers = guarded
    monkeypatch.setenv("RUNOUT_TOKEN", bearers["operator"])
    assert runout("pause", "rb1", "--url", service.url).returncode == 0
    service.client.headers["Authorization"] = f"Bearer {bearers['viewer']}"
    commands = service.until("/api/commands", lambda found: found and found[0]["message"] == "pause rb1")
    del service.client.headers["Authorization"]
    assert commands[0]["actor"] == "ana"
    assert not [
        path for path in service.folder.iterdir() if bearers["operator"].encode() in path.read_bytes()
    ]
