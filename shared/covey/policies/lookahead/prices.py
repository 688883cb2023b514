"""Draws devices, early on, to where there is more work than the devices nearby can do.

The work is shared out evenly among the devices with the least travel, which is a problem of
optimal transport. Sinkhorn's iteration solves a smoothed form of it. Its dual gives each task a
price: the seconds of extra travel for which it is still worth doing before others.
"""

from collections.abc import Collection, Sequence
from math import inf, isqrt

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from covey.policies.lookahead import weights
from covey.rules.availability import next_point
from covey.rules.nodes import DeviceNode, Skills, TaskNode
from covey.travel.geometry import Point

Floats = NDArray[np.float64]
Indexes = NDArray[np.intp]

_MOST_LANDMARKS = 512
# Prices are worked out again once this share of the tasks and devices has changed.
_STALE_SHARE = 1 / 8
_ROWS_AT_ONCE = 256
_ITERATIONS = 50
# No way takes more than this many times the smoothing, so that no exponential underflows.
_WIDEST = 200


class Prices:
    def __init__(self) -> None:
        self.of: dict[TaskNode, float] = {}
        # A sample of the tasks, and for each set of skills those that it suffices for.
        self._landmarks: list[TaskNode] = []
        self._usable: dict[Skills, tuple[list[TaskNode], Floats, Floats]] = {}
        self._changes, self._stale_after = 0, -1.0

    def note_change(self) -> None:
        self._changes += 1

    def clear(self) -> None:
        if self.of:
            self.of, self._landmarks, self._usable, self._stale_after = {}, [], {}, -1.0

    def refresh(
        self,
        tasks: Collection[TaskNode],
        devices: Collection[DeviceNode],
        now: float,
        unit: float,
        travel: float,
    ) -> None:
        """`travel` is that of a typical leg."""
        if self._changes <= self._stale_after:
            return
        self.clear()
        self._changes = 0
        self._stale_after = _STALE_SHARE * (len(tasks) + len(devices))
        movers = [each for each in devices if each.interests is None and next_point(each)]
        crews = {device.skills for device in movers}
        kinds = {
            needs
            for needs in {t.needs for t in tasks if t.entry}
            if any(map(needs.issubset, crews))
        }
        crews = {skills for skills in crews if any(map(skills.issuperset, kinds))}
        if priced := [task for task in tasks if task.entry and task.needs in kinds]:
            self._solve(priced, [d for d in movers if d.skills in crews], now, unit, travel)

    def best_landmark(self, device: DeviceNode, point: Point) -> tuple[float, TaskNode | None]:
        """The landmark with the least cost of travel less its price, and that cost."""
        if (usable := self._usable.get(device.skills)) is None:
            tasks = [task for task in self._landmarks if task.needs <= device.skills]
            points, prices = (
                np.array([t.entry for t in tasks]),
                np.array([self.of[t] for t in tasks]),
            )
            usable = self._usable[device.skills] = tasks, points, prices
        tasks, points, prices = usable
        if not tasks:
            return inf, None
        costs = cdist((point,), points)[0] * ((1 + weights.TRAVEL) * device.travel.pace) - prices
        best = costs.argmin()
        return float(costs[best]), tasks[best]

    def _solve(
        self,
        tasks: list[TaskNode],
        devices: list[DeviceNode],
        now: float,
        unit: float,
        travel: float,
    ) -> None:
        sites = np.array([task.entry for task in tasks])
        places = np.array([next_point(device) for device in devices])
        kinds, kind_of = _number([task.needs for task in tasks])
        crews, crew_of = _number([device.skills for device in devices])
        able = np.array([[needs <= skills for skills in crews] for needs in kinds])[:, crew_of]
        paces = np.array([device.travel.pace for device in devices])
        across = np.linalg.norm(np.ptp(np.concatenate([sites, places]), axis=0)) * paces.max()
        smoothing = max(weights.PRICE_SMOOTHING * unit, float(across) / _WIDEST)
        rates = -paces / smoothing
        rows = _spread(sites, kind_of, _MOST_LANDMARKS)

        # The floor is for a device whose kinds of task the sample has missed.
        affinities = np.exp(cdist(sites[rows], places) * rates) * able[kind_of[rows]]
        affinities += np.exp(-_WIDEST)
        work = np.array([task.duration for task in tasks]) + max(travel, 1e-3 * unit)
        busy = np.array([max(0.0, leg.finish - now) if (leg := d.leg) else 0.0 for d in devices])
        share = work.sum() / len(devices) + busy.mean()
        capacities = np.maximum(share - busy, 0.1 * share)
        # A device may take more or less than its share, or a scarce skill's price would not settle.
        firmness = 1 / (1 + smoothing / (weights.PRICE_RANGE * unit))
        pulls = _sinkhorn(affinities, work[rows], capacities, firmness)
        supply = np.empty(len(tasks))
        for kind, capable in enumerate(able):
            alike = np.flatnonzero(kind_of == kind)
            for first in range(0, len(alike), _ROWS_AT_ONCE):
                some = alike[first : first + _ROWS_AT_ONCE]
                closeness = cdist(sites[some], places[capable])
                closeness *= rates[capable]
                supply[some] = np.einsum("ij,j", np.exp(closeness, out=closeness), pulls[capable])
        prices = -weights.PRICE * smoothing * np.log(supply)
        self.of = dict(zip(tasks, (prices - prices.mean()).tolist(), strict=True))
        self._landmarks = [tasks[i] for i in rows]


def _sinkhorn(affinities: Floats, work: Floats, capacities: Floats, firmness: float) -> Floats:
    """How strongly each device, by column, must pull to get its share of the work."""
    work, capacities = work / work.sum(), capacities / capacities.sum()
    pulls = np.ones_like(capacities)
    for _ in range(_ITERATIONS):
        # `einsum` keeps clear of the threads of a linear algebra library.
        taken = np.einsum("ij,i", affinities, work / np.einsum("ij,j", affinities, pulls))
        pulls = (capacities / taken) ** firmness
    return np.asarray(pulls)


def _number(sets: Sequence[Skills]) -> tuple[list[Skills], Indexes]:
    numbers: dict[Skills, int] = {}
    each = [numbers.setdefault(skills, len(numbers)) for skills in sets]
    return list(numbers), np.array(each)


def _spread(points: Floats, groups: Indexes, most: int) -> Indexes:
    """A sample that is even over the groups and the map: every so many along strips."""
    if len(points) <= most:
        return np.arange(len(points))
    _, short, long = np.argsort(np.ptp(points, axis=0), kind="stable")
    ranks = np.argsort(np.argsort(points[:, long], kind="stable"), kind="stable")
    strips = ranks * max(1, isqrt(most // (groups.max() + 1))) // len(points)
    order = np.lexsort((points[:, short], strips, groups))
    return order[(2 * np.arange(most) + 1) * len(points) // (2 * most)]
