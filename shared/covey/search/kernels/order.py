"""The order of all tasks.

Every arc, of precedence or along a route, leads from a lower rank to a higher one. An edit that
keeps this so can't make a cycle, whatever ties and zero durations there are.
"""

from covey.search.kernels.basics import sort_few, sort_many, uniform
from covey.search.kernels.compiler import inlined, kernel
from covey.search.kernels.journal import edit_node
from covey.search.kernels.marks import mark, unmark
from covey.search.layout import MOST_REMOVED, RANKS_A_TASK, Array, Instance, Schedule, Workspace


@inlined
def last_rank(s: Schedule) -> int:
    """That of the routes' ends. Their starts have rank 0."""
    return len(s.order) - 1


@inlined
def _shift(s: Schedule, old: int, new: int) -> None:
    task = s.order[new] = s.order[old]
    edit_node(s, task).rank = new
    if unmark(s.stale_heads, old):
        mark(s.stale_heads, new)
    if unmark(s.stale_tails, old):
        mark(s.stale_tails, new)


@kernel
def _put_after(s: Schedule, task: int, rank: int) -> int:
    """Move a task to just after whatever has this rank, by shifting towards the nearest free one.

    Returns its new rank.
    """
    order, node, free = s.order, edit_node(s, task), s.order[0]
    order[node.rank] = free
    unmark(s.stale_heads, node.rank)
    unmark(s.stale_tails, node.rank)
    up, down, new = rank + 1, rank, -1
    while new < 0:
        if up < last_rank(s) and order[up] == free:
            gap, new, step = up, rank + 1, -1
        elif down > 0 and order[down] == free:
            gap, new, step = down, rank, 1
        up, down = up + 1, down - 1
    while gap != new:
        _shift(s, gap + step, gap)
        gap += step
    order[new], node.rank = task, new
    mark(s.stale_heads, new)
    mark(s.stale_tails, new)
    return new


@inlined
def find_bound(p: Instance, s: Schedule, task: int, ahead: bool, kin: Array) -> tuple[int, int]:
    """The rank of the nearest descendant, or ancestor, that is on a route.

    The floating ones on the way there can move with the task. They are listed in `kin`, after the
    task itself; the second result is the length of that list.
    """
    bound, count, visited = last_rank(s) if ahead else 0, 1, 0
    kin[0] = task
    while visited < count:
        facts = p.tasks[kin[visited]]
        visited += 1
        for i in range(facts.after if ahead else facts.before, facts.end if ahead else facts.after):
            other = p.links[i]
            if s.nodes[other].device != p.m or count == MOST_REMOVED:
                rank = s.nodes[other].rank
                bound = min(bound, rank) if ahead else max(bound, rank)
                continue
            kin[count], seen = other, 0
            while kin[seen] != other:
                seen += 1
            count += seen == count
    return bound, count


@kernel
def carry(s: Schedule, kin: Array, count: int, keys: Array, rank: int) -> None:
    """Move the floating task `kin[0]` to just after a rank, with the kin that it passes."""
    upward, passed = s.nodes[kin[0]].rank <= rank, 0
    for i in range(count):
        task = kin[passed] = kin[i]
        keys[task] = s.nodes[task].rank
        passed += (s.nodes[task].rank <= rank) == upward
    sort_few(kin, passed, keys)
    for i in range(passed):
        rank = _put_after(s, kin[i], rank)


@kernel
def reorder(p: Instance, s: Schedule, w: Workspace) -> None:
    """Rank the tasks by some time between their earliest start and their latest.

    A task can only move between the ranks of its predecessors and its successors, so each order
    opens other moves. Nothing may be stale, and this can't be undone.
    """
    share, count, free = uniform(w.dice), 0, s.order[0]
    for rank in range(last_rank(s)):
        task = w.listed[count] = s.order[rank]
        s.order[rank] = free
        count += task != free
    for task in w.listed[:count]:
        node = s.nodes[task]
        key = (1 - share) * (node.finish - node.work / 2) - share * (node.tail - node.work / 2)
        # Rounding must not put a task before one that it waits for.
        if node.previous < p.n:
            key = max(key, w.keys[node.previous])
        for i in range(p.tasks[task].before, p.tasks[task].after):
            key = max(key, w.keys[p.links[i]])
        w.keys[task] = key
    sort_many(w.listed, count, w.keys, w.listed[count:])
    for i in range(count):
        rank = RANKS_A_TASK * i + 1
        s.order[rank], s.nodes[w.listed[i]].rank = w.listed[i], rank
