"""What devices say about their assignments.

A report counts only if its assignment is the device's current one, so a copy changes nothing. The
one exception is a late result: see `_late_result`.
"""

from covey.dispatch import jobs, presence, tasks
from covey.dispatch.nodes import DeviceNode, TaskNode
from covey.dispatch.state import FleetState
from covey.messages import Recharged, TaskCancelled, TaskCompleted, TaskFailed, TaskStarted
from covey.model import Location
from covey.records import Job, Leg, to_place


def started(state: FleetState, device: DeviceNode, event: TaskStarted) -> None:
    task, leg = device.task, device.leg
    if not task or not leg or leg.assignment != event.assignment:
        return
    if leg.started or leg.allowed is None:
        return
    state.edit_task(task)
    start = max(state.now, leg.allowed)
    leg.finish += start - leg.start
    leg.start, leg.arrive, leg.started = start, min(leg.arrive, start), True
    state.note("task_started", task, device, leg.assignment)
    state.changed_devices[device] = None


def completed(state: FleetState, device: DeviceNode, event: TaskCompleted) -> None:
    job, task = _current(device, event.assignment), device.task
    if job is None:
        if lost := next((j for j in device.record.lost if j.assignment == event.assignment), None):
            _late_result(state, device, lost, event)
            # What it wished before a restart is out of date.
            if event.boot is None or event.boot >= (device.record.boot or 0):
                _heed_wishes(state, device, event)
        return
    if task and device.holding:
        reason = "the device reported it as completed before it was told to start"
        jobs.close_leg(state, device, "withdrawn", reason)
        state.edit_task(task).no_hold = True
        state.note("task_withdrawn", task, device, job.assignment, reason)
        jobs.requeue(state, task)
    elif task:
        jobs.close_leg(state, device, "completed")
        state.note("task_completed", task, device, job.assignment)
        tasks.complete(state, task, event.result)
        tasks.end_mission_if_done(state, task.mission)
    elif job.trip:
        finish_trip(state, device)
    _release(state, device, event.location)
    _heed_wishes(state, device, event)


def failed(state: FleetState, device: DeviceNode, event: TaskFailed) -> None:
    job, task, leg = _current(device, event.assignment), device.task, device.leg
    if job is None:
        return
    if leg:
        jobs.close_leg(state, device, "failed", event.reason)
        leg.target = to_place(event.location) or leg.target
    if leg and not task:
        # Sending it straight home again would only spin; its next sign of life brings it back.
        presence.depart(state, device, "lost", f"it could not get to its base: {event.reason}")
    _release(state, device, event.location)
    if task:
        state.note("attempt_failed", task, device, job.assignment, event.reason)
        _count_failure(state, task, device, event.reason)


def cancelled(state: FleetState, device: DeviceNode, event: TaskCancelled) -> None:
    job = _current(device, event.assignment)
    if job is None:
        return
    if device.leg:
        reason = "the device stopped of its own accord"
        failure = TaskFailed(
            device=device.id, assignment=job.assignment, reason=reason, location=event.location
        )
        failed(state, device, failure)
        return
    if found := _find_attempt(state, job):
        task, leg = found
        state.edit_task(task)
        leg.finish, leg.target = max(leg.finish, state.now), to_place(event.location) or leg.target
    _release(state, device, event.location)


def recharged(state: FleetState, device: DeviceNode, event: Recharged) -> None:
    job = _current(device, event.assignment)
    if job and job.trip:
        finish_trip(state, device)
        jobs.free(state, device)


def finish_trip(state: FleetState, device: DeviceNode) -> None:
    record, leg = device.record, device.leg
    assert leg
    jobs.close_leg(state, device, "completed")
    if leg.kind == "recharge":
        record.empty_at = record.charge = None
    kind = "device_recharged" if leg.kind == "recharge" else "device_home"
    state.note(kind, device=device, assignment=leg.assignment)


def _current(device: DeviceNode, assignment: str) -> Job | None:
    job = device.record.job
    return job if job and job.assignment == assignment else None


def _release(state: FleetState, device: DeviceNode, location: Location | None) -> None:
    if location:
        device.move_to(to_place(location))
    jobs.free(state, device)


def _heed_wishes(state: FleetState, device: DeviceNode, event: TaskCompleted) -> None:
    if event.interests is not None:
        spec = device.spec.model_copy(update={"interests": event.interests})
        presence.set_spec(state, device, spec)
    if not event.available and device.record.presence != "left":
        presence.depart(state, device, "left", "it is no longer available")


def _count_failure(state: FleetState, task: TaskNode, device: DeviceNode, reason: str) -> None:
    failed_on = state.edit_task(task).failed_on
    failed_on.append(device.id)
    if len(failed_on) < task.spec.max_attempts:
        jobs.requeue(state, task)
        return
    attempts = "its only attempt" if len(failed_on) == 1 else f"all {len(failed_on)} attempts"
    tasks.end(state, task, "failed", f"{attempts} failed; {device.id} said: {reason or 'nothing'}")
    tasks.end_mission_if_done(state, task.mission)


def _late_result(state: FleetState, device: DeviceNode, job: Job, event: TaskCompleted) -> None:
    """A lost device finished after all. The first completion counts; a later attempt is stopped."""
    record = device.record
    record.lost.remove(job)
    found = _find_attempt(state, job)
    if found is None:
        return
    task, leg = found
    mission_over = task.mission.record.ended is not None
    if mission_over or task.record.state not in ("pending", "assigned", "failed"):
        state.note("late_result_ignored", task, device, job.assignment)
        return
    if task.device:
        jobs.call_off(state, task.device, "cancelled", f"{device.id} completed it after all")
    elif task.record.state == "failed":
        tasks.revive(state, task)
    # The leg was cut short when the device was lost; restore what it would have been.
    leg.target = to_place(task.spec.location) or leg.target
    leg.finish = leg.start + device.durations.get(task.id, task.duration)
    if not leg.started:
        leg.start, leg.finish = state.now, state.now + leg.finish - leg.start
    jobs.settle_times(leg, state.now)
    leg.outcome, leg.reason = "completed", None
    if record.job is None:
        state.idle.discard(device)
        device.move_to(to_place(event.location) or leg.target)
        state.refresh_device(device)
    state.note("task_completed", task, device, job.assignment, "late result")
    tasks.complete(state, task, event.result)
    tasks.end_mission_if_done(state, task.mission)
    state.revise()


def _find_attempt(state: FleetState, job: Job) -> tuple[TaskNode, Leg] | None:
    mission = state.missions.get(job.mission or "")
    if mission is None or job.task is None:
        return None
    task = mission.tasks[job.task]
    return task, next(leg for leg in task.record.attempts if leg.assignment == job.assignment)
