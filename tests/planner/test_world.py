"""A fleet's world through the API, the store and a real allocator."""

import pytest

from covey import World
from covey.store.mirror import FleetMirror
from covey.store.worlds import read_world
from tests.planner.helpers import ok, problem, task
from tests.support.scenarios import box, dock

WALL = box("wall", 60, -50, 70, 10)
WIND = {"speed": 0.25, "from": 270}
PLACES = [{"x": 0, "y": 0}, {"x": 100, "y": 0}]
CAR = {"places": PLACES, "seconds": [[0, 7.1], [None, 0]], "credit": "© someone"}
WORLD = {"zones": [WALL], "wind": WIND, "docks": [dock("roof", 5)], "networks": {"car": CAR}}


def without(world, *keys):
    return {key: value for key, value in world.items() if key not in keys}


async def stored_networks(redis, keys):
    return {key: await redis.ttl(key) for key in await redis.keys(keys.network("*"))}


def test_put_replaces_all_and_patch_only_what_is_given(api):
    assert api.json("world") == {}
    assert ok(api.put("world", json=WORLD)) == without(WORLD, "networks")
    assert api.json("world") == WORLD
    assert api.json("world", networks=False) == without(WORLD, "networks")
    ok(api.patch("world", json={"wind": None, "zones": []}))
    assert api.json("world") == without(WORLD, "wind", "zones")
    ok(api.put("world", json={"wind": WIND}))
    assert api.json("world") == {"wind": WIND}


def test_the_tag_tells_whether_the_world_has_changed(api):
    tag = api.put("world", json=WORLD).headers["etag"]
    assert api.put("world", json=WORLD).headers["etag"] == tag
    assert api.get("world", headers={"If-None-Match": tag}).status_code == 304
    ok(api.patch("world", json={"wind": None}, headers={"If-Match": tag}))
    assert "wind" not in ok(api.get("world", headers={"If-None-Match": tag}))
    problem(api.patch("world", json={"zones": []}, headers={"If-Match": tag}), 412)
    assert api.json("world")["zones"] == [WALL]


@pytest.mark.parametrize(
    ("change", "status", "cause"),
    [
        ({"zones": [WALL | {"polygon": [WALL["polygon"][i] for i in (0, 2, 1, 3)]}]}, 422, "cross"),
        ({"networks": {"car": CAR | {"seconds": [[0, 1], [0]]}}}, 422, "ragged"),
        ({"zones": [{"id": "z", "center": {"lat": 1, "lon": 1}, "radius": 1}]}, 422, "mixed kinds"),
        ({"zone": []}, 422, "did you mean 'zones'"),
        ({"networks": {}}, 409, "in use by 'van'"),
    ],
)
def test_after_a_refusal_the_old_world_stays(api, change, status, cause):
    ok(api.put("world", json=WORLD))
    api.arrive("van", location=PLACES[0], travel="car")
    assert cause in problem(api.patch("world", json=change), status)["detail"]
    assert cause in problem(api.put("world", json=WORLD | change), status)["detail"]
    assert api.json("world") == WORLD


def test_what_needs_a_world_is_refused_until_the_fleet_has_it(api):
    arrival = {"type": "device_arrived", "device": {"id": "uav", "docks": ["roof"]}}
    assert "unknown dock 'roof'" in problem(api.post("events", json=arrival), 422)["detail"]
    mission = {"tasks": [task("t")], "world": WORLD}
    detail = problem(api.post("missions", json=mission), 409)["detail"]
    assert all(word in detail for word in ("'wall'", "'roof'", "'car'", "wind", "PUT "))
    more = {"zones": [WALL, box("other", 0, 5, 1, 6)], "wind": {"speed": 0.5, "from": 0}}
    ok(api.put("world", json=WORLD | more))
    ok(api.post("missions", json=mission), 201)
    ok(api.post("events", json=arrival), 202)


def test_a_zone_drawn_in_flight_sends_the_device_round_it(api):
    uav = api.arrive("uav", location=PLACES[0])
    mission = api.submit(task("far", location=PLACES[1]))
    first = uav.command()
    assert "via" not in first
    ok(api.patch("world", json={"zones": [WALL]}))
    cancel = uav.command()
    assert cancel["type"] == "cancel"
    assert cancel["assignment"] == first["assignment"]
    uav.report("task_cancelled", cancel, location={"x": 1, "y": 0})
    via = uav.do_next()["via"]
    assert [(round(turn["x"]), round(turn["y"])) for turn in via] == [(60, 10), (70, 10)]
    api.until(mission, lambda status: status["state"] == "completed")
    assert api.json(f"{mission}/result")["assignments"][0]["via"] == via


async def test_a_network_is_stored_once_and_every_reader_gets_it(api, redis, keys):
    size = 420
    places = [{"x": i, "y": 0} for i in range(size)]
    rows = [[(i * 7 + j) % 999 + (i > 350) / 10 for j in range(size)] for i in range(size)]
    world = {"networks": {"car": {"places": places, "seconds": rows}}}
    follower = FleetMirror(redis, keys)
    await follower.refresh()
    ok(api.put("world", json=world))
    stored = await stored_networks(redis, keys)
    assert list(stored.values()) == [-1]

    ok(api.patch("world", json={"wind": WIND}))
    known = await read_world(redis, keys)
    assert await read_world(redis, keys, known) is known
    ok(api.put("world", json=world | {"zones": [WALL]}))
    assert await stored_networks(redis, keys) == stored
    expected = World(**world, zones=[WALL])
    for mirror in (follower, FleetMirror(redis, keys)):
        await mirror.refresh()
        assert mirror.records.world == expected
    later = await read_world(redis, keys, known)
    assert later == expected and later.networks["car"] is known.networks["car"]

    # The follower never sees the network between, which is gone by the time that it looks.
    ok(api.put("world", json=WORLD))
    ok(api.put("world", json={"wind": WIND}))
    await follower.refresh()
    assert follower.records.world == World(wind=WIND) and await stored_networks(redis, keys) == {}
