"""`covey run`: the whole system, and that nothing of it is left however it ends."""

import json
import re
import signal

import pytest

from covey import Client
from covey_cli.inputs import EXAMPLE
from tests.support.stack import alive

ENDLESS = ("run", "--policy", "priority", "--speedup", 1, "--json")


def test_the_example_is_flown_and_kept_until_ctrl_c(start):
    run = start("run", "--policy", "priority", "--speedup", 1500, "--json", "--keep")
    run.wait_until(lambda: "Still up" in run.err)

    tasks = json.loads(EXAMPLE.read_text())["tasks"]
    result = json.loads(run.out)
    visits = {visit["task"]: visit for visit in result["assignments"]}
    assert len(result["assignments"]) == len(tasks)
    for task in tasks:
        ready = [visits[id]["finish"] for id in task.get("after", ())]
        assert visits[task["id"]]["start"] >= max([task.get("earliest_start", 0), *ready])
    assert result["recharges"]
    assert result["makespan"] >= result["lower_bound"] > 0

    url, key, fleet = re.search(r"(http://\S+)/#key=(\S+)&fleet=(\S+)", run.err).groups()
    with Client(url, key, fleet) as client:
        assert client.status("storm-survey")["state"] == "completed"

    services = run.descendants()
    run.process.send_signal(signal.SIGINT)
    assert run.process.wait(60) == 0
    assert not alive(services)
    assert not list(run.scratch.iterdir())


@pytest.mark.parametrize(
    ("victim", "status", "last_words"),
    [("covey", 143, ""), ("allocator", 1, "the service allocator-1 was killed by signal 9")],
)
def test_a_flight_that_is_cut_short_leaves_nothing(start, victim, status, last_words):
    run = start(*ENDLESS)
    run.wait_until(lambda: "0/25 tasks" in run.err)
    services = run.descendants()
    assert len(services) >= 4

    run.process.terminate() if victim == "covey" else run.service(victim).kill()

    assert run.process.wait(60) == status
    assert last_words in run.err
    assert "Traceback" not in run.err
    assert run.out == ""
    assert not alive(services)
    assert not list(run.scratch.iterdir())


def test_the_devices_are_as_the_actual_file_says(start, tmp_path):
    for name, speed, duration in (("told", 10, 100), ("actual", 5, 300)):
        place = {"x": 0, "y": 0}
        tasks = [{"id": "t", "duration": duration, "location": place | {"x": 1000}}]
        devices = [{"id": "d", "speed": speed, "location": place}]
        (tmp_path / f"{name}.json").write_text(json.dumps({"tasks": tasks, "devices": devices}))
    files = (tmp_path / "told.json", "--actual", tmp_path / "actual.json")

    run = start("run", *files, "--policy", "priority", "--speedup", 250, "--json")

    assert run.process.wait(60) == 0
    assert json.loads(run.out)["makespan"] >= 1000 / 5 + 300
