"""Gives a task another spec, or a mission another priority, and keeps the graph in step."""

from covey.dispatch.state import FleetState
from covey.dispatch.transitions import assignments, tasks
from covey.dispatch.transitions.priorities import reprioritise
from covey.model import Task
from covey.model.graph import Graph
from covey.rules.linking import link_to_predecessors
from covey.rules.nodes import MissionNode, TaskNode


def downstream(task: TaskNode, spec: Task) -> list[TaskNode]:
    """The task and all that depend on it, in order. Raises `BadInput` if `spec` makes a cycle."""
    found, nodes = {task: spec}, [task]
    for node in nodes:
        for successor in node.successors:
            if successor not in found:
                found[successor] = successor.spec
                nodes.append(successor)
    return [nodes[i] for i in Graph(list(found.values())).order]


def replace_spec(state: FleetState, task: TaskNode, spec: Task, affected: list[TaskNode]) -> None:
    """`affected` is what `downstream` gave."""
    old, mission, record = task.spec, task.mission, state.edit_task(task)
    if _work(spec) != _work(old) or (task.device and spec.pinned_to not in (None, task.device.id)):
        if task.device:
            assignments.withdraw(state, task.device, "the task was changed")
        record.outdated_attempts = len(record.attempts)
    if spec.pinned_to and spec.pinned_to != old.pinned_to:
        # The operator wants this device, whatever has kept it from the task.
        record.taken_from = None
        for ids in (record.failed_on, record.excused, record.declined_by):
            ids[:] = (id for id in ids if id != spec.pinned_to)
    record.spec = state.records.specs[mission.id][task.id] = spec

    state.unlist(task)
    former = task.predecessors
    for before in former:
        before.successors.remove(task)
    task.adopt(spec)
    link_to_predecessors(task)
    for node in affected:
        node.level = 1 + max((before.level for before in node.predecessors), default=0)
        node.key = (-node.chain, node.level, node.id)
    reprioritise(state, [task, *former, *task.predecessors])
    state.refresh_task(task)
    if task.device:
        state.refresh_device(task.device)
    tasks.skip_if_doomed(state, task)
    mission.record.edits += 1
    _edited(state, mission)


def set_priority(state: FleetState, mission: MissionNode, priority: int) -> None:
    mission.record.priority = priority
    state.ready.move_mission(mission, (-priority, *mission.key[1:]))
    state.changed_tasks.update((task, None) for task in mission.tasks.values() if task.standing)
    _edited(state, mission)


def _work(spec: Task) -> dict[str, object]:
    """What a device that has the task was told, and goes by."""
    return spec.model_dump(exclude={"deadline", "max_attempts", "pinned_to"})


def _edited(state: FleetState, mission: MissionNode) -> None:
    state.edited = True
    state.touch_mission(mission)
    state.revise()
