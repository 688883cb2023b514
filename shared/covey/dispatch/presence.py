"""Devices come, report, fall silent and go."""

from math import inf

from covey.consistency import space_clash
from covey.dispatch import jobs, rules
from covey.dispatch.nodes import DeviceNode
from covey.dispatch.state import FleetState
from covey.errors import Refused
from covey.messages import Cancel, DeviceArrived, Event, Heartbeat
from covey.model import Device, Space
from covey.records import DeviceRecord, Job, Presence, to_place

_MOST_LOST_JOBS = 8
# A task under way is recalled only if the battery falls short by more than a report's own error:
# this share of the endurance, plus this many wall seconds in transit.
_REPORT_ERROR = 0.01
_REPORT_DELAY_WALL = 0.25
# A device that doesn't say what it is doing is reminded once its job is this long overdue.
_REMIND_AFTER_WALL = 60.0


def check_space(state: FleetState, space: Space | None) -> None:
    if cause := space_clash(space, state.fleet.space):
        raise Refused("invalid", cause)


def adopt_space(state: FleetState, space: Space | None) -> None:
    """The first location that a fleet sees settles its kind."""
    if space and state.fleet.space is None:
        state.fleet.space = space
        state.touch_fleet()
        for device in state.devices.values():
            device.space = space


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
    return newer


def first_arrival(state: FleetState, event: DeviceArrived, via: str | None) -> None:
    spec, place = event.device, to_place(event.device.location)
    record = DeviceRecord(spec.id, state.now, state.wall, place=place)
    record.base = to_place(spec.base) or place
    device = state.devices[spec.id] = DeviceNode(spec, record, state.fleet.space)
    state.records.devices[spec.id] = record
    hear(state, device, event, via)
    set_spec(state, device, spec)
    state.note("device_arrived", device=device)
    state.revise()


def arrive_again(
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
        set_spec(state, device, new)
        if new != old:
            state.revise()
    if returning:
        set_presence(state, device, "present")
        state.silence.heard(device, state.wall, via)
    if device.task and not device.task.needs <= device.skills:
        jobs.withdraw(state, device, "the device no longer has the skills")
    else:
        jobs.send_current(state, device)


def set_spec(state: FleetState, device: DeviceNode, spec: Device) -> None:
    state.idle.discard(device)
    device.adopt(spec)
    state.records.device_specs[device.id] = spec
    state.changes.records["device_specs", device.id] = None
    state.refresh_device(device)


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


def depart(state: FleetState, device: DeviceNode, presence: Presence, reason: str) -> None:
    """The device is lost or has left. Its task is free for another, and no attempt is used up."""
    record, task, job = device.record, device.task, device.record.job
    if job and device.leg:
        may_finish = task is not None and not device.holding
        jobs.close_leg(state, device, "lost", reason)
        state.send(device, Cancel(assignment=job.assignment))
        if may_finish:
            record.lost = [*record.lost, Job(job.assignment, job.mission, job.task)]
            del record.lost[:-_MOST_LOST_JOBS]
    set_presence(state, device, presence, reason)
    jobs.free(state, device)
    if task and job:
        state.note("task_lost", task, device, job.assignment, reason)
        jobs.requeue(state, task)


def set_presence(
    state: FleetState, device: DeviceNode, presence: Presence, reason: str | None = None
) -> None:
    device.record.presence = presence
    if presence != "present":
        state.silence.forget(device)
    state.absent.set(device, inf if presence == "present" else device.record.seen_wall)
    kind = "device_arrived" if presence == "present" else f"device_{presence}"
    state.note(kind, device=device, detail=reason)
    state.touch_device(device)
    state.refresh_device(device)
    state.revise()


def forget(state: FleetState, device: DeviceNode) -> None:
    del state.devices[device.id], state.records.devices[device.id]
    del state.records.device_specs[device.id]
    state.touch_device(device)
    state.changes.records["device_specs", device.id] = None
    state.changes.forgotten_devices.append(device.id)


def _hours(spec: Device) -> object:
    return spec.available_from, spec.available_until, spec.breaks


def _report_battery(state: FleetState, device: DeviceNode, left: float) -> bool:
    record, leg, task = device.record, device.leg, device.task
    if leg and leg.kind == "recharge":
        return False
    on_the_ground = record.empty_at is None and record.job is None
    if on_the_ground and (device.endurance < inf or record.place == record.base):
        before, record.charge = record.charge, None if left == device.endurance else left
        return record.charge != before
    record.empty_at, record.charge = state.now + left, None
    if task and leg and not device.holding:
        way_home = rules.travel_time(device, task.point or device.point, device.base)
        error = _REPORT_ERROR * (device.spec.endurance or left)
        error += _REPORT_DELAY_WALL * state.settings.speedup
        if max(leg.finish, state.now) + way_home > record.empty_at + error:
            jobs.withdraw(state, device, "the device's battery is too low to finish and get home")
    return True


def _resolve_disagreement(state: FleetState, device: DeviceNode, event: Heartbeat) -> None:
    """Repeat the current command if it, or the answer to it, seems to have been lost."""
    job, leg = device.record.job, device.leg
    if job is None:
        if event.doing:
            state.send(device, Cancel(assignment=event.doing))
        return
    if job.sent_wall >= state.wall:
        return
    if event.doing is not None:
        lost = leg is None or (event.doing, event.holding) != (job.assignment, device.holding)
    else:
        pause = _REMIND_AFTER_WALL * state.settings.speedup
        overdue = leg is not None and state.now > leg.finish + pause
        lost = overdue and state.wall > job.sent_wall + _REMIND_AFTER_WALL
    if lost:
        jobs.send_current(state, device)
