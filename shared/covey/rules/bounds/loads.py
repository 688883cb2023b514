"""How long a group of devices needs for the tasks that only it can do."""

from math import inf

import numpy as np

from covey.rules.bounds.problem import Floats, Group, Indexes, Problem
from covey.rules.bounds.travel import LeastTravel
from covey.rules.bounds.windows import Windows
from covey.rules.rounding import TOLERANCE

# For how many groups the work is added up, and for how many of the busiest the travel too.
_MOST_GROUPS = 256
_MOST_TRAVELLING = 3
_STEPS = np.linspace(0.0, 1.0, 33)
_ROUNDS = 3


def load_bound(problem: Problem, windows: Windows, known: float) -> float:
    """The most over all groups, if that is more than what is `known`."""
    everyone, by_work = _by_work(problem, windows)
    if not everyone:
        return known
    known = max(known, *by_work.values())
    busiest = sorted(by_work, key=by_work.__getitem__, reverse=True)[:_MOST_TRAVELLING]
    travel = LeastTravel(problem)
    for group in dict.fromkeys([*busiest, everyone]):
        tasks, devices = problem.left_to(group), problem.members(group)
        parts = [part for part in busiest if part != group and not part & ~group]
        from_starts, between_tasks = travel.by_forests(group, tasks, parts)
        from_starts = max(from_starts, travel.by_flights(tasks, devices))
        between_tasks = max(between_tasks, travel.by_neighbours(tasks, devices))
        work, tails = float(problem.work[tasks].sum()), windows.last_tails(tasks, devices)
        for begins, seconds in (
            (problem.free_from[devices], work + from_starts),
            (windows.first_starts(tasks, devices), work + between_tasks),
        ):
            known = _Shifts(problem, devices, begins, tails).least_makespan(seconds, known)
    return known


def _by_work(problem: Problem, windows: Windows) -> tuple[Group, dict[Group, float]]:
    """All devices that can do anything, and for each group a bound that ignores travel."""
    count = len(problem.groups)
    work = np.bincount(problem.group_of, problem.work, count)
    heads, tails = np.full(count, inf), np.full(count, inf)
    np.minimum.at(heads, problem.group_of, windows.heads)
    np.minimum.at(tails, problem.group_of, windows.tails)
    figures = zip(work.tolist(), heads.tolist(), tails.tolist(), strict=True)
    loads = {group: load for group, load in zip(problem.groups, figures, strict=True) if group}
    everyone, bounds = 0, {}
    for group in loads:
        everyone |= group
    heaviest = sorted(loads, key=lambda group: -loads[group][0] / group.bit_count())
    for group in (*heaviest[:_MOST_GROUPS], everyone) if everyone else ():
        works, firsts, lasts = zip(*(v for g, v in loads.items() if not g & ~group), strict=True)
        bounds[group] = min(firsts) + sum(works) / group.bit_count() + min(lasts)
    return everyone, bounds


class _Shifts:
    """The time that devices have for work and travel, between their recharges."""

    def __init__(self, problem: Problem, devices: Indexes, begins: Floats, tails: Floats) -> None:
        useful = (begins < inf) & (tails < inf)
        devices, self._begins, self._tails = devices[useful], begins[useful], tails[useful]
        self._ends = problem.free_until[devices] + 2 * TOLERANCE
        ranges = problem.ranges[devices] + 2 * TOLERANCE
        self._ranges = np.where(ranges < inf, ranges, 1.0)
        self._pauses = np.where(ranges < inf, problem.recharge_times[devices], 0.0)

    def least_makespan(self, seconds: float, known: float) -> float:
        """By which they have this much time between them, if that is more than what is `known`."""
        enough = seconds * (1 - 1e-9)
        if self._available(np.array([known]))[0] >= enough:
            return known
        alone = self._begins + self._tails + seconds * (1 + self._pauses / self._ranges)
        low, high = known, float(alone.max())
        for _ in range(_ROUNDS):
            makespans = low + (high - low) * _STEPS
            available = self._available(makespans)
            short = int(np.count_nonzero(available < enough))
            if not 0 < short < len(makespans):
                # Their hours don't allow it at all.
                return low
            low, high = float(makespans[short - 1]), float(makespans[short])
        # No device gains more than a second in a second.
        return low + float(seconds - available[short - 1]) / len(self._begins)

    def _available(self, makespans: Floats) -> Floats:
        shifts = np.minimum(makespans[:, None] - self._tails, self._ends) - self._begins
        flights, rest = np.divmod(np.maximum(shifts, 0.0), self._ranges + self._pauses)
        return np.asarray((flights * self._ranges + np.minimum(rest, self._ranges)).sum(axis=1))
