"""What must hold in a fleet after every step. It costs a full scan."""

from collections import Counter

from covey.dispatch.state import FleetState
from covey.model.records import DEAD, UNDER_WAY_OR_DONE, UNTOUCHED, TaskRecord
from covey.rules.hours import on_duty
from covey.rules.linking import urgency
from covey.rules.nodes import DeviceNode, TaskNode
from covey.rules.readiness import ready_at
from covey.rules.rounding import TOLERANCE


def validate(state: FleetState) -> None:
    assert TaskRecord() == UNTOUCHED
    tasks = [task for mission in state.missions.values() for task in mission.tasks.values()]
    for mission in state.missions.values():
        record = mission.record
        assert record.counts == Counter(task.record.state for task in mission.tasks.values())
        work_left = "pending" in record.counts or "assigned" in record.counts
        assert (record.ended is None) == (record.state in ("running", "paused"))
        assert not work_left if record.ended is not None else work_left or record.open
    assert state.pending_tasks == sum(task.record.state == "pending" for task in tasks)
    assert set(state.ready) == {task for task in tasks if task.standing == "ready"}
    assert set(state.ready.in_order(lambda _: True)) == set(state.ready)
    assert set(state.upcoming) == {task for task in tasks if task.standing == "upcoming"}
    assert set(state.idle) == {device for device in state.devices.values() if device.idle}
    for task in tasks:
        _validate_task(state, task)
    for device in state.devices.values():
        _validate_device(state, device)


def _validate_task(state: FleetState, task: TaskNode) -> None:
    record, before = task.record, [other.record.state for other in task.predecessors]
    outcomes = [leg.outcome for leg in record.attempts]
    assert task.unfinished == sum(other != "completed" for other in before), task
    assert task.unassigned == sum(other not in UNDER_WAY_OR_DONE for other in before), task
    assert task.ready_at == ready_at(task.mission, task.spec), task
    assert outcomes.count("completed") <= (record.state == "completed"), task
    assert task.spec is state.records.specs[task.mission.id][task.id], task
    assert [other.id for other in task.predecessors] == list(dict.fromkeys(task.spec.after)), task
    assert task.level == 1 + max((other.level for other in task.predecessors), default=0), task
    assert outcomes.count(None) == (record.state == "assigned") == (task.device is not None), task
    if record.state not in DEAD:
        assert DEAD.isdisjoint(before), f"{task} outlives a predecessor"
    if record.state in ("pending", "assigned"):
        assert (task.chain, task.latest_start) == urgency(task), task
        assert record.attempts_used < task.spec.max_attempts, task
    if not state.settings.clock_stopped:
        ready = task.is_open and task.ready_at <= state.now and task not in state.awaited
        assert (task.standing == "ready") == ready, task
    for leg in record.attempts[record.outdated_attempts :]:
        if leg.allowed is not None:
            assert leg.allowed >= task.ready_at, f"{task} was let start too early"


def _validate_device(state: FleetState, device: DeviceNode) -> None:
    record, assignment, task = device.record, device.record.assignment, device.task
    assert assignment is None or record.presence == "present", device
    assert (device in state.active or device in state.blocked) == (assignment is not None), device
    assert (device in state.stopping) == (assignment is not None and device.leg is None), device
    if task:
        assert task.device is device and task.needs <= device.skills, device
        assert task.pinned_to in (None, device.id), device
        assert device.id not in task.record.declined_by, device
        assert assignment and assignment.id == task.record.attempts[-1].assignment, device
    if not state.settings.clock_stopped:
        free = assignment is None and record.presence == "present"
        # Its hours end a rounding error before the alarm that takes it off duty.
        if abs(state.now - device.available_until) > 3 * TOLERANCE:
            assert device.idle == (free and on_duty(device, state.now)), device
        if task and device.holding:
            assert task.ready_at > state.now, f"{device} holds for nothing"
