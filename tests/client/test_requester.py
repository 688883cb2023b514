"""The requester's client against the real API."""

from datetime import UTC, datetime, timedelta

import httpx
import pytest

from covey import BadInput, Client, Denied, Refused, Scenario, Task, Unreachable
from tests.support.tools import free_port

ODD = "a/b?c #{d} é\u2028%41"


def test_a_mission_is_steered_from_start_to_end(client):
    scenario = Scenario(tasks=[Task(id=ODD, duration=5)], open=True, devices=[{"id": "d"}])
    assert client.plan(scenario)["priority"] == [ODD]
    mission = client.submit(scenario, id="../m")["id"]
    soon = datetime.now(UTC) + timedelta(hours=1)
    added = [{"id": ".", "duration": 1, "after": [ODD], "deadline": soon}, Task(id="c", duration=1)]
    assert client.add_tasks(mission, added)["total"] == 3
    assert {task["id"] for task in client.tasks(mission, "ready")} == {ODD, "c"}
    assert len(list(client.open_tasks())) == 3
    assert client.task(mission, ".")["task"]["deadline"] == pytest.approx(3600, abs=120)
    assert client.pause(mission)["state"] == "paused"
    assert client.resume(mission)["state"] == "running"
    assert client.cancel(mission, ODD)["state"] == "cancelled"
    assert client.retry(mission, ODD)["state"] == "ready"
    assert not client.close_mission(mission)["open"]
    with pytest.raises(TimeoutError, match="still running"):
        client.wait(mission, timeout=0.05)
    client.cancel(mission)
    assert client.wait(mission)["state"] == "cancelled"
    assert client.result(mission).assignments == []
    assert [one["id"] for one in client.missions("cancelled")] == ["../m"]
    assert ODD in {entry.get("task") for entry in client.journal(mission=mission, follow=False)}


def test_lists_are_read_to_their_end(client):
    tasks = [{"id": f"t{number}", "duration": 1} for number in range(1100)]
    mission = client.submit({"tasks": tasks})["id"]
    assert sorted(task["id"] for task in client.tasks(mission)) == sorted(t["id"] for t in tasks)


def test_only_the_same_key_makes_two_submissions_one(client):
    mission = {"tasks": [{"id": "t", "duration": 1}]}
    keys = (ODD, ODD, None, None)
    ids = [client.submit(mission, idempotency_key=key)["id"] for key in keys]
    assert ids[0] == ids[1] and len(set(ids)) == 3


def test_errors_say_what_is_wrong(stack, client):
    with pytest.raises(BadInput) as caught:
        client.submit({"tasks": [{"id": "t", "duration": -1}]})
    assert caught.value.problems[0].place == "task 't', duration"
    with pytest.raises(BadInput, match="set is not a JSON value"):
        client.submit({"tasks": [{"id": "t", "duration": 1, "payload": {1}}]})
    with pytest.raises(Refused) as refused:
        client.status("nowhere")
    assert refused.value.kind == "not_found"
    reader = client.create_key("reader", name="wall screen")
    assert reader["id"] in {key["id"] for key in client.keys()}  # noqa: SIM118
    with Client(stack.url, reader["key"], client.fleet) as weak, pytest.raises(Denied):
        assert weak.settings()["policy"] == "priority"
        weak.configure(speedup=2)
    with pytest.raises(BadInput, match="must look like"):
        Client("localhost:8000")


def test_an_absent_platform_is_named_without_its_secrets():
    port = free_port()
    with (
        Client(f"http://me:secret@127.0.0.1:{port}", patience=0.1) as client,
        pytest.raises(Unreachable, match=f"can't reach http://127.0.0.1:{port}"),
    ):
        client.settings()


def test_a_local_platform_is_not_reached_through_a_proxy(stack, fleet, monkeypatch):
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{free_port()}")
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    with Client(stack.url, stack.api_key, fleet, patience=0) as client:
        assert client.settings()["name"] == fleet


def test_a_change_whose_answer_was_lost_is_not_refused_when_it_is_repeated(client, monkeypatch):
    mission = client.submit({"tasks": [{"id": "t", "duration": 1}], "open": True})["id"]
    key = client.create_key("reader")["id"]
    client.cancel(mission, "t")
    send, losing = httpx.Client.request, []

    def lose_the_first_answer(*arguments, **options):
        response = send(*arguments, **options)
        if losing:
            raise losing.pop()
        return response

    monkeypatch.setattr(httpx.Client, "request", lose_the_first_answer)
    losing.append(httpx.ReadError("the planner died"))
    assert client.retry(mission, "t")["state"] == "ready"
    losing.append(httpx.ReadError("the planner died"))
    client.revoke_key(key)
    with pytest.raises(Refused, match="hasn't failed"):
        client.retry(mission, "t")
    with pytest.raises(Refused):
        client.revoke_key(key)

    client.cancel(mission)
    losing.append(httpx.ReadError("the planner died"))
    with pytest.raises(Refused, match="mission was cancelled"):
        client.retry(mission, "t")
