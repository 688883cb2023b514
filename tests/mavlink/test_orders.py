"""What the fleet's commands come to."""

import time

import pytest

from covey import World
from tests.mavlink.airframe import at, metres
from tests.support.wire import until

BASE = at(0, 0)
SQUARE = [at(40, -30), at(80, -30), at(80, 20), at(40, 20)]
ZONED = World(
    zones=[
        {"id": "square", "polygon": SQUARE},
        {"id": "round", "center": at(0, 300), "radius": 25.5},
        {"id": "out of reach", "center": at(0, 90_000), "radius": 10},
    ]
)


def gap_to_square(place):
    east, north = place.real, place.imag
    return abs(complex(max(40 - east, east - 80, 0), max(-30 - north, north - 20, 0)))


async def test_it_holds_until_the_start_and_then_films_its_path_from_the_far_end(field):
    copter = field.copter(loss=0.05)
    await field.join()
    task = {"id": "t", "duration": 0.2, "path": [at(20, 40), at(20, 20), at(0, 20)], "speed": 15}
    task["payload"] = {"camera_trigger": 12}
    field.wire.command("assign", "a1", mission="m", task=task, hold=True, inputs={}, reversed=True)
    await until(lambda: abs(copter.body.place - 20j) < 0.1)
    await field.wire.settle()
    assert not field.wire.reports() and not copter.body.photos
    field.wire.command("start", "a1")
    await field.wire.event("task_completed")
    assert abs(copter.body.place - (20 + 40j)) < 3 and copter.body.speed == 15
    assert min(abs(sample.place - (20 + 20j)) for sample in copter.body.track) < 5
    assert copter.body.photos == [(206, 12), (206, 0)]


async def test_a_cancel_is_confirmed_only_once_it_has_stopped_with_its_camera_off(field):
    copter = field.copter(pace=2)
    await field.join()
    field.wire.assign("a1", path=[at(5, 0), at(900, 0)], duration=0, payload={"camera_trigger": 9})
    await until(lambda: copter.body.place.real > 20)
    field.wire.command("cancel", "a1")
    confirmed = await field.wire.event("task_cancelled")
    assert abs(copter.body.velocity) < 5 and copter.running.command == 17
    assert abs(metres(**confirmed["location"]) - copter.body.place) < 5
    assert copter.body.photos[-1] == (206, 0)


async def test_ways_keep_clear_of_zones_which_join_the_pilots_own_fence(field):
    copter, field.world = field.copter(modern=True), ZONED
    own = copter._encoder.mission_item_int_encode(1, 1, 0, 0, 5003, 0, 1, 900, 0, 0, 0, 7, 7, 0, 1)
    copter.lists[1].append(own)
    await field.join()
    task = {"id": "t", "duration": 0, "location": at(120, 0)}
    field.wire.command(
        "assign", "a1", mission="m", task=task, hold=False, inputs={}, via=SQUARE[:2]
    )
    await field.wire.event("task_completed")
    fence = [(item.command, item.param1) for item in copter.lists[1]]
    assert fence == [(5003, 900), *[(5002, 4)] * 4, (5004, 25.5)]
    assert min(sample.place.imag for sample in copter.body.track) < -30

    # The fleet has left out the way round, and one zone is gone.
    field.world, copter.body.battery, copter.body.charges = World(zones=ZONED.zones[:1]), 50, False
    field.wire.command("recharge", "r1", location=BASE)
    await until(lambda: field.state == "parked")
    assert [item.command for item in copter.lists[1]] == [5003, *[5002] * 4]
    assert min(gap_to_square(sample.place) for sample in copter.body.track) > 0.5
    await field.wire.event("heartbeat", doing="r1", endurance_left=1500)
    assert abs(copter.body.place) < 2 and not field.wire.events("recharged")
    copter.body.charges = True
    await field.wire.event("recharged")


async def test_a_vehicle_that_takes_no_fence_is_sent_none_and_it_lands_only_at_home(field, caplog):
    copter, field.world = field.copter(place=60 + 10j), ZONED
    await field.join(base=BASE)
    field.wire.assign("a1", location=at(60, 25), duration=0)
    await field.wire.event("task_completed")
    assert "no_fence" in caplog.messages
    assert all(getattr(order, "mission_type", 0) == 0 for order in copter.orders()[1:])
    # As for the way out of a zone.
    field.wire.command("go_home", "out", location=at(30, 25))
    await until(lambda: abs(copter.body.place - (30 + 25j)) < 1)
    assert copter.mission[-1].command == 17
    field.wire.command("go_home", "home", location=BASE)
    await until(lambda: not copter.armed)
    assert abs(copter.body.place) < 2 and not field.wire.events("device_grounded")


async def test_a_task_that_cannot_be_flown_fails_with_the_cause_and_nothing_arms(field):
    copter = field.copter()
    await field.join()
    field.wire.assign("a1", location=at(30, 0), payload={"camera_trigger": "often"})
    assert "camera_trigger must be" in (await field.wire.event("task_failed"))["reason"]
    copter.room = 5
    field.wire.assign("a2", location=at(30, 0))
    reason = (await field.wire.event("task_failed", assignment="a2"))["reason"]
    assert "MAV_MISSION_NO_SPACE" in reason and '"Only 5 items are supported"' in reason
    field.wire.assign("anywhere", duration=0.01)
    await field.wire.event("task_completed")
    assert copter.commands() == [] and not field.wire.events("device_grounded")


@pytest.mark.parametrize("stage", ["travel", "work"])
async def test_after_a_restart_it_goes_on_from_where_it_is(field, stage):
    copter = field.copter(modern=True)
    await field.join()
    line = [at(0, 20), at(10, 30), at(10, 200)]
    task = {"id": "t", "duration": 0, "payload": {"camera_trigger": 5}}
    task["path"] = line if stage == "work" else [line[-1], at(20, 200)]
    order = {"mission": "m", "task": task, "hold": False, "inputs": {}}
    order["via"] = [] if stage == "work" else line[:2]
    field.wire.command("assign", "a1", **order)
    await until(lambda: copter.body.place.imag > 45)
    await field.stop()
    restart = time.monotonic()
    await field.join()
    assert copter.running.command == 17
    field.wire.command("assign", "a1", **order)
    await field.wire.event("task_completed")
    assert abs(copter.body.place - metres(**task["path"][-1])) < 3
    assert min(s.place.imag for s in copter.body.track if s.time > restart) > 40
    assert copter.body.photos[-2:] == [(206, 5), (206, 0)] and copter.body.take_offs == 1
    assert field.wire.events("device_arrived")[-1]["device"]["base"] == pytest.approx(BASE)
    assert not field.wire.events("device_grounded")


async def test_it_comes_home_by_itself_if_the_fleet_lets_its_battery_run_low(field):
    copter = field.copter()
    await field.join()
    field.wire.assign("a1", hold=True, location=at(30, 0))
    await until(lambda: copter.body.place.real > 25)
    copter.body.battery = 6
    assert "battery ran low" in (await field.grounded())["reason"]
    await until(lambda: not copter.armed)
    assert abs(copter.body.place) < 2


async def test_a_restart_leaves_it_on_its_way_home(field):
    copter = field.copter(place=150 + 0j)
    await field.join(base=BASE)
    field.wire.command("recharge", "r1", location=BASE)
    await until(lambda: copter.body.place.real < 140)
    await field.stop()
    restart = time.monotonic()
    await field.join()
    field.wire.command("recharge", "r1", location=BASE)
    await field.wire.event("recharged")
    assert copter.orders(restart)[0].get_type() == "MISSION_CLEAR_ALL" and copter.mission == []
    assert abs(copter.body.place) < 2
