"""What has been put off: pairs that wait for each other, and tasks that are still too far ahead."""

from math import inf

from covey.dispatch.indexes.timers import Timers
from covey.rules.nodes import DeviceNode, TaskNode


class Waits:
    """Nothing here binds. A pair parts when either side changes or finds better, or on review."""

    def __init__(self) -> None:
        self.task_of: dict[DeviceNode, TaskNode] = {}
        self.device_of: dict[TaskNode, DeviceNode] = {}
        self.reviews: Timers[TaskNode] = Timers()
        # How often a ready task has waited for a busy device.
        self.vain_waits: dict[TaskNode, int] = {}
        # Paired in this turn, so that it ends; a task with the time when it would be finished.
        self.settled_devices: set[DeviceNode] = set()
        self.settled_tasks: dict[TaskNode, float] = {}

    def begin_turn(self) -> None:
        if self.settled_devices:
            self.settled_devices, self.settled_tasks = set(), {}

    def pair(self, device: DeviceNode, task: TaskNode, finish: float, review: float) -> None:
        if task.standing == "ready" and self.device_of.get(task) is not device:
            self.vain_waits[task] = self.vain_waits.get(task, 0) + 1
        self.task_of[device], self.device_of[task] = task, device
        self.settled_devices.add(device)
        self.settled_tasks[task] = finish
        self.reviews.set(task, review)

    def part(self, task: TaskNode) -> DeviceNode | None:
        """End a task's wait, and return the device that it waited for."""
        self.reviews.set(task, inf)
        if device := self.device_of.pop(task, None):
            del self.task_of[device]
        return device
