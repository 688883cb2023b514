"""Small scenarios on which the lower bound is held against exact solvers, and their true times."""

from collections.abc import Iterator
from functools import cache
from math import dist, inf
from random import Random
from typing import Any, NamedTuple

from benchmarks.missions import Data
from covey import Device, Scenario, Task
from covey.model.specs import base_of, path_of
from covey.model.validation import parse
from covey.travel.atlas import atlas_of, travel_of
from covey.travel.geometry import Point, to_point


def small_case(seed: int, most_tasks: int) -> Scenario:
    """With few links and small batteries, travel and recharges decide. Odd seeds have a world."""
    random, world = Random(seed), seed % 2
    geo = random.random() < 0.2

    def sometimes(chance: float, **fields: Any) -> Data:
        return fields if random.random() < chance else {}

    def grid() -> tuple[int, int]:
        return random.randint(0, 6) * 5, random.randint(0, 3) * 5

    def at(x: float, y: float) -> Data:
        return {"lat": 50 + y / 111e3, "lon": 8 + x / 71e3} if geo else {"x": x, "y": y}

    ids = [f"t{i}" for i in range(random.randint(2, most_tasks))]
    tasks, devices = [], []
    for i, id in enumerate(ids):
        task = {"id": id, "duration": random.choice([0, 10, random.uniform(1, 25)])}
        if world and random.random() < 0.3:
            task["path"] = [at(*grid()) for _ in range(random.randint(2, 3))]
            task |= sometimes(0.3, one_way=True) | sometimes(0.3, speed=1)
        else:
            task |= sometimes(0.9, location=at(*grid()))
        task |= sometimes(0.5, requires=[random.choice("ab")]) | sometimes(0.05, pinned_to="d0")
        task |= sometimes(0.05, earliest_start=random.randint(0, 60))
        tasks.append(task | {"after": [before for before in ids[:i] if random.random() < 0.1]})
    for number in range(random.randint(1, 3)):
        some, others = random.sample(ids, random.randint(1, len(ids))), float(number > 0)
        device = {"id": f"d{number}", "speed": random.choice([1, 1, 2, 3.5]), "skills": ["a", "b"]}
        device |= sometimes(0.9, location=at(*grid())) | sometimes(0.2, base=at(*grid()))
        device |= sometimes(0.6 * others, skills=[random.choice("ab")])
        device |= sometimes(0.2 * others, interests=some) | sometimes(0.4, return_to_base=True)
        device |= sometimes(0.2, durations={id: random.randint(0, 20) for id in some})
        device |= sometimes(0.2, available_from=random.randint(0, 30))
        device |= sometimes(0.3 * others, available_until=random.randint(30, 100))
        battery = {"endurance": random.randint(45, 100), "recharge_time": random.randint(0, 20)}
        device |= sometimes(0.6, reserve=random.choice([0, 5]), **battery)
        device |= sometimes(0.3 * world, travel=random.choice(["ground", "roads", "roads"]))
        devices.append(device | sometimes(0.6 * world, docks=["dock"]))
    if seed % 5 == 0:
        # Far from a depot, so that each flight does little work.
        for task in tasks:
            task |= {"duration": random.uniform(10, 25)}
        for device in devices[:2]:
            device |= {"location": at(-60, 5), "base": at(-60, 0), "speed": 4, "endurance": 70}
        del devices[2:]
    if not world:
        return parse(Scenario, {"tasks": tasks, "devices": devices})
    places, (x, y) = [grid() for _ in range(4)], grid()
    roads = {
        "places": [at(x + 1, y + 0.3 * i) for i, (x, y) in enumerate(places)],
        "seconds": [[dist(a, b) * random.uniform(0.2, 1.5) for b in places] for a in places],
    }
    ground = {"docks": [{"id": "dock", "location": at(*grid())}], "networks": {"roads": roads}}
    ground |= sometimes(
        0.6, wind={"speed": random.choice([0.3, 0.7]), "from": random.randint(0, 359)}
    )
    ground |= sometimes(0.3, zones=[{"id": "zone", "center": at(x + 2.5, y + 2.5), "radius": 3}])
    return parse(Scenario, {"tasks": tasks, "devices": devices, "world": ground})


class Job(NamedTuple):
    """One way for a device to do a task."""

    task: str
    entry: Point | None
    exit: Point | None
    work: float


class Worker:
    """A device, by the scenario and `Travel` alone."""

    def __init__(self, scenario: Scenario, device: Device) -> None:
        places = [place for task in scenario.tasks for place in path_of(task)]
        known = next(filter(None, [*places, device.location, device.base]), None)
        self._travel = travel_of(device, known.space if known else None, atlas_of(scenario.world))
        self.spec, self.time = device, cache(self._travel.time)
        self.start, base = to_point(device.location), to_point(base_of(device))
        self.home = base if device.return_to_base else None
        docks = [to_point(d.location) for d in scenario.world.docks if d.id in device.docks]
        # Without a base, it recharges where it is.
        self.docks = [base, *docks] if base else [None]
        self.range = (device.endurance or inf) - device.reserve
        self.until = inf if device.available_until is None else device.available_until
        self.jobs = [job for task in scenario.tasks for job in self._jobs(task) if job.work < inf]

    def to_dock(self, point: Point | None) -> float:
        return min(self.time(point, dock) for dock in self.docks)

    def recharges(self, point: Point | None) -> Iterator[tuple[float, float, Point | None]]:
        """The way to the first dock, the time until it leaves the last, and where that is."""
        pause = self.spec.recharge_time
        for first in self.docks if self.range < inf else ():
            way = self.time(point, first)
            yield way, way + pause, first or point
            for second in self.docks:
                if second != first and (hop := self.time(first, second)) <= self.range:
                    yield way, way + hop + 2 * pause, second

    def _jobs(self, task: Task) -> Iterator[Job]:
        device = self.spec
        wanted = device.interests is None or task.id in device.interests
        if (
            wanted
            and set(task.requires) <= set(device.skills)
            and task.pinned_to in (None, device.id)
        ):
            duration = device.durations.get(task.id, task.duration)
            for reversed in (False, True) if task.path and not task.one_way else (False,):
                line = [point for place in path_of(task, reversed) if (point := to_point(place))]
                along = self._travel.along(line, task.speed) if task.path else 0.0
                entry, exit = (line[0], line[-1]) if line else (None, None)
                yield Job(task.id, entry, exit, duration + along)
