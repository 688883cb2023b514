"""A makespan that no schedule can beat, given the estimates."""

from collections import defaultdict
from collections.abc import Sequence
from math import inf

import numpy as np

from covey.model import Device, Scenario, Task
from covey.model.graph import Graph
from covey.model.records import DEAD, UNTOUCHED, FleetRecords, TaskRecord
from covey.model.specs import base_of, entry_of, exit_of
from covey.rules.work import work_time
from covey.travel.atlas import travel_of
from covey.travel.bulk import least_times
from covey.travel.geometry import to_point

_MOST_DEVICE_SETS = 256
_MOST_PAIRS = 20_000_000
_PAIRS_AT_ONCE = 200_000


def lower_bound(scenario: Scenario) -> float:
    """The larger of the critical path and the work per skill, with the first and last flights."""
    tasks, devices = scenario.tasks, scenario.devices
    return _bound(tasks, devices, *_first_and_last_flights(tasks, devices), by_interests=True)


def mission_lower_bound(records: FleetRecords, mission: str) -> float:
    """The same on a live fleet, where devices move and change their interests: without those."""
    states, specs = records.tasks[mission], records.specs[mission].values()
    tasks = [task for task in specs if _takes_a_device(states.get(task.id, UNTOUCHED))]
    nothing = [0.0] * len(tasks)
    return _bound(tasks, list(records.device_specs.values()), nothing, nothing, by_interests=False)


def _takes_a_device(task: TaskRecord) -> bool:
    return task.completion is not None if task.state == "completed" else task.state not in DEAD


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
        times = [work_time(who, task) for bit, who in own_times.get(task.id, ()) if bit & mask]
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
        if entry := entry_of(task):
            by_needs[frozenset(task.requires)].append(i)
            space = entry.space
    for needs, members in by_needs.items() if len(tasks) * len(devices) <= _MOST_PAIRS else ():
        able = [device for device in devices if needs.issubset(device.skills)]
        if not able:
            continue
        travels = [travel_of(device, space) for device in able]
        free_from = np.array([device.available_from for device in able])
        starts = [to_point(device.location) for device in able]
        homes = [to_point(base_of(d)) if d.return_to_base else None for d in able]
        step = max(1, _PAIRS_AT_ONCE // len(able))
        for first in range(0, len(members), step):
            rows = members[first : first + step]
            entries = np.array([to_point(entry_of(tasks[i])) for i in rows])
            exits = np.array([to_point(exit_of(tasks[i])) for i in rows])
            arrivals[rows] = (free_from + least_times(entries, starts, travels)).min(axis=1)
            ways_home[rows] = least_times(exits, homes, travels).min(axis=1)
    return arrivals.tolist(), ways_home.tolist()
