"""How the simulated UAVs fly."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from covey import XY, Device, LatLon, Noise
from covey.model import FleetSettings
from covey_uav.airframe import Airframe
from covey_uav.airspace import Airspace
from covey_uav.clock import Clock
from covey_uav.orders import Orders
from covey_uav.squadron import Squadron, fly
from tests.support.wire import Wire, until

HOME, FAR = {"x": 0, "y": 0}, {"x": 1000, "y": 0}


@asynccontextmanager
async def flying(url, fleet, *devices, **options):
    airborne = asyncio.Event()
    devices = [Device(**device) for device in devices]
    flight = asyncio.create_task(
        fly(url, devices, fleet=fleet, on_airborne=airborne.set, **options)
    )
    try:
        await asyncio.wait_for(airborne.wait(), 60)
        yield
    finally:
        flight.cancel()
        await asyncio.wait([flight])


def test_the_battery_drains_from_leaving_until_it_is_refilled():
    airframe = Airframe(Device(id="u", location=HOME, speed=10, endurance=500), speedup=10)
    assert airframe.endurance_left(1000) == 500
    assert airframe.set_out(XY(**FAR), 1000, slowness=1.2) == 1012
    assert airframe.position(1006) == XY(x=500, y=0)
    airframe.halt(1009)
    assert (airframe.position(1020), airframe.endurance_left(1020)) == (XY(x=750, y=0), 300)
    assert airframe.set_out(XY(**HOME), 1020, slowness=1) == 1027.5
    assert airframe.endurance_left(1030) == 200
    airframe.refill()
    assert airframe.endurance_left(2000) == 500


def test_a_restored_uav_carries_on_along_its_leg():
    spec = Device(id="u", location=LatLon(lat=39, lon=-76), speed=15, endurance=900)
    first, second = Airframe(spec, 1), Airframe(spec, 1)
    first.set_out(LatLon(lat=39.1, lon=-76), 100, slowness=1)
    second.restore(first.save())
    assert second.position(400) == first.position(400) != spec.location
    assert second.endurance_left(400) == 600


async def test_a_uav_is_never_early_and_recharges_in_full(stack, client):
    speedup, noise = 200.0, Noise(work=0.3, travel=0.3, seed=2)
    client.configure(speedup=speedup, clock_stopped=True)
    uav = {"id": "u", "location": HOME, "speed": 50, "durations": {"b": 30}}
    uav |= {"endurance": 100_000, "recharge_time": 40}
    tasks = [
        {"id": "a", "duration": 20, "location": FAR},
        {"id": "b", "duration": 1, "location": HOME, "after": ["a"]},
    ]
    async with flying(stack.redis_url, client.fleet, uav, speedup=speedup, noise=noise):
        mission = client.submit({"tasks": tasks, "open": True})["id"]
        client.configure(clock_stopped=False)
        wire = Wire(stack.redis_url, client.fleet)
        await wire.event("recharged")
        await until(lambda: next(client.devices())["activity"] == "idle")
    result = client.result(mission)
    # Redis stamps events to the millisecond.
    tick = 0.002 * speedup
    for visit, work in zip(result.assignments, (20, 30), strict=True):
        assert visit.start - visit.depart >= 20 * noise.travel_factor("u", visit.task) - tick
        assert visit.finish - visit.start >= work * noise.work_factor(visit.task) - tick
    assert result.recharges[0].finish - result.recharges[0].depart >= 40 - tick
    assert wire.events("heartbeat")[0]["endurance_left"] == 100_000
    assert wire.events()[-1]["type"] == "device_left"


@pytest.mark.parametrize("over", ["redis", "http"])
async def test_flight_work_and_recharge_follow_the_fleets_clock(stack, client, over):
    client.configure(device_timeout=2)
    wire = Wire(stack.redis_url, client.fleet)
    uav = {"id": "u", "location": HOME, "endurance": 1e6, "recharge_time": 1000}
    url = stack.redis_url if over == "redis" else stack.url

    def standing_still():
        readings = [(e["location"], e["endurance_left"]) for e in wire.events("heartbeat")[-2:]]
        return readings[0] == readings[-1] and readings[0][0]["x"] > 0

    async with flying(url, client.fleet, uav, key=stack.api_key):
        task = {"id": "t", "duration": 1000, "location": FAR}
        mission = client.submit({"tasks": [task], "open": True})["id"]
        await until(lambda: any(e["location"]["x"] for e in wire.events("heartbeat")))
        client.configure(clock_stopped=True)
        await until(standing_still, "the UAV to stand still", 20)
        # Each of the three steps would take more than a quarter of an hour.
        client.configure(clock_stopped=False, speedup=4000)
        await wire.event("recharged")
    (visit,) = client.result(mission).assignments
    assert visit.finish - visit.start >= 1000 - 0.002 * 4000


async def test_a_wait_under_way_stretches_when_the_fleet_slows_down():
    clock = Clock()
    moment = clock.now() + 0.02
    waiting = asyncio.create_task(clock.sleep_until(moment))
    await asyncio.sleep(0)
    clock.keep_pace(FleetSettings(speedup=10), ordered_speedup=100)
    slowed, reading, _ = clock.state
    await waiting
    assert clock.wall() - slowed >= (moment - reading) * 10 - 1e-5


async def test_a_squadron_that_has_moved_on_says_nothing_and_is_no_failure(redis_url, fleet):
    wire, airspace, airborne = Wire(redis_url, fleet), Airspace(), asyncio.Event()
    orders = Orders(fleet=fleet, devices=[{"id": "d"}, {"id": "e"}])
    flight = asyncio.create_task(Squadron(orders, airspace, redis_url).fly(airborne.set))
    await airborne.wait()
    airspace.clear_until(0)
    boot = wire.events("heartbeat", device="d")[0]["boot"]
    wire.command("refuse", "", reason="another client has joined", boot=boot)
    await asyncio.wait_for(flight, 20)
    assert not wire.events("device_left")


async def test_noise_changes_how_long_work_takes(redis_url, fleet):
    noise, wire = Noise(work=1.0), Wire(redis_url, fleet)
    slow = next(id for id in map(str, range(999)) if noise.work_factor(id) > 1.9)
    async with flying(redis_url, fleet, {"id": "d"}, noise=noise):
        began = asyncio.get_running_loop().time()
        wire.assign("a1", id=slow, duration=0.1)
        await wire.event("task_completed")
        assert asyncio.get_running_loop().time() - began > 0.19


async def test_a_cancelled_uav_stops_where_it_is(redis_url, fleet):
    wire = Wire(redis_url, fleet)
    async with flying(redis_url, fleet, {"id": "d", "location": HOME}):
        wire.assign("a1", location=FAR)
        await wire.settle()
        wire.command("cancel", "a1")
        stopped = (await wire.event("task_cancelled", assignment="a1"))["location"]
        assert 0 < stopped["x"] < 1000
        wire.assign("a2", duration=0)
        assert (await wire.event("task_completed"))["location"] == pytest.approx(stopped)


async def test_a_uav_that_drops_out_says_nothing_and_its_task_moves_on(stack, client):
    client.configure(device_timeout=1)
    doomed, spare = {"id": "doomed", "durations": {"t": 500}}, {"id": "spare", "skills": []}
    async with flying(stack.redis_url, client.fleet, doomed, dropouts={"doomed": 0.1}):
        mission = client.submit({"tasks": [{"id": "t", "duration": 0}]})["id"]
        await until(lambda: client.task(mission, "t")["attempts"])
        async with flying(stack.url, client.fleet, spare, key=stack.api_key):
            await asyncio.to_thread(client.wait, mission, 60)
    attempts = client.task(mission, "t")["attempts"]
    assert (attempts[0]["outcome"], attempts[-1]["device"]) == ("lost", "spare")
    assert not Wire(stack.redis_url, client.fleet).events("device_left", device="doomed")


async def test_no_work_is_done_while_another_worker_might_have_the_squadron(redis_url, fleet):
    wire, airspace, airborne = Wire(redis_url, fleet), Airspace(), asyncio.Event()
    squadron = Squadron(Orders(fleet=fleet, devices=[{"id": "d"}]), airspace, redis_url)
    flight = asyncio.create_task(squadron.fly(airborne.set))
    await airborne.wait()
    airspace.clear_until(airspace.clock.wall())
    wire.assign("a1", duration=0)
    await wire.settle()
    await wire.settle()
    assert wire.reports() == []
    airspace.clear_until(airspace.clock.wall() + 600)
    await wire.event("task_completed")
    squadron.land()
    await flight
