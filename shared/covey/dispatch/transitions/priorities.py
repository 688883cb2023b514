"""Keeps the tasks' priorities right as their graph changes."""

import heapq
from collections.abc import Iterable

from covey.dispatch.state import FleetState
from covey.rules.linking import urgency
from covey.rules.nodes import TaskNode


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
