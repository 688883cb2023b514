"""Links tasks into their mission's graph, and keeps their priorities right as it changes."""

import heapq
from collections.abc import Iterable, Sequence

from covey.dispatch.state import FleetState
from covey.model import Task
from covey.model.graph import Graph
from covey.model.records import DEAD, UNDER_WAY_OR_DONE, UNTOUCHED
from covey.rules.nodes import MissionNode, TaskNode


def link(state: FleetState, mission: MissionNode, specs: Sequence[Task]) -> list[TaskNode]:
    """Make the nodes of these tasks, and return them with predecessors first."""
    records, nodes = state.records.tasks[mission.id], mission.tasks
    tasks = []
    for i in Graph(specs).order:
        spec = specs[i]
        task = nodes[spec.id] = TaskNode(mission, spec, records.get(spec.id, UNTOUCHED))
        for name in dict.fromkeys(spec.after):
            before = nodes[name]
            task.predecessors.append(before)
            before.successors.append(task)
            task.level = max(task.level, before.level + 1)
            task.unfinished += before.record.state != "completed"
            task.unassigned += before.record.state not in UNDER_WAY_OR_DONE
        state.pending_tasks += task.record.state == "pending"
        tasks.append(task)
    for task in reversed(tasks):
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


def reprioritise(state: FleetState, tasks: Iterable[TaskNode]) -> None:
    """Recompute these tasks of one mission, and their ancestors for as far as that changes any."""
    queued = set(tasks)
    deepest_first = [(-task.level, task.id, task) for task in queued]
    heapq.heapify(deepest_first)
    while deepest_first:
        task = heapq.heappop(deepest_first)[2]
        if task.record.state == "completed":
            continue
        if (new := urgency(task)) == (task.chain, task.latest_start):
            continue
        if task.standing == "ready":
            state.ready.remove(task)
        task.chain, task.latest_start = new
        task.key = (-task.chain, task.level, task.id)
        if task.standing == "ready":
            state.ready.add(task)
        state.changed_tasks[task] = None
        for before in task.predecessors:
            if before not in queued:
                queued.add(before)
                heapq.heappush(deepest_first, (-before.level, before.id, before))
