"""Heads and tails: when each task finishes, and the longest path that follows its start.

A change marks the tasks next to it as stale. Settling visits those in the schedule's order, marks
their own neighbours if anything changed, and goes only as far as the caller needs to look. While
a change is under way it can keep `local`, to the routes that were edited; `spread_heads` and
`spread_tails` then take it to the others.
"""

from math import inf

from covey.search.kernels.basics import TOLERANCE
from covey.search.kernels.compiler import inlined, kernel
from covey.search.kernels.journal import edit_node, edit_route, is_edited
from covey.search.kernels.legs import plan_leg, way_home, way_to_a_dock
from covey.search.kernels.marks import NONE, highest, lowest, mark, unmark
from covey.search.layout import Array, Instance, Record, Schedule


@inlined
def ready_time(task: Record, links: Array, nodes: Array) -> float:
    ready: float = task.release
    for i in range(task.before, task.after):
        ready = max(ready, nodes[links[i]].finish)
    return ready


@inlined
def time_after(task: Record, links: Array, nodes: Array) -> float:
    """The longest path from a task's finish through its successors."""
    after: float = task.least_tail
    for i in range(task.after, task.end):
        after = max(after, nodes[links[i]].tail)
    return after


@inlined
def due_time(task: Record, links: Array, details: Array) -> float:
    """The last finish that keeps a task's deadline and those of its descendants."""
    due: float = task.deadline
    for i in range(task.after, task.end):
        due = min(due, details[links[i]].latest)
    return due


@inlined
def set_gap(route: Record, node: Record, gap: float) -> None:
    route.travel += gap - node.gap
    node.gap = gap


@inlined
def _rich_head(p: Instance, s: Schedule, task: int, ready: float) -> tuple[float, bool]:
    """Returns the finish, and whether anything else changed that the next leg depends on."""
    node, detail = s.nodes[task], s.details[task]
    device, route, before = p.devices[node.device], s.routes[node.device], s.details[node.previous]
    depart, start, gap, empty, spot, dock, short = plan_leg(
        p,
        device,
        before.spot,
        s.nodes[node.previous].finish,
        before.empty,
        task,
        node.entry != task,
        node.work,
        ready,
        detail.wants_recharge,
    )
    if gap != node.gap or dock != detail.dock:
        set_gap(route, node, gap)
        mark(s.stale_tails, s.nodes[node.previous].rank)
    finish = start + node.work
    late = max(0.0, finish - p.tasks[task].deadline)
    broken = short + max(0.0, finish - device.until - TOLERANCE)
    route.late += late - detail.late
    route.broken += broken - detail.broken
    changed = empty != detail.empty or spot != detail.spot
    detail.ready, detail.depart, detail.empty, detail.spot = ready, depart, empty, spot
    detail.dock, detail.late, detail.broken = dock, late, broken
    return finish, changed


@inlined
def _rich_tail(p: Instance, s: Schedule, task: int) -> bool:
    """Returns whether anything changed."""
    node, detail = s.nodes[task], s.details[task]
    device, following, ahead = p.devices[node.device], s.nodes[node.next], s.details[node.next]
    due = min(due_time(p.tasks[task], p.links, s.details), ahead.latest - following.gap)
    latest, flight = min(due, device.until) - node.work, node.work
    if device.endurance < inf and (node.next >= p.n or ahead.dock):
        flight += way_to_a_dock(p, device, node.exit)
    elif device.endurance < inf:
        flight += following.gap + ahead.flight
    changed: bool = latest != detail.latest or flight != detail.flight
    detail.latest, detail.flight = latest, flight
    return changed


@inlined
def _mark_successors(p: Instance, s: Schedule, task: int, finish: float, local: bool) -> None:
    """Those that don't start after `finish`, the later of the task's old finish and its new one."""
    for i in range(p.tasks[task].after, p.tasks[task].end):
        other = s.nodes[p.links[i]]
        ready = s.details[p.links[i]].ready if p.rich else other.finish - other.work
        if finish >= ready - TOLERANCE and (not local or is_edited(s, other.device)):
            mark(s.stale_heads, other.rank)


@inlined
def _mark_predecessors(p: Instance, s: Schedule, task: int, tail: float, local: bool) -> None:
    for i in range(p.tasks[task].before, p.tasks[task].after):
        other = s.nodes[p.links[i]]
        matters = p.rich or tail >= other.tail - other.work - TOLERANCE
        if matters and (not local or is_edited(s, other.device)):
            mark(s.stale_tails, other.rank)


@kernel
def settle_heads(p: Instance, s: Schedule, last: int, local: bool) -> None:
    """As far as the rank `last`."""
    nodes, stale = s.nodes, s.stale_heads
    rank = lowest(stale, 0, last)
    while rank != NONE:
        unmark(stale, rank)
        task = s.order[rank]
        node, ready, changed = edit_node(s, task), ready_time(p.tasks[task], p.links, nodes), False
        edit_route(s, node.device)
        if p.rich:
            finish, changed = _rich_head(p, s, task, ready)
        else:
            finish = max(ready, nodes[node.previous].finish + node.gap) + node.work
        if finish != node.finish or changed:
            mark(stale, nodes[node.next].rank)
            _mark_successors(p, s, task, max(finish, node.finish), local)
            node.finish = finish
        rank = lowest(stale, rank, last)


@kernel
def settle_tails(p: Instance, s: Schedule, first: int, local: bool) -> None:
    """Back to the rank `first`."""
    nodes, stale = s.nodes, s.stale_tails
    rank = highest(stale, first, len(s.order) - 1)
    while rank != NONE:
        unmark(stale, rank)
        task = s.order[rank]
        node = edit_node(s, task)
        following = nodes[node.next]
        after = max(time_after(p.tasks[task], p.links, nodes), following.gap + following.tail)
        tail, changed = node.work + after, p.rich and _rich_tail(p, s, task)
        if tail != node.tail or changed:
            mark(stale, nodes[node.previous].rank)
            _mark_predecessors(p, s, task, max(tail, node.tail), local)
            node.tail = tail
        rank = highest(stale, first, rank)


@kernel
def spread_heads(p: Instance, s: Schedule) -> None:
    for i in range(s.journal[0].nodes):
        old = s.saved_nodes[i]
        finish = s.nodes[old.number].finish
        if finish != old.finish:
            _mark_successors(p, s, old.number, max(finish, old.finish), False)
    settle_heads(p, s, len(s.order) - 2, False)


@kernel
def spread_tails(p: Instance, s: Schedule) -> None:
    for i in range(s.journal[0].nodes):
        old = s.saved_nodes[i]
        tail = s.nodes[old.number].tail
        moved = p.rich and s.details[old.number].latest != s.saved_details[i].latest
        if tail != old.tail or moved:
            _mark_predecessors(p, s, old.number, max(tail, old.tail), False)
    settle_tails(p, s, 1, False)


@inlined
def end_route(p: Instance, s: Schedule, d: int) -> None:
    """Set the `end` of a route that was edited: when it is done, and all that must follow it."""
    route, device, end = s.routes[d], p.devices[d], p.n + p.m + 1 + d
    last = s.nodes[end].previous
    if last >= p.n:
        route.end = device.done
        set_gap(route, edit_node(s, end), 0.0)
    elif p.independent:
        route.end = device.free + route.travel + route.work
    else:
        if p.rich:
            charge = s.details[last].empty - s.nodes[last].finish
            home = way_home(p, device, s.details[last].spot, end, charge)
            if home != s.nodes[end].gap:
                set_gap(route, edit_node(s, end), home)
                mark(s.stale_tails, s.nodes[last].rank)
        route.end = s.nodes[last].finish + s.nodes[end].gap
        while last < p.n and s.nodes[last].finish + p.longest_tail > route.end:
            route.end = max(route.end, s.nodes[last].finish + p.tasks[last].least_tail)
            last = s.nodes[last].previous


@kernel
def time_routes(p: Instance, s: Schedule) -> None:
    """Heads and tails of independent routes, which aren't kept up to date in between."""
    for d in range(p.m):
        finish, node = p.devices[d].free, s.nodes[s.nodes[p.n + d].next]
        while node.number < p.n:
            node.tail = s.routes[d].end - finish - node.gap
            finish = node.finish = finish + node.gap + node.work
            node = s.nodes[node.next]
