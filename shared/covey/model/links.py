"""When a task may start. The plan, the bounds, the dispatcher and the forecast all ask here."""

from collections.abc import Callable

from covey.model.specs import Task


def release_time(task: Task, zero: float) -> float:
    """The earliest start whatever its predecessors do, in a mission that began at `zero`."""
    return zero + task.earliest_start if task.earliest_start else 0.0


def ready_time(task: Task, zero: float, finish_of: Callable[[str], float]) -> float:
    """The earliest start over all its links, given when each predecessor finishes."""
    ready = release_time(task, zero)
    for id in task.after:
        if (finish := finish_of(id)) > ready:
            ready = finish
    return ready
