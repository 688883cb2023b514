"""Long routes, seen from afar: stretches of tasks that each count as one task with a path.

Removing a few neighbours at a time never changes the order of clusters, or which device has which.
When each cluster is one stretch, or a few, the same moves do. No time is lost in the translation:
a schedule of stretches has the makespan of the one that it stands for.
"""

from typing import NamedTuple

import numpy as np

from covey.search.draft import Draft, blank_draft
from covey.search.layout import Array, Instance
from covey.search.parts import movers_of, times_between, with_tasks

_JOINABLE = 6


class Stretches(NamedTuple):
    part: Instance
    # All tasks, stretch by stretch, with their directions; and where each stretch begins.
    tasks: Array
    backwards: Array
    firsts: Array


def cut_routes(instance: Instance, draft: Draft, count: int) -> tuple[Stretches, Draft]:
    """Into about this many: at each long way, and in between at even distances."""
    tasks = draft.order[draft.devices[draft.order].argsort(kind="stable")]
    backwards, devices = draft.backwards[tasks], draft.devices[tasks]
    cuts = _cuts(instance, tasks, backwards, count)
    cuts[1:] |= devices[1:] != devices[:-1]
    stretches = _stretches(instance, tasks, backwards, cuts)
    return stretches, blank_draft(stretches.part)._replace(devices=devices[cuts])


def join_nearest(instance: Instance, count: int) -> tuple[Stretches, Draft]:
    """About this many stretches from nothing, by joining the nearest free ends first."""
    n, far = instance.n, instance.tasks["far"].astype(np.int64)
    others = instance.neighbours[:, :_JOINABLE].astype(np.int64)
    # End 2i is where task i begins, and end 2i + 1 where it ends.
    a, b = np.broadcast_arrays(
        2 * np.arange(n)[:, None, None] + [0, 0, 1, 1], 2 * others[:, :, None] + [0, 1, 0, 1]
    )
    a, b, points = a.ravel(), b.ravel(), np.c_[np.arange(n), far].ravel()
    nearest = times_between(instance, 0, points[a], points[b]).argsort(kind="stable")
    joined, other_end = [-1] * (2 * n), [end ^ 1 for end in range(2 * n)]
    for one, other in zip(a[nearest].tolist(), b[nearest].tolist(), strict=True):
        if joined[one] == joined[other] == -1 and other_end[one] != other:
            joined[one], joined[other] = other, one
            first, last = other_end[one], other_end[other]
            other_end[first], other_end[last] = last, first
    entries, firsts = list[int](), []
    for end in range(2 * n):
        if joined[end] == -1 and end < other_end[end]:
            firsts.append(len(entries))
            entries.append(end)
            while joined[entries[-1] ^ 1] != -1:
                entries.append(joined[entries[-1] ^ 1])
    tasks, backwards = np.array(entries) // 2, np.array(entries) % 2 == 1
    backwards &= instance.tasks["path"][tasks] > 0
    cuts = _cuts(instance, tasks, backwards, count - len(firsts), firsts)
    stretches = _stretches(instance, tasks, backwards, cuts)
    return stretches, blank_draft(stretches.part)


def unfold(instance: Instance, stretches: Stretches, outline: Draft) -> Draft:
    """The draft that a draft of the stretches stands for."""
    draft, sizes = blank_draft(instance), np.diff(stretches.firsts, append=instance.n)
    owners = np.repeat(np.arange(len(sizes)), sizes)
    turned, places = outline.backwards[owners], np.arange(instance.n)
    keys = np.where(turned, -places, places), outline.order.argsort()[owners]
    draft.order[:] = stretches.tasks[np.lexsort(keys)]
    draft.devices[stretches.tasks] = outline.devices[owners]
    draft.backwards[stretches.tasks] = stretches.backwards != turned
    return draft


def _ends(instance: Instance, tasks: Array, backwards: Array) -> tuple[Array, Array]:
    far = instance.tasks["far"][tasks]
    return np.where(backwards, far, tasks), np.where(backwards, tasks, far)


def _cuts(
    instance: Instance, tasks: Array, backwards: Array, count: int, given: list[int] | None = None
) -> Array:
    """For each task in turn, whether a stretch begins with it."""
    facts, (entries, exits) = instance.tasks[tasks], _ends(instance, tasks, backwards)
    gaps = np.r_[0.0, times_between(instance, 0, exits[:-1], entries[1:])]
    gaps[given or []] = 0.0
    weights, spacing = gaps + facts["least_work"], np.inf
    if count > 0:
        spacing = weights.sum() / count or 1.0
        for _ in range(8):
            spacing = np.minimum(weights, spacing).sum() / count or 1.0
    cuts = np.diff(np.minimum(weights / spacing, 1).cumsum() // 1, prepend=-1) > 0
    cuts[given or []] = True
    # A stretch is for the same devices throughout, and can be done in either direction.
    one_way = np.isinf(instance.paths).any(axis=0)
    alone = facts["pinned"] | one_way[facts["path"]] | one_way[facts["path"] + 1]
    cuts[1:] |= (facts["row"][1:] != facts["row"][:-1]) | alone[1:] | alone[:-1]
    return cuts


def _stretches(instance: Instance, tasks: Array, backwards: Array, cuts: Array) -> Stretches:
    facts, firsts = instance.tasks[tasks], np.flatnonzero(cuts)
    table, (entries, exits) = facts[firsts], _ends(instance, tasks, backwards)
    table["duration"] = np.add.reduceat(facts["duration"] * facts["factor"], firsts)
    table["duration"] /= table["factor"]
    table["path"] = 2 * np.arange(1, len(firsts) + 1)
    (examples, kinds), devices = movers_of(instance), instance.devices.copy()
    paths = np.zeros((len(examples), 2 * len(firsts) + 2))
    for kind, device in enumerate(examples):
        for turned, ends in enumerate([(exits[:-1], entries[1:]), (entries[1:], exits[:-1])]):
            gaps = np.where(cuts, 0.0, np.r_[0.0, times_between(instance, device, *ends)])
            along = instance.paths[devices["mover"][device], facts["path"] + (backwards ^ turned)]
            times = gaps / devices["work_factor"][device] + along * facts["factor"]
            paths[kind, 2 + turned :: 2] = np.add.reduceat(times, firsts) / table["factor"]
    devices["mover"] = kinds
    quickest = np.minimum(paths[kinds[:-1], 2::2], paths[kinds[:-1], 3::2]).min(axis=0)
    table["least_work"] = np.maximum(np.add.reduceat(facts["least_work"], firsts), quickest)
    lasts, everyone = np.r_[firsts[1:], len(tasks)] - 1, np.arange(instance.m)
    outlined = instance._replace(devices=devices, paths=paths)
    part = with_tasks(outlined, table, entries[firsts], exits[lasts], everyone)
    return Stretches(part, tasks, backwards, firsts)
