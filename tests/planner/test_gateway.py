import asyncio
import json
import resource
from collections import Counter
from urllib.parse import urlsplit

import psutil
import pytest

from covey_planner.rates import EventRates
from tests.planner.helpers import KEY, ok, problem, task
from tests.support.tools import wait_for


def heartbeat(device):
    return {"type": "heartbeat", "device": device}


def test_a_poll_resumes_from_its_cursor(api):
    api.configure(device_timeout=77)
    api.submit(task("a"), task("b", after=["a"]))
    device = api.arrive("uav")
    first, second = device.do_next(), device.command()
    path = f"{device.path}/commands"
    assert api.json(path)["items"] == [first, second]
    assert api.json(path, after=first["cursor"])["items"] == [second]
    nothing = {"items": [], "next": second["cursor"], "device_timeout": 77}
    assert api.json(path, after=second["cursor"], wait=0.05) == nothing
    problem(api.get(path, params={"after": "yesterday"}), 422)


def test_a_device_that_restarts_gets_only_its_current_command(api):
    api.submit(task("a"), task("b", after=["a"]))
    before = api.arrive("uav")
    before.do_next()
    current = before.command()
    assert api.arrive("uav").command()["assignment"] == current["assignment"]


async def test_a_list_of_events_is_taken_whole_or_not_at_all(api, redis, keys):
    refused = api.post("events", json=[heartbeat("uav"), {"type": "heartbeat"}])
    (fault,) = problem(refused, 422)["errors"]
    assert fault["place"].startswith("events[1]") and fault["cause"] == "is required"
    problem(api.post("events", json=[heartbeat("uav")] * 1001), 413)
    assert await redis.xlen(keys.events) == 0
    assert ok(api.post("events", json=[heartbeat("uav")] * 2), 202)["accepted"] == 2


def test_an_event_that_the_fleet_cannot_use_is_set_aside(api):
    ok(api.post("events", json=[heartbeat("ghost"), heartbeat("phantom")]), 202)
    api.until("set-aside", lambda page: len(page["items"]) == 2)
    first = api.json("set-aside", limit=1)
    second = api.json("set-aside", after=first["next"])
    assert "unknown device 'ghost'" in first["items"][0]["reason"]
    assert [json.loads(each["event"]) for each in second["items"]] == [heartbeat("phantom")]


async def test_an_arrival_with_the_other_kind_of_location_is_refused(api, redis, keys):
    on_earth, on_plane = (
        {"type": "device_arrived", "device": {"id": id, "speed": 1, "base": base}}
        for id, base in (("earth", {"lat": 1, "lon": 2}), ("plane", {"x": 1, "y": 2}))
    )
    assert "device 'plane'" in problem(api.post("events", json=[on_earth, on_plane]), 422)["detail"]
    api.submit(task("a", location={"x": 0, "y": 0}))
    assert "the fleet uses x/y" in problem(api.post("events", json=on_earth), 422)["detail"]
    assert await redis.xlen(keys.events) == 0
    ok(api.post("events", json=on_plane), 202)


def test_a_flood_from_one_device_is_refused_and_others_are_not(api):
    answers = (api.post("events", json=[heartbeat("noisy")] * 1000) for _ in range(50))
    refused = next(answer for answer in answers if answer.status_code != 202)
    assert "200 events a second" in problem(refused, 429)["detail"]
    assert 1 <= int(refused.headers["retry-after"]) <= 5
    ok(api.post("events", json=heartbeat("quiet")), 202)


def test_refused_events_cost_nothing_and_the_allowance_comes_back():
    rates = EventRates(per_second=100)
    assert rates.admit("fleet", Counter(a=1000)) == 0
    assert rates.admit("fleet", Counter(a=1000, b=1000)) > 0
    assert rates.admit("fleet", Counter(b=1000)) == rates.admit("other", Counter(a=1000)) == 0
    wait_for(lambda: rates.admit("fleet", Counter(a=5)) == 0, "the allowance to come back")


@pytest.fixture
def many_files():
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(limits[0], 4096), limits[1]))
    yield
    resource.setrlimit(resource.RLIMIT_NOFILE, limits)


async def test_two_thousand_devices_wait_on_a_few_connections(
    planner, api, root, fleet, redis_url, many_files
):
    ids, address = [f"uav{i}" for i in range(2000)], urlsplit(planner.url)

    def redis_connections():
        connections = psutil.Process(planner.process.pid).net_connections()
        return sum(each.raddr[1:] == (urlsplit(redis_url).port,) for each in connections)

    async def begin_poll(id):
        reader, writer = await asyncio.open_connection(address.hostname, address.port)
        path = f"/v1/fleets/{fleet}/devices/{id}/commands?wait=140"
        writer.write(f"GET {path} HTTP/1.0\r\nAuthorization: Bearer {KEY}\r\n\r\n".encode())
        await writer.drain()
        return reader, writer

    before = redis_connections()
    polls = [await begin_poll(id) for id in ids]
    wait_for(lambda: "covey_http_long_polls 2000.0" in root.get("/metrics").text)
    assert 0 < redis_connections() <= before + 20

    arrivals = [{"type": "device_arrived", "device": {"id": id, "interests": [id]}} for id in ids]
    ok(api.post("events", json=arrivals[:1000]), 202)
    ok(api.post("events", json=arrivals[1000:]), 202)
    api.submit(*map(task, ids))
    for id, (reader, writer) in zip(ids, polls, strict=True):
        (command,) = json.loads((await reader.read()).partition(b"\r\n\r\n")[2])["items"]
        writer.close()
        assert command["task"]["id"] == id
    assert redis_connections() <= before + 25
