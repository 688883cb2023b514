"""Lists the places worth trying for a task, each as the node that it would follow.

The task's rank has to lie between `low` and `high`. Each function adds to `listed` from `count`
on, and returns the new count.
"""

from covey.search.kernels.basics import below, can_do, signed, uniform
from covey.search.kernels.compiler import inlined, kernel, spliced
from covey.search.layout import RANKS_A_TASK, Array, Instance, Schedule, Workspace

_MOST_ROUTES = 64


@inlined
def node_at(nodes: Array, cursors: Array, start: int, device: int, rank: int) -> int:
    """A route's last node up to a rank. Searches come in runs, so each goes on from the last."""
    node: int = cursors[device] if nodes[cursors[device]].device == device else start
    while nodes[node].rank > rank:
        node = nodes[node].previous
    while nodes[nodes[node].next].rank <= rank:
        node = nodes[node].next
    cursors[device] = node
    return node


@inlined
def _beside(
    p: Instance,
    s: Schedule,
    w: Workspace,
    task: int,
    others: Array,
    low: int,
    high: int,
    count: int,
) -> int:
    """Before and after some other tasks. It avoids branches, which couldn't be predicted."""
    nodes, listed, enough = s.nodes, w.listed, count + w.knobs[0].enough
    for other in others:
        node = nodes[other]
        able = can_do(p, task, node.device)
        listed[count] = other
        count += able & (node.rank < high) & (nodes[node.next].rank > low)
        listed[count] = node.previous
        count += able & (node.rank > low) & (nodes[node.previous].rank < high)
        if count >= enough:
            break
    return count


@inlined
def _at_route_ends(
    p: Instance, s: Schedule, w: Workspace, task: int, low: int, high: int, count: int
) -> int:
    """First and last on a few routes: those that start nearby, or any."""
    turn, nearby = below(w.dice, p.m), p.nearby.shape[1] > 0 and uniform(w.dice) < 0.5
    for i in range(p.nearby.shape[1] if nearby else min(p.m, w.knobs[0].reach)):
        turn = turn + 1 if turn + 1 < p.m else 0
        device = signed(p.nearby[task, i]) if nearby else turn
        if can_do(p, task, device):
            start, last = p.n + device, s.nodes[p.n + p.m + 1 + device].previous
            w.listed[count] = start
            count += s.nodes[s.nodes[start].next].rank > low
            w.listed[count] = last
            count += s.nodes[last].rank < high
    return count


@kernel
def between_ranks(
    p: Instance, s: Schedule, w: Workspace, task: int, low: int, high: int, count: int, every: bool
) -> int:
    """Every place between two ranks, on `every` route or on as many as are cheap to try."""
    nodes, device, routes = s.nodes, below(w.dice, p.m), 0
    for _ in range(p.m):
        device = device + 1 if device + 1 < p.m else 0
        if not can_do(p, task, device):
            continue
        node = node_at(nodes, w.cursors, p.n + device, device, low)
        while nodes[node].rank < high:
            w.listed[count] = node
            count += 1
            node = nodes[node].next
        routes += 1
        if routes == _MOST_ROUTES and not every:
            break
    return count


@spliced
def likely_places(p: Instance, s: Schedule, w: Workspace, task: int, low: int, high: int) -> int:
    """All places if they are few. Otherwise those that are near in space, or in time, or both."""
    knobs, count, first, last = w.knobs[0], 0, low, high
    scan = knobs.scan * RANKS_A_TASK
    many = high - low > scan
    by_space = p.neighbours.shape[1] > 0 and (p.independent or many)
    if by_space:
        count = _beside(p, s, w, task, p.neighbours[task, : knobs.near], low, high, count)
        count = _beside(p, s, w, task, p.alike[task, : knobs.near_alike], low, high, count)
        node = s.nodes[w.followed[task]]
        w.listed[count] = node.number
        count += can_do(p, task, node.device) & (node.rank < high) & (s.nodes[node.next].rank > low)
        count = _at_route_ends(p, s, w, task, low, high, count)
    if many and not p.independent:
        first = max(low, s.nodes[task].rank - 1 - below(w.dice, scan))
        last = min(high, first + scan + 1)
    if not by_space or (not p.independent and uniform(w.dice) < knobs.scan_chance):
        count = between_ranks(p, s, w, task, first, last, count, False)
    return count
