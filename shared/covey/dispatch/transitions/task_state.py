"""The one place where a task's state changes."""

from covey.dispatch.state import FleetState
from covey.model.records import UNDER_WAY_OR_DONE, TaskState
from covey.rules.nodes import TaskNode
from covey.rules.readiness import ready_at

ALLOWED: dict[TaskState, tuple[TaskState, ...]] = {
    # A pending task completes by a late result or by other means, and fails if all have dropped it.
    "pending": ("assigned", "completed", "failed", "skipped", "cancelled"),
    "assigned": ("pending", "completed", "failed", "skipped", "cancelled"),
    "completed": (),
    "failed": ("pending",),
    "skipped": ("pending",),
    "cancelled": ("pending",),
}


def set_state(state: FleetState, task: TaskNode, new: TaskState) -> None:
    record = state.edit_task(task)
    old, record.state = record.state, new
    assert new in ALLOWED[old], f"{task} can't go from {old} to {new}"

    counts = task.mission.record.counts
    counts[new] = counts.get(new, 0) + 1
    counts[old] -= 1
    if not counts[old]:
        del counts[old]
    state.touch_mission(task.mission)
    state.pending_tasks += (new == "pending") - (old == "pending")
    state.refresh_task(task)
    state.changed_tasks[task] = None

    finished = new == "completed"
    taken = (new in UNDER_WAY_OR_DONE) - (old in UNDER_WAY_OR_DONE)
    if finished or taken:
        for successor in task.successors:
            successor.unfinished -= finished
            successor.unassigned -= taken
            if not successor.unfinished:
                successor.ready_at = ready_at(task.mission, successor.spec)
            if successor.standing or not successor.unassigned:
                state.refresh_task(successor)
            if successor.device and not successor.unfinished:
                state.refresh_device(successor.device)
