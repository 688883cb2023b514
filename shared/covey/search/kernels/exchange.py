"""Moves of whole stretches of a route, which removing a few tasks at a time would never find.

Each is followed by a ruin around the seam, which mends what it leaves rough. Each returns how many
tasks it had to remove because their new device can't do them, or -1 if it broke off halfway.
"""

from math import inf

from covey.search.kernels.basics import below, can_do, excess, signed, uniform, way
from covey.search.kernels.compiler import inlined, kernel, spliced
from covey.search.kernels.editing import link_as_able, unlink
from covey.search.kernels.order import last_rank
from covey.search.kernels.places import node_at
from covey.search.layout import Array, Instance, Record, Schedule, Workspace

_LONGEST = 400
_MOST_EJECTED = 6
_ROUTES_COMPARED = 24
_NEAREST = 20
_TRIES = 8
# The chances that a partner is overlooked, and that the routes swap back further on.
_BLINK = 0.3
_SWAPS_BACK = 0.3


@kernel
def _list_onward(nodes: Array, listed: Array, node: int, last: int, count: int) -> int:
    """Add the tasks after a node, as far as the rank `last`, or until there are too many."""
    node = nodes[node].next
    while nodes[node].rank <= last and count <= _LONGEST:
        listed[count] = node
        node, count = nodes[node].next, count + 1
    return count


@kernel
def _relink(
    p: Instance, s: Schedule, w: Workspace, before: int, tasks: Array, turn: bool, ejected: int
) -> int:
    """Put floating tasks after a node; with `turn`, each in its other direction."""
    device = s.nodes[before].device
    for task in tasks:
        if can_do(p, task, device):
            link_as_able(p, s, task, before, (s.nodes[task].entry != task) != turn)
            before = task
        elif ejected == _MOST_EJECTED:
            return -1
        else:
            w.removed[ejected], w.followed[task] = task, before
            ejected += 1
    return ejected


@kernel
def _lift(p: Instance, s: Schedule, tasks: Array) -> bool:
    """Let all of these tasks float, or none."""
    for task in tasks:
        if p.tasks[task].pinned or p.tasks[task].kept:
            return False
    for i in range(len(tasks) - 1, -1, -1):
        unlink(p, s, tasks[i])
    return True


@kernel
def _reverse(p: Instance, s: Schedule, w: Workspace, before: int, last: int) -> bool:
    """Turn round the tasks after one node, up to another that comes later on its route (2-opt)."""
    count, node = 0, last
    while node != before:
        if node >= p.n or count == _LONGEST:
            return False
        w.listed[count] = node
        node, count = s.nodes[node].previous, count + 1
    tasks = w.listed[:count]
    return _lift(p, s, tasks) and _relink(p, s, w, before, tasks, True, 0) == 0


@kernel
def _swap(p: Instance, s: Schedule, w: Workspace, a: int, b: int, last: int) -> int:
    """Two routes swap what follows these nodes, as far as a rank (2-opt*, or a cross exchange)."""
    for following in (s.nodes[a].next, s.nodes[b].next):
        if following < p.n and p.tasks[following].pinned:
            return 0
    middle = _list_onward(s.nodes, w.listed, a, last, 0)
    count = _list_onward(s.nodes, w.listed, b, last, middle)
    if count > _LONGEST or not _lift(p, s, w.listed[:count]):
        return 0
    ejected = _relink(p, s, w, b, w.listed[:middle], False, 0)
    return ejected if ejected < 0 else _relink(p, s, w, a, w.listed[middle:count], False, ejected)


@inlined
def _swap_cost(p: Instance, s: Schedule, knobs: Record, a: Record, b: Record) -> float:
    """By how much the cost would rise if two nodes swapped all that follows them."""
    after_a, after_b = s.nodes[a.next], s.nodes[b.next]
    from_a = way(p, p.devices[a.device], a.exit, after_b.entry)
    from_b = way(p, p.devices[b.device], b.exit, after_a.entry)
    heights = excess(a.finish + from_a + after_b.tail, knobs.level)
    heights += excess(b.finish + from_b + after_a.tail, knobs.level)
    heights -= excess(a.finish + after_a.gap + after_a.tail, knobs.level)
    heights -= excess(b.finish + after_b.gap + after_b.tail, knobs.level)
    added = from_a + from_b - after_a.gap - after_b.gap
    cost: float = heights * 0.5 / knobs.softness + knobs.busy_weight * added
    return cost


@inlined
def _partner(p: Instance, s: Schedule, w: Workspace, seed: int, a: int) -> int:
    """The node on another route, at about the same time, with which `a` best swaps futures."""
    nodes, own, after_a = s.nodes, s.nodes[a].device, s.nodes[a].next
    rank = nodes[a].rank + below(w.dice, nodes[after_a].rank - nodes[a].rank)
    best, least, turn = -1, inf, below(w.dice, p.m)
    # In a large fleet, most routes are far away.
    nearby = p.m > 2 * _ROUTES_COMPARED and p.neighbours.shape[1] > 0
    for _ in range(min(p.m, _ROUTES_COMPARED)):
        device = turn = turn + 1 if turn + 1 < p.m else 0
        if nearby:
            near = p.neighbours[seed, below(w.dice, p.neighbours.shape[1])]
            device = signed(nodes[near].device)
        if device == own or device == p.m or (after_a < p.n and not can_do(p, after_a, device)):
            continue
        b = node_at(nodes, w.cursors, p.n + device, device, rank)
        after_b = nodes[b].next
        if (after_b < p.n and not can_do(p, after_b, own)) or min(after_a, after_b) >= p.n:
            continue
        cost = _swap_cost(p, s, w.knobs[0], nodes[a], nodes[b])
        if cost < least and uniform(w.dice) >= _BLINK:
            best, least = b, cost
    return best


@kernel
def _swap_futures(p: Instance, s: Schedule, w: Workspace, seed: int) -> int:
    nodes, last = s.nodes, last_rank(s) - 1
    a = seed if uniform(w.dice) < 0.5 else nodes[seed].previous
    b = _partner(p, s, w, seed, a)
    if b < 0:
        return 0
    if uniform(w.dice) < _SWAPS_BACK:
        last = nodes[seed].rank + below(w.dice, last + 1 - nodes[seed].rank)
        last = max(last, nodes[a].rank, nodes[b].rank)
    return _swap(p, s, w, a, b, last)


@inlined
def _reversal_cost(p: Instance, s: Schedule, knobs: Record, a: Record, b: Record) -> float:
    """Of making one node lead to another that is turned round, with all that lies before it."""
    after_a, after_b, device = s.nodes[a.next], s.nodes[b.next], p.devices[a.device]
    joined = way(p, device, a.exit, b.exit)
    rejoined = way(p, device, after_a.entry, after_b.entry)
    cost: float = (knobs.busy_weight + 1 / p.m) * (joined + rejoined - after_a.gap - after_b.gap)
    if a.device != b.device:
        heights = excess(a.finish + joined + b.finish, knobs.level)
        heights += excess(after_a.tail + rejoined + after_b.tail, knobs.level)
        heights -= excess(a.finish + after_a.gap + after_a.tail, knobs.level)
        heights -= excess(b.finish + after_b.gap + after_b.tail, knobs.level)
        cost += heights * 0.5 / knobs.softness
    return cost


@kernel
def _lead_to_neighbour(p: Instance, s: Schedule, w: Workspace, seed: int) -> int:
    """Make the seed adjoin a neighbour, if a first estimate says that this may pay."""
    nodes, knobs, dice = s.nodes, w.knobs[0], w.dice
    hope = knobs.hope * (knobs.temperature + (nodes[seed].gap + nodes[nodes[seed].next].gap) / p.m)
    for _ in range(_TRIES):
        nearest = uniform(dice) * min(_NEAREST, p.neighbours.shape[1])
        a, b = nodes[seed], nodes[p.neighbours[seed, below(dice, nearest)]]
        if b.device == p.m:
            continue
        if uniform(dice) < 0.5:
            a, b = nodes[a.previous], nodes[b.previous]
        if a.device == b.device:
            if a.finish > b.finish:
                a, b = b, a
            if _reversal_cost(p, s, knobs, a, b) < hope and _reverse(p, s, w, a.number, b.number):
                return 0
        elif uniform(dice) < 0.5:
            b = nodes[b.previous] if a.number == seed else nodes[b.next]
            if _swap_cost(p, s, knobs, a, b) < hope:
                return _swap(p, s, w, a.number, b.number, last_rank(s) - 1)
        elif b.number < p.n and _reversal_cost(p, s, knobs, a, b) < hope:
            start, end = p.n + b.device, nodes[p.n + p.m + 1 + b.device]
            if _reverse(p, s, w, start, end.previous):
                return _swap(p, s, w, a.number, b.previous, last_rank(s) - 1)
    return 0


@spliced
def exchange(p: Instance, s: Schedule, w: Workspace, seed: int) -> int:
    if s.nodes[seed].device == p.m:
        return 0
    if p.independent and p.neighbours.shape[1]:
        return _lead_to_neighbour(p, s, w, seed)
    return _swap_futures(p, s, w, seed)
