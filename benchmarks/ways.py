"""What ways round zones cost in processor time: the search's table, one way, and an event."""

import argparse
import gc
import threading
import time
from math import cos, inf, radians
from random import Random
from typing import Any

from benchmarks.events import Load
from benchmarks.zones import random_zones
from covey.model import Device, PolicyName, Space, World
from covey.model.validation import parse
from covey.travel.atlas import Atlas, travel_of
from covey.travel.bulk import time_table
from covey.travel.geometry import Point, place_to_point
from covey.travel.ways import Travel

WIND = {"speed": 5, "from": 250}
_SIDE, _LAT, _METRES_A_DEGREE = 20_000, 45, 111_195
_FLEETS_ZONES, _FLEETS_DEVICES = 40, 1000


def _on_earth(x: float, y: float) -> dict[str, float]:
    return {"lat": _LAT + y / _METRES_A_DEGREE, "lon": x / _METRES_A_DEGREE / cos(radians(_LAT))}


def _travel(world: dict[str, Any], space: Space = "geo") -> Travel:
    return travel_of(Device(id="d", speed=15), space, Atlas(parse(World, world)))


def _free_points(random: Random, world: dict[str, Any], count: int) -> list[Point]:
    travel, points = _travel(world), list[Point]()
    while len(points) < count:
        place = _on_earth(random.uniform(0, _SIDE), random.uniform(0, _SIDE))
        point = place_to_point((place["lat"], place["lon"]), "geo")
        if point and not travel.zones_on([point]):
            points.append(point)
    return points


class Watch:
    """Measures a block, and the most of its processor time that a second thread had to sit out."""

    def __enter__(self) -> "Watch":
        self.longest_wait, self._done = 0.0, threading.Event()
        self._thread = threading.Thread(target=self._tick)
        self._thread.start()
        self._began = time.thread_time()
        return self

    def __exit__(self, *_: object) -> None:
        self.seconds = time.thread_time() - self._began
        self._done.set()
        self._thread.join()

    def _tick(self) -> None:
        last, done = time.process_time(), False
        while not done:
            done = self._done.wait(0.01)
            now = time.process_time()
            self.longest_wait, last = max(self.longest_wait, now - last), now


def time_tables(zone_count: int, places: int) -> None:
    random = Random(0)
    zones = random_zones(random, zone_count, _SIDE, _on_earth)
    points = _free_points(random, {"zones": zones}, places)
    # Loading the libraries is no part of it.
    time_table(_travel({"zones": zones[:1]}), points[:2])
    print(f"{zone_count} zones and {places:,} places")
    for name, wind in ("still air", None), ("wind", WIND):
        with Watch() as table:
            time_table(_travel({"zones": zones, "wind": wind}), points)
        travel = _travel({"zones": zones, "wind": wind})
        with Watch() as single:
            bent = sum(bool(travel.via(points[index - 1], b)) for index, b in enumerate(points))
        print(
            f"  {name}: all pairs in {table.seconds:.2f} s; one way across the map "
            f"{single.seconds / len(points) * 1e3:.2f} ms, and {bent / len(points):.0%} are "
            f"detours; another thread waits at most "
            f"{max(table.longest_wait, single.longest_wait) * 1e3:.0f} ms"
        )


def time_events(policy: PolicyName, home: bool) -> None:
    """The same tasks and devices, all outside the zones, with and without those."""
    zones = random_zones(Random(0), _FLEETS_ZONES, 100, lambda x, y: {"x": x, "y": y})
    travel = _travel({"zones": zones}, "plane")

    def adapt(scenario: dict[str, Any]) -> None:
        random = Random(0)
        for place in (item["location"] for item in scenario["tasks"] + scenario["devices"]):
            while travel.time((-50.0, -50.0, 0.0), (place["x"], place["y"], 0.0)) == inf:
                place |= {axis: random.uniform(0, 100) for axis in "xy"}
        for device in scenario["devices"]:
            device["return_to_base"] = home

    wind = {"speed": 0.4, "from": 250}
    worlds = [parse(World, each) for each in ({}, {"zones": zones}, {"zones": zones, "wind": wind})]
    loads = [Load(policy, _FLEETS_DEVICES, "backlog", 0, world, adapt) for world in worlds]
    # The first turn and the first events also work out the graph, which is needed only once.
    for load in loads:
        load.turn(0)
        load.cost(1, 500)
    # In turns, so that all suffer the same from whatever else the machine does.
    costs = [0.0] * len(loads)
    for _ in range(60):
        costs = [cost + 100 * load.cost(1, 100) for cost, load in zip(costs, loads, strict=True)]
    print(
        f"  {policy}{', with return_to_base' if home else ''}: {6000 / costs[0]:,.0f} events a "
        f"second without zones; {costs[0] / costs[1]:.0%} of that with them, and "
        f"{costs[0] / costs[2]:.0%} in wind too"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--zones", type=int, default=100, help="for the table")
    parser.add_argument("--places", type=int, default=2000, help="for the table")
    options = parser.parse_args()

    gc.disable()
    time_tables(options.zones, options.places)
    print(f"{_FLEETS_ZONES} zones and {_FLEETS_DEVICES:,} devices")
    for policy in "lookahead", "priority":
        for home in False, True:
            time_events(policy, home)


if __name__ == "__main__":
    main()
