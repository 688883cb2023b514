"""Scheduling the scarcest devices first.

If a few devices have much that only they can do, their routes decide the makespan. Among all the
other tasks those routes are hard to improve, since each change has to move predecessors and
successors too. On their own, they are a small problem with hardly any links.
"""

from typing import NamedTuple

import numpy as np

from covey.search.draft import Draft, blank_draft, draft_of, in_order
from covey.search.layout import Array, Instance, Schedule
from covey.search.parts import movers_of, times_between, with_tasks

# The bottleneck's own work, for each of its devices, is at least this share of the fleet's mean.
_LEAST_LOAD = 0.8
_MOST_TASKS = 0.5
_MOST_ROWS = 200
# The most time before and after a typical task, as a share of a device's work.
_MOST_WAITING = 0.25
_MOST_CELLS = 8_000_000


class Bottleneck(NamedTuple):
    # The numbers, in the whole instance, of the part's tasks and devices.
    tasks: Array
    devices: Array
    part: Instance


def find_bottleneck(instance: Instance) -> Bottleneck | None:
    tasks, columns = instance.tasks, instance.devices["column"][:-1]
    able = np.isfinite(instance.times)
    work = np.bincount(tasks["row"], tasks["least_work"], len(able))
    sizes = able @ np.bincount(columns, minlength=able.shape[1])
    rows = (-work).argsort()[:_MOST_ROWS]
    # For each of these rows, the rows that only its devices can do.
    within = np.array([~(able & ~able[row]).any(axis=1) for row in rows])
    loads = np.where(sizes[rows] < instance.m, within @ work / sizes[rows].clip(1), 0.0)
    scarcest = loads.argmax()
    own = np.flatnonzero(within[scarcest][tasks["row"]])
    if loads[scarcest] <= _LEAST_LOAD * work.sum() / instance.m:
        return None
    if len(own) > _MOST_TASKS * instance.n:
        return None
    devices = np.flatnonzero(able[rows[scarcest]][columns])
    return Bottleneck(own, devices, _alone(instance, own, devices))


def _alone(instance: Instance, own: Array, devices: Array) -> Instance:
    """As if each other task were done as soon as it is ready, by the quickest device."""
    spans, links = instance.tasks[["before", "after", "end"]].tolist(), instance.links.tolist()
    deadlines, works = (instance.tasks[field].tolist() for field in ("deadline", "least_work"))
    releases = np.maximum(instance.tasks["release"], _first_arrivals(instance)).tolist()
    for task, (before, after, _) in enumerate(spans):
        for other in links[before:after]:
            releases[task] = max(releases[task], releases[other] + works[other])
    for task, (_, after, end) in reversed(list(enumerate(spans))):
        for other in links[after:end]:
            deadlines[task] = min(deadlines[task], deadlines[other] - works[other])
    tasks, kept = instance.tasks[own], list[int]()
    tasks["release"], tasks["deadline"] = np.take(releases, own), np.take(deadlines, own)
    numbers, ends = {task: number for number, task in enumerate(own.tolist())}, [0]
    for before, after, end in (spans[task] for task in numbers):
        for others in (links[before:after], links[after:end]):
            kept += (numbers[other] for other in others if other in numbers)
            ends.append(len(kept))
    tasks["before"], tasks["after"], tasks["end"] = ends[:-1:2], ends[1::2], ends[2::2]
    linked = instance._replace(links=np.array(kept, np.uint32))
    return _as_tours(with_tasks(linked, tasks, own, tasks["far"], devices))


def _first_arrivals(instance: Instance) -> Array:
    """When a device that can do each task could be there; by a sample, if they are many."""
    tasks, devices, first = instance.tasks, instance.devices, np.full(instance.n, np.inf)
    for d in range(0, instance.m, -(-instance.n * instance.m // _MOST_CELLS)):
        able = np.flatnonzero(np.isfinite(instance.times[tasks["row"], devices["column"][d]]))
        start = np.full(len(able), instance.n + d)
        for points in (able, tasks["far"][able])[: 1 + tasks["path"].any()]:
            arrivals = devices["free"][d] + times_between(instance, d, start, points)
            first[able] = np.minimum(first[able], arrivals)
    return np.where(np.isfinite(first), first, 0.0)


def _as_tours(part: Instance) -> Instance:
    """If only the routes' first and last tasks can have to wait, that is part of their ways.

    The routes are then independent, for which the search is quicker and has better moves.
    """
    n, m, tasks, places = part.n, part.m, part.tasks, len(part.points)
    (examples, kinds), devices = movers_of(part), part.devices.copy()
    waits = np.median(tasks["release"] + tasks["least_tail"]) * m / tasks["least_work"].sum()
    if part.rich or len(part.links) or waits > _MOST_WAITING:
        return part
    if len(examples) * places**2 > _MOST_CELLS:
        return part
    pairs = np.indices((places, places)).reshape(2, -1)
    ways = np.array([times_between(part, each, *pairs).reshape(places, -1) for each in examples])
    starts, ends = slice(n, n + m), slice(n + m + 1, n + 2 * m + 1)
    for points in (np.arange(n), tasks["far"]):
        earliest = tasks["release"] - devices["free"][:m, None]
        ways[:, starts, points] = np.maximum(ways[:, starts, points], earliest)
        ways[:, points, ends] = np.maximum(ways[:, points, ends], tasks["least_tail"][:, None])
    devices["table"], devices["pace"], part.points["place"] = kinds * places**2, 1.0, range(places)
    return part._replace(devices=devices, ways=ways.ravel(), places=places, independent=True)


def draft_around(instance: Instance, bottleneck: Bottleneck, schedule: Schedule) -> Draft:
    """With the bottleneck's routes, which are marked as `kept`, and nothing else."""
    own, draft, routes = (
        bottleneck.tasks,
        blank_draft(instance),
        draft_of(bottleneck.part, schedule),
    )
    times = schedule.nodes[["finish", "rank"]].tolist()
    draft.order[:] = in_order(instance, dict(zip(own.tolist(), times, strict=False)))
    draft.devices[own] = bottleneck.devices[routes.devices]
    draft.recharges[own], draft.backwards[own] = routes.recharges, routes.backwards
    instance.tasks["kept"][own] = True
    return draft
