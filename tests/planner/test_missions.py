from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from covey.model.results import Result
from covey.status.views import MissionStatus
from tests.planner.helpers import ok, problem, segment, task

CHAIN = [task("a", 10), task("b", 20, after=["a"])]


def test_a_mission_runs_to_its_end_and_hands_results_on(api):
    submitted = api.post("missions", json={"name": "pier", "tasks": CHAIN})
    assert ok(submitted, 201)["plan"]["critical_path"] == ["a", "b"]
    mission = f"missions/{submitted.json()['id']}"
    assert submitted.headers["location"].endswith(mission)
    status = MissionStatus(**api.json(mission))
    assert (status.state, status.name, status.total, status.lower_bound) == (
        "running",
        "pier",
        2,
        30,
    )

    device = api.arrive("uav")
    device.do_next(result={"cracks": 2})
    assert device.do_next()["inputs"] == {"a": {"cracks": 2}}

    status = api.until(mission, lambda status: status["state"] == "completed")
    result = Result(**api.json(f"{mission}/result"))
    assert [visit.task for visit in result.assignments] == ["a", "b"]
    assert (status["progress"], status["expected_finish"]) == (1, result.makespan)
    assert api.json(f"{mission}/tasks/a")["result"] == {"cracks": 2}


def test_a_file_that_names_its_schema_is_taken_as_it_is(root, api):
    named = {"$schema": "./scenario.schema.json"}
    ok(root.post("/v1/plans", json=named | {"tasks": CHAIN, "devices": [{"id": "uav"}]}))
    mission = ok(api.post("missions", json=named | {"tasks": CHAIN}), 201)["id"]
    added = api.post(f"missions/{mission}/tasks", json=named | {"tasks": [task("c")]})
    assert ok(added, 201)["total"] == 3


def test_a_plan_takes_a_scenario(root):
    plan = ok(root.post("/v1/plans", json={"tasks": CHAIN, "devices": [{"id": "uav"}]}))
    assert plan["levels"] == {"a": 1, "b": 2}
    assert (plan["final_tasks"], plan["critical_path_length"]) == (["b"], 30)


@pytest.mark.parametrize(
    ("body", "place", "cause"),
    [
        ({"tasks": [task("a", after=["b"]), task("b", after=["a"])]}, "tasks", "a -> b -> a"),
        ({"tasks": [task("deck"), task("b", after=["dek"])]}, "task 'b', after", "mean 'deck'"),
        ({"tasks": [task("a", -1)]}, "task 'a', duration", "must not be negative"),
        ({"tasks": [task("a", require=[])]}, "task 'a', require", "mean 'requires'"),
        ({"tasks": [task("a")], "devices": []}, "devices", "device_arrived"),
        ({"tasks": [task("a", deadline="2030-01-01T00:00")]}, "task 'a', deadline", "time zone"),
        ([], "", "must be an object"),
    ],
)
def test_bad_input_names_its_place_and_cause_and_stores_nothing(api, body, place, cause):
    (fault,) = problem(api.post("missions", json=body), 422)["errors"]
    assert fault["place"] == place and cause in fault["cause"]
    assert api.json("missions") == {"items": [], "next": None}


@pytest.mark.parametrize(
    "body",
    [b"", b"{", b"\xff\xfe", b"[" * 100_000, b'{"tasks":[{"id":"\\ud800","duration":1}]}'],
    ids=["empty", "cut", "binary", "deep", "surrogate"],
)
def test_what_is_not_json_is_refused_everywhere(api, body):
    for path in ("missions", "events"):
        assert "not valid JSON" in problem(api.post(path, content=body), 422)["detail"]


def test_a_byte_order_mark_and_a_missing_content_type_do_no_harm(api):
    ok(api.post("missions", content=b'\xef\xbb\xbf{"tasks":[{"id":"a","duration":1}]}'), 201)


def test_the_allocators_refusal_is_passed_on(api):
    api.submit(task("a", location={"x": 0, "y": 0}))
    refused = api.post("missions", json={"tasks": [task("a", location={"lat": 0, "lon": 0})]})
    assert "mixed kinds of location" in problem(refused, 422)["errors"][0]["cause"]
    assert len(api.json("missions")["items"]) == 1


def test_unknown_things_are_problems_too(api, root):
    assert "'nope'" in problem(api.get("missions/nope"), 404)["detail"]
    problem(api.post("missions/nope/cancel"), 404)
    problem(api.get(f"{api.submit(task('a'))}/tasks/b"), 404)
    problem(api.get("devices/nope"), 404)
    problem(root.get("/v1/nope"), 404)
    assert problem(root.get("/v1/plans"), 405)
    assert problem(root.get("/v1/fleets/a}b"), 422)["errors"][0]["place"] == "fleet"
    assert problem(api.get("missions?limit=0"), 422)["errors"][0]["place"] == "limit"
    assert problem(api.get("missions?after=x"), 422)["errors"][0]["place"] == "after"


def test_one_idempotency_key_gives_one_mission_even_at_once(api):
    soon = (datetime.now(UTC) + timedelta(hours=1)).isoformat()

    def post(tasks):
        return api.post("missions", json={"tasks": tasks}, headers={"Idempotency-Key": "k"})

    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(post, [[task("a", deadline=soon)]] * 8))
    answers.append(post([{"deadline": soon, "duration": 10, "id": "a"}]))
    (mission,) = api.json("missions")["items"]
    assert {ok(answer, 201)["id"] for answer in answers} == {mission["id"]}
    assert problem(post([task("b")]), 422)["errors"][0]["place"] == "Idempotency-Key"


def test_of_two_bodies_that_race_for_one_id_one_wins(api):
    def post(id):
        return api.post("missions?id=survey", json={"tasks": [task(id)]}).status_code

    with ThreadPoolExecutor(6) as pool:
        statuses = dict(zip("abcdef", pool.map(post, "abcdef"), strict=True))
    assert sorted(statuses.values()) == [201, 409, 409, 409, 409, 409]
    (stored,) = api.json("missions/survey/tasks")["items"]
    assert statuses[stored["id"]] == 201 == post(stored["id"])


@pytest.mark.parametrize("id", ["a/b", "x/cancel", "x/commands", "..", "50%2F é{*}:?#", " "])
def test_any_text_is_an_id(api, id):
    ok(api.post("missions", params={"id": id}, json={"tasks": [task(id), task("x")]}), 201)
    mission = f"missions/{segment(id)}"
    device = api.arrive(id, interests={id: [id]})
    assert device.command()["task"]["id"] == api.json(device.path)["id"] == id
    assert api.json(f"{mission}/tasks/{segment(id)}")["device"] == id
    assert ok(api.post(f"{mission}/tasks/{segment(id)}/cancel"))["state"] == "cancelled"
    assert api.json(f"{mission}/tasks/x")["state"] == "ready"


def test_a_slash_in_a_task_id_needs_no_escaping(api):
    assert api.json(f"{api.submit(task('pier/3'))}/tasks/pier/3")["id"] == "pier/3"


def test_settings_change_one_by_one(api, root):
    assert root.json("/v1/fleets/never-used")["device_timeout"] == 120
    api.configure(speedup=50)
    fleet = api.configure(send_ahead=False)
    assert (fleet["speedup"], fleet["send_ahead"], fleet["policy"]) == (50, False, "priority")
    assert {"name": fleet["name"]} in root.json("/v1/fleets")["items"]
    refused = root.patch(f"/v1/fleets/{fleet['name']}", json={"polcy": "x", "speedup": 0})
    assert {fault["place"] for fault in problem(refused, 422)["errors"]} == {"polcy", "speedup"}


def test_lists_are_read_page_by_page(api):
    missions = [api.submit(*(task(f"t{i}") for i in range(5))) for _ in range(3)]

    def read(path, **params):
        page = api.json(path, limit=2, **params)
        items = page["items"]
        while page["next"]:
            page = api.json(path, limit=2, after=page["next"], **params)
            items += page["items"]
        return items

    assert [f"missions/{mission['id']}" for mission in read("missions")] == missions
    assert [each["id"] for each in read(f"{missions[0]}/tasks")] == [f"t{i}" for i in range(5)]
    ok(api.post(f"{missions[1]}/cancel"))
    ok(api.post(f"{missions[2]}/tasks/t1/cancel"))
    assert len({(each["mission"], each["id"]) for each in read("tasks")}) == 9
    assert len(read("missions", state="running")) == 2
    assert [each["id"] for each in read(f"{missions[2]}/tasks", state="cancelled")] == ["t1"]
