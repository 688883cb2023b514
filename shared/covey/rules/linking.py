"""Links tasks into their mission's graph, and works out how urgent each is."""

from collections.abc import Sequence
from math import inf

from covey.model import Task
from covey.model.graph import Graph
from covey.model.records import DEAD, UNDER_WAY_OR_DONE, UNTOUCHED
from covey.rules.nodes import MissionNode, TaskNode
from covey.rules.readiness import ready_at


def link(mission: MissionNode, specs: Sequence[Task]) -> list[TaskNode]:
    """Add the nodes of these tasks to a mission, and return them with predecessors first.

    A predecessor that has no node, here or in the mission, is left out of the graph.
    """
    return _take_stock(connect(mission, specs))


def connect(mission: MissionNode, specs: Sequence[Task]) -> list[TaskNode]:
    """The part of `link` that follows from the specs alone, and so can be done ahead."""
    tasks = []
    for i in Graph(specs).order:
        task = mission.tasks[specs[i].id] = TaskNode(mission, specs[i])
        _join_predecessors(task)
        tasks.append(task)
    return tasks


def link_connected(mission: MissionNode, connected: dict[str, TaskNode]) -> list[TaskNode]:
    """As `link` for a whole mission, with nodes that were connected when its records were older."""
    mission.tasks, states = connected, mission.states
    for id, task in connected.items():
        task.mission, task.record = mission, states.get(id, UNTOUCHED)
    return _take_stock(list(connected.values()))


def link_to_predecessors(task: TaskNode) -> None:
    _join_predecessors(task)
    _count_predecessors(task)


def _join_predecessors(task: TaskNode) -> None:
    found = map(task.mission.tasks.get, dict.fromkeys(task.spec.after))
    task.predecessors = list(filter(None, found))
    for before in task.predecessors:
        before.successors.append(task)
        if before.level >= task.level:
            task.level = before.level + 1


def _count_predecessors(task: TaskNode) -> None:
    unfinished = unassigned = 0
    for before in task.predecessors:
        if (state := before.record.state) != "completed":
            unfinished += 1
            unassigned += state not in UNDER_WAY_OR_DONE
    task.unfinished, task.unassigned = unfinished, unassigned
    task.ready_at = inf if unfinished else ready_at(task.mission, task.spec)


def _take_stock(tasks: list[TaskNode]) -> list[TaskNode]:
    for task in reversed(tasks):
        _count_predecessors(task)
        task.chain, task.latest_start = urgency(task)
        task.key = (-task.chain, task.level, task.id)
    return tasks


def urgency(task: TaskNode) -> tuple[float, float]:
    """A task's chain and latest start, from those of its successors."""
    chain, due = 0.0, task.deadline
    for successor in task.successors:
        if successor.record.state not in DEAD:
            if successor.chain > chain:
                chain = successor.chain
            if successor.latest_start < due:
                due = successor.latest_start
    return task.duration + chain, due - task.duration
