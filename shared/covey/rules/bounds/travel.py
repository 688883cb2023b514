"""The seconds that a group of devices must travel, in all, for the tasks that only it can do.

Leaving a site out never makes a route of straight lines longer, so each of these may look at only
some sites. Leaving a path out may, since its far end is reached as work: that length is taken off.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from covey.rules.bounds.lengths import forest_length, spanning_tree, to_nearest, two_nearest
from covey.rules.bounds.problem import Floats, Group, Indexes, Problem
from covey.travel.geometry import point_of

_MOST_SITES = 2500
_MOST_STARTS = 1000
_MOST_CREWS = 16


class _Forests(NamedTuple):
    """The least length of a group's routes, and that of the paths which they are joined by."""

    devices: Indexes
    from_starts: float
    between_tasks: float
    paths: float


class LeastTravel:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        offsets = problem.sites[problem.entries] - problem.sites[problem.exits]
        # From one end of each task to the other.
        self._spans: Floats = np.sqrt((offsets**2).sum(axis=1))
        self._spans[problem.entries < 0] = 0.0
        self._forests: dict[Group, _Forests] = {}

    def by_forests(self, group: Group, tasks: Indexes, parts: list[Group]) -> tuple[float, float]:
        """From their starts, and from each one's first task on.

        Routes through all sites are no shorter than the shortest forest through them. That also
        holds for each of the `parts` of the group, with the tasks that only it can do.
        """
        paths, whole = float(self._spans[tasks].sum()), self._forests_of(group)
        each = [*(self._forests_of(part) for part in sorted(parts, key=int.bit_count)), whole]
        from_starts = [(f.devices, f.from_starts + f.paths - paths) for f in each]
        between = [(f.devices, f.between_tasks + f.paths - paths) for f in each]
        return (
            max(self._seconds(from_starts), self._seconds(from_starts[-1:])),
            max(self._seconds(between), self._seconds(between[-1:])),
        )

    def by_neighbours(self, tasks: Indexes, devices: Indexes) -> float:
        """From each one's first task on.

        A site is entered from, and left for, other sites where the same device has work. Where
        skills are mixed, those lie further off than the forest knows.
        """
        problem, paths = self._problem, float(self._spans[tasks].sum())
        tasks = self._one_at_each_site(tasks[self._spans[tasks] == 0])
        groups, group_of = np.unique(problem.group_of[tasks], return_inverse=True)
        if not 1 < len(groups) <= _MOST_CREWS:
            return 0.0
        able = problem.flags([problem.groups[i] for i in groups])
        # Devices that can do the same tasks are one crew, as fast as its fastest.
        crews: dict[bytes, int] = {}
        for device in devices[np.argsort(problem.speeds[devices], kind="stable")].tolist():
            crews[able[:, device].tobytes()] = device
        if len(crews) > _MOST_CREWS:
            return 0.0
        nearest, both = np.full(len(tasks), inf), np.full(len(tasks), inf)
        for device in crews.values():
            if len(own := np.flatnonzero(able[group_of, device])):
                sites = problem.sites[problem.entries[tasks[own]]]
                halves = two_nearest(sites) / (2 * problem.speeds[device])
                nearest[own] = np.minimum(nearest[own], halves[:, 0])
                both[own] = np.minimum(both[own], halves.sum(axis=1))
        # A route's first site is entered from no other, and its last is left for none.
        kept = np.sort(np.concatenate([nearest, both - nearest]))[: -2 * len(devices)]
        return float(kept.sum() - paths / problem.speeds[devices].min())

    def by_flights(self, tasks: Indexes, devices: Indexes) -> float:
        """From their starts, if all have batteries.

        A flight to a far task has little time left for work, so each second of that work bears a
        large share of the way out and back.
        """
        problem = self._problem
        movers, longest = [problem.movers[d] for d in devices], problem.ranges[devices].max()
        if longest == inf or not all(mover.start and mover.base for mover in movers):
            return 0.0
        docks = {id for mover in movers for id in mover.spec.docks}
        pads = {point for mover in movers for point in (mover.start, mover.base)}
        pads |= {point_of(dock.location) for dock in problem.world.docks if dock.id in docks}
        tasks = tasks[problem.entries[tasks] >= 0]
        if not len(tasks) or len(tasks) * len(pads) > _MOST_SITES * _MOST_STARTS:
            return 0.0
        speed, work = problem.speeds[devices].max(), problem.durations[tasks]
        out = to_nearest(problem.sites[problem.entries[tasks]], np.array(list(pads))) / speed
        shares = work / np.maximum(longest - 2 * out, np.maximum(work, 1e-9))
        # The way back from each device's last flight comes after its work.
        unflown = len(devices) * out.max() + self._spans[tasks].sum() / speed
        return float((2 * out * shares).sum() - unflown)

    def _seconds(self, lengths: list[tuple[Indexes, float]]) -> float:
        """Each set of devices covers its length. No second of a device's time counts twice."""
        speeds = self._problem.speeds
        uncounted, seconds = np.ones(len(speeds)), 0.0
        for devices, length in lengths:
            if length > 0:
                pace = max(0.0, float((uncounted[devices] / speeds[devices]).min()))
                uncounted[devices] -= pace * speeds[devices]
                seconds += pace * length
        return seconds

    def _forests_of(self, group: Group) -> _Forests:
        if group not in self._forests:
            self._forests[group] = self._grow(self._problem.left_to(group), group)
        return self._forests[group]

    def _grow(self, tasks: Indexes, group: Group) -> _Forests:
        problem, devices = self._problem, self._problem.members(group)
        is_path = self._spans[tasks] > 0
        paths, points = _thinned(tasks[is_path]), self._one_at_each_site(tasks[~is_path])
        ends = [problem.entries[paths], problem.exits[paths], problem.entries[points]]
        sites, numbers = np.unique(np.concatenate(ends), return_inverse=True)
        if not len(sites):
            return _Forests(devices, 0.0, 0.0, 0.0)
        tree = spanning_tree(problem.sites[sites], numbers[: 2 * len(paths)].reshape(2, -1).T)
        from_starts = between_tasks = forest_length(tree, None, len(devices))
        starts = [start for d in devices.tolist() if (start := problem.movers[d].start)]
        if 0 < len(distinct := set(starts)) <= _MOST_STARTS:
            nearest = to_nearest(problem.sites[sites], np.array(list(distinct)))
            rooted = forest_length(tree, nearest, len(devices) - len(starts))
            from_starts = max(rooted, between_tasks)
        return _Forests(devices, from_starts, between_tasks, float(self._spans[paths].sum()))

    def _one_at_each_site(self, tasks: Indexes) -> Indexes:
        sites, first = np.unique(self._problem.entries[tasks], return_index=True)
        return _thinned(tasks[first[sites >= 0]])


def _thinned(tasks: Indexes) -> Indexes:
    if len(tasks) <= _MOST_SITES:
        return tasks
    return tasks[np.arange(_MOST_SITES) * len(tasks) // _MOST_SITES]
