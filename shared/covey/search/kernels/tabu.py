"""Tabu search for job shops: each task has its one device, and only the orders are open.

Only a change to a *block*, a run of one device's tasks on the critical path, can shorten that path.
Each step moves a task to an end of its block, or from an end into it. It takes the best such move
by an estimate from heads and tails, unless that would undo a recent one.
"""

from math import inf

from covey.search.kernels.basics import TOLERANCE, below, copy, uniform
from covey.search.kernels.compiler import entry_point, inlined, kernel
from covey.search.layout import Array, Record, Shop

# The most tasks that a move passes.
_LONGEST_MOVE = 24

# Tasks in a row on one device: their work, their finish if the device were free all along, and the
# longest paths that leave them by a successor: from the first one's start, and from time zero.
_Run = tuple[float, float, float, float]


@inlined
def _ready(shop: Shop, job: Record) -> float:
    ready: float = max(job.release, shop.jobs[job.predecessor].finish)
    for i in range(job.before + 1, job.after):
        ready = max(ready, shop.jobs[shop.links[i]].finish)
    return ready


@inlined
def _time_after(shop: Shop, job: Record) -> float:
    after: float = shop.jobs[job.successor].tail
    for i in range(job.after + 1, job.end):
        after = max(after, shop.jobs[shop.links[i]].tail)
    return after


@inlined
def _retime(shop: Shop, first: int, last: int) -> None:
    """After a change between these ranks."""
    jobs = shop.jobs
    for task in shop.order[first:]:
        job = jobs[task]
        job.ready = _ready(shop, job)
        job.finish = max(job.ready, jobs[job.previous].finish) + job.work
    for rank in range(last + 1):
        job = jobs[shop.order[last - rank]]
        job.onward = _time_after(shop, job)
        job.tail = max(job.onward, jobs[job.next].tail) + job.work


@inlined
def _last_to_finish(shop: Shop) -> int:
    last: int = shop.lasts[0]
    for task in shop.lasts:
        if shop.jobs[task].finish > shop.jobs[last].finish:
            last = task
    return last


@inlined
def _critical_path(shop: Shop, task: int) -> int:
    """List a longest path to this task at the end of `path`, and return where it begins."""
    jobs, begin = shop.jobs, len(shop.path)
    while task < len(shop.order):
        job, begin = jobs[task], begin - 1
        shop.path[begin], task = task, job.previous
        lead = job.ready - jobs[task].finish
        if lead > TOLERANCE or (lead > -TOLERANCE and uniform(shop.dice) < 0.5):
            task = len(shop.order)
            for i in range(job.before, job.after):
                if jobs[shop.links[i]].finish == job.ready:
                    task = shop.links[i]
    return begin


@inlined
def _may_pass(shop: Shop, moved: Record, passed: Record, later: bool) -> bool:
    """Whether the times prove that no path of precedence runs between the two."""
    for i in range(moved.after if later else moved.before, moved.end if later else moved.after):
        other = shop.jobs[shop.links[i]]
        room = passed.tail - other.tail if later else passed.finish - other.finish
        if room + other.work < TOLERANCE or other.number == passed.number:
            return False
    return True


@inlined
def _alone(job: Record) -> _Run:
    return job.work, job.ready + job.work, job.work + job.onward, job.ready + job.work + job.onward


@inlined
def _joined(a: _Run, b: _Run, in_turn: bool) -> _Run:
    """`a` and then `b` if `in_turn`, or else the other way round."""
    a, b = (a, b) if in_turn else (b, a)
    longest = max(a[3], b[3], a[1] + b[2])
    return a[0] + b[0], max(a[1] + b[0], b[1]), max(a[2], a[0] + b[2]), longest


@inlined
def _is_tabu(shop: Shop, stretch: Array, later: bool) -> bool:
    moved, until = shop.jobs[stretch[0 if later else len(stretch) - 1]], 0
    for task in stretch[int(later) : len(stretch) - 1 + int(later)]:
        index = moved.index if later else shop.jobs[task].index
        until = max(until, shop.tabu[task if later else moved.number, index])
    tabu: bool = until > shop.state[0].steps
    return tabu


@inlined
def _consider(shop: Shop, first: int, last: int, later: bool, run: _Run) -> None:
    """The move that makes `run` of `path[first : last + 1]`: of its first task to its end if
    `later`, and else of its last task to its front."""
    jobs, state = shop.jobs, shop.state[0]
    head, end = jobs[shop.path[first]], jobs[shop.path[last]]
    free, tail = jobs[head.previous].finish, jobs[end.next].tail
    value = max(free + run[2], run[3], max(free + run[0], run[1]) + tail)
    if value > state.least:
        return
    if _may_pass(shop, head if later else end, end if later else head, later):
        if value > state.best - TOLERANCE and _is_tabu(shop, shop.path[first : last + 1], later):
            value = 2 * state.best * (1 + uniform(shop.dice))
        value += TOLERANCE * uniform(shop.dice)
        if value < state.least:
            state.least, state.first, state.last, state.later = value, first, last, later


@inlined
def _consider_end(shop: Shop, end: int, span: int, step: int) -> None:
    """The moves to and from one end of a block, whose other tasks lie in the direction `step`."""
    inward, outer = step > 0, _alone(shop.jobs[shop.path[end]])
    with_end, without = outer, (0.0, -inf, -inf, -inf)
    for length in range(1, span + 1):
        other = end + step * length
        first, last, inner = min(end, other), max(end, other), _alone(shop.jobs[shop.path[other]])
        without = _joined(without, inner, inward)
        _consider(shop, first, last, inward, _joined(without, outer, inward))
        if length > 1:
            _consider(shop, first, last, not inward, _joined(inner, with_end, inward))
        with_end = _joined(with_end, inner, inward)


@inlined
def _choose(shop: Shop, begin: int) -> None:
    jobs, path, front = shop.jobs, shop.path, begin
    shop.state[0].least = inf
    while front < len(path):
        back = front
        while back + 1 < len(path) and jobs[path[back]].next == path[back + 1]:
            back += 1
        span = min(back - front, _LONGEST_MOVE)
        # Nothing comes before the path's first block, or after its last.
        open_front = front > begin or jobs[path[front]].ready > 0
        if open_front:
            _consider_end(shop, front, span, 1)
        if back + 1 < len(path) and (span > 1 or not open_front):
            _consider_end(shop, back, span, -1)
        front = back + 1


@inlined
def _relink(shop: Shop, moved: Record, previous: int, following: int) -> None:
    jobs = shop.jobs
    jobs[moved.previous].next, jobs[moved.next].previous = moved.next, moved.previous
    if moved.next == len(shop.order):
        shop.lasts[moved.device] = moved.previous
    moved.previous, moved.next = previous, following
    jobs[previous].next = jobs[following].previous = moved.number
    if following == len(shop.order):
        shop.lasts[moved.device] = moved.number


@inlined
def _mend_order(shop: Shop, moved: Record, first: int, last: int, later: bool) -> None:
    """Between two ranks, the moved task takes along all that has to stay on its far side."""
    jobs, order, step = shop.jobs, shop.order, 1 if later else -1
    to, carried = first if later else last, 0
    for i in range(last - first + 1):
        job = jobs[order[first + i if later else last - i]]
        goes = i == 0 or jobs[job.previous if later else job.next].carried
        for link in range(job.before if later else job.after, job.after if later else job.end):
            goes |= jobs[shop.links[link]].carried
        if goes:
            job.carried, shop.spare[carried] = True, job.number
            carried += 1
        else:
            order[to], job.rank = job.number, to
            to += step
    for task in shop.spare[:carried]:
        order[to], jobs[task].rank, jobs[task].carried = task, to, False
        to += step


@inlined
def _move(shop: Shop, stretch: Array, later: bool) -> None:
    jobs, state = shop.jobs, shop.state[0]
    head, end = jobs[stretch[0]], jobs[stretch[len(stretch) - 1]]
    moved, first, last = head if later else end, head.rank, end.rank
    until = state.steps + state.tenure + below(shop.dice, state.tenure)
    for task in stretch:
        if later:
            shop.tabu[moved.number, jobs[task].index] = until
        else:
            shop.tabu[task, moved.index] = until
    if later:
        _relink(shop, moved, end.number, end.next)
    else:
        _relink(shop, moved, head.previous, head.number)
    _mend_order(shop, moved, first, last, later)
    _retime(shop, first, last)


@kernel
def _set_up(shop: Shop) -> None:
    """Each device does its tasks in the `order`."""
    jobs, nothing = shop.jobs, len(shop.order)
    for device in range(len(shop.lasts)):
        shop.lasts[device] = nothing
    for rank in range(nothing):
        job = jobs[shop.order[rank]]
        job.rank, job.previous, job.next = rank, shop.lasts[job.device], nothing
        jobs[job.previous].next = shop.lasts[job.device] = job.number
    _retime(shop, 0, nothing - 1)


@entry_point
def tabu_search(shop: Shop, steps: int) -> None:
    """Go on from the `order`. The best one that it meets goes into `best`."""
    state = shop.state[0]
    _set_up(shop)
    for step in range(steps + 1):
        last = _last_to_finish(shop)
        if shop.jobs[last].finish < state.best - TOLERANCE:
            state.best, state.improved = shop.jobs[last].finish, state.steps
            copy(shop.order, shop.best)
        if step < steps:
            _choose(shop, _critical_path(shop, last))
            state.steps += 1
            if state.least < inf:
                _move(shop, shop.path[state.first : state.last + 1], state.later)
