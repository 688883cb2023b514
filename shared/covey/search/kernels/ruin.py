"""Choosing what to take apart: short strings of tasks that are near in place, time or precedence.

Each function adds to `removed` from `count` on, and returns the new count.
"""

from covey.search.kernels.basics import below, can_do, signed, uniform
from covey.search.kernels.compiler import inlined, kernel
from covey.search.kernels.editing import unlink
from covey.search.layout import MOST_REMOVED, RANKS_A_TASK, Instance, Schedule, Workspace

# The chances that a removed task's recharge goes too, and that a relative of it does.
_DROPS_RECHARGE = 0.2
_TAKES_RELATIVE = 0.9


@inlined
def _strain(p: Instance, s: Schedule, task: int, level: float) -> float:
    """By how much the longest path through a task reaches above the level, or ends late."""
    node = s.nodes[task]
    start = node.finish - node.work
    strain: float = (s.routes[node.device].end if p.independent else start + node.tail) - level
    return max(strain, start - s.details[task].latest) if p.rich else strain


@inlined
def list_critical(p: Instance, s: Schedule, w: Workspace) -> None:
    knobs, count = w.knobs[0], 0
    for task in range(p.n):
        w.critical[count] = task
        count += _strain(p, s, task, knobs.level) > 0
    knobs.criticals = count


@inlined
def pick_seed(p: Instance, s: Schedule, w: Workspace) -> int:
    """Any task, or the most critical of a few."""
    knobs, seed, most = w.knobs[0], below(w.dice, p.n), 0.0
    if knobs.criticals and uniform(w.dice) < knobs.critical:
        for _ in range(1 + below(w.dice, knobs.draws)):
            task = signed(w.critical[below(w.dice, knobs.criticals)])
            strain = _strain(p, s, task, knobs.level)
            if strain > most:
                seed, most = task, strain
    return seed


@kernel
def remove_string(
    p: Instance, s: Schedule, w: Workspace, task: int, length: int, count: int
) -> int:
    """Up to `length` tasks in a row, around this one."""
    nodes = s.nodes
    for _ in range(below(w.dice, length)):
        if nodes[task].previous < p.n:
            task = nodes[task].previous
    for _ in range(min(length, MOST_REMOVED - count)):
        if task >= p.n or nodes[task].device == p.m:
            break
        following = nodes[task].next
        if not (p.tasks[task].pinned or p.tasks[task].kept):
            w.removed[count], w.followed[task] = task, nodes[task].previous
            count += 1
            unlink(p, s, task)
            if p.rich and uniform(w.dice) < _DROPS_RECHARGE:
                s.details[following].wants_recharge = False
        task = following
    return count


@inlined
def _near_in_time(p: Instance, s: Schedule, w: Workspace, seed: int) -> int:
    """A task of a device that could do the seed's, or else a node that is on no route."""
    rank, width = s.nodes[seed].rank, RANKS_A_TASK * (2 * p.m + 4)
    first, last = max(rank - width, 0), min(rank + width, len(s.order) - 1)
    for _ in range(8 * RANKS_A_TASK):
        task: int = s.order[first + below(w.dice, last - first + 1)]
        if can_do(p, seed, s.nodes[task].device):
            break
    return task


@kernel
def ruin(p: Instance, s: Schedule, w: Workspace, seed: int, count: int, alike: bool) -> int:
    """With `alike`, it keeps to the routes of devices that could do the seed."""
    knobs, dice = w.knobs[0], w.dice
    wanted = min(
        count + 1 + below(dice, knobs.removed * (knobs.kin if alike else 1.0)), MOST_REMOVED, p.n
    )
    longest = 1 + below(dice, knobs.string)
    by_place = p.neighbours.shape[1] > 0 and (p.independent or uniform(dice) < knobs.by_place)
    near = p.alike[seed] if alike and p.alike.shape[1] else p.neighbours[seed]
    task, nearest = seed, 0
    for _ in range(8 * wanted):
        device = s.nodes[task].device
        if can_do(p, seed, device) if alike else device != p.m:
            length = min(1 + below(dice, longest), wanted - count)
            count = remove_string(p, s, w, task, length, count)
        if count >= wanted:
            break
        facts = p.tasks[w.removed[below(dice, count)] if count else seed]
        if not alike and facts.end > facts.before and uniform(dice) < knobs.by_link:
            task = p.links[facts.before + below(dice, facts.end - facts.before)]
        elif by_place and nearest < len(near):
            task = near[nearest]
            nearest += 1
        else:
            task = _near_in_time(p, s, w, seed)
    return count


@inlined
def remove_relatives(p: Instance, s: Schedule, w: Workspace, count: int) -> int:
    """The predecessors and successors of the removed tasks, which would tie them to their times."""
    for i in range(count):
        facts = p.tasks[w.removed[i]]
        for link in range(facts.before, facts.end):
            if uniform(w.dice) < _TAKES_RELATIVE:
                count = remove_string(p, s, w, p.links[link], 1, count)
    return count
