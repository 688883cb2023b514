"""Runs the examples, and the commands in the manual, as they stand."""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

import covey
from tests.support.mosquitto import PASSWORD, Bridge, Broker
from tests.support.stack import client_environment
from tests.support.tools import require, wait_for

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"


def run(command, env):
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@contextmanager
def running(command, env):
    """Yields a function that signals the whole job, as a terminal does."""
    # A test run in the background ignores SIGINT, and its children would inherit that.
    reset = (
        "import os, signal as s, sys; s.signal(2, s.SIG_DFL); os.execvp(sys.argv[1], sys.argv[1:])"
    )
    command = [sys.executable, "-S", "-c", reset, *command]
    with subprocess.Popen(command, env=env, start_new_session=True) as process:
        try:
            yield lambda number: os.killpg(process.pid, number)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture
def env(stack, client):
    return client_environment(stack) | {"COVEY_FLEET": client.fleet}


def everyone_is(presence, client):
    return wait_for(lambda: {device["presence"] for device in client.devices()} == {presence})


@pytest.mark.parametrize(
    ("program", "name"),
    [("device.py", "phone1"), ("async_devices.py", "rover"), ("curl_device.sh", "curl1")],
)
def test_each_device_completes_the_requesters_mission(env, client, program, name):
    if program.endswith(".sh"):
        require("curl"), require("jq")
    interpreter = "sh" if program.endswith(".sh") else sys.executable
    with running([interpreter, EXAMPLES / program], env) as send:
        output = run([sys.executable, EXAMPLES / "requester.py"], env)
        assert "completed in" in output and output.count(f" by {name}") == 3
        send(signal.SIGINT)
        everyone_is("left", client)


def test_the_mosquitto_device_works_and_leaves_a_will(stack, env, client, tmp_path):
    require("mosquitto_pub"), require("jq")
    with Broker(tmp_path, client.fleet, "mqtt1") as broker, Bridge(broker, stack.redis_url):
        login = ["-h", "127.0.0.1", "-p", str(broker.port), "-u", "mqtt1", "-P", PASSWORD]
        with running(["sh", EXAMPLES / "mqtt" / "device.sh", *login], env) as send:
            assert run([sys.executable, EXAMPLES / "requester.py"], env).count(" by mqtt1") == 3
            send(signal.SIGKILL)
            everyone_is("lost", client)


def test_the_manuals_device_by_hand(stack, env, client):
    require("redis-cli"), require("curl"), require("jq")
    section = (ROOT / "docs/how-to/connect-a-device.md").read_text().partition("## By hand")[2]
    script, shown = re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)[:2]
    script = script.replace("default", client.fleet)
    output = run(["sh", "-ec", script], env | {"REDIS_URL": stack.redis_url})
    command = json.loads(re.search(r'\{"type":"assign".*', output)[0])
    assert command | {"assignment": "…", "mission": "…"} == json.loads(shown)
    assert client.wait(command["mission"], 60)["state"] == "completed"
    assert client.task(command["mission"], "photo")["result"] == {"cracks": 0}
    everyone_is("left", client)
    assert client.request("GET", f"/v1/fleets/{client.fleet}/set-aside")["items"] == []


def test_a_jam_grows_the_traffic_mission(env, client):
    example = EXAMPLES / "traffic.py"
    output = run([sys.executable, example, "--fleet", client.fleet, "--speedup", "500"], env)
    assert output.endswith("The mission has completed.\n")
    (mission,) = client.missions()
    tasks = {task["id"]: task for task in client.tasks(mission["id"])}
    (find,) = (task for id, task in tasks.items() if "find the cause" in id)
    assert tasks[find["task"]["after"][0]]["result"]["kmh"] < 30
    chain = [find]
    while after := [t for t in tasks.values() if chain[-1]["id"] in t["task"].get("after", ())]:
        chain += after
    kinds = [task["task"]["payload"]["kind"] for task in chain]
    assert kinds[:3] == ["find the cause", "watch it", "verify that it cleared"]
    assert chain[-1]["result"]["kmh"] >= 30 and chain[-1]["device"].startswith("car")
    assert len({task["device"] for task in tasks.values()}) > 4
    everyone_is("left", client)
    public = set(covey.__all__)
    assert set(re.findall(r"\bcovey\.(\w+)", example.read_text())) <= public


@pytest.mark.parametrize("script", ["curl_device.sh", "mqtt/device.sh"])
def test_the_shell_devices_follow_the_manuals_detour_and_path(script):
    require("jq")
    manual = (ROOT / "docs/reference/device-protocol.md").read_text()
    command = re.search(r"### Detours and paths.*?```json\n(.*?)```", manual, re.DOTALL)[1]
    way = re.search(r"^way='(.*?)'", (EXAMPLES / script).read_text(), re.DOTALL | re.MULTILINE)[1]
    places = run(["jq", "-nc", f"{command} | [{way}]"], None)
    assert [(at["x"], at["y"]) for at in json.loads(places)] == [(40, 60), (90, 0), (70, 0)]
