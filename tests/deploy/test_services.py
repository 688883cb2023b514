"""The compose stack without an engine: each service runs with its own command and variables."""

import json
import os
import shutil
import ssl
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import httpx
import pytest
import redis

from covey import Client
from tests.deploy.compose import ROOT, containers, resolved
from tests.support.tools import require, self_signed, wait_for


@pytest.fixture(scope="module")
def stack():
    require("mosquitto")
    # Not pytest's own folder: Mosquitto drops root, and must still reach its files.
    folder = Path(tempfile.mkdtemp())
    folder.chmod(0o755)
    with ExitStack() as cleanup:
        cleanup.callback(shutil.rmtree, folder)
        made = containers(resolved(), folder, replicas=["allocator"])
        if os.geteuid() == 0:
            shutil.chown(folder / "volumes" / "mqtt-data", "mosquitto")
        assert not made["redis"].healthy()
        cleanup.enter_context(made["redis"]).wait_until_healthy()
        for name in made.keys() - {"redis", "demo"}:
            cleanup.enter_context(made[name])
        made["planner"].wait_until_healthy()
        cleanup.callback(made["demo"].kill)
        yield made


@pytest.fixture(scope="module")
def credentials(stack):
    return json.loads(stack["planner"].exec("covey", "credentials", "--json").stdout)


def test_every_health_check_passes(stack):
    # Mosquitto's own needs its image's `nc`, but the bridge's passes only once it is logged in.
    for name in stack.keys() - {"demo", "mosquitto", "redis", "planner"}:
        stack[name].wait_until_healthy()


def test_the_demo_flies_the_example_and_no_log_holds_a_secret(stack, credentials):
    demo = stack["demo"].start()
    with Client(credentials["url"], credentials["api_key"], "demo") as client:

        def flying():
            assert demo.process.poll() is None, demo.log.read_text()
            return any(mission["counts"]["completed"] for mission in client.missions())

        wait_for(flying, "the demo's first task", timeout=140)
        assert client.settings()["devices"]["present"] == 5
        # As by `docker compose down`. The mission must not be left for the next demo to find.
        assert demo.stop() == 143
        assert client.status("storm-survey")["state"] == "cancelled"
        wait_for(lambda: not client.settings()["devices"].get("present"), "the UAVs to leave")

        again = demo.exec(*demo.command, "--speedup", "2000", "--policy", "priority")
        assert again.returncode == 0, again.stderr
        assert [mission["state"] for mission in client.missions()] == ["cancelled", "completed"]

    secrets = Path(stack["redis"].env["COVEY_SECRETS_DIR"])
    logs = "".join(container.log.read_text() for container in stack.values())
    for name in ("api_key", "redis_password", "mqtt_password"):
        assert (secrets / f"covey_{name}").read_text() not in logs


def test_the_broker_lets_no_stranger_in(stack):
    stack["mqtt"].wait_until_healthy()
    port = stack["mosquitto"].mapped("1883")
    command = [require("mosquitto_pub"), "-h", "127.0.0.1", "-p", port, "-t", "covey/x", "-n"]
    assert "not authorised" in subprocess.run(command, capture_output=True, text=True).stderr


def test_data_and_secrets_outlast_a_kill_of_redis(stack, credentials):
    with Client(credentials["url"], credentials["api_key"]) as client:
        mission = client.submit({"tasks": [{"id": "a", "duration": 1}]})["id"]
        stack["redis"].restart().wait_until_healthy()
        with redis.from_url(credentials["redis_url"], decode_responses=True) as server:
            settings = server.config_get("appendonly", "appendfsync")
        assert settings == {"appendonly": "yes", "appendfsync": "always"}
        assert client.cancel(mission)["state"] == "cancelled"


@pytest.mark.slow
def test_a_backup_goes_through_a_pipe_into_new_volumes_that_are_served_over_tls(
    stack, credentials, tmp_path
):
    def piped(container, *command, **options):
        return subprocess.check_output(["covey", *command, "-"], env=container.env, **options)

    with Client(credentials["url"], credentials["api_key"], "saved") as client:
        client.configure(speedup=7)
    backup = piped(stack["redis"], "backup")

    services = resolved("docker-compose.tls.yml")
    del services["mosquitto"]
    planner = services["planner"]
    planner["volumes"] = [mount.removeprefix(f"{ROOT}/") for mount in planner["volumes"]]
    new = containers(services, tmp_path)
    certificate, _ = self_signed(tmp_path / "volumes" / "tls")
    piped(new["redis"], "restore", input=backup)
    with ExitStack() as cleanup:
        for name in ("redis", "allocator", "planner"):
            cleanup.enter_context(new[name]).wait_until_healthy()
        assert (
            json.loads(new["demo"].exec("covey", "fleet", "--fleet", "saved", "--json").stdout)[
                "speedup"
            ]
            == 7
        )
        restored = json.loads(new["planner"].exec("covey", "credentials", "--json").stdout)
        assert restored["api_key"] == credentials["api_key"] and restored["url"].startswith(
            "https:"
        )
        trusting = ssl.create_default_context(cafile=certificate)
        assert httpx.get(f"{restored['url']}/readyz", verify=trusting, trust_env=False).is_success


def test_a_tile_file_is_mounted_where_the_planner_looks_for_it():
    planner = resolved("docker-compose.tiles.yml", COVEY_TILE_FILE="./city.pmtiles")["planner"]
    inside = planner["environment"]["COVEY_TILE_FILE"]
    assert f"{ROOT}/city.pmtiles:{inside}:ro" in planner["volumes"]
