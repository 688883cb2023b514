"""A makespan that no schedule can beat, given the estimates."""

from collections import defaultdict
from collections.abc import Sequence
from math import inf

import numpy as np
from numpy.typing import NDArray

from covey.model import Device, Scenario, Task
from covey.model.graph import Graph
from covey.model.records import FleetRecords
from covey.travel.geometry import EARTH_RADIUS, Point, to_point

_MOST_DEVICE_SETS = 256
_MOST_PAIRS = 20_000_000
_PAIRS_AT_ONCE = 200_000


def lower_bound(scenario: Scenario) -> float:
    """The larger of the critical path and the work per skill, with the first and last flights."""
    tasks, devices = scenario.tasks, scenario.devices
    return _bound(tasks, devices, *_first_and_last_flights(tasks, devices), by_interests=True)


def mission_lower_bound(records: FleetRecords, mission: str) -> float:
    """The same on a live fleet, where devices move and change their interests: without those."""
    states = records.tasks[mission]
    tasks = [
        task
        for task in records.specs[mission].values()
        if task.id not in states or states[task.id].state in ("pending", "assigned", "completed")
    ]
    nothing = [0.0] * len(tasks)
    return _bound(tasks, list(records.device_specs.values()), nothing, nothing, by_interests=False)


def _bound(
    tasks: Sequence[Task],
    devices: Sequence[Device],
    arrivals: list[float],
    ways_home: list[float],
    by_interests: bool,
) -> float:
    if not tasks:
        return 0.0
    graph = Graph(tasks)
    able, durations = _options(tasks, devices, by_interests)
    releases = [
        max(at, task.earliest_start or 0.0) for at, task in zip(arrivals, tasks, strict=True)
    ]
    finishes = graph.earliest_finishes(durations, releases)
    tails = list(ways_home)
    for i in reversed(graph.order):
        tails[i] = max([tails[i], *(durations[j] + tails[j] for j in graph.successors[i])])
    bound = max(finish + tail for finish, tail in zip(finishes, tails, strict=True))

    # For each set of devices: the work that only they can do, its earliest start and least tail.
    loads: dict[int, list[float]] = defaultdict(lambda: [0.0, inf, inf])
    everyone = 0
    for i, mask in enumerate(able):
        load = loads[mask]
        load[:] = (
            load[0] + durations[i],
            min(load[1], finishes[i] - durations[i]),
            min(load[2], tails[i]),
        )
        everyone |= mask
    heaviest = sorted(loads, key=lambda mask: -loads[mask][0] / max(1, mask.bit_count()))
    for group in (*heaviest[:_MOST_DEVICE_SETS], everyone):
        if group:
            works, heads, ends = zip(
                *(v for m, v in loads.items() if m and not m & ~group), strict=True
            )
            bound = max(bound, min(heads) + sum(works) / group.bit_count() + min(ends))
    return bound


def _options(
    tasks: Sequence[Task], devices: Sequence[Device], by_interests: bool
) -> tuple[list[int], list[float]]:
    """For each task, the devices that can do it, as bits, and the least time that any needs."""
    with_skill: dict[str, int] = defaultdict(int)
    interested: dict[str, int] = defaultdict(int)
    own_times: dict[str, list[tuple[int, float]]] = defaultdict(list)
    takes_anything = 0
    for number, device in enumerate(devices):
        bit = 1 << number
        for skill in device.skills:
            with_skill[skill] |= bit
        if by_interests and isinstance(device.interests, tuple):
            for id in device.interests:
                interested[id] |= bit
        else:
            takes_anything |= bit
        for id, duration in device.durations.items():
            own_times[id].append((bit, duration))

    able, durations = [], []
    for task in tasks:
        mask = takes_anything | interested.get(task.id, 0)
        for skill in task.requires:
            mask &= with_skill.get(skill, 0)
        times = [duration for bit, duration in own_times.get(task.id, ()) if bit & mask]
        if not times or len(times) < mask.bit_count():
            times.append(task.duration)
        able.append(mask)
        durations.append(min(times))
    return able, durations


def _first_and_last_flights(
    tasks: Sequence[Task], devices: Sequence[Device]
) -> tuple[list[float], list[float]]:
    """When a device with the skills can first be at each task, and its least flight home."""
    arrivals, ways_home = np.zeros(len(tasks)), np.zeros(len(tasks))
    by_needs: dict[frozenset[str], list[int]] = defaultdict(list)
    for i, task in enumerate(tasks):
        if task.location:
            by_needs[frozenset(task.requires)].append(i)
    for needs, members in by_needs.items() if len(tasks) * len(devices) <= _MOST_PAIRS else ():
        able = [device for device in devices if needs.issubset(device.skills)]
        if not able:
            continue
        geo = getattr(tasks[members[0]].location, "space", None) == "geo"
        speeds = np.array([device.speed for device in able])
        free_from = np.array([device.available_from for device in able])
        starts = [to_point(device.location) for device in able]
        homes = [to_point(d.base or d.location) if d.return_to_base else None for d in able]
        step = max(1, _PAIRS_AT_ONCE // len(able))
        for first in range(0, len(members), step):
            rows = members[first : first + step]
            sites = np.array([to_point(tasks[i].location) for i in rows])
            arrivals[rows] = (free_from + _distances(sites, starts, geo) / speeds).min(axis=1)
            ways_home[rows] = (_distances(sites, homes, geo) / speeds).min(axis=1)
    return arrivals.tolist(), ways_home.tolist()


def _distances(
    sites: NDArray[np.float64], points: list[Point | None], geo: bool
) -> NDArray[np.float64]:
    """From every site to every point; zero to an absent one."""
    others = np.array([point or (np.nan,) * 3 for point in points])
    lines: NDArray[np.float64] = np.nan_to_num(np.linalg.norm(sites[:, None] - others, axis=2))
    return 2 * EARTH_RADIUS * np.arcsin(np.minimum(lines / (2 * EARTH_RADIUS), 1)) if geo else lines
