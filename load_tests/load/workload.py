"""Seeded devices and missions of any size, as JSON."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from math import cos, degrees, radians, sin, tau
from random import Random
from typing import Any, Literal

from benchmarks.zones import random_zones
from covey.model import Device, World
from covey.model.validation import parse
from covey.travel.atlas import Atlas, travel_of
from covey.travel.geometry import EARTH_RADIUS, Point, place_to_point
from covey.travel.ways import Travel

Json = dict[str, Any]
Shape = Literal["layers", "chains", "fans", "independent"]
# What keeps devices from some tasks. Skills always do; the other two come on top.
Limit = Literal["skill", "interests", "range"]

# The client reports the start of a task, and its completion.
EVENTS_A_TASK = 2
SPEED = 15.0

_CENTRE = (39.3, -76.6)
_SIDE = 3_000.0
_FAR_OFF = {"lat": 40.0, "lon": -76.6}
_DURATIONS = (300.0, 900.0)
_KITS = (["rgb"], ["rgb", "thermal"], ["rgb", "lidar"], ["rgb", "thermal", "lidar"])
_NEEDS = (["rgb"], ["rgb"], ["thermal"], ["lidar"])
_FAN = 10
_ADMIRERS = 3
_ENDURANCE, _RECHARGE_TIME = 7_200.0, 600.0


@dataclass(frozen=True)
class Workload:
    """One fleet. `prefix` sets its ids and skills apart from those of another part of the fleet."""

    devices: int
    tasks: int
    shape: Shape = "layers"
    limit: Limit = "skill"
    blocked: int = 0
    churn: float = 0.0
    seed: int = 0
    prefix: str = ""
    zones: int = 0

    def speedup_for(self, rate: float) -> float:
        """The speed of the fleet's clock at which its estimates fit this many events a second."""
        seconds_a_task = sum(_DURATIONS) / 2 + _SIDE / 4 / SPEED
        return min(1e6, max(1e-3, seconds_a_task * rate / EVENTS_A_TASK / self.devices))

    def make_tasks(self) -> list[Json]:
        random = Random(f"{self.seed} {self.prefix} tasks")
        graph = _SHAPES[self.shape](self.tasks, self.devices, random)
        return [
            {
                "id": f"{self.prefix}t{number}",
                "duration": round(random.uniform(*_DURATIONS), 1),
                "location": self._in_the_area(random),
                "requires": [self.prefix + skill for skill in random.choice(_NEEDS)],
                "after": [f"{self.prefix}t{before}" for before in after],
            }
            for number, after in enumerate(graph)
        ]

    def make_devices(self, tasks: list[Json]) -> list[Json]:
        random = Random(f"{self.seed} {self.prefix} devices")
        devices: list[Json] = [
            {
                "id": f"{self.prefix}d{number}",
                "location": self._in_the_area(random),
                "speed": SPEED,
                # The first has every skill, so that a fleet of any size can do every task.
                "skills": [self.prefix + skill for skill in _KITS[~number % len(_KITS)]],
            }
            for number in range(self.devices)
        ]
        if self.limit == "range":
            for device in devices:
                device |= {"endurance": _ENDURANCE, "recharge_time": _RECHARGE_TIME}
        if self.limit == "interests":
            _give_interests(devices, tasks, random)
        return devices

    def make_blocked_tasks(self) -> list[Json]:
        """Ready tasks that no device can do. Those out of range could be reached, but not left."""
        random = Random(f"{self.seed} blocked")
        one_way = _ENDURANCE * SPEED
        return [
            {
                "id": f"blocked{number}",
                "duration": round(random.uniform(*_DURATIONS), 1),
                "location": (
                    _at_a_distance(random, random.uniform(0.55, 1.0) * one_way)
                    if self.limit == "range"
                    else self._in_the_area(random)
                ),
                "requires": ["sonar" if self.limit == "skill" else f"{self.prefix}rgb"],
            }
            for number in range(self.blocked)
        ]

    def make_world(self) -> Json:
        def locate(east: float, north: float) -> Json:
            return _location(north - _SIDE / 2, east - _SIDE / 2)

        return {"zones": random_zones(Random(f"{self.seed} zones"), self.zones, _SIDE, locate)}

    def make_empty_tasks(self) -> list[Json]:
        """The graph alone: no work, no travel and no skills."""
        tasks = self.make_tasks()
        return [{"id": task["id"], "duration": 0, "after": task["after"]} for task in tasks]

    def _in_the_area(self, random: Random) -> Json:
        """Outside the zones, and not enclosed by them."""
        while True:
            place = _location(*(random.uniform(-_SIDE / 2, _SIDE / 2) for _ in range(2)))
            if not self.zones or self._travel.connects(_point(_FAR_OFF), _point(place)):
                return place

    @cached_property
    def _travel(self) -> Travel:
        return travel_of(Device(id="any"), "geo", Atlas(parse(World, self.make_world())))


def _layers(tasks: int, devices: int, random: Random) -> Iterator[list[int]]:
    """Levels twice as wide as the fleet; a task follows one to three of the level before."""
    width = 2 * devices
    for number in range(tasks):
        first = number - number % width
        earlier = range(max(0, first - width), first)
        yield random.sample(earlier, min(len(earlier), random.randint(1, 3)))


def _chains(tasks: int, devices: int, _: Random) -> Iterator[list[int]]:
    """Half as many chains as devices, so that devices wait for work."""
    width = max(1, devices // 2)
    return ([number - width] if number >= width else [] for number in range(tasks))


def _fans(tasks: int, _: int, __: Random) -> Iterator[list[int]]:
    """Separate sites: one task, then eight at once, then one that follows them all."""
    for number in range(tasks):
        first = number - number % _FAN
        last = number == first + _FAN - 1
        yield list(range(first + 1, number)) if last else [first] * (number > first)


def _independent(tasks: int, _: int, __: Random) -> Iterator[list[int]]:
    return ([] for _ in range(tasks))


_SHAPES: dict[Shape, Callable[[int, int, Random], Iterator[list[int]]]] = {
    "layers": _layers,
    "chains": _chains,
    "fans": _fans,
    "independent": _independent,
}


def _give_interests(devices: list[Json], tasks: list[Json], random: Random) -> None:
    able: dict[str, list[Json]] = {}
    for device in devices:
        device["interests"] = []
        for skill in device["skills"]:
            able.setdefault(skill, []).append(device)
    for task in tasks:
        candidates = able[task["requires"][0]]
        for device in random.sample(candidates, min(_ADMIRERS, len(candidates))):
            device["interests"].append(task["id"])


def _point(place: Json) -> Point | None:
    return place_to_point((place["lat"], place["lon"]), "geo")


def _at_a_distance(random: Random, metres: float) -> Json:
    bearing = random.uniform(0, tau)
    return _location(metres * cos(bearing), metres * sin(bearing))


def _location(north: float, east: float) -> Json:
    lat, lon = _CENTRE
    return {
        "lat": round(lat + degrees(north / EARTH_RADIUS), 6),
        "lon": round(lon + degrees(east / EARTH_RADIUS / cos(radians(lat))), 6),
    }
