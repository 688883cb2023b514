"""How long work is expected to take."""

from covey.model import Device, Task
from covey.rules.nodes import DeviceNode, TaskNode


def work_time(device: Device | DeviceNode, task: Task | TaskNode) -> float:
    return device.durations.get(task.id, task.duration)


def expected(estimate: float, now: float, overrun: float = 1.0, least_delay: float = 0.0) -> float:
    """What is overdue is expected to take longer the later it is, so nothing waits for ever."""
    return estimate if estimate > now else now + max(overrun * (now - estimate), least_delay)
