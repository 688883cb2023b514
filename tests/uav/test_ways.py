"""Simulated UAVs among zones, in the wind, along paths and on roads."""

import math

import pytest
import shapely

from covey import XY, Device, World
from covey.travel.atlas import Atlas
from covey_uav.airframe import Airframe
from tests.support.wire import Wire, until
from tests.travel.grounds import box, xy, zones_of
from tests.uav.test_flying import flying

HOME = xy((0, 0))


def in_wind(speed, direction=270):
    return Atlas(World(wind={"speed": speed, "from": direction}))


def change_world(client, **keys):
    client.request("PATCH", f"/v1/fleets/{client.fleet}/world", json=keys)


@pytest.fixture
def tracks(monkeypatch):
    """Every point that each UAV has turned at, stopped at or is heading for, by its id."""
    tracks, move, halt = {}, Airframe._move, Airframe.halt

    def moving(self, via, target, now, manner):
        halting(self, now)
        move(self, via, target, now, manner)
        tracks[self._spec.id] += [(each.x, each.y) for each in (*via, target)]

    def halting(self, now):
        track = tracks.setdefault(self._spec.id, [])
        if now < self.arrival():
            del track[-1 - len(self._way.ahead(now)) :]
        halt(self, now)
        track.append((self.position(now).x, self.position(now).y))

    monkeypatch.setattr(Airframe, "_move", moving)
    monkeypatch.setattr(Airframe, "halt", halting)
    return tracks


def test_a_change_of_wind_changes_the_rest_of_the_way():
    airframe = Airframe(Device(id="u", location=HOME, speed=10), speedup=1)
    assert airframe.set_out(XY(x=1000, y=800), 0, slowness=1, via=[XY(x=1000, y=0)]) == 180
    assert airframe.enter(in_wind(6), 20)
    assert airframe.arrival() == pytest.approx(20 + 800 / 16 + 800 / 8)
    assert not airframe.enter(in_wind(6), 30)

    airframe.enter(in_wind(11), 45)
    assert (airframe.arrival(), airframe.position(999).x) == (math.inf, pytest.approx(600))
    assert airframe.save().arrive < math.inf
    airframe.enter(in_wind(0), 1000)
    assert airframe.arrival() == pytest.approx(1000 + 40 + 80)

    restored = Airframe(Device(id="u"), speedup=1)
    restored.restore(airframe.save())
    assert restored.position(1080) == airframe.position(1080)
    assert (restored.position(1080).x, restored.position(1080).y) == pytest.approx((1000, 400))


@pytest.mark.parametrize("over", ["redis", "http"])
async def test_no_uav_with_room_to_turn_enters_a_new_zone(stack, client, tracks, over):
    client.configure(policy="lookahead")
    rows = {f"u{row}": 1000.0 * row for row in range(-2, 3)}
    uavs = [{"id": id, "location": xy((0, y)), "speed": 10} for id, y in rows.items()]
    tasks = [
        {"id": id, "duration": 1, "location": xy((20_000, y)), "pinned_to": id}
        for id, y in rows.items()
    ]
    # A bay that opens towards the UAVs, and a circle that overlaps it.
    bay = [(5e3, -1500), (9e3, -1500), (9e3, 900), (5e3, 900), (8e3, 0)]
    url = stack.redis_url if over == "redis" else stack.url
    async with flying(url, client.fleet, *uavs, key=stack.api_key):
        mission = client.submit({"tasks": tasks})["id"]
        await until(lambda: len(tracks) == len(uavs), "all to be on their way")
        change_world(client, zones=zones_of([bay, ((9e3, 1000), 600)]))
        turning = ["u-1", "u0", "u1"]
        await until(lambda: all(len({y for _, y in tracks[id]}) > 1 for id in turning))
        client.configure(speedup=2000)
        await until(lambda: client.status(mission)["state"] == "completed")
    for id, track in tracks.items():
        line = shapely.LineString(track)
        assert track[-1] == (20_000, rows[id])
        assert not line.intersects(shapely.Polygon(bay).buffer(-1e-3))
        assert line.distance(shapely.Point(9e3, 1000)) > 600 - 1e-3
    cancelled = Wire(stack.redis_url, client.fleet).events("task_cancelled")
    assert sorted({event["device"] for event in cancelled}) == turning


@pytest.mark.parametrize("over", ["redis", "http"])
async def test_wind_paths_docks_and_roads_take_their_time(stack, client, tracks, over):
    speedup, dock = 1000.0, (-1000, -50)
    client.configure(policy="lookahead", speedup=speedup, clock_stopped=True)
    roads = {"places": [HOME, xy((0, 100))], "seconds": [[0, 700], [700, 0]]}
    change_world(
        client,
        wind={"speed": 6, "from": 270},
        zones=zones_of([box(-600, -100, -400, 300)]),
        docks=[{"id": "west", "location": xy(dock)}],
        networks={"roads": roads},
    )
    uav = {"id": "u", "location": HOME, "speed": 10, "endurance": 1e5, "docks": ["west"]}
    van = {"id": "v", "location": HOME, "speed": 10, "travel": "roads"}
    line = [(-3000, 0), (-2000, 0), (-1000, 0)]
    tasks = [
        {"id": "line", "duration": 5, "path": list(map(xy, line)), "speed": 8, "pinned_to": "u"},
        {"id": "drop", "duration": 5, "location": xy((0, 100)), "pinned_to": "v"},
    ]
    url = stack.redis_url if over == "redis" else stack.url
    async with flying(url, client.fleet, uav, van, key=stack.api_key, speedup=speedup):
        mission = client.submit({"tasks": tasks, "open": True})["id"]
        client.configure(clock_stopped=False)
        await until(lambda: len(list(client.tasks(mission, "completed"))) == 2)
        await Wire(stack.redis_url, client.fleet).event("recharged")
    visits = {visit.task: visit for visit in client.result(mission).assignments}
    # Redis stamps events to the millisecond.
    tick = 0.002 * speedup
    assert visits["drop"].start - visits["drop"].depart >= 700 - tick
    assert visits["line"].start - visits["line"].depart >= 3000 / 4 - tick
    assert visits["line"].finish - visits["line"].start >= 5 + 2000 / 14 - tick
    passed = list(dict.fromkeys(tracks["u"]))
    assert passed[:6] == [(0, 0), (-400, -100), (-600, -100), *line]
    assert tracks["u"][-1] == dock
