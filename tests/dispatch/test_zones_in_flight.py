"""Zones are drawn at random over simulated devices, whose true positions are watched."""

from collections import Counter
from functools import partial
from math import hypot
from random import Random

import pytest

from covey import World
from covey.model import FleetSettings
from covey.model.messages import ChangeWorld
from covey.simulation.engine import Simulation
from tests.support.scenarios import device, dock, scenario, task

STEP = 0.5
WIND = 0.5


def busy_map(random):
    def place():
        return {"x": random.uniform(0, 200), "y": random.uniform(0, 200)}

    tasks = [task(f"t{i}", 10, location=place()) for i in range(8)]
    tasks += [task(f"p{i}", 0, f"t{i}", path=[place(), place(), place()]) for i in range(3)]
    battery = {"endurance": 600, "docks": ["middle"], "return_to_base": True}
    devices = [device(f"d{i}", -50, 100 * i, speed=2, **(battery if i else {})) for i in range(3)]
    world = {"wind": {"speed": WIND, "from": random.uniform(0, 360)}}
    return scenario(tasks, devices, world=world | {"docks": [dock("middle", 250, 100)]})


class Watched(Simulation):
    """A circle is drawn, moved twice, and removed."""

    def __init__(self, policy, random):
        super().__init__(busy_map(random), FleetSettings(policy=policy))
        self.random, self.zone, self.seen = random, None, Counter()
        # For each device, when it has to be outside the zone from.
        self.outside_from = {}
        for time in (40, 110, 180):
            self.at(time, self.draw)
        self.at(250, partial(self.change, None))
        for step in range(int(250 / STEP)):
            self.at(step * STEP, self.watch)

    def draw(self):
        near = self.random.choice(list(self.bodies.values())).position(self.now)
        x, y = near.x + self.random.uniform(-40, 40), near.y + self.random.uniform(-40, 40)
        # Never over a base, where a drone may stand.
        self.change({"id": "z", "center": {"x": max(x, 0), "y": y}, "radius": 25})
        for id in self.bodies:
            depth = self.depth(id)
            self.seen["inside"] += depth > 0
            # The way out is longer by the corners round the circle, and may be against the wind.
            self.outside_from[id] = self.now + ((depth + 1) / (2 - WIND) if depth > 0 else 0)

    def change(self, zone):
        self.zone, changes = zone, World(zones=[zone] if zone else [])
        self.dispatcher.apply_control(ChangeWorld(changes=changes), self.now)
        journal = self.dispatcher.state.changes.journal
        self.seen["rerouted"] += sum(entry.type == "rerouted" for entry in journal)

    def depth(self, id):
        here, center = self.bodies[id].position(self.now), self.zone["center"]
        return self.zone["radius"] - hypot(here.x - center["x"], here.y - center["y"])

    def watch(self):
        for id in self.bodies if self.zone else ():
            assert self.now < self.outside_from[id] or self.depth(id) < 1e-3, (id, self.now)


@pytest.mark.parametrize("policy", ["priority", "lookahead"])
def test_nobody_enters_a_new_zone_those_inside_leave_at_once_and_the_mission_completes(policy):
    seen = Counter()
    for seed in range(25):
        flight = Watched(policy, Random(seed))
        flight.run()
        assert len(flight.result().assignments) == len(flight.scenario.tasks)
        seen += flight.seen
    assert seen["inside"] >= 10 and seen["rerouted"] >= 40, seen
