"""When a task may start, going by the records of its predecessors."""

from collections.abc import Callable
from math import inf

from covey.model import Task
from covey.model.links import ready_time
from covey.model.records import UNTOUCHED, TaskRecord
from covey.rules.nodes import MissionNode


def actual_finish(record: TaskRecord) -> float:
    """Infinite until the task has completed."""
    return record.ended or 0.0 if record.state == "completed" else inf


def estimated_finish(record: TaskRecord) -> float:
    """Zero for a task that nobody has been given yet."""
    return record.attempts[-1].finish if record.state == "assigned" else record.ended or 0.0


def ready_at(
    mission: MissionNode, task: Task, finish: Callable[[TaskRecord], float] = actual_finish
) -> float:
    states = mission.states
    return ready_time(task, mission.record.started, lambda id: finish(states.get(id, UNTOUCHED)))
