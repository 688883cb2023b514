"""The commands with which an operator steps in."""

import re
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.scenarios import task
from tests.support.tools import wait_for


@pytest.fixture
def arrive(send, client):
    def arrive(id, **fields):
        send(type="device_arrived", device={"id": id, "location": {"x": 0, "y": 0}, **fields})
        wait_for(lambda: id in {device["id"] for device in client.devices()})

    return arrive


def grounded(client):
    return {device["id"] for device in client.devices() if device["grounded"]}


def test_a_device_and_the_fleet_are_taken_off_work_and_put_back(live, client, arrive):
    arrive("a/b", endurance=600, reserve=60)
    arrive("..")

    assert live("ground", "a/b").out.startswith("Device a/b is grounded")
    line = r"a/b +idle, grounded +0:10:00 \(reserve 0:01:00\) +x 0, y 0 \(0:00:[\d.]+ ago\)"
    assert re.search(line, live("status").out)
    assert live("recall", "..", "--json").json["id"] == ".."
    assert live("release", "a/b").out == "Device a/b is released\n"
    assert grounded(client) == {".."}

    assert live("recall").out.startswith(f"Fleet {client.fleet} is recalled")
    assert re.search("Recalled +until `covey release`", live("status").out)
    assert grounded(client) == {"a/b", ".."}
    assert not live("release", "--json").json["recalled"]
    assert grounded(client) == set()

    unknown = live("ground", "nobody")
    assert unknown.status == 2 and "no device 'nobody'" in unknown.err
    # An empty variable in a script must not recall the whole fleet.
    assert live("recall", "").status == 2
    assert grounded(client) == set()


def test_alerts_lead_the_status_and_go_with_their_cause(live, client, send, arrive):
    arrive("uav")
    client.submit({"tasks": [task("dive\u202e", 1, requires=["sonar"])]}, id="m")
    client.submit({"tasks": [task("t", 500)]}, id="other")

    for arguments in (["alerts"], ["status"], ["status", "m"], ["status", "m", "dive\u202e"]):
        out = live(*arguments).out
        assert re.match(r"Alerts\n.*\n.*\nimpossible +m +.*no device has the skill 'sonar'", out)
        assert "\u202e" not in out
    assert live("status", "other").out.startswith("Mission other")
    assert live("status", "--json").json["alerts"] == live("alerts", "--json").json != []

    live("edit", "m", "dive\u202e", "--clear", "requires")
    wait_for(lambda: live("alerts").out == "No alerts\n")


def test_a_rested_device_is_shown_until_it_is_released(live, client, send, arrive):
    arrive("uav")
    client.submit({"tasks": [task(f"t{i}", 500) for i in range(9)]})

    def fail_until_rested():
        [device] = client.devices()
        if device["leg"]:
            assignment = device["leg"]["assignment"]
            send(type="task_failed", device="uav", assignment=assignment, reason="no camera")
        return device["rested_until"]

    wait_for(fail_until_rested)
    assert re.search(r"uav +idle, rested for another 0:", live("status").out)
    assert live("release", "uav", "--json").json["rested_until"] is None


def test_edit_sets_and_clears_fields(live, client):
    place = {"x": 1, "y": 2}
    client.submit({"tasks": [task("a", 1), task("b", 1), task("t", 1, location=place)]}, id="m")
    soon = (datetime.now(UTC) + timedelta(hours=1)).isoformat()
    flags = ["--duration", "5min", "--location", "-3.5,40", "--after", "a,b", "--pin", "007"]
    flags += ["--deadline", soon, "--set", "max_attempts=5", "--set", 'payload={"a": "b=c"}']

    assert live("edit", "m", "t", *flags, "--json").json["task"] == {
        "id": "t",
        "duration": 300,
        "location": {"x": -3.5, "y": 40},
        "after": ["a", "b"],
        "pinned_to": "007",
        "deadline": pytest.approx(3600, abs=120),
        "max_attempts": 5,
        "payload": {"a": "b=c"},
    }
    assert re.search(r"t +waiting +007 \(pinned\)", live("status", "m").out)
    assert re.search("Pinned to +007", live("status", "m", "t").out)

    out = live("edit", "m", "t", "--unpin", "--clear", "after").out
    assert out == "Changed pinned_to, after of task t, which is ready\n"
    assert not {"pinned_to", "after"} & set(client.task("m", "t")["task"])
    status = live("edit", "m", "--priority", "-9", "--name", "12", "--json").json
    assert (status["priority"], status["name"]) == (-9, "12")


def test_a_faulty_edit_names_its_cause_and_changes_nothing(live, client):
    tasks = [task("a", 1, location={"x": 1, "y": 2}), task("b", 1, "a")]
    client.submit({"tasks": tasks}, id="m")
    before = client.task("m", "a")["task"]
    for arguments, cause in [
        (["a"], "nothing to change"),
        (["--pin", "uav"], "name the task"),
        (["a", "--priority", "1"], "leave out the task"),
        (["a", "--pin", "uav", "--unpin"], "pinned_to is given twice"),
        (["a", "--set", "deadline"], "FIELD=VALUE"),
        (["a", "--duration", "soon"], "duration: 'soon' is not a duration"),
        (["a", "--location", "7"], "not an x and a y"),
        (["a", "--set", "dedline=5"], "did you mean 'deadline'"),
        (["a", "--set", "task=b"], "unknown field"),
        (["a", "--clear", "duration"], "duration: is required"),
        (["a", "--duration", "9", "--after", "b"], "cycle"),
        (["a", "--after", "nowhere"], "'nowhere'"),
        (["--priority", "1.5"], "priority: must be a whole number"),
    ]:
        outcome = live("edit", "m", *arguments)
        assert outcome.status == 2 and cause in outcome.err, arguments
    assert client.task("m", "a")["task"] == before


def test_warnings_go_to_standard_error(live, write, arrive):
    arrive("uav", location={"lat": 39.24, "lon": -76.59}, speed=10)
    swapped = {"location": {"lat": -76.59, "lon": 39.24}, "requires": ["sonar"]}
    for arguments in (
        ["submit", write([task("a", 1, **swapped)]), "--id", "m"],
        ["add", "m", write([task("b", 1, **swapped)], file="more.json")],
        ["edit", "m", "a", "--location", "-76.5,39.2"],
    ):
        outcome = live(*arguments, "--json")
        assert outcome.json and re.search("^warning: .*swapped", outcome.err, re.M), arguments


def test_a_task_is_reassigned_and_then_completed_by_other_means(live, client, arrive):
    arrive("first")
    client.submit({"tasks": [task("t", 500)]}, id="m")
    arrive("second")

    assert live("reassign", "m", "t").out.startswith("Task t is taken from its device")
    wait_for(lambda: client.task("m", "t")["device"] == "second")
    assert "result: not valid JSON" in live("complete", "m", "t", "--result", "{").err
    assert live("complete", "m", "t", "--result", '{"leaks": 0}').out == "Task t is completed\n"
    assert client.task("m", "t")["result"] == {"leaks": 0}
    outcome = live("result", "m", "--wait")
    assert outcome.status == 0 and re.search("Marked as done +1", outcome.out)
    assert "no device has it" in live("reassign", "m", "t").err


def test_a_mission_whose_tasks_were_each_cancelled_ends_with_status_1(live, client):
    client.submit({"tasks": [task("a", 1), task("b", 1)]}, id="m")
    for id in "ab":
        assert live("cancel", "m", id).status == 0

    outcome = live("result", "m", "--wait")

    assert outcome.status == 1 and "the mission was cancelled" in outcome.err
    assert outcome.out.startswith("Mission m: cancelled")
