"""The real compose stack, wherever a Docker engine runs."""

import json
import secrets
import shutil
import subprocess

import docker
import pytest

from covey import Client
from tests.deploy.compose import ROOT
from tests.support.stack import clean_environment
from tests.support.tools import free_port


@pytest.fixture
def engine():
    try:
        client = docker.from_env(timeout=600)
        client.ping()
    except (docker.errors.DockerException, OSError):
        pytest.skip("there is no Docker engine")
    yield client
    client.close()


@pytest.mark.timeout(1500)
def test_compose_up_flies_the_example(engine):
    project = f"covey-test-{secrets.token_hex(4)}"
    plugin = shutil.which("docker") and not subprocess.call(["docker", "compose", "version"])
    program = ["docker", "compose"] if plugin else ["docker-compose"]
    ports = {"COVEY_PORT": str(free_port()), "COVEY_REDIS_PORT": str(free_port())}

    def compose(*arguments):
        command = [*program, "--project-name", project, *arguments]
        subprocess.run(command, cwd=ROOT, env=clean_environment(**ports), check=True)

    def replicas(service):
        labels = [f"com.docker.compose.project={project}", f"com.docker.compose.service={service}"]
        return engine.containers.list(all=True, filters={"label": labels})

    try:
        compose("up", "--build", "--detach", "--scale", "allocator=2", "--scale", "uav=2")
        (demo,), (planner,) = replicas("demo"), replicas("planner")
        assert demo.wait(timeout=600)["StatusCode"] == 0, demo.logs().decode()
        assert [c.status for c in replicas("allocator") + replicas("uav")] == ["running"] * 4
        assert planner.exec_run(["id", "-u"]).output.strip() != b"0"
        credentials = json.loads(planner.exec_run(["covey", "credentials", "--json"]).output)
        with Client(credentials["url"], credentials["api_key"], "demo") as client:
            assert client.status("storm-survey")["state"] == "completed"
    finally:
        compose("down", "--volumes", "--rmi", "local")
