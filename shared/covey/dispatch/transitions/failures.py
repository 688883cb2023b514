"""Whom a failure is put down to: the task, which uses up an attempt, or the device, which rests.

Either way, a device gets one task only a bounded number of times.
"""

from covey.dispatch.state import FleetState
from covey.dispatch.transitions import assignments, tasks
from covey.model.records import AssignmentRecord
from covey.rules.eligibility import eligible
from covey.rules.legs import in_range
from covey.rules.nodes import DeviceNode, TaskNode
from covey.rules.waits import patience

# A device that fails this many different things in a row is taken to be at fault itself.
_SUSPECT_AFTER = 3
_MOST_DOUBLINGS = 6
# A device may drop one task this many times, by losing its link for instance, before that counts.
_FREE_INTERRUPTIONS = 3


def count_failure(state: FleetState, device: DeviceNode, task: TaskNode, reason: str) -> None:
    """The device has failed its attempt, and the task has no device any more."""
    record = state.edit_task(task)
    record.failed_on.append(device.id)
    failure = AssignmentRecord(record.attempts[-1].assignment, task.mission.id, task.id)
    if _is_suspect_after(device, failure):
        for each in device.record.failures:
            _excuse(state, device, each)
        _rest(state, device, reason)
    if record.attempts_used < task.spec.max_attempts and _has_a_taker(state, device, task):
        assignments.requeue(state, task)
    else:
        _fail(state, device, task, reason)


def count_failed_trip(state: FleetState, device: DeviceNode, assignment: str, reason: str) -> None:
    if _is_suspect_after(device, AssignmentRecord(assignment)):
        _rest(state, device, reason)


def count_interruption(state: FleetState, device: DeviceNode, task: TaskNode, reason: str) -> None:
    """The device has dropped a task, which is pending again. That never uses up an attempt."""
    record = state.edit_task(task)
    own = (leg for leg in record.attempts if leg.device == device.id)
    if sum(leg.outcome in ("lost", "withdrawn") for leg in own) > _FREE_INTERRUPTIONS:
        state.unlist(task)
        record.failed_on.append(device.id)
        record.excused.append(device.id)
        state.refresh_task(task)
        if not _has_a_taker(state, device, task):
            _fail(state, device, task, reason)


def clear(device: DeviceNode) -> None:
    """The device has completed a task, or an operator vouches for it."""
    record = device.record
    if record.failures:
        record.failures, record.rests, record.rested_until = [], 0, None


def _is_suspect_after(device: DeviceNode, failure: AssignmentRecord) -> bool:
    record, what = device.record, (failure.mission, failure.task)
    others = [f for f in record.failures if f.task is None or (f.mission, f.task) != what]
    record.failures = [*others, failure][-_SUSPECT_AFTER:]
    return len(record.failures) == _SUSPECT_AFTER


def _excuse(state: FleetState, device: DeviceNode, failure: AssignmentRecord) -> None:
    """Give a task back the attempts that this device has used up."""
    task = state.task(failure)
    if task is None or task.mission.record.ended is not None:
        return
    record = state.edit_task(task)
    record.excused += [device.id] * (
        record.failed_on.count(device.id) - record.excused.count(device.id)
    )
    if record.state == "failed" and _has_a_taker(state, device, task):
        state.note("task_retried", task, device, detail="the device is at fault")
        tasks.revive(state, task, afresh=False)


def _rest(state: FleetState, device: DeviceNode, reason: str) -> None:
    record = device.record
    seconds = patience(0.0, state.settings) * 2 ** min(record.rests, _MOST_DOUBLINGS)
    record.rests, record.rested_until = record.rests + 1, state.now + seconds
    detail = f"for {seconds:g} s, after failing again and again: {reason or 'it gave no reason'}"
    state.note("device_rested", device=device, detail=detail)
    state.touch_device(device)
    state.refresh_device(device)
    state.revise()


def _has_a_taker(state: FleetState, failed: DeviceNode, task: TaskNode) -> bool:
    """Some device may yet try it. One that is lost or grounded may well come back."""
    if task.record.failed_on.count(failed.id) < task.spec.max_attempts:
        return True
    return any(
        other.record.presence != "left" and eligible(other, task) and in_range(other, task)
        for other in state.devices.values()
    )


def _fail(state: FleetState, device: DeviceNode, task: TaskNode, reason: str) -> None:
    count = len(task.record.failed_on)
    attempts = "its only attempt" if count == 1 else f"all {count} attempts"
    tasks.end(state, task, "failed", f"{attempts} failed; {device.id} said: {reason or 'nothing'}")
    tasks.end_mission_if_done(state, task.mission)
