"""Putting a task back where it does the least harm.

With heads and tails at hand, the longest path through a task at a given place takes constant time
to work out. A place costs what that path rises above the level, plus the time that it takes up.
"""

from math import inf

from covey.search.kernels.basics import ends_of, excess, uniform, way, work_time
from covey.search.kernels.compiler import inlined, kernel
from covey.search.kernels.editing import link
from covey.search.kernels.legs import plan_leg, way_home, way_to_a_dock
from covey.search.kernels.order import carry, find_bound, last_rank
from covey.search.kernels.places import between_ranks, likely_places
from covey.search.kernels.timing import (
    due_time,
    ready_time,
    settle_heads,
    settle_tails,
    time_after,
)
from covey.search.layout import Instance, Schedule, Workspace

# A second of breaking a hard rule weighs as much as this many of lateness.
HARD = 100.0
_TRIES_A_RECHARGE = 0.25


@inlined
def _rich_effect(
    p: Instance,
    s: Schedule,
    task: int,
    backwards: bool,
    before: int,
    work: float,
    ready: float,
    due: float,
    recharge: bool,
) -> tuple[float, float, float, float]:
    """Returns the finish, when the next node starts, and the added time and lateness.

    These two legs are exact. What follows from them further on is an estimate.
    """
    previous, origin = s.nodes[before], s.details[before]
    after, device = previous.next, p.devices[previous.device]
    following, ahead = s.nodes[after], s.details[after]
    _, start, gap, empty, spot, dock, short = plan_leg(
        p,
        device,
        origin.spot,
        previous.finish,
        origin.empty,
        task,
        backwards,
        work,
        ready,
        recharge,
    )
    finish = start + work
    late = max(0.0, finish - due) + HARD * (short + max(0.0, finish - device.until))
    if after >= p.n:
        onward = way_home(p, device, spot, after, empty - finish)
        return finish, finish + onward, gap + work + onward - following.gap, late
    recharge, turned = ahead.wants_recharge and not dock, following.entry != after
    _, start, onward, empty, _, _, _ = plan_leg(
        p, device, spot, finish, empty, after, turned, following.work, ahead.ready, recharge
    )
    late += max(0.0, start - max(ahead.latest, previous.finish + following.gap, ahead.ready))
    if start + ahead.flight > empty:
        # The rest of this flight no longer fits the battery.
        extra = way_to_a_dock(p, device, spot) + device.recharge_time
        start, onward = start + extra, onward + extra
    return finish, start, gap + work + onward - following.gap, late


@kernel
def cheapest_place(
    p: Instance,
    s: Schedule,
    w: Workspace,
    task: int,
    count: int,
    busy_weight: float,
    recharge: bool,
) -> tuple[int, bool]:
    """The best of the listed places, or -1, and whether the task is done backwards there.

    Now and then it overlooks one, for variety.
    """
    nodes, knobs, facts = s.nodes, w.knobs[0], p.tasks[task]
    ready, after_it = ready_time(facts, p.links, nodes), time_after(facts, p.links, nodes)
    due = due_time(facts, p.links, s.details) if p.rich else inf
    level, steepness, two_ends = knobs.level, 0.5 / knobs.softness, int(facts.path > 0)
    best, best_backwards, least = -1, False, inf
    for i in range(count << two_ends):
        before, backwards = w.listed[i >> two_ends], i & two_ends > 0
        previous = nodes[before]
        after, d = previous.next, previous.device
        following, route, device = nodes[after], s.routes[d], p.devices[d]
        work, late = work_time(p, facts, device, backwards), 0.0
        if work == inf:
            continue
        if before >= p.n and after >= p.n:
            old = device.done
        elif p.independent:
            old = device.free + route.travel + route.work
        else:
            old = previous.finish + following.gap + following.tail
        allowance = excess(old, level)
        if p.rich:
            finish, onward, added, late = _rich_effect(
                p, s, task, backwards, before, work, ready, due, recharge
            )
        else:
            shortest = max(ready, previous.finish) + work + max(following.tail, after_it)
            if not p.independent and steepness * (excess(shortest, level) - allowance) >= least:
                continue
            entry, exit = ends_of(p, task, backwards)
            way_in = way(p, device, previous.exit, entry)
            way_out = way(p, device, exit, following.entry)
            finish = max(ready, previous.finish + way_in) + work
            onward, added = finish + way_out, way_in + work + way_out - following.gap
        if p.independent:
            new = device.free + route.travel + route.work + added
        else:
            new = max(onward + following.tail, finish + after_it)
        cost = steepness * (excess(new, level) - allowance) + knobs.strictness * late
        cost += busy_weight * route.price * (added + knobs.haste * max(new - old, 0.0))
        if cost >= least or (after < p.n and p.tasks[after].pinned):
            continue
        if best < 0 or uniform(w.dice) >= knobs.blink:
            best, best_backwards, least = before, backwards, cost
    return best, best_backwards


@kernel
def insert(p: Instance, s: Schedule, w: Workspace, task: int, busy_weight: float) -> bool:
    """Put a floating task on a route. Fails only if pinned tasks bar every place."""
    nodes, local = s.nodes, w.knobs[0].local
    low, high, ancestors, descendants = 0, last_rank(s), 0, 0
    if not p.independent:
        low, ancestors = find_bound(p, s, task, False, w.ancestors)
        high, descendants = find_bound(p, s, task, True, w.descendants)
        settle_heads(p, s, high - 1, local)
        settle_tails(p, s, low + 1, local)
    recharge = p.rich and uniform(w.dice) < _TRIES_A_RECHARGE

    count = likely_places(p, s, w, task, low, high)
    before, backwards = cheapest_place(p, s, w, task, count, busy_weight, recharge)
    if before < 0:
        count = between_ranks(p, s, w, task, low, high, 0, True)
        before, backwards = cheapest_place(p, s, w, task, count, busy_weight, recharge)
        if before < 0:
            return False

    after = nodes[before].next
    if not p.independent:
        low, high = max(low, nodes[before].rank), min(high, nodes[after].rank)
        middle = min(max((nodes[before].rank + nodes[after].rank) // 2, low), high - 1)
        if nodes[task].rank <= low:
            carry(s, w.descendants, descendants, w.keys, middle)
        elif nodes[task].rank >= high:
            carry(s, w.ancestors, ancestors, w.keys, middle)
    link(p, s, task, before, backwards)
    if p.rich:
        s.details[task].wants_recharge = recharge
        s.details[after].wants_recharge &= not recharge
    return True
