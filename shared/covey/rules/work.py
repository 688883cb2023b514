"""How long work and travel are expected to take: as declared, times the paces learned since."""

from math import inf

from covey.model import Device, Task
from covey.model.records import Leg
from covey.rules.nodes import DeviceNode, TaskNode
from covey.travel.geometry import Point


def duration_of(device: Device | DeviceNode, task: Task | TaskNode) -> float:
    """The work as declared, without the time along a path."""
    return device.durations.get(task.id, task.duration)


def work_time(
    device: DeviceNode, task: TaskNode, reversed: bool = False, slowness: float = 1.0
) -> float:
    """As declared, if its travel takes `slowness` times as long; infinite without a way."""
    duration = duration_of(device, task)
    if (path := task.path) is None:
        return duration
    along = path.time(device.travel, reversed, task.spec.speed)
    if slowness != 1.0:
        # The path's speed limit holds back a fast device, and hides the slowness of a slow one.
        unlimited = path.time(device.travel, reversed, None)
        along = unlimited * slowness if along == unlimited else max(along, unlimited * slowness)
    return duration + along


def expected_work(device: DeviceNode, task: TaskNode, reversed: bool = False) -> float:
    work = work_time(device, task, reversed, device.travel_pace.factor)
    return work * task.pace.factor * device.work_pace.factor


def work_on(device: DeviceNode, task: TaskNode, leg: Leg) -> float:
    """What is expected on a leg that was given out. If its way has since closed, as it was."""
    work = expected_work(device, task, leg.reversed)
    return work if work < inf else leg.finish - leg.start


def usual_work(task: TaskNode) -> float:
    """What is expected whoever does it."""
    return task.duration * task.pace.factor


def expected_travel(device: DeviceNode, origin: Point | None, target: Point | None) -> float:
    return device.travel.time(origin, target) * device.travel_pace.factor


def expected(estimate: float, now: float, overrun: float = 1.0, least_delay: float = 0.0) -> float:
    """What is overdue is expected to take longer the later it is, so nothing waits for ever."""
    return estimate if estimate > now else now + max(overrun * (now - estimate), least_delay)
