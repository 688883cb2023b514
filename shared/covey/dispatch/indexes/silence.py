"""Finds the devices that have been silent for too long."""

from collections import OrderedDict
from math import inf

from covey.rules.nodes import DeviceNode


class Silence:
    """Present devices in the order that they were last heard, one queue for each gateway."""

    def __init__(self) -> None:
        self._queues: dict[str | None, OrderedDict[DeviceNode, None]] = {}
        self._gateway_excused: dict[str | None, float] = {}
        # Silence before this time doesn't count: nobody was listening.
        self.excused = -inf

    def heard(self, device: DeviceNode, wall: float, via: str | None) -> None:
        record = device.record
        if record.via != via:
            self.forget(device)
        record.seen_wall, record.via = max(record.seen_wall, wall), via
        if (queue := self._queues.get(via)) is None:
            queue = self._queues[via] = OrderedDict()
        queue[device] = None
        queue.move_to_end(device)

    def forget(self, device: DeviceNode) -> None:
        if queue := self._queues.get(device.record.via):
            queue.pop(device, None)

    def excuse(self, wall: float, via: str | None) -> None:
        if via is None:
            self.excused = max(self.excused, wall)
        else:
            self._gateway_excused[via] = wall

    def longest(self) -> tuple[float, DeviceNode | None]:
        """The device that has been silent longest, and since when that counts."""
        earliest, longest = inf, None
        for via, queue in self._queues.items():
            if queue:
                device = next(iter(queue))
                excused = max(self.excused, self._gateway_excused.get(via, -inf))
                if (since := max(device.record.seen_wall, excused)) < earliest:
                    earliest, longest = since, device
        return earliest, longest
