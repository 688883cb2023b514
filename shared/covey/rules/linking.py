"""Links tasks into their mission's graph, and works out how urgent each is."""

from collections.abc import Sequence
from math import inf

from covey.model import Task
from covey.model.graph import Graph
from covey.model.records import DEAD, UNDER_WAY_OR_DONE
from covey.rules.nodes import MissionNode, TaskNode
from covey.rules.readiness import ready_at


def link(mission: MissionNode, specs: Sequence[Task]) -> list[TaskNode]:
    """Add the nodes of these tasks to a mission, and return them with predecessors first.

    A predecessor that has no node, here or in the mission, is left out of the graph.
    """
    tasks = []
    for i in Graph(specs).order:
        task = mission.tasks[specs[i].id] = TaskNode(mission, specs[i])
        link_to_predecessors(task)
        tasks.append(task)
    for task in reversed(tasks):
        task.chain, task.latest_start = urgency(task)
        task.key = (-task.chain, task.level, task.id)
    return tasks


def link_to_predecessors(task: TaskNode) -> None:
    found = map(task.mission.tasks.get, dict.fromkeys(task.spec.after))
    task.predecessors = predecessors = list(filter(None, found))
    unfinished = unassigned = 0
    for before in predecessors:
        before.successors.append(task)
        if before.level >= task.level:
            task.level = before.level + 1
        if (state := before.record.state) != "completed":
            unfinished += 1
            unassigned += state not in UNDER_WAY_OR_DONE
    task.unfinished, task.unassigned = unfinished, unassigned
    task.ready_at = inf if unfinished else ready_at(task.mission, task.spec)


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
