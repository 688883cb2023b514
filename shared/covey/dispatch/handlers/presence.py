"""What devices say about themselves: that they have come, how they are, and that they go."""

from math import inf

from covey.dispatch.state import FleetState
from covey.dispatch.transitions import assignments, devices
from covey.model import Device, to_place
from covey.model.messages import Cancel, DeviceArrived, DeviceLeft, DeviceLost, Event, Heartbeat
from covey.model.records import DeviceRecord
from covey.rules.nodes import DeviceNode
from covey.rules.waits import present_plan

# A task under way is recalled only if the battery falls short by more than a report's own error:
# this share of the endurance, plus this many wall seconds in transit.
_REPORT_ERROR = 0.01
_REPORT_DELAY_WALL = 0.25
# A device that doesn't say what it is doing is reminded once its assignment is this long overdue.
_REMIND_AFTER_WALL = 60.0


def hear(state: FleetState, device: DeviceNode, event: Event, via: str | None) -> bool:
    """Count an event as a sign of life, and say whether it is newer than all before it."""
    record = device.record
    newer = True
    if event.boot is not None or event.seq is not None:
        mark = (event.boot or 0, event.seq or 0)
        last = (record.boot or 0, record.seq or 0)
        numbered = record.boot is not None or record.seq is not None
        newer = not numbered or mark > last or (mark[0] == last[0] and event.seq is None)
        if newer:
            record.boot, record.seq = event.boot, event.seq
    if record.presence != "left":
        state.silence.heard(device, state.wall, via)
    state.touch_device(device)
    if record.presence == "lost":
        devices.set_presence(state, device, "present", "it is back")
    return newer


def arrived(state: FleetState, event: DeviceArrived, via: str | None) -> None:
    device = state.devices.get(event.device.id)
    if device is None:
        _first_arrival(state, event, via)
    elif hear(state, device, event, via):
        _arrive_again(state, device, event, via)
    elif (event.boot or 0) < (device.record.boot or 0):
        # If its count of starts has begun afresh, nothing else says why it gets no work.
        why = f"its boot must be above {device.record.boot}"
        state.note("arrival_ignored", device=device, detail=why)


def left(state: FleetState, device: DeviceNode, event: DeviceLeft) -> None:
    devices.depart(state, device, "left", "it left")


def link_dropped(state: FleetState, device: DeviceNode, event: DeviceLost) -> None:
    # A last will is written when the link opens, so only its `boot` says anything.
    current = event.boot is None or event.boot >= (device.record.boot or 0)
    if device.record.presence == "present" and current:
        devices.depart(state, device, "lost", "its link dropped")


def _first_arrival(state: FleetState, event: DeviceArrived, via: str | None) -> None:
    spec, place = event.device, to_place(event.device.location)
    record = DeviceRecord(spec.id, state.now, state.wall, place=place)
    record.base = to_place(spec.base) or place
    device = state.devices[spec.id] = DeviceNode(spec, record, state.fleet.space)
    state.records.devices[spec.id] = record
    hear(state, device, event, via)
    devices.set_spec(state, device, spec)
    state.note("device_arrived", device=device)
    state.revise()


def _arrive_again(
    state: FleetState, device: DeviceNode, event: DeviceArrived, via: str | None
) -> None:
    old, new, record = device.spec, event.device, device.record
    returning = record.presence == "left"
    # With no number to tell a copy from news, the same words again are taken for a copy.
    copy = not returning and event.boot is None and event.seq is None and new == old
    if not copy:
        state.idle.discard(device)
        if returning or _hours(new) != _hours(old):
            record.arrived = state.now
        if not returning and new.endurance and old.endurance and record.empty_at is not None:
            record.empty_at += new.endurance - old.endurance
        elif returning or new.endurance != old.endurance:
            record.empty_at = record.charge = None
        if returning or new.base or record.base is None:
            record.base = to_place(new.base or new.location)
        if returning or (new.location and not device.leg):
            device.move_to(to_place(new.location))
        devices.set_spec(state, device, new)
        if new != old:
            state.revise()
    if returning:
        devices.set_presence(state, device, "present")
        state.silence.heard(device, state.wall, via)
    if device.task and not device.task.needs <= device.skills:
        assignments.withdraw(state, device, "the device no longer has the skills")
    else:
        assignments.send_current(state, device)


def heartbeat(state: FleetState, device: DeviceNode, event: Heartbeat) -> None:
    record = device.record
    changed = False
    if event.location and not device.leg and (place := to_place(event.location)) != record.place:
        state.idle.discard(device)
        device.move_to(place)
        changed = True
    if event.endurance_left is not None:
        changed |= _report_battery(state, device, event.endurance_left)
    if changed:
        state.refresh_device(device)
    _resolve_disagreement(state, device, event)


def _hours(spec: Device) -> object:
    return spec.available_from, spec.available_until, spec.breaks


def _report_battery(state: FleetState, device: DeviceNode, left: float) -> bool:
    record, leg, task = device.record, device.leg, device.task
    if leg and leg.kind == "recharge":
        return False
    on_the_ground = record.empty_at is None and record.assignment is None
    if on_the_ground and (device.endurance < inf or record.place == record.base):
        before, record.charge = record.charge, None if left == device.endurance else left
        return record.charge != before
    record.empty_at, record.charge = state.now + left, None
    if task and leg and not device.holding:
        error = _REPORT_ERROR * (device.spec.endurance or left)
        error += _REPORT_DELAY_WALL * state.settings.speedup
        if max(leg.finish, state.now) > present_plan(device, task).battery_limit + error:
            reason = "the device's battery is too low to finish and get home"
            assignments.withdraw(state, device, reason)
    return True


def _resolve_disagreement(state: FleetState, device: DeviceNode, event: Heartbeat) -> None:
    """Repeat the current command if it, or the answer to it, seems to have been lost."""
    assignment, leg = device.record.assignment, device.leg
    if assignment is None:
        if event.doing:
            state.send(device, Cancel(assignment=event.doing))
        return
    if assignment.sent_wall >= state.wall:
        return
    if event.doing is not None:
        lost = leg is None or (event.doing, event.holding) != (assignment.id, device.holding)
    else:
        pause = _REMIND_AFTER_WALL * state.settings.speedup
        overdue = leg is not None and state.now > leg.finish + pause
        lost = overdue and state.wall > assignment.sent_wall + _REMIND_AFTER_WALL
    if lost:
        assignments.send_current(state, device)
