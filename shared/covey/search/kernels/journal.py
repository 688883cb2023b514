"""Undoing a change at the cost of what it touched. Whatever writes to a record saves it first."""

from covey.search.kernels.compiler import inlined, kernel
from covey.search.kernels.marks import clear
from covey.search.layout import Record, Schedule


@inlined
def edit_node(s: Schedule, number: int) -> Record:
    """The node, saved together with its details."""
    node, journal = s.nodes[number], s.journal[0]
    if node.stamp != journal.epoch:
        s.saved_nodes[journal.nodes] = node
        if len(s.details):
            s.saved_details[journal.nodes] = s.details[number]
        journal.nodes += 1
        node.stamp = journal.epoch
    return node


@inlined
def edit_route(s: Schedule, device: int) -> Record:
    route, journal = s.routes[device], s.journal[0]
    if route.stamp != journal.epoch:
        s.saved_routes[journal.routes] = route
        journal.routes += 1
        route.stamp = journal.epoch
    return route


@inlined
def is_edited(s: Schedule, device: int) -> bool:
    edited: bool = s.routes[device].stamp == s.journal[0].epoch
    return edited


@inlined
def keep(s: Schedule) -> None:
    journal = s.journal[0]
    journal.epoch += 1
    journal.nodes = journal.routes = 0


@kernel
def undo(s: Schedule) -> None:
    """Go back to the schedule that was last kept, in which nothing was stale."""
    journal, free = s.journal[0], s.order[0]
    for i in range(journal.nodes):
        old = s.saved_nodes[i]
        rank = s.nodes[old.number].rank
        if rank != old.rank:
            if s.order[rank] == old.number:
                s.order[rank] = free
            s.order[old.rank] = old.number
        s.nodes[old.number] = old
        if len(s.details):
            s.details[old.number] = s.saved_details[i]
    for i in range(journal.routes):
        s.routes[s.saved_routes[i].number] = s.saved_routes[i]
    clear(s.stale_heads, len(s.order) - 1)
    clear(s.stale_tails, len(s.order) - 1)
    keep(s)
