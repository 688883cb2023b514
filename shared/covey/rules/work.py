"""How long work and travel are expected to take: as declared, times the paces learned since."""

from covey.model import Device, Task
from covey.rules.nodes import DeviceNode, TaskNode
from covey.travel.geometry import Point


def work_time(device: Device | DeviceNode, task: Task | TaskNode) -> float:
    """As declared."""
    return device.durations.get(task.id, task.duration)


def expected_work(device: DeviceNode, task: TaskNode) -> float:
    return work_time(device, task) * task.pace.factor * device.work_pace.factor


def usual_work(task: TaskNode) -> float:
    """What is expected whoever does it."""
    return task.duration * task.pace.factor


def expected_travel(device: DeviceNode, origin: Point | None, target: Point | None) -> float:
    return device.travel.time(origin, target) * device.travel_pace.factor


def expected(estimate: float, now: float, overrun: float = 1.0, least_delay: float = 0.0) -> float:
    """What is overdue is expected to take longer the later it is, so nothing waits for ever."""
    return estimate if estimate > now else now + max(overrun * (now - estimate), least_delay)
