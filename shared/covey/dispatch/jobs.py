"""Giving a device a job, and taking it away."""

from math import inf
from typing import Any, Literal

from covey.dispatch import rules
from covey.dispatch.nodes import DeviceNode, TaskNode
from covey.dispatch.state import FleetState
from covey.dispatch.transitions import set_state
from covey.geometry import advance
from covey.messages import Assign, Cancel, GoHome, Recharge, Start
from covey.records import Job, Leg, Outcome, Place, to_location, to_place

# A hold is given up once it is overdue by twice what the whole leg was expected to take, but
# never by less than this many seconds on the fleet's clock, or on the wall clock.
_LEAST_PATIENCE = 60.0
_LEAST_PATIENCE_WALL = 5.0


def assign(state: FleetState, device: DeviceNode, task: TaskNode, start: float) -> None:
    """Send a device to a task, to hold there if it isn't ready. `start` is the estimate."""
    now, record, hold = state.now, device.record, task.standing != "ready"
    leg = Leg(
        state.new_assignment_id(),
        "task",
        device.id,
        depart=now,
        arrive=now + rules.travel_time(device, device.point, task.point),
        start=start,
        finish=start + rules.work_time(device, task),
        origin=record.place,
        target=to_place(task.spec.location) or record.place,
        allowed=None if hold else now,
    )
    if device.spec.return_to_base:
        leg.way_home = rules.travel_time(device, task.point or device.point, device.base)
    job = Job(leg.assignment, task.mission.id, task.id)
    if hold:
        job.patience = start + patience(state, leg.finish - now)
    state.edit_task(task).attempts.append(leg)
    task.device, device.task, record.last_mission = device, task, task.mission.id
    set_state(state, task, "assigned")
    _take_turn(state, task)
    state.note("task_assigned", task, device, leg.assignment, "to hold" if hold else None)
    _set_out(state, device, job)


def patience(state: FleetState, length: float) -> float:
    """For how long something that was to take this long may be overdue."""
    return max(_LEAST_PATIENCE, _LEAST_PATIENCE_WALL * state.settings.speedup, 2 * length)


def send_home(state: FleetState, device: DeviceNode, kind: Literal["recharge", "go_home"]) -> None:
    now, record = state.now, device.record
    arrive = now + rules.travel_time(device, device.point, device.base)
    finish = arrive + (device.spec.recharge_time if kind == "recharge" else 0.0)
    id = state.new_assignment_id()
    # Without a base, a device recharges where it is.
    base = record.base or record.place
    trip = Leg(id, kind, device.id, now, arrive, arrive, finish, record.place, base, allowed=now)
    job = Job(id, _mission_of_trip(state, device), trip=trip)
    store_trip(state, job)
    state.note(f"device_sent_to_{kind}", state.missions.get(job.mission or ""), device, id)
    _set_out(state, device, job)


def let_start(state: FleetState, device: DeviceNode, task: TaskNode) -> None:
    leg = state.edit_task(task).attempts[-1]
    leg.allowed, leg.start = state.now, max(state.now, leg.arrive)
    leg.finish = leg.start + rules.work_time(device, task)
    state.send(device, Start(assignment=leg.assignment, inputs=_inputs(task)))
    state.note("task_released", task, device, leg.assignment)
    state.refresh_device(device)


def send_current(state: FleetState, device: DeviceNode) -> None:
    """Tell a device what it should be doing. Safe to repeat."""
    job, task = device.record.job, device.task
    if job is None:
        return
    job.sent_wall = state.wall
    if task:
        command = Assign(
            assignment=job.assignment,
            mission=task.mission.id,
            task=task.spec,
            hold=device.holding,
            inputs=_inputs(task),
        )
        state.send(device, command)
        if job.patience is not None and not device.holding:
            # It may be holding still, and would take the repeated `assign` for a duplicate.
            state.send(device, Start(assignment=job.assignment, inputs=command.inputs))
    elif job.trip:
        kind = Recharge if job.trip.kind == "recharge" else GoHome
        base = to_location(job.trip.target, state.fleet.space)
        state.send(device, kind(assignment=job.assignment, location=base))
    else:
        state.send(device, Cancel(assignment=job.assignment))


def close_leg(
    state: FleetState, device: DeviceNode, outcome: Outcome, reason: str | None = None
) -> None:
    """End the device's leg now, and put the device where that leaves it. It keeps its job."""
    job, leg, task = device.record.job, device.leg, device.task
    assert job and leg
    if outcome == "completed":
        settle_times(leg, state.now)
    else:
        leg.target = leg.target if leg.started else position(state, device, leg)
        leg.finish = max(state.now, leg.depart)
        leg.start, leg.arrive = min(leg.start, leg.finish), min(leg.arrive, leg.finish)
    leg.outcome, leg.reason = outcome, reason
    device.move_to(leg.target)
    if task:
        state.edit_task(task)
        task.device = device.task = None
    else:
        store_trip(state, job)
        job.trip = None
    state.touch_device(device)


def settle_times(leg: Leg, now: float) -> None:
    """A leg was completed now. Without a reported start, count back from its finish."""
    assert leg.allowed is not None
    finish = max(now, leg.allowed)
    if not leg.started:
        leg.start = max(leg.allowed, min(leg.start, finish - (leg.finish - leg.start)))
    leg.start = min(leg.start, finish)
    leg.arrive, leg.finish = min(leg.arrive, leg.start), finish


def free(state: FleetState, device: DeviceNode) -> None:
    device.record.job = None
    state.stopping.set(device, inf)
    state.touch_device(device)
    state.refresh_device(device)


def call_off(state: FleetState, device: DeviceNode, outcome: Outcome, reason: str) -> None:
    """Tell a device to stop. It stays reserved until it confirms or times out."""
    job = device.record.job
    assert job
    close_leg(state, device, outcome, reason)
    job.cancelled_wall = state.wall
    state.stopping.set(device, state.wall)
    send_current(state, device)
    state.refresh_device(device)


def withdraw(state: FleetState, device: DeviceNode, reason: str) -> None:
    """Take a task back from a device, through no fault of either."""
    task, job = device.task, device.record.job
    assert task and job
    call_off(state, device, "withdrawn", reason)
    state.note("task_withdrawn", task, device, job.assignment, reason)
    requeue(state, task)


def requeue(state: FleetState, task: TaskNode) -> None:
    """Make a task pending again, and recall the devices that hold for it: it may need them."""
    requeued = [task]
    for again in requeued:
        set_state(state, again, "pending")
        for successor in again.successors:
            if holder := successor.device:
                reason = f"{again.id!r} has to be assigned again"
                call_off(state, holder, "withdrawn", reason)
                state.note("task_withdrawn", successor, holder, detail=reason)
                requeued.append(successor)
    state.revise()


def store_trip(state: FleetState, job: Job) -> None:
    if job.trip and job.mission in state.missions:
        state.records.trips[job.mission][job.assignment] = job.trip
        state.changes.records[f"trips:{job.mission}", job.assignment] = None


def position(state: FleetState, device: DeviceNode, leg: Leg) -> Place | None:
    """Where a device is on its leg, by dead reckoning."""
    if state.now >= leg.arrive:
        return leg.target
    origin, target = (to_location(place, device.space) for place in (leg.origin, leg.target))
    return to_place(advance(origin, target, (state.now - leg.depart) * device.speed))


def _set_out(state: FleetState, device: DeviceNode, job: Job) -> None:
    record = device.record
    if (empty := rules.empty_at(device, state.now)) < inf:
        record.empty_at, record.charge = empty, None
    record.job = job
    send_current(state, device)
    state.touch_device(device)
    state.refresh_device(device)


def _mission_of_trip(state: FleetState, device: DeviceNode) -> str | None:
    """A trip is reported with the mission of the device's last task, or else of the oldest one."""
    if device.record.last_mission in state.missions:
        return device.record.last_mission
    unfinished = (m.record for m in state.missions.values() if m.record.ended is None)
    oldest = min(unfinished, key=lambda record: (record.started, record.id), default=None)
    return oldest.id if oldest else None


def _take_turn(state: FleetState, task: TaskNode) -> None:
    mission, fleet = task.mission, state.fleet
    if mission.record.turn != fleet.turns:
        fleet.turns = mission.record.turn = fleet.turns + 1
        state.ready.move_mission(mission, (mission.key[0], fleet.turns, mission.id))
        state.touch_fleet()


def _inputs(task: TaskNode) -> dict[str, Any]:
    done = (before for before in task.predecessors if before.record.state == "completed")
    return {before.id: before.record.result for before in done}
