"""Giving a device an assignment, and taking it away."""

from math import inf
from typing import Any, Literal

from covey.dispatch import rules
from covey.dispatch.state import FleetState
from covey.dispatch.transitions.task_state import set_state
from covey.model import Place, to_location, to_place
from covey.model.messages import Assign, Cancel, GoHome, Recharge, Start
from covey.model.records import AssignmentRecord, Leg, Outcome
from covey.rules.nodes import DeviceNode, TaskNode
from covey.travel.geometry import advance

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
    assignment = AssignmentRecord(leg.assignment, task.mission.id, task.id)
    if hold:
        assignment.patience = start + patience(state, leg.finish - now)
    state.edit_task(task).attempts.append(leg)
    task.device, device.task, record.last_mission = device, task, task.mission.id
    set_state(state, task, "assigned")
    _take_turn(state, task)
    state.note("task_assigned", task, device, leg.assignment, "to hold" if hold else None)
    _set_out(state, device, assignment)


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
    assignment = AssignmentRecord(id, _mission_of_trip(state, device), trip=trip)
    store_trip(state, assignment)
    state.note(f"device_sent_to_{kind}", state.missions.get(assignment.mission or ""), device, id)
    _set_out(state, device, assignment)


def let_start(state: FleetState, device: DeviceNode, task: TaskNode) -> None:
    leg = state.edit_task(task).attempts[-1]
    leg.allowed, leg.start = state.now, max(state.now, leg.arrive)
    leg.finish = leg.start + rules.work_time(device, task)
    state.send(device, Start(assignment=leg.assignment, inputs=_inputs(task)))
    state.note("task_released", task, device, leg.assignment)
    state.refresh_device(device)


def send_current(state: FleetState, device: DeviceNode) -> None:
    """Tell a device what it should be doing. Safe to repeat."""
    assignment, task = device.record.assignment, device.task
    if assignment is None:
        return
    assignment.sent_wall = state.wall
    if task:
        command = Assign(
            assignment=assignment.id,
            mission=task.mission.id,
            task=task.spec,
            hold=device.holding,
            inputs=_inputs(task),
        )
        state.send(device, command)
        if assignment.patience is not None and not device.holding:
            # It may be holding still, and would take the repeated `assign` for a duplicate.
            state.send(device, Start(assignment=assignment.id, inputs=command.inputs))
    elif assignment.trip:
        kind = Recharge if assignment.trip.kind == "recharge" else GoHome
        base = to_location(assignment.trip.target, state.fleet.space)
        state.send(device, kind(assignment=assignment.id, location=base))
    else:
        state.send(device, Cancel(assignment=assignment.id))


def close_leg(
    state: FleetState, device: DeviceNode, outcome: Outcome, reason: str | None = None
) -> None:
    """End the device's leg now, and put it where that leaves it. It keeps its assignment."""
    assignment, leg, task = device.record.assignment, device.leg, device.task
    assert assignment and leg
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
        store_trip(state, assignment)
        assignment.trip = None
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
    device.record.assignment = None
    state.stopping.set(device, inf)
    state.touch_device(device)
    state.refresh_device(device)


def call_off(state: FleetState, device: DeviceNode, outcome: Outcome, reason: str) -> None:
    """Tell a device to stop. It stays reserved until it confirms or times out."""
    assignment = device.record.assignment
    assert assignment
    close_leg(state, device, outcome, reason)
    assignment.cancelled_wall = state.wall
    state.stopping.set(device, state.wall)
    send_current(state, device)
    state.refresh_device(device)


def withdraw(state: FleetState, device: DeviceNode, reason: str) -> None:
    """Take a task back from a device, through no fault of either."""
    task, assignment = device.task, device.record.assignment
    assert task and assignment
    call_off(state, device, "withdrawn", reason)
    state.note("task_withdrawn", task, device, assignment.id, reason)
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


def store_trip(state: FleetState, assignment: AssignmentRecord) -> None:
    if assignment.trip and assignment.mission in state.missions:
        state.records.trips[assignment.mission][assignment.id] = assignment.trip
        state.changes.records[f"trips:{assignment.mission}", assignment.id] = None


def position(state: FleetState, device: DeviceNode, leg: Leg) -> Place | None:
    """Where a device is on its leg, by dead reckoning."""
    if state.now >= leg.arrive:
        return leg.target
    origin, target = (to_location(place, device.space) for place in (leg.origin, leg.target))
    return to_place(advance(origin, target, (state.now - leg.depart) * device.speed))


def _set_out(state: FleetState, device: DeviceNode, assignment: AssignmentRecord) -> None:
    record = device.record
    if (empty := rules.empty_at(device, state.now)) < inf:
        record.empty_at, record.charge = empty, None
    record.assignment = assignment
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


def finish_trip(state: FleetState, device: DeviceNode) -> None:
    record, leg = device.record, device.leg
    assert leg
    close_leg(state, device, "completed")
    if leg.kind == "recharge":
        record.empty_at = record.charge = None
    kind = "device_recharged" if leg.kind == "recharge" else "device_home"
    state.note(kind, device=device, assignment=leg.assignment)
