"""Finds the devices that have been silent for too long."""

from collections import OrderedDict
from math import inf

from covey.rules.nodes import DeviceNode


class Silence:
    """Present devices by when they were last heard or put off, one queue for each gateway."""

    def __init__(self) -> None:
        self._queues: dict[str | None, OrderedDict[DeviceNode, float]] = {}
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
        queue[device] = record.seen_wall
        queue.move_to_end(device)

    def put_off(self, device: DeviceNode, wall: float) -> None:
        """It may stay silent for now: look at it again as if it had been heard at this time."""
        queue = self._queues[device.record.via]
        queue[device] = wall
        queue.move_to_end(device)

    def since(self, device: DeviceNode) -> float:
        """From when its silence counts."""
        return max(device.record.seen_wall, self._excused_for(device.record.via))

    def forget(self, device: DeviceNode) -> None:
        if queue := self._queues.get(device.record.via):
            queue.pop(device, None)

    def excuse(self, wall: float, via: str | None) -> None:
        if via is None:
            self.excused = max(self.excused, wall)
        else:
            self._gateway_excused[via] = wall

    def longest(self) -> tuple[float, DeviceNode | None]:
        """The device that is next to time out, and from when its time-out runs."""
        earliest, longest = inf, None
        for via, queue in self._queues.items():
            if queue:
                device = next(iter(queue))
                if (since := max(queue[device], self._excused_for(via))) < earliest:
                    earliest, longest = since, device
        return earliest, longest

    def _excused_for(self, via: str | None) -> float:
        return max(self.excused, self._gateway_excused.get(via, -inf))
