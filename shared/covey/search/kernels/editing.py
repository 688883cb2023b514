"""Taking a task off its route, putting it on another, and keeping the order valid.

Every arc, of precedence or along a route, leads from a lower rank to a higher one. An edit that
keeps this so can't make a cycle, whatever ties and zero durations there are.
"""

from covey.search.kernels.basics import distance, sort_few, work_time
from covey.search.kernels.compiler import inlined, kernel
from covey.search.kernels.timing import mark, set_gap
from covey.search.layout import MOST_REMOVED, Array, Instance, Schedule


@inlined
def _touch(s: Schedule, before: int, task: int, after: int) -> None:
    mark(s.stale_heads, s.nodes[task].rank)
    mark(s.stale_tails, s.nodes[task].rank)
    mark(s.stale_heads, s.nodes[after].rank)
    mark(s.stale_tails, s.nodes[before].rank)


@kernel
def unlink(p: Instance, s: Schedule, task: int) -> None:
    """Let a task float. The recharge that came before it now comes before the next one."""
    node = s.nodes[task]
    before, after, route = node.previous, node.next, s.routes[node.device]
    s.nodes[before].next, s.nodes[after].previous = after, before
    way = distance(p.points, p.curvature, before, after)
    set_gap(s.routes, s.nodes[after], way * p.devices[node.device].pace)
    route.travel -= node.gap
    route.work -= node.work
    if p.rich:
        detail = s.details[task]
        route.late -= detail.late
        route.broken -= detail.broken
        s.details[after].wants_recharge |= detail.recharges
        detail.late = detail.broken = 0.0
    node.previous, node.next, node.device = p.n + p.m, p.n + 2 * p.m + 1, p.m
    node.gap, node.work = 0.0, p.tasks[task].least_work
    _touch(s, before, task, after)


@kernel
def link(p: Instance, s: Schedule, task: int, before: int) -> None:
    """Put a floating task after a node. Its rank must lie between theirs already."""
    node, after, device = s.nodes[task], s.nodes[before].next, s.nodes[before].device
    s.nodes[before].next = s.nodes[after].previous = task
    node.previous, node.next, node.device = before, after, device
    node.gap, node.work = 0.0, work_time(p.times, p.tasks, p.devices, task, device)
    pace = p.devices[device].pace
    set_gap(s.routes, node, distance(p.points, p.curvature, before, task) * pace)
    set_gap(s.routes, s.nodes[after], distance(p.points, p.curvature, task, after) * pace)
    s.routes[device].work += node.work
    if p.rich:
        s.details[task].late = s.details[task].broken = 0.0
    _touch(s, before, task, after)


@inlined
def _bits_between(word: int, first: int, last: int) -> int:
    low, high = max(first - (word << 5), 0), min(last - (word << 5), 31)
    return (2 << high) - (1 << low)


@inlined
def _move_bit(stale: Array, old: int, new: int) -> None:
    """Shift the marks between two ranks along with their tasks, and mark the new rank."""
    if old < new:
        for word in range(old >> 5, (new >> 5) + 1):
            mask, moved = _bits_between(word, old, new), (stale[word] | stale[word + 1] << 32) >> 1
            stale[word] = stale[word] & ~mask | moved & mask
    else:
        for word in range(old >> 5, (new >> 5) - 1, -1):
            mask = _bits_between(word, new, old)
            moved = stale[word] << 1 | (stale[word - 1] >> 31 if word else 0)
            stale[word] = stale[word] & ~mask | moved & mask
    mark(stale, new)


@kernel
def rerank(order: Array, nodes: Array, heads: Array, tails: Array, task: int, new: int) -> None:
    old = nodes[task].rank
    step = 1 if old < new else -1
    for rank in range(old, new, step):
        other = order[rank] = order[rank + step]
        nodes[other].rank = rank
    order[new], nodes[task].rank = task, new
    _move_bit(heads, old, new)
    _move_bit(tails, old, new)


@kernel
def find_bound(
    tasks: Array, links: Array, nodes: Array, nowhere: int, task: int, ahead: bool, kin: Array
) -> tuple[int, int]:
    """The rank of the nearest descendant, or ancestor, that is on a route.

    The floating ones on the way there can move with the task. They are listed in `kin`, after the
    task itself; the second result is the length of that list.
    """
    bound, count, visited = len(tasks) + 1 if ahead else 0, 1, 0
    kin[0] = task
    while visited < count:
        facts = tasks[kin[visited]]
        visited += 1
        for i in range(facts.after if ahead else facts.before, facts.end if ahead else facts.after):
            other = links[i]
            if nodes[other].device != nowhere or count == MOST_REMOVED:
                rank = nodes[other].rank
                bound = min(bound, rank) if ahead else max(bound, rank)
                continue
            kin[count], seen = other, 0
            while kin[seen] != other:
                seen += 1
            count += seen == count
    return bound, count


@inlined
def carry(s: Schedule, kin: Array, count: int, keys: Array, rank: int, step: int) -> None:
    """Move a floating task up (`step` 1) or down to a rank, pushing its floating kin before it."""
    for i in range(count):
        keys[kin[i]] = -step * s.nodes[kin[i]].rank
    sort_few(kin, count, keys)
    for i in range(count):
        if step * s.nodes[kin[i]].rank <= step * rank:
            rerank(s.order, s.nodes, s.stale_heads, s.stale_tails, kin[i], rank)
            rank -= step
