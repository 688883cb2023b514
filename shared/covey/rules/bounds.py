"""A makespan that no schedule can beat, given the estimates."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import inf

import numpy as np

from covey.model import Device, Scenario, Task
from covey.model.graph import Graph
from covey.model.records import DEAD, UNTOUCHED, FleetRecords, TaskRecord
from covey.model.specs import base_of, entry_of, exit_of
from covey.rules.work import duration_of
from covey.travel.atlas import Atlas, atlas_of, travel_of
from covey.travel.bulk import least_times
from covey.travel.geometry import point_of, to_point

_MOST_DEVICE_SETS = 256
_MOST_PAIRS = 20_000_000
_PAIRS_AT_ONCE = 200_000


def lower_bound(scenario: Scenario) -> float:
    """The larger of the critical path and the work per skill, with the first and last flights."""
    tasks, devices, atlas = scenario.tasks, scenario.devices, atlas_of(scenario.world)
    flights = _first_and_last_flights(tasks, devices, atlas)
    return _bound(tasks, devices, atlas, *flights, by_interests=True)


def mission_lower_bound(records: FleetRecords, mission: str) -> float:
    """The same on a live fleet, where devices move and change their interests: without those."""
    states, specs = records.tasks[mission], records.specs[mission].values()
    tasks = [task for task in specs if _takes_a_device(states.get(task.id, UNTOUCHED))]
    nothing, devices = [0.0] * len(tasks), list(records.device_specs.values())
    return _bound(tasks, devices, atlas_of(records.world), nothing, nothing, by_interests=False)


def _takes_a_device(task: TaskRecord) -> bool:
    return task.completion is not None if task.state == "completed" else task.state not in DEAD


def _bound(
    tasks: Sequence[Task],
    devices: Sequence[Device],
    atlas: Atlas,
    arrivals: list[float],
    ways_home: list[float],
    by_interests: bool,
) -> float:
    if not tasks:
        return 0.0
    graph = Graph(tasks)
    able, durations = _options(tasks, devices, by_interests)
    for i, seconds in _least_times_along(tasks, devices, atlas):
        durations[i] += seconds
    finishes = graph.earliest_finishes(durations, arrivals)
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
    own_times: dict[str, list[tuple[int, Device]]] = defaultdict(list)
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
        for id in device.durations:
            own_times[id].append((bit, device))

    able, durations = [], []
    for task in tasks:
        mask = takes_anything | interested.get(task.id, 0)
        for skill in task.requires:
            mask &= with_skill.get(skill, 0)
        times = [duration_of(who, task) for bit, who in own_times.get(task.id, ()) if bit & mask]
        if not times or len(times) < mask.bit_count():
            times.append(task.duration)
        able.append(mask)
        durations.append(min(times))
    return able, durations


def _least_times_along(
    tasks: Sequence[Task], devices: Sequence[Device], atlas: Atlas
) -> Iterator[tuple[int, float]]:
    """For each task with a path: the time along it of the fastest device with the skills."""
    fastest: dict[tuple[str, ...], dict[str, Device]] = {}
    for i, task in enumerate(tasks):
        if task.path is None:
            continue
        if task.requires not in fastest:
            able = (device for device in devices if set(task.requires) <= set(device.skills))
            fastest[task.requires] = {d.travel: d for d in sorted(able, key=lambda d: d.speed)}
        points = [point_of(location) for location in task.path]
        times = (
            travel_of(device, task.path[0].space, atlas).through(line, task.speed)
            for device in fastest[task.requires].values()
            for line in ([points] if task.one_way else [points, points[::-1]])
        )
        yield i, min((time for time in times if time < inf), default=0.0)


def _first_and_last_flights(
    tasks: Sequence[Task], devices: Sequence[Device], atlas: Atlas
) -> tuple[list[float], list[float]]:
    """When a device with the skills can first be at each task, and its least flight home."""
    arrivals, ways_home = np.zeros(len(tasks)), np.zeros(len(tasks))
    by_needs: dict[frozenset[str], list[int]] = defaultdict(list)
    for i, task in enumerate(tasks):
        if entry := entry_of(task):
            by_needs[frozenset(task.requires)].append(i)
            space = entry.space
    for needs, members in by_needs.items() if len(tasks) * len(devices) <= _MOST_PAIRS else ():
        able = [device for device in devices if needs.issubset(device.skills)]
        if not able:
            continue
        travels = [travel_of(device, space, atlas) for device in able]
        free_from = np.array([device.available_from for device in able])
        starts = [to_point(device.location) for device in able]
        homes = [to_point(base_of(d)) if d.return_to_base else None for d in able]
        step = max(1, _PAIRS_AT_ONCE // len(able))
        for first in range(0, len(members), step):
            rows = members[first : first + step]
            arrivals[rows] = ways_home[rows] = inf
            for reversed in {False, any(tasks[i].path for i in rows)}:
                ends = [(tasks[i], reversed and not tasks[i].one_way) for i in rows]
                entries = np.array([to_point(entry_of(*end)) for end in ends])
                exits = np.array([to_point(exit_of(*end)) for end in ends])
                there = (free_from + least_times(entries, starts, travels)).min(axis=1)
                back = least_times(exits, homes, travels).min(axis=1)
                arrivals[rows] = np.minimum(arrivals[rows], there)
                ways_home[rows] = np.minimum(ways_home[rows], back)
    return arrivals.tolist(), ways_home.tolist()
