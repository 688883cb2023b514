"""Which device may do which task at all."""

from covey.model.records import TaskRecord
from covey.rules.nodes import DeviceNode, TaskNode


def wants(device: DeviceNode, task: TaskNode) -> bool:
    if device.interests_by_mission is not None:
        return task.id in device.interests_by_mission.get(task.mission.id, ())
    return device.interests is None or task.id in device.interests


def sole_taker(task: TaskNode) -> str | None:
    """The id of the only device that may do it, if there is such a limit."""
    return task.pinned_to


def barred(device: str, taker: str | None, record: TaskRecord) -> bool:
    """The task is another's, was taken from this device, or was declined by it."""
    return (
        taker not in (None, device) or record.taken_from == device or device in record.declined_by
    )


def permitted(device: DeviceNode, task: TaskNode) -> bool:
    """The device isn't barred from the task, and hasn't failed it too often."""
    if barred(device.id, sole_taker(task), task.record):
        return False
    return (
        not task.record.failed_on or task.record.failed_on.count(device.id) < task.spec.max_attempts
    )


def eligible(device: DeviceNode, task: TaskNode) -> bool:
    return task.needs <= device.skills and wants(device, task) and permitted(device, task)
