"""Taking a task off its route, and putting it on another."""

from math import inf

from covey.search.kernels.basics import ends_of, way, work_time
from covey.search.kernels.compiler import inlined, kernel
from covey.search.kernels.journal import edit_node, edit_route
from covey.search.kernels.marks import mark
from covey.search.kernels.timing import set_gap
from covey.search.layout import Instance, Record, Schedule


@inlined
def _mark_seam(p: Instance, s: Schedule, before: Record, node: Record, after: Record) -> None:
    if not p.independent:
        mark(s.stale_heads, node.rank)
        mark(s.stale_tails, node.rank)
        mark(s.stale_heads, after.rank)
        mark(s.stale_tails, before.rank)


@kernel
def unlink(p: Instance, s: Schedule, task: int) -> None:
    """Let a task float. The recharge that came before it now comes before the next one."""
    node = edit_node(s, task)
    before, after = edit_node(s, node.previous), edit_node(s, node.next)
    route = edit_route(s, node.device)
    edit_route(s, p.m)
    before.next, after.previous = node.next, node.previous
    set_gap(route, after, way(p, p.devices[node.device], before.exit, after.entry))
    route.travel -= node.gap
    route.work -= node.work
    if p.rich:
        detail = s.details[task]
        route.late -= detail.late
        route.broken -= detail.broken
        s.details[node.next].wants_recharge |= detail.dock > 0
        detail.late = detail.broken = 0.0
    node.previous, node.next, node.device = p.n + p.m, p.n + 2 * p.m + 1, p.m
    node.gap, node.work = 0.0, p.tasks[task].least_work
    _mark_seam(p, s, before, node, after)


@kernel
def link(p: Instance, s: Schedule, task: int, previous: int, backwards: bool) -> None:
    """Put a floating task after a node. Its rank must lie between theirs already."""
    node, before = edit_node(s, task), edit_node(s, previous)
    after, route = edit_node(s, before.next), edit_route(s, before.device)
    device = p.devices[before.device]
    node.previous, node.next, node.device = previous, before.next, before.device
    before.next = after.previous = task
    node.entry, node.exit = ends_of(p, task, backwards)
    node.gap, node.work = 0.0, work_time(p, p.tasks[task], device, backwards)
    set_gap(route, node, way(p, device, before.exit, node.entry))
    set_gap(route, after, way(p, device, node.exit, after.entry))
    route.work += node.work
    if p.rich:
        s.details[task].late = s.details[task].broken = 0.0
    _mark_seam(p, s, before, node, after)


@inlined
def link_as_able(p: Instance, s: Schedule, task: int, previous: int, backwards: bool) -> None:
    """In that direction if the device can take it, and else in the other."""
    facts = p.tasks[task]
    barred = work_time(p, facts, p.devices[s.nodes[previous].device], backwards) == inf
    link(p, s, task, previous, facts.path > 0 and backwards != barred)
