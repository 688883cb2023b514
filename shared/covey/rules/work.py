"""Where a task's work begins and ends, and how long it takes."""

from covey.model import Device, Location, Task


def entry_of(task: Task) -> Location | None:
    """Where a device goes to begin the work; none if it can be done anywhere."""
    return task.location


def exit_of(task: Task) -> Location | None:
    """Where the work leaves the device."""
    return task.location


def work_time(device: Device, task: Task) -> float:
    return device.durations.get(task.id, task.duration)


def expected(estimate: float, now: float, overrun: float = 1.0, least_delay: float = 0.0) -> float:
    """What is overdue is expected to take longer the later it is, so nothing waits for ever."""
    return estimate if estimate > now else now + max(overrun * (now - estimate), least_delay)
