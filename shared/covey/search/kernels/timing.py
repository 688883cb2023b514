"""Heads and tails: when each task finishes, and the longest path that follows its start.

A change marks the tasks next to it as stale. Settling visits those in the schedule's order, marks
their own neighbours if anything changed, and goes only as far as the caller needs to look.
"""

from math import inf

from covey.search.kernels.basics import TOLERANCE, distance
from covey.search.kernels.compiler import inlined, kernel, leading_zeros, trailing_zeros
from covey.search.kernels.legs import plan_leg
from covey.search.layout import Array, Instance, Record, Schedule


@inlined
def mark(stale: Array, rank: int) -> None:
    stale[rank >> 5] |= 1 << (rank & 31)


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
def set_gap(routes: Array, node: Record, gap: float) -> None:
    routes[node.device].travel += gap - node.gap
    node.gap = gap


@inlined
def _rich_head(p: Instance, s: Schedule, task: int, ready: float) -> tuple[float, bool]:
    """Returns the finish, and whether anything else changed that the next leg depends on."""
    node, detail = s.nodes[task], s.details[task]
    device, route, before = p.devices[node.device], s.routes[node.device], s.details[node.previous]
    depart, start, gap, empty, spot, recharges, short = plan_leg(
        p,
        device,
        before.spot,
        s.nodes[node.previous].finish,
        before.empty,
        task,
        node.work,
        ready,
        detail.wants_recharge,
    )
    if gap != node.gap or recharges != detail.recharges:
        set_gap(s.routes, node, gap)
        mark(s.stale_tails, s.nodes[node.previous].rank)
    finish = start + node.work
    late = max(0.0, finish - p.tasks[task].deadline)
    broken = short + max(0.0, finish - device.until - TOLERANCE)
    route.late += late - detail.late
    route.broken += broken - detail.broken
    changed = empty != detail.empty or spot != detail.spot
    detail.ready, detail.depart, detail.empty, detail.spot = ready, depart, empty, spot
    detail.recharges, detail.late, detail.broken = recharges, late, broken
    return finish, changed


@inlined
def _rich_tail(p: Instance, s: Schedule, task: int) -> bool:
    """Returns whether anything changed."""
    node, detail = s.nodes[task], s.details[task]
    device, following, ahead = p.devices[node.device], s.nodes[node.next], s.details[node.next]
    due = min(due_time(p.tasks[task], p.links, s.details), ahead.latest - following.gap)
    latest, flight = min(due, device.until) - node.work, node.work
    if device.endurance < inf and (node.next >= p.n or ahead.recharges):
        flight += distance(p.points, p.curvature, task, device.base) * device.pace
    elif device.endurance < inf:
        flight += following.gap + ahead.flight
    changed: bool = latest != detail.latest or flight != detail.flight
    detail.latest, detail.flight = latest, flight
    return changed


@kernel
def settle_heads(p: Instance, s: Schedule, last_rank: int) -> None:
    nodes, stale, links = s.nodes, s.stale_heads, p.links
    for word in range((last_rank >> 5) + 1):
        while stale[word]:
            rank = (word << 5) + trailing_zeros(stale[word])
            if rank > last_rank:
                return
            stale[word] &= stale[word] - 1
            task = s.order[rank]
            node, facts = nodes[task], p.tasks[task]
            ready, changed = ready_time(facts, links, nodes), False
            if p.rich:
                finish, changed = _rich_head(p, s, task, ready)
            else:
                finish = max(ready, nodes[node.previous].finish + node.gap) + node.work
            if finish != node.finish or changed:
                node.finish = finish
                mark(stale, nodes[node.next].rank)
                for i in range(facts.after, facts.end):
                    mark(stale, nodes[links[i]].rank)


@kernel
def settle_tails(p: Instance, s: Schedule, first_rank: int) -> None:
    nodes, stale, links = s.nodes, s.stale_tails, p.links
    for word in range(p.n >> 5, (first_rank >> 5) - 1, -1):
        while stale[word]:
            bit = 63 - leading_zeros(stale[word])
            if (word << 5) + bit < first_rank:
                return
            stale[word] ^= 1 << bit
            task = s.order[(word << 5) + bit]
            node, facts = nodes[task], p.tasks[task]
            following = nodes[node.next]
            tail = node.work + max(time_after(facts, links, nodes), following.gap + following.tail)
            changed = p.rich and _rich_tail(p, s, task)
            if tail != node.tail or changed:
                node.tail = tail
                mark(stale, nodes[node.previous].rank)
                for i in range(facts.before, facts.after):
                    mark(stale, nodes[links[i]].rank)


@kernel
def measure(p: Instance, s: Schedule) -> tuple[float, float, float, float, float]:
    """Set each route's `end`. Returns the fields of a score, and the price of the devices' time."""
    if not p.independent:
        settle_heads(p, s, p.n)
    broken = late = makespan = travel = spent = 0.0
    for d in range(p.m):
        route, device, end = s.routes[d], p.devices[d], p.n + p.m + 1 + d
        last = s.nodes[end].previous
        if last >= p.n:
            route.end = device.done
            set_gap(s.routes, s.nodes[end], 0.0)
        elif p.independent:
            route.end = device.free + route.travel + route.work
        else:
            if p.rich:
                way = distance(p.points, p.curvature, s.details[last].spot, end)
                set_gap(s.routes, s.nodes[end], way * device.pace)
            route.end = s.nodes[last].finish + s.nodes[end].gap
        while p.staggered and last < p.n:
            route.end = max(route.end, s.nodes[last].finish + p.tasks[last].least_tail)
            last = s.nodes[last].previous
        broken, late, makespan = broken + route.broken, late + route.late, max(makespan, route.end)
        travel, spent = travel + route.travel, spent + route.price * (route.travel + route.work)
    return broken, late, makespan, travel, spent
