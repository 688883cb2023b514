"""A mission and its fleet as arrays, with every figure at its most hopeful."""

from collections import defaultdict
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from covey.model import Device, Location, Task, World
from covey.model.specs import entry_of, exit_of
from covey.rules.work import duration_of
from covey.travel.atlas import Atlas, atlas_of, travel_of
from covey.travel.geometry import Point, point_of

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Indexes = NDArray[np.intp]
# A set of devices, with one bit for each.
Group = int

_NOWHERE = (np.nan,) * 3


class Mover(NamedTuple):
    """A device, with where and when it is at the mission's disposal."""

    spec: Device
    start: Point | None
    base: Point | None
    free_from: float = 0.0
    free_until: float = inf


class Problem:
    """With `by_name`, interests and pins count as well as skills."""

    def __init__(
        self, tasks: Sequence[Task], movers: Sequence[Mover], world: World, by_name: bool
    ) -> None:
        self.tasks, self.movers, self.world = tasks, movers, world
        devices, atlas = [mover.spec for mover in movers], atlas_of(world)
        able, durations = _options(tasks, devices, by_name)
        numbers: dict[Group, int] = {}
        # Each task has the index, in `groups`, of the devices that can do it.
        self.group_of = np.array([numbers.setdefault(each, len(numbers)) for each in able], np.intp)
        self.groups = list(numbers)
        # Without the time along a path, and with it.
        self.durations, self.work = np.array(durations), np.array(durations)

        # Each task has the indexes of its two ends in `sites`; one without a place has the last.
        sites: dict[Point, int] = {}

        def site(location: Location | None) -> int:
            return sites.setdefault(point_of(location), len(sites)) if location else -1

        self.entries = np.array([site(entry_of(task)) for task in tasks], np.intp)
        self.exits, self.one_way = self.entries.copy(), np.zeros(len(tasks), bool)
        fastest: dict[Group, list[Device]] = {}
        for i in [i for i, task in enumerate(tasks) if task.path]:
            if able[i] not in fastest:
                fastest[able[i]] = _fastest([devices[d] for d in self.members(able[i])])
            self.exits[i], self.one_way[i] = site(exit_of(tasks[i])), tasks[i].one_way
            self.work[i] += _least_time_along(tasks[i], fastest[able[i]], atlas)
        self.sites = np.array([*sites, _NOWHERE])

        space = next((entry.space for task in tasks if (entry := entry_of(task))), None)
        # No way is quicker than the straight line at this speed, whatever the world is like.
        self.speeds = np.array([travel_of(device, space, atlas).top_speed for device in devices])
        self.starts = np.array([mover.start or _NOWHERE for mover in movers]).reshape(-1, 3)
        homes = [(m.base if m.spec.return_to_base else None) or _NOWHERE for m in movers]
        self.homes = np.array(homes).reshape(-1, 3)
        self.free_from = np.array([mover.free_from for mover in movers])
        self.free_until = np.array([mover.free_until for mover in movers])
        self.ranges = np.array([(device.endurance or inf) - device.reserve for device in devices])
        self.recharge_times = np.array([device.recharge_time for device in devices])

    def flags(self, groups: Sequence[Group]) -> Flags:
        """A row for each group, with a column for each device."""
        count = len(self.movers)
        size = count // 8 + 1
        octets = np.frombuffer(b"".join(each.to_bytes(size, "little") for each in groups), np.uint8)
        return np.unpackbits(octets.reshape(-1, size), 1, count, "little").astype(bool)

    def members(self, group: Group) -> Indexes:
        return np.flatnonzero(self.flags([group]))

    def left_to(self, group: Group) -> Indexes:
        """The tasks that no other device can do."""
        within = np.array([bool(each and not each & ~group) for each in self.groups])
        return np.flatnonzero(within[self.group_of])


def _options(
    tasks: Sequence[Task], devices: Sequence[Device], by_name: bool
) -> tuple[list[Group], list[float]]:
    """For each task, the devices that can do it, and the least time that any of them needs."""
    with_skill: dict[str, Group] = defaultdict(int)
    interested: dict[str, Group] = defaultdict(int)
    own_times: dict[str, list[tuple[Group, Device]]] = defaultdict(list)
    numbers, takes_anything = {device.id: number for number, device in enumerate(devices)}, 0
    for number, device in enumerate(devices):
        bit = 1 << number
        for skill in device.skills:
            with_skill[skill] |= bit
        if by_name and isinstance(device.interests, tuple):
            for id in device.interests:
                interested[id] |= bit
        else:
            takes_anything |= bit
        for id in device.durations:
            own_times[id].append((bit, device))

    able, durations = [], []
    skilled: dict[tuple[str, ...], tuple[Group, Group]] = {}
    for task in tasks:
        if task.requires not in skilled:
            group = (1 << len(devices)) - 1
            for skill in task.requires:
                group &= with_skill.get(skill, 0)
            skilled[task.requires] = group, group & takes_anything
        everyone, group = skilled[task.requires]
        if task.id in interested:
            group |= everyone & interested[task.id]
        if by_name and task.pinned_to in numbers:
            group &= 1 << numbers[task.pinned_to]
        duration = task.duration
        if times := [duration_of(d, task) for bit, d in own_times.get(task.id, ()) if bit & group]:
            duration = min(times if len(times) == group.bit_count() else [*times, duration])
        able.append(group)
        durations.append(duration)
    return able, durations


def _fastest(devices: list[Device]) -> list[Device]:
    """One for each way of getting about."""
    return list({each.travel: each for each in sorted(devices, key=lambda d: d.speed)}.values())


def _least_time_along(task: Task, devices: list[Device], atlas: Atlas) -> float:
    assert task.path
    points = [point_of(location) for location in task.path]
    times = (
        travel_of(device, task.path[0].space, atlas).through(line, task.speed)
        for device in devices
        for line in ([points] if task.one_way else [points, points[::-1]])
    )
    return min((time for time in times if time < inf), default=0.0)
