"""Which device may do which task at all."""

from covey.rules.nodes import DeviceNode, TaskNode


def wants(device: DeviceNode, task: TaskNode) -> bool:
    if device.interests_by_mission is not None:
        return task.id in device.interests_by_mission.get(task.mission.id, ())
    return device.interests is None or task.id in device.interests


def eligible(device: DeviceNode, task: TaskNode) -> bool:
    return task.needs <= device.skills and wants(device, task)
