"""An operator's routes."""

from datetime import UTC, datetime, timedelta

from tests.planner.helpers import ok, problem, task
from tests.support.tools import wait_for

HOME, SITE = {"x": 0, "y": 0}, {"x": 5000, "y": 0}


def kinds(api):
    return [
        (alert["kind"], alert["device"], alert["task"]) for alert in api.json("alerts")["items"]
    ]


def test_a_device_is_grounded_recalled_and_released(api):
    drone = api.arrive("a/b", location=HOME)
    assert ok(api.post(f"{drone.path}/ground"))["grounded"]
    mission = api.submit(task("t", location=SITE))
    assert api.json(f"{mission}/tasks/t")["why"]["reason"] == "grounded"
    assert not ok(api.post(f"{drone.path}/release"))["grounded"]
    assert drone.command()["type"] == "assign"
    assert ok(api.post("recall"))["recalled"]
    assert drone.command()["type"] == "cancel"
    assert not ok(api.post("release"))["recalled"]
    assert "no device 'nobody'" in problem(api.post("devices/nobody/recall"), 404)["detail"]


def test_tasks_and_missions_are_edited_and_the_journal_names_the_key(api, root):
    mission = api.submit(task("a", description="old"), task("b", after=["a"]), name="old")
    key = ok(root.post("/v1/keys", json={"role": "operator"}), 201)
    soon = (datetime.now(UTC) + timedelta(hours=1)).isoformat()
    changes = {"description": None, "deadline": soon, "pinned_to": "d"}
    headers = {"Authorization": f"Bearer {key['key']}"}
    edited = ok(api.patch(f"{mission}/tasks/a", json=changes, headers=headers))["task"]
    assert 3500 < edited.pop("deadline") < 3700
    assert edited == {"id": "a", "duration": 10, "pinned_to": "d"}

    for body, cause in (({"after": ["b"]}, "cycle"), ({"after": ["z"]}, "'z'"), ([], "object")):
        assert cause in problem(api.patch(f"{mission}/tasks/a", json=body), 422)["detail"]
    problem(api.patch(f"{mission}/tasks/z", json={}), 404)
    problem(api.patch(mission, json={"open": True}), 422)
    problem(api.post(f"{mission}/tasks/a/reassign"), 409)
    status = ok(api.patch(mission, json={"priority": 4, "name": None}))
    assert (status["priority"], status["name"]) == (4, None)
    assert ok(api.post(f"{mission}/tasks/a/complete", json={"result": [1]}))["result"] == [1]
    assert ok(api.post(f"{mission}/tasks/b/complete"))["state"] == "completed"
    problem(api.patch(f"{mission}/tasks/a", json={"duration": 1}), 409)

    journal = api.get("journal", params={"follow": False}).text.splitlines()
    [own] = (line for line in journal if key["id"] in line)
    assert '"task_edited"' in own
    assert all('"key":' in line for line in journal if '"mission_' in line)


def test_alerts_come_and_go_and_have_a_metric(api, root, fleet):
    api.submit(task("t", 500, requires=["sonar"], deadline=100))
    assert kinds(api) == [("impossible", None, "t"), ("deadline", None, "t")]
    metric = f'covey_fleet_alerts{{fleet="{fleet}",kind="impossible"}}'
    assert f"{metric} 1.0" in root.get("/metrics").text
    diver = api.arrive("diver", skills=["sonar"])
    wait_for(lambda: kinds(api) == [("deadline", "diver", "t")], "the task to be possible")
    diver.do_next()
    wait_for(lambda: not kinds(api), "the alerts to clear")
    assert f"{metric} 0.0" in root.get("/metrics").text
