"""The arrays that the kernels work on.

Nodes are numbered: the `n` tasks, then where each route starts, then where each ends. There are
`m + 1` routes: one for each device, and a last one that stands in for none. A task on that one
*floats*: it keeps its place among its predecessors and successors, but takes up no device.
"""

from typing import Any, NamedTuple

import numpy as np

# An array, or one record of it. Only numba knows the types of a record's fields.
Array = Any
Record = Any

# In `Instance.times`: the device needs the task's own duration. Infinity means that it can't do it.
USUAL_TIME = -1.0
MOST_REMOVED = 48


def _fields(floats: str, indexes: str = "", integers: str = "", flags: str = "") -> np.dtype[Any]:
    # Indexes are unsigned, which spares numba the test for counting from the end.
    kinds = ((floats, "f8"), (indexes, "u4"), (integers, "i4"), (flags, "?"))
    return np.dtype([(name, kind) for names, kind in kinds for name in names.split()], align=True)


# All not-a-number where there is no location.
POINT = _fields("x y z")
# `least_tail` is time that counts after the task, whatever follows it. A task's predecessors are
# `links[before:after]`, and its successors `links[after:end]`. A `pinned` one stays at the front
# of its route. For one that `waits`, no device leaves until it is ready.
TASK = _fields(
    "release least_tail duration factor least_work deadline",
    indexes="before after end row",
    flags="pinned waits",
)
# `pace` is seconds a metre. It is `free` from then, with a battery that runs out at `empty`, or
# else lasts for `charge` once it leaves. Left idle, it is turned home with `spare` left; a
# schedule leaves it `margin`. `done` is when it is done if it gets no task.
# Work takes its task's `factor` times `work_factor` of what is declared, or `least_factor`.
DEVICE = _fields(
    "pace free done until endurance recharge_time empty charge spare margin work_factor "
    "least_factor",
    indexes="column base first_break end_break",
)
# `gap` is the time from the previous node to this one, and `tail` the longest path from its start.
# `rank` is its place in `Schedule.order`.
NODE = _fields("finish tail gap work", indexes="previous next device", integers="rank")
# What only a `rich` instance needs. `spot` is the last point at which the device was. `latest`
# is the last start that makes nothing later than its deadline, and `flight` the time from the
# start until the device is next at its base. `broken` is by how much it breaks a hard rule.
DETAIL = _fields(
    "ready depart empty latest flight late broken",
    indexes="spot",
    flags="wants_recharge recharges",
)
# `price` weighs a second of this device's time against the others'.
ROUTE = _fields("travel work late broken end price")
# In order of importance.
SCORE = _fields("broken late makespan travel")
# The fields of `covey.search.tuning.Tuning`, and then the level and the accepted schedule's cost.
KNOBS = _fields(
    "temperature softness busy_weight strictness removed string critical exchange kindred kin "
    "by_link by_place blink haste scan_chance level cost",
    integers="scan near reach period",
)


class Instance(NamedTuple):
    n: int
    m: int
    tasks: Array
    # One more than `m`, for the route of the floating tasks.
    devices: Array
    # One for each node, and then each device's base.
    points: Array
    links: Array
    # Work times, by a task's `row` and a device's `column`; those that are alike share one.
    times: Array
    # Each task's nearest tasks, nearest first.
    neighbours: Array
    breaks: Array
    # One over the sphere's diameter; zero on a plane.
    curvature: float
    # There is more to timing than travel, work, precedence and release times.
    rich: bool
    # There is only travel and work, so no device ever waits and routes don't affect each other.
    independent: bool
    # Some task has a `least_tail`.
    staggered: bool


class Schedule(NamedTuple):
    """All but `memory` are views of it, so that one copy saves or restores a schedule."""

    memory: Array
    nodes: Array
    details: Array
    routes: Array
    # The tasks at ranks 1 to n, such that each comes after all that it waits for.
    order: Array
    # A bit for each rank: that task's finish, or its tail, has to be worked out again.
    stale_heads: Array
    stale_tails: Array


class Workspace(NamedTuple):
    """One thread's own."""

    knobs: Array
    dice: Array
    # The memory of the accepted schedule, and of the best one with its score.
    accepted: Array
    best: Array
    best_score: Array
    removed: Array
    # By task: the node that it followed until it was removed, and a key to sort by.
    followed: Array
    keys: Array
    ancestors: Array
    descendants: Array
    # A list of nodes, and for each route the node that was last looked at.
    listed: Array
    cursors: Array


def empty_schedule(instance: Instance) -> Schedule:
    nodes, words = instance.n + 2 * (instance.m + 1), (instance.n + 2) // 32 + 2
    parts: tuple[tuple[np.dtype[Any], int], ...] = (
        (NODE, nodes),
        (DETAIL, nodes * instance.rich),
        (ROUTE, instance.m + 1),
        (np.dtype("u4"), instance.n + 2),
        (np.dtype("i8"), words),
        (np.dtype("i8"), words),
    )
    ends = np.cumsum([0, *(-(-kind.itemsize * count // 8) for kind, count in parts)])
    memory = np.zeros(ends[-1], np.int64)
    views = (
        np.ndarray(count, kind, memory[begin:end])
        for (kind, count), begin, end in zip(parts, ends, ends[1:], strict=False)
    )
    return Schedule(memory, *views)


def new_workspace(
    instance: Instance, schedule: Schedule, seed: np.random.SeedSequence
) -> Workspace:
    def indexes(count: int) -> Array:
        return np.zeros(count, np.uint32)

    return Workspace(
        knobs=np.zeros(1, KNOBS),
        # A whole cache line, so that threads don't share one.
        dice=seed.generate_state(16, np.uint64),
        accepted=schedule.memory.copy(),
        best=schedule.memory.copy(),
        best_score=np.full(1, np.inf, SCORE),
        removed=indexes(MOST_REMOVED),
        followed=indexes(instance.n),
        keys=np.zeros(instance.n),
        ancestors=indexes(MOST_REMOVED),
        descendants=indexes(MOST_REMOVED),
        listed=indexes(2 * (len(schedule.nodes) + instance.neighbours.shape[1])),
        cursors=indexes(instance.m),
    )
