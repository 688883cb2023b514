"""The hard rules: which device may do which task, and when. Every policy is held to them."""

from math import inf

from covey.rules.nodes import DeviceNode, TaskNode
from covey.travel.geometry import Point, span

# Forgives rounding, so that a schedule that uses a limit to the full can be followed.
TOLERANCE = 1e-6


def wants(device: DeviceNode, task: TaskNode) -> bool:
    if device.interests_by_mission is not None:
        return task.id in device.interests_by_mission.get(task.mission.id, ())
    return device.interests is None or task.id in device.interests


def eligible(device: DeviceNode, task: TaskNode) -> bool:
    return task.needs <= device.skills and wants(device, task)


def work_time(device: DeviceNode, task: TaskNode) -> float:
    return device.durations.get(task.id, task.duration)


def travel_time(device: DeviceNode, origin: Point | None, target: Point | None) -> float:
    return span(origin, target, device.space) / device.speed


def on_duty(device: DeviceNode, now: float) -> bool:
    if not device.available_from <= now <= device.available_until:
        return False
    return not (device.breaks and any(begin <= now < end for begin, end in device.breaks))


def duty_ends(device: DeviceNode, depart: float) -> float:
    """When a task that it leaves for at `depart` must be finished, battery aside."""
    for begin, end in device.breaks:
        if end > depart:
            return min(begin, device.available_until)
    return device.available_until


def next_duty_change(device: DeviceNode, now: float) -> float:
    if now < device.available_from:
        return device.available_from
    if now > device.available_until:
        return inf
    change = device.available_until + 2 * TOLERANCE + device.available_until * 1e-15
    for begin, end in device.breaks:
        if end > now:
            return min(change, begin if begin > now else end)
    return change


def empty_at(device: DeviceNode, depart: float) -> float:
    """When its battery runs out, if it is under way from `depart` at the latest."""
    record = device.record
    if record.empty_at is not None:
        return record.empty_at
    return depart + (device.endurance if record.charge is None else record.charge)


def latest_finish(device: DeviceNode, task: TaskNode, depart: float) -> float:
    """The last moment to finish a task, and still keep its hours and get home."""
    limit, empty = duty_ends(device, depart), empty_at(device, depart)
    if empty == inf:
        return limit
    return min(limit, empty - travel_time(device, task.point or device.point, device.base))


def round_trip(device: DeviceNode, task: TaskNode) -> float:
    """The endurance that a task takes, from the base and back."""
    way_out = travel_time(device, device.base or device.point, task.point)
    return way_out + work_time(device, task) + travel_time(device, task.point, device.base)


def reach(device: DeviceNode, now: float) -> float:
    """A distance beyond which no task concerns a free device, now or after a recharge."""
    battery = device.endurance
    if battery < inf:
        battery = max(battery, empty_at(device, now) - now)
        if device.base:
            # It has to get back, too.
            battery = battery / 2 + travel_time(device, device.point, device.base)
    return (min(battery, device.available_until - now) + TOLERANCE) * device.speed


def in_range(device: DeviceNode, task: TaskNode) -> bool:
    return device.endurance == inf or round_trip(device, task) <= device.endurance + TOLERANCE


def gains_by_recharging(device: DeviceNode) -> bool:
    record = device.record
    if record.empty_at is not None or record.charge is not None:
        return True
    # Full, but it may have arrived somewhere else than at its base.
    return device.endurance < inf and (
        0 < travel_time(device, device.point, device.base) <= device.endurance
    )
