"""How the dispatcher follows advice, and when it doesn't."""

from math import inf, nan
from random import Random

import pytest

from covey import Impossible, Noise
from covey.model import FleetSettings
from covey.model.messages import Advise, ChangeSettings
from covey.simulation.engine import Simulation
from covey.verify import schedule_faults
from tests.support.dispatcher_driver import Fleet
from tests.support.scenarios import device, random_scenario, task


def advised(tasks, devices, **routes):
    """A route is a list of task ids, or of (id, depart, start)."""
    fleet = Fleet("search", clock_stopped=True, device_timeout=1e9)
    fleet.arrive(*devices)
    fleet.submit(tasks)
    advise(fleet, **routes)
    fleet.control(ChangeSettings(changes={"clock_stopped": False}))
    return fleet


def advise(fleet, to_come=None, **routes):
    def stop(id, depart=0, start=0):
        spec = fleet.records.specs["m"].get(id)
        return ["m", id, depart, start, start + (spec.duration if spec else 10)]

    stops = {
        device: [stop(*step) if isinstance(step, tuple) else stop(step) for step in steps]
        for device, steps in routes.items()
    }
    fleet.control(
        Advise(routes=stops, revision=fleet.records.fleet.revision, routes_to_come=to_come)
    )


THREE = [task("long", 30), task("middle", 20), task("short", 10)]


def test_a_device_keeps_to_its_route_also_after_a_takeover():
    fleet = advised(THREE, [device("a"), device("b")], a=["short", "long", "middle"], b=[])
    assert (fleet.task_of("a"), fleet.task_of("b")) == ("short", None)
    fleet.restart()
    fleet.answer("a")
    assert (fleet.task_of("a"), fleet.task_of("b")) == ("long", None)


MANY = [task(f"t{i}", 10 + i) for i in range(8)]


def test_advice_by_route_leaves_the_other_routes_as_they_are_also_after_a_takeover():
    fleet = advised(MANY, [device("a"), device("b")], to_come=1, a=["t0", "t1", "t2"])
    assert (fleet.task_of("a"), fleet.task_of("b")) == ("t0", "t7")
    advise(fleet, 0, b=["t3", "t4"])
    for expected in [("t1", "t3"), ("t2", "t4")]:
        fleet.answer("a")
        fleet.answer("b")
        assert (fleet.task_of("a"), fleet.task_of("b")) == expected
        fleet.restart()
    advise(fleet, a=["t5"], b=["t6"])
    assert not fleet.records.routes


def test_a_newer_route_takes_a_task_from_an_older_one():
    fleet = advised(MANY, [device("a"), device("b")], to_come=0, a=["t0", "t1"], b=["t2", "t3"])
    advise(fleet, 0, b=["t1", "t4"])
    fleet.answer("b")
    fleet.answer("a")
    assert (fleet.task_of("a"), fleet.task_of("b")) == ("t7", "t1")


@pytest.mark.parametrize("unforeseen", ["mission", "deadline"])
def test_advice_by_route_keeps_no_new_mission_or_deadline_waiting(unforeseen):
    fleet = advised(MANY, [device("a")], to_come=0, a=["t0", "t1", "t2"])
    if unforeseen == "mission":
        fleet.submit([task("new")], mission="other", priority=1)
    else:
        fleet.add([task("new", deadline=15)])
    fleet.answer("a")
    assert fleet.task_of("a") == "new"


def test_a_new_device_gets_work_at_once():
    fleet = advised(THREE, [device("a")], a=["short", "middle", "long"])
    fleet.arrive(device("new"))
    assert fleet.task_of("new") == "long"
    fleet.answer("a")
    assert fleet.task_of("a") == "middle"


@pytest.mark.parametrize(("priority", "next_task"), [(1, "new"), (-1, "middle")])
def test_only_a_mission_as_urgent_takes_a_device_off_its_route(priority, next_task):
    fleet = advised(THREE, [device("a")], a=["short", "middle", "long"])
    fleet.submit([task("new")], mission="other", priority=priority)
    fleet.answer("a")
    assert fleet.task_of("a") == next_task


def test_an_equal_mission_gets_its_turns():
    tasks = [task(f"t{i}") for i in range(20)]
    fleet = advised(tasks, [device("a")], a=[each["id"] for each in tasks])
    fleet.submit([task("new")], mission="other")
    for _ in range(4):
        fleet.answer("a")
    assert fleet.state(mission="other") == "completed"


def test_one_new_task_takes_one_waiting_device():
    later = [task("first", 100), task("x", 10, "first"), task("y", 10, "first")]
    fleet = advised(later, map(device, "abc"), a=["first"], b=["y"], c=["x"])
    fleet.add([task("new", 500)])
    assert [fleet.task_of(id) for id in "bc"].count("new") == 1
    fleet.answer("a")
    assert fleet.task_of("b") == "y" or fleet.task_of("c") == "x"


def test_the_route_of_a_lost_device_is_shared_out():
    fleet = advised(THREE, [device("a"), device("b")], a=["short", "middle", "long"], b=[])
    fleet.event("device_left", "a")
    assert fleet.task_of("b") == "long"


def test_others_step_in_for_a_device_that_is_long_overdue():
    fleet = advised(THREE[1:], [device("a"), device("b")], a=["short", ("middle", 10, 10)], b=[])
    fleet.wait(11)
    assert fleet.task_of("b") is None
    fleet.wait(19)
    assert fleet.task_of("b") == "middle"


def test_a_battery_stays_on_the_ground_until_it_is_time():
    tasks = [task("first", 100), task("second", 10, "first", x=20)]
    drone = device("b", x=0, endurance=50)
    fleet = advised(tasks, [device("a"), drone], a=["first"], b=[("second", 80, 100)])
    fleet.wait(79)
    assert fleet.task_of("b") is None
    fleet.wait(1)
    assert fleet.last("b").hold


def test_routes_that_would_deadlock_are_not_followed():
    tasks = [task("p", x=1), task("q", 10, "p", x=2), task("r", x=3), task("s", 10, "r", x=4)]
    fleet = advised(tasks, [device("a", x=0), device("b", x=5)], a=["s", "p"], b=["q", "r"])
    assert {fleet.task_of("a"), fleet.task_of("b")} == {"p", "r"}


class Misled(Simulation):
    """Gets nonsense for advice, at its first instant and then now and then."""

    def __init__(self, given, seed, noise=None):
        super().__init__(given, FleetSettings(policy="search", send_ahead=seed % 3 > 0), noise)
        self.random, self.times = Random(seed), 0

    def before_deciding(self):
        random, self.times = self.random, self.times + 1
        if self.times > 1 and (self.times > 30 or random.random() < 0.8):
            return
        ids = [each.id for each in self.scenario.tasks]
        stops = [*ids, *random.choices([*ids, None, None, "unknown"], k=4)]
        if random.random() < 0.5:
            random.shuffle(stops)
        routes = {id: [] for id in [*self.bodies, "stranger"]}
        for id in stops:
            times = random.choices([0, 20, 300, -5, 1e30, inf, nan], k=3)
            who = random.choice([*self.bodies] * 9 + ["stranger"])
            routes[who].append([self.mission, id, *times])
        revision = self.dispatcher.records.fleet.revision - random.randint(0, 1)
        self.dispatcher.apply_control(Advise(routes=routes, revision=revision), self.now)


def check_nonsense(seed):
    given = random_scenario(seed)
    # Any choice may use up a device's last hours, so those are left out.
    open_ended = tuple(each.model_copy(update={"available_until": None}) for each in given.devices)
    given = given.model_copy(update={"devices": open_ended})
    try:
        Simulation(given, FleetSettings(policy="lookahead")).run()
    except Impossible:
        return False
    run = Misled(given, seed)
    assert run.run() < 10_000, seed
    assert not schedule_faults(given, run.result()), seed
    assert Misled(given, seed, Noise(work=0.3, seed=seed)).run() < 10_000, seed
    return True


def test_nonsense_breaks_no_rule_and_stalls_nothing():
    assert sum(map(check_nonsense, range(50))) > 40
