"""The world changes while devices are out. All of it can be checked by hand."""

import pytest

from covey import XY, Refused
from covey.model.messages import Advise, ChangeSettings
from covey.status.learned import corrections
from covey.status.results import mission_result
from tests.support.dispatcher_driver import POLICIES, Fleet
from tests.support.scenarios import box, device, dock, task

each_policy = pytest.mark.parametrize("policy", POLICIES)
# Across the way from 0, 0 to 100, 0. The way round is over its top, 10 above that line.
WALL = box("wall", 60, -50, 70, 10)


def flying(policy="priority", tasks=None, **fields):
    """A drone that is 20 s into a flight of 100 s along the x axis."""
    fleet = Fleet(policy, device_timeout=1e6)
    fleet.arrive(device("uav", 0, **fields))
    fleet.submit(tasks or [task("far", 10, x=100)])
    fleet.wait(20)
    return fleet


def stop(fleet, x, y=0):
    assert fleet.last("uav").type == "cancel"
    fleet.answer("uav", "task_cancelled", location={"x": x, "y": y})


def turns(command):
    return [(round(turn.x, 3), round(turn.y, 3)) for turn in command.via]


def leg(fleet):
    return fleet.dispatcher.state.devices["uav"].leg


@each_policy
def test_a_leg_that_a_new_zone_cuts_is_routed_again_from_where_the_device_stops(policy):
    fleet = flying(policy)
    fleet.arrive(device("nearer", 99))
    fleet.change_world(zones=[WALL])
    assert "'wall'" in fleet.noted("rerouted")[0].detail
    stop(fleet, 21)
    assert (fleet.task_of("uav"), turns(fleet.last("uav"))) == ("far", [(60, 10), (70, 10)])
    assert fleet.records.tasks["m"]["far"].attempts_used == 0


def test_a_zone_behind_or_beside_a_device_changes_nothing():
    fleet = flying()
    fleet.change_world(zones=[box("behind", 5, -5, 10, 5), box("beside", 60, 0, 70, 10)])
    assert [command.type for command in fleet.commands["uav"]] == ["assign"]


def test_a_device_on_the_ground_ignores_zones_and_wind():
    fleet = flying(travel="ground")
    fleet.change_world(zones=[WALL], wind={"speed": 5, "from": 90})
    assert (len(fleet.commands["uav"]), leg(fleet).arrive, fleet.alerts()) == (1, 100, set())


@each_policy
def test_a_device_in_a_new_zone_leaves_by_the_shortest_way_and_flies_on(policy):
    fleet = flying(policy)
    fleet.change_world(zones=[box("fire", 0, -4, 50, 30)])
    assert ("in_zone", "uav") in fleet.alerts()
    stop(fleet, 20)
    assert turns(fleet.last("uav"))[0] == (20, -4)


@each_policy
def test_with_its_task_in_the_zone_a_device_only_leaves_it_until_the_zone_goes(policy):
    fleet = flying(policy)
    fleet.change_world(zones=[box("fire", 10, -4, 150, 30)])
    stop(fleet, 20)
    assert (fleet.last("uav").type, fleet.last("uav").location) == ("go_home", XY(x=20, y=-4))
    assert (fleet.why("far").reason, fleet.why("far").message) == (
        "no_fly_zone",
        "it lies in the no-fly zone 'fire'",
    )
    fleet.wait(5)
    assert fleet.noted("zone_left") and fleet.alerts() == {("impossible", "far")}
    fleet.change_world(zones=[])
    assert fleet.task_of("uav") == "far"


@pytest.mark.parametrize("where", [{"x": 10}, {}])
def test_a_device_at_work_in_a_new_zone_breaks_off_and_leaves(where):
    fleet = Fleet(device_timeout=1e6)
    fleet.arrive(device("uav", 0))
    fleet.submit([task("first", 0, x=10), task("long", 500, "first", **where)])
    fleet.wait(10)
    fleet.answer("uav")
    fleet.answer("uav", "task_started")
    fleet.change_world(zones=[box("fire", 5, -2, 50, 30)])
    stop(fleet, 10)
    assert (fleet.last("uav").type, fleet.last("uav").location) == ("go_home", XY(x=10, y=-2))


def test_a_pilots_device_is_told_nothing():
    fleet = flying()
    fleet.event("device_grounded", "uav", grounding="g1", reason="the pilot took over")
    fleet.change_world(zones=[box("fire", 10, -4, 50, 30)])
    assert [command.type for command in fleet.commands["uav"]] == ["assign"]


@each_policy
def test_a_parked_drone_does_not_take_off_in_a_zone(policy):
    fleet = Fleet(policy)
    fleet.change_world(docks=[dock("out", 40)])
    fleet.arrive(device("uav", 0, endurance=500, docks=["out"]))
    fleet.change_world(zones=[box("parade", -5, -5, 5, 5)])
    fleet.submit([task("t", x=50)])
    assert fleet.commands == {} and ("stays_down", "uav") in fleet.alerts()
    assert fleet.why("t").message == "uav stays down: it stands in the no-fly zone 'parade'"


def test_the_way_home_is_routed_again_too():
    fleet = flying(endurance=1000)
    fleet.wait(90)
    fleet.answer("uav")
    fleet.wait(10)
    fleet.change_world(zones=[WALL])
    stop(fleet, 90)
    assert (fleet.last("uav").type, turns(fleet.last("uav"))) == ("recharge", [(70, 10), (60, 10)])
    assert [move.location for move in mission_result(fleet.records, "m").moves] == [XY(x=90, y=0)]


def test_a_device_whose_base_is_closed_waits_with_an_alert_and_goes_once_it_opens():
    fleet = flying(endurance=1000)
    fleet.change_world(zones=[box("parade", -5, -5, 5, 5)])
    stop(fleet, 20)
    fleet.wait(2000)
    assert fleet.last("uav").type == "cancel" and ("stranded", "uav") in fleet.alerts()
    assert "the base lies in the no-fly zone 'parade'" in fleet.why("far").message
    fleet.change_world(zones=[])
    assert fleet.last("uav").type == "recharge"


def test_a_new_wind_moves_the_estimates_and_teaches_nothing():
    fleet = flying()
    fleet.change_world(wind={"speed": 0.5, "from": 90})
    assert (leg(fleet).arrive, leg(fleet).finish) == (pytest.approx(180), pytest.approx(190))
    fleet.wait(160)
    fleet.answer("uav", "task_started")
    assert len(fleet.commands["uav"]) == 1 and corrections(fleet.records) == []


def test_a_later_wind_leaves_the_lower_bound_of_an_ended_mission_below_its_makespan():
    path = [{"x": 0, "y": 0}, {"x": 20, "y": 0}]
    fleet = flying(tasks=[task("line", 0, path=path, one_way=True)])
    fleet.answer("uav")
    fleet.change_world(wind={"speed": 0.5, "from": 90})
    result = mission_result(fleet.records, "m")
    assert result.lower_bound <= result.makespan == 20


@each_policy
def test_a_new_wind_turns_home_a_device_whose_battery_no_longer_lasts(policy):
    # Out with the wind takes 50 s more, but back 250 s.
    fleet = flying(policy, endurance=300)
    fleet.change_world(wind={"speed": 0.6, "from": 270})
    stop(fleet, 20)
    assert fleet.why("far").reason == "out_of_range"
    fleet.wait(250)
    assert fleet.last("uav").type == "recharge"


@each_policy
def test_a_device_that_cannot_make_headway_stays_down_until_the_wind_drops(policy):
    fleet = Fleet(policy)
    fleet.change_world(wind={"speed": 1.5, "from": 270})
    fleet.arrive(device("uav", 0))
    fleet.submit([task("downwind", x=50)])
    assert fleet.commands == {} and ("stays_down", "uav") in fleet.alerts()
    assert fleet.why("downwind").reason == "wind" and "1.5" in fleet.why("downwind").message
    fleet.change_world(wind={"speed": 0.25, "from": 270})
    assert leg(fleet).arrive == pytest.approx(40)


def test_a_device_on_a_path_is_followed_along_it_and_stopped_if_a_zone_cuts_the_rest():
    path = [{"x": 10, "y": 0}, {"x": 10, "y": 30}, {"x": 50, "y": 30}]
    fleet = flying(tasks=[task("line", 0, path=path)])
    fleet.wait(30)
    assert fleet.view("uav").location == XY(x=20, y=30)
    fleet.change_world(zones=[box("done", 5, 10, 15, 20)])
    assert fleet.task_of("uav") == "line"
    fleet.change_world(zones=[box("ahead", 30, 25, 35, 35)])
    stop(fleet, 21, 30)
    (move,) = mission_result(fleet.records, "m").moves
    assert (turns(move), move.location) == ([(10, 0), (10, 30)], XY(x=21, y=30))
    assert fleet.why("line").message == "its path crosses the no-fly zone 'ahead'"


def test_a_late_result_restores_the_leg_that_was_cut_short():
    fleet = Fleet()
    fleet.change_world(zones=[WALL])
    fleet.arrive(device("uav", 0))
    fleet.submit([task("line", 0, path=[{"x": 110, "y": 0}, {"x": 100, "y": 0}])])
    given = fleet.last("uav")
    fleet.event("device_lost", "uav")
    fleet.wait(115)
    fleet.event("task_completed", "uav", assignment=given.assignment)
    (done,) = mission_result(fleet.records, "m").assignments
    assert (turns(done), done.reversed) == ([(60, 10), (70, 10)], True)
    assert fleet.view("uav").location == XY(x=110, y=0)


def test_a_device_that_restarts_on_a_detour_is_told_only_the_rest_of_it():
    fleet = Fleet()
    fleet.change_world(zones=[WALL])
    fleet.arrive(device("uav", 0), boot=1)
    fleet.submit([task("far", x=100)])
    fleet.wait(66)
    fleet.arrive(device("uav", 65, 10), boot=2)
    assert turns(fleet.last("uav")) == [(70, 10)]


def test_an_edit_swaps_a_location_for_a_path_and_back():
    fleet = flying()
    fleet.edit("far", path=[{"x": 90, "y": 0}, {"x": 30, "y": 0}], speed=0.5)
    stop(fleet, 20)
    assert fleet.last("uav").reversed and leg(fleet).finish == pytest.approx(20 + 10 + 120 + 10)
    fleet.edit("far", location={"x": 5, "y": 5})
    assert fleet.records.specs["m"]["far"].path is None


def test_a_world_that_drops_what_a_present_device_uses_is_refused_and_the_old_one_stays():
    fleet = Fleet()
    fleet.change_world(docks=[dock("roof", 5)], zones=[WALL])
    fleet.arrive(device("uav", 0, docks=["roof"]))
    before = fleet.records.world
    with pytest.raises(Refused, match=r"in use by 'uav'.*unknown dock 'roof'"):
        fleet.change_world(docks=[], zones=[])
    with pytest.raises(Refused, match="mixed kinds of location"):
        fleet.change_world(zones=[{"id": "z", "center": {"lat": 1, "lon": 1}, "radius": 5}])
    with pytest.raises(Refused, match="changed meanwhile"):
        fleet.change_world(edition=0, zones=[])
    with pytest.raises(Refused, match="unknown network 'car'"):
        fleet.arrive(device("van", 0, travel="car"))
    assert fleet.records.world is before
    fleet.event("device_left", "uav")
    fleet.change_world(docks=[])
    assert (fleet.records.world.docks, fleet.records.world.zones) == ((), before.zones)


def test_search_takes_the_advised_end_and_the_advised_docks_in_turn():
    fleet = Fleet("search", clock_stopped=True)
    fleet.change_world(docks=[dock("near", 10), dock("far", 30)])
    fleet.arrive(device("uav", 0, endurance=500, docks=["near", "far"]))
    fleet.submit([task("line", 0, path=[{"x": 40, "y": 0}, {"x": 90, "y": 0}])])
    route = [
        [None, None, 0, 10, 10, False, [10, 0]],
        [None, None, 10, 30, 30, False, [30, 0]],
        ["m", "line", 30, 90, 140, True],
    ]
    fleet.control(Advise(routes={"uav": route}, revision=fleet.records.fleet.revision))
    fleet.control(ChangeSettings(changes={"clock_stopped": False}))
    for x in (10, 30):
        assert fleet.last("uav").location == XY(x=x, y=0)
        fleet.wait(x)
        fleet.answer("uav", "recharged")
    assert fleet.last("uav").reversed


def test_a_recalled_device_goes_home_by_way_of_a_dock():
    fleet = Fleet(device_timeout=1e6)
    fleet.change_world(docks=[dock("half", 80)])
    fleet.arrive(device("uav", 0, endurance=125, docks=["half"]))
    fleet.submit([task("far", 0, x=100), task("later", x=100, earliest_start=5000)])
    fleet.wait(100)
    fleet.answer("uav")
    fleet.set_devices("recall")
    assert (fleet.last("uav").type, fleet.last("uav").location) == ("recharge", XY(x=80, y=0))
    fleet.wait(20)
    fleet.answer("uav", "recharged")
    assert fleet.last("uav").location == XY(x=0, y=0)
