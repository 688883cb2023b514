"""Moves of whole stretches of a route, which removing a few tasks at a time would never find.

Each is followed by a ruin around the seam, which mends what it leaves rough. Each returns how many
tasks it had to remove because their new device can't do them, or -1 if it can't be made.
"""

from math import inf

from covey.search.kernels.basics import below, distance, excess, uniform
from covey.search.kernels.compiler import inlined, kernel
from covey.search.kernels.editing import link, unlink
from covey.search.kernels.places import can_do, node_at
from covey.search.layout import Array, Instance, Schedule, Workspace

_LONGEST = 400
_MOST_EJECTED = 6
_ROUTES_COMPARED = 24
_NEAREST = 20
# The chances that a partner is overlooked, and that the routes swap back further on.
_BLINK = 0.3
_SWAPS_BACK = 0.3


@kernel
def _list_onward(nodes: Array, listed: Array, node: int, last_rank: int, count: int) -> int:
    """Add the tasks after a node, as far as a rank."""
    node = nodes[node].next
    while nodes[node].rank <= last_rank:
        listed[count] = node
        node, count = nodes[node].next, count + 1
    return count


@kernel
def _relink(
    p: Instance, s: Schedule, w: Workspace, before: int, first: int, stop: int, ejected: int
) -> int:
    """Put `listed[first:stop]` after a node."""
    device = s.nodes[before].device
    for i in range(first, stop):
        task = w.listed[i]
        if can_do(p, task, device):
            link(p, s, task, before)
            before = task
        elif ejected == _MOST_EJECTED:
            return -1
        else:
            w.removed[ejected], w.followed[task] = task, before
            ejected += 1
    return ejected


@kernel
def _lift(p: Instance, s: Schedule, w: Workspace, count: int) -> bool:
    if count > _LONGEST:
        return False
    for i in range(count - 1, -1, -1):
        if p.tasks[w.listed[i]].pinned:
            return False
        unlink(p, s, w.listed[i])
    return True


@inlined
def _reverse(p: Instance, s: Schedule, w: Workspace, before: int, last: int) -> int:
    """Turn round the tasks after one node, up to another on the same route (2-opt)."""
    count, node = 0, last
    while node != before:
        if node >= p.n:
            return -1
        w.listed[count] = node
        node, count = s.nodes[node].previous, count + 1
    return _relink(p, s, w, before, 0, count, 0) if _lift(p, s, w, count) else -1


@inlined
def _partner(p: Instance, s: Schedule, w: Workspace, a: int) -> int:
    """The node on another route, at about the same time, with which `a` best swaps futures."""
    nodes, level = s.nodes, w.knobs[0].level
    own, after_a = nodes[a].device, nodes[a].next
    rank = min(nodes[a].rank + below(w.dice, nodes[after_a].rank - nodes[a].rank), p.n)
    best, least, device = -1, inf, below(w.dice, p.m)
    for _ in range(min(p.m, _ROUTES_COMPARED)):
        device = device + 1 if device + 1 < p.m else 0
        b = node_at(nodes, w.cursors, p.n + device, device, rank)
        after_b = nodes[b].next
        if device == own or (after_a < p.n and not can_do(p, after_a, device)):
            continue
        if (after_b < p.n and not can_do(p, after_b, own)) or min(after_a, after_b) >= p.n:
            continue
        from_a = distance(p.points, p.curvature, a, after_b) * p.devices[own].pace
        from_b = distance(p.points, p.curvature, b, after_a) * p.devices[device].pace
        cost = excess(nodes[a].finish + from_a + nodes[after_b].tail, level)
        cost += excess(nodes[b].finish + from_b + nodes[after_a].tail, level)
        cost = cost * 0.5 / w.knobs[0].softness
        cost += w.knobs[0].busy_weight * (from_a + from_b - nodes[after_b].gap)
        if cost < least and uniform(w.dice) >= _BLINK:
            best, least = b, cost
    return best


@inlined
def _swap(p: Instance, s: Schedule, w: Workspace, a: int, b: int, last_rank: int) -> int:
    """Two routes swap what follows these nodes, as far as a rank (2-opt*, or a cross exchange)."""
    for following in (s.nodes[a].next, s.nodes[b].next):
        if following < p.n and p.tasks[following].pinned:
            return -1
    middle = _list_onward(s.nodes, w.listed, a, last_rank, 0)
    count = _list_onward(s.nodes, w.listed, b, last_rank, middle)
    if not _lift(p, s, w, count):
        return -1
    ejected = _relink(p, s, w, b, 0, middle, 0)
    return ejected if ejected < 0 else _relink(p, s, w, a, middle, count, ejected)


@kernel
def exchange(p: Instance, s: Schedule, w: Workspace, seed: int) -> int:
    """Where routes are independent, make the seed lead to a neighbour. Elsewhere, swap futures."""
    nodes, dice, a, last_rank = s.nodes, w.dice, seed, p.n
    if nodes[seed].device == p.m:
        return -1
    if p.independent and p.neighbours.shape[1]:
        nearest = uniform(dice) * min(_NEAREST, p.neighbours.shape[1])
        near = p.neighbours[seed, below(dice, nearest)]
        device, other_way = nodes[near].device, uniform(dice) < 0.5
        if device == nodes[a].device:
            before = nodes[a].previous if other_way else a
            last = nodes[near].previous if other_way else near
            return _reverse(p, s, w, before, last)
        last = nodes[p.n + p.m + 1 + device].previous
        if device == p.m or (other_way and _reverse(p, s, w, p.n + device, last) < 0):
            return -1
        b = nodes[near].previous
    else:
        a = seed if uniform(dice) < 0.5 else nodes[seed].previous
        b = _partner(p, s, w, a)
        if b < 0:
            return -1
        if uniform(dice) < _SWAPS_BACK:
            last_rank = nodes[seed].rank + below(dice, p.n + 1 - nodes[seed].rank)
            last_rank = min(p.n, max(last_rank, nodes[a].rank, nodes[b].rank))
    return _swap(p, s, w, a, b, last_rank)
