"""Where and when a device is next free."""

from math import inf

from covey.dispatch import rules
from covey.rules.nodes import DeviceNode, TaskNode
from covey.travel.geometry import Point


class Seat:
    """A device in a matching: idle now, or as it will be after its assignment."""

    __slots__ = ("device", "empty_at", "free", "idle", "limited", "point")

    def __init__(self, device: DeviceNode, free: float) -> None:
        self.device, self.free, self.idle = device, free, device.idle
        self.point: Point | None = device.point
        self.empty_at = device.record.empty_at
        if device.task:
            self.point = device.task.point or device.point
        elif not self.idle and (leg := device.leg):
            self.point = device.base or device.point
            self.empty_at = None if leg.kind == "recharge" else self.empty_at
        battery = device.endurance < inf or self.empty_at is not None
        hours = device.available_until < inf or bool(device.breaks)
        self.limited = battery or hours or device.record.charge is not None

    def charge_left(self, task: TaskNode, depart: float, finish: float) -> float:
        """What it would have on getting home from this task; negative if it wouldn't."""
        device, empty_at = self.device, self.empty_at
        if empty_at is None:
            empty_at = rules.empty_at(device, depart) if self.idle else depart + device.endurance
        if empty_at == inf:
            return inf
        return empty_at - finish - rules.travel_time(device, task.point or self.point, device.base)


def expected(estimate: float, now: float, least_delay: float) -> float:
    """What is overdue is expected to take as long again, so that nothing waits for it for ever."""
    return estimate if estimate > now else now + max(now - estimate, least_delay)


def reach_now(device: DeviceNode, now: float) -> float:
    """No task further off can be done on the charge that is left."""
    seconds = rules.empty_at(device, now) - now + rules.TOLERANCE
    if device.base:
        seconds = (seconds + rules.travel_time(device, device.point, device.base)) / 2
    return min(seconds * device.speed, rules.reach(device, now))
