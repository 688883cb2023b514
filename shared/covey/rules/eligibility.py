"""Which device may do which task at all."""

from covey.rules.nodes import DeviceNode, TaskNode


def wants(device: DeviceNode, task: TaskNode) -> bool:
    if device.interests_by_mission is not None:
        return task.id in device.interests_by_mission.get(task.mission.id, ())
    return device.interests is None or task.id in device.interests


def sole_taker(task: TaskNode) -> str | None:
    """The id of the only device that may do it, if there is such a limit."""
    return task.pinned_to


def permitted(device: DeviceNode, task: TaskNode) -> bool:
    """It isn't another's, and this device hasn't lost it, declined it or failed it too often."""
    if sole_taker(task) not in (None, device.id) or task.record.taken_from == device.id:
        return False
    if device.id in task.record.declined_by:
        return False
    return (
        not task.record.failed_on or task.record.failed_on.count(device.id) < task.spec.max_attempts
    )


def eligible(device: DeviceNode, task: TaskNode) -> bool:
    return task.needs <= device.skills and wants(device, task) and permitted(device, task)
