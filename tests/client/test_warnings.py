"""Places that are valid, but probably not meant."""

import httpx

from covey import Task
from covey.model.fleet import FleetRecords
from covey_planner.doubting import pins_of, warnings_about
from tests.support.tools import wait_for
from tests.support.wire import Wire

PIER, SWAPPED = {"lat": 39.29, "lon": -76.61}, {"lat": -76.61, "lon": 39.29}


def task(id, place, north=0.0):
    location = place | {"lat": place["lat"] + north}
    return {"id": id, "duration": 1, "location": location, "requires": ["sonar"]}


def test_a_submission_is_held_against_the_devices(stack, client):
    wire = Wire(stack.redis_url, client.fleet)
    arrival = '{"type": "device_arrived", "device": {"id": "d", "speed": 9, "location": %s}}'
    wire.redis.xadd(wire.keys.events, {"event": arrival % '{"lat": 48.1, "lon": 11.6}'})
    wait_for(lambda: list(client.devices()))
    assert client.submit({"tasks": [task("t", {"lat": 48.2, "lon": 11.5})]})["warnings"] == []
    wrong = {"tasks": [task("t", {"lat": 11.5, "lon": 48.2})]}
    first, repeat = (client.submit(wrong, idempotency_key="k") for _ in range(2))
    (warning,) = first["warnings"]
    assert "nearest device" in warning and "look swapped" in warning
    assert repeat == first and client.status(first["id"])["total"] == 1


def test_added_tasks_are_held_against_the_others_and_warned_of_once(client):
    mission = client.submit({"tasks": [task("a", PIER)]})["id"]
    for _ in range(2):
        added = client.add_tasks(mission, [task("b", SWAPPED)], idempotency_key="k")
        assert added["warnings"] == ["task 'b': latitude and longitude look swapped"]
    added = client.add_tasks(mission, [task("c", PIER, 0.01), task("d", PIER, 0.02)])
    assert (added["warnings"], added["total"]) == ([], 4)
    assert "warnings" not in client.status(mission)
    (warning,) = client.add_tasks(mission, [task("e", {"lat": 0, "lon": 0})])["warnings"]
    assert warning.startswith("task 'e': at 0, 0")


def test_a_task_that_is_moved_is_held_against_the_others(stack, client):
    mission = client.submit({"tasks": [task("a", PIER), task("b", PIER, 0.01)]})["id"]

    def edit(**changes):
        url = f"{stack.url}/v1/fleets/{client.fleet}/missions/{mission}/tasks/a"
        headers = {"Authorization": f"Bearer {stack.api_key}"}
        return httpx.patch(url, json=changes, headers=headers, trust_env=False, timeout=60).json()

    assert edit(location=SWAPPED)["warnings"] == ["task 'a': latitude and longitude look swapped"]
    assert edit(duration=2)["warnings"] == edit(location=PIER)["warnings"] == []


def test_one_swapped_task_among_many_is_found_in_a_small_sample():
    tasks = [Task(**task(str(i), PIER, i / 20_000)) for i in range(20_000)]
    assert warnings_about(pins_of(tasks), FleetRecords(), None) == []
    tasks[12_347] = Task(**task("odd", SWAPPED))
    pins = pins_of(tasks)
    assert len(pins) < 1100
    assert warnings_about(pins, FleetRecords(), None) == [
        "task 'odd': latitude and longitude look swapped"
    ]
