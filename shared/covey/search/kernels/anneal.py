"""Ruin and recreate under simulated annealing.

The makespan alone is a poor guide: most changes leave it as it is. So the cost is a smoothed
maximum. Think of the routes' ends as posts in water: the `level` is set so that `softness` seconds
of them stand above it in all, and each post costs the square of its height. To that come the time
that the devices spend, and lateness.
"""

import math

from covey.search.kernels.basics import below, copy, excess, sort_few, sort_many, uniform
from covey.search.kernels.compiler import entry_point, inlined, kernel, spliced
from covey.search.kernels.editing import link
from covey.search.kernels.exchange import exchange
from covey.search.kernels.recreate import HARD, insert
from covey.search.kernels.ruin import pick_seed, remove_relatives, ruin
from covey.search.kernels.timing import mark, measure, settle_tails
from covey.search.layout import Array, Instance, Record, Schedule, Workspace

# Scores closer than this are equal: sums that are kept up to date drift a little.
SAME = 1e-6


@inlined
def _improves(best: Record, broken: float, late: float, makespan: float, travel: float) -> bool:
    gain: float = best.broken - broken
    gain = gain if abs(gain) > SAME else best.late - late
    gain = gain if abs(gain) > SAME else best.makespan - makespan
    gain = gain if abs(gain) > SAME else best.travel - travel
    return gain > SAME


@kernel
def _assess(p: Instance, s: Schedule, w: Workspace, relevel: bool) -> float:
    """The schedule's cost. It is kept if it is the best so far."""
    knobs, best = w.knobs[0], w.best_score[0]
    broken, late, makespan, travel, spent = measure(p, s)
    if _improves(best, broken, late, makespan, travel):
        best.broken, best.late, best.makespan, best.travel = broken, late, makespan, travel
        copy(s.memory, w.best)
    if relevel:
        knobs.level = makespan - knobs.softness
        for _ in range(6):
            total, above = 0.0, 0
            for d in range(p.m):
                total += max(s.routes[d].end - knobs.level, 0.0)
                above += s.routes[d].end > knobs.level
            knobs.level += (total - knobs.softness) / max(above, 1)
    heights = 0.0
    for d in range(p.m):
        heights += excess(s.routes[d].end, knobs.level)
    penalties = knobs.busy_weight * spent + knobs.strictness * (late + HARD * broken)
    cost: float = heights * 0.5 / knobs.softness + penalties
    return cost


@inlined
def _reorder(p: Instance, s: Schedule, w: Workspace) -> None:
    """Rank the tasks by some time between their earliest start and their latest.

    A task can only move between the ranks of its predecessors and its successors, so each order
    opens other moves.
    """
    share = uniform(w.dice)
    for task in range(p.n):
        node = s.nodes[task]
        w.keys[task] = (1 - share) * (node.finish - node.work / 2)
        w.keys[task] -= share * (node.tail - node.work / 2)
    # Rounding must not put a task before one that it waits for.
    for rank in range(1, p.n + 1):
        task = s.order[rank]
        if s.nodes[task].previous < p.n:
            w.keys[task] = max(w.keys[task], w.keys[s.nodes[task].previous])
        for i in range(p.tasks[task].before, p.tasks[task].after):
            w.keys[task] = max(w.keys[task], w.keys[p.links[i]])
    sort_many(s.order, 1, p.n + 1, w.keys, w.listed)
    for rank in range(1, p.n + 1):
        s.nodes[s.order[rank]].rank = rank


@kernel
def _line_up(p: Instance, s: Schedule, w: Workspace, tasks: Array) -> None:
    """Sort for putting back: at random, by rank either way, or the tightest or longest first."""
    way = below(w.dice, 10)
    for task in tasks:
        node = s.nodes[task]
        if way < 3 or p.independent:
            w.keys[task] = uniform(w.dice)
        elif way < 6:
            w.keys[task] = node.rank if way < 5 else -node.rank
        elif way < 8:
            w.keys[task] = -node.finish - node.tail
        else:
            w.keys[task] = -node.work
    sort_few(tasks, len(tasks), w.keys)


@spliced
def _change(p: Instance, s: Schedule, w: Workspace) -> bool:
    """Ruin and recreate once. If that fails, the schedule is in pieces."""
    knobs, seed = w.knobs[0], pick_seed(p, s, w)
    count = exchange(p, s, w, seed) if uniform(w.dice) < knobs.exchange else 0
    if count < 0:
        return False
    alike = uniform(w.dice) < knobs.kindred
    count = ruin(p, s, w, seed, count, alike)
    _line_up(p, s, w, w.removed[:count])
    if alike:
        first, count = count, remove_relatives(p, s, w, count)
        _line_up(p, s, w, w.removed[first:count])
    busy_weight = knobs.busy_weight * math.exp(2 * uniform(w.dice) - 1)
    placed = 0
    while placed < count and insert(p, s, w, w.removed[placed], busy_weight):
        placed += 1
    return placed == count


@spliced
def _lay_out(p: Instance, s: Schedule, w: Workspace, devices: Array) -> None:
    """Give each floating task to its device, in order. Those that have none go where they fit."""
    for rank in range(1, p.n + 1):
        task = s.order[rank]
        mark(s.stale_heads, rank)
        mark(s.stale_tails, rank)
        if devices[task] < p.m:
            link(p, s, task, s.nodes[p.n + p.m + 1 + devices[task]].previous)
    for task in range(p.n):
        if devices[task] == p.m:
            insert(p, s, w, task, w.knobs[0].busy_weight)


@entry_point
def anneal(p: Instance, s: Schedule, w: Workspace, iterations: int, devices: Array) -> None:
    """Go on from the schedule, and leave the accepted one in it.

    To begin, pass a schedule in which all tasks float, and the `devices` that they should have.
    """
    knobs = w.knobs[0]
    if len(devices):
        _lay_out(p, s, w, devices)
    for iteration in range(iterations + 1):
        if iteration % knobs.period == 0:
            knobs.cost = _assess(p, s, w, True)
            if not p.independent:
                settle_tails(p, s, 1)
                _reorder(p, s, w)
            copy(s.memory, w.accepted)
        if iteration == iterations:
            break
        cost = _assess(p, s, w, False) if _change(p, s, w) else math.inf
        if cost < knobs.cost - knobs.temperature * math.log(1 - uniform(w.dice)):
            knobs.cost = cost
            if not p.independent:
                settle_tails(p, s, 1)
            copy(s.memory, w.accepted)
        else:
            copy(w.accepted, s.memory)
