"""Running totals of the work that is left and the devices that are there to do it."""

from math import inf

from sortedcontainers import SortedList

from covey.policies.lookahead.prices import Prices
from covey.rules.nodes import DeviceNode, Skills, TaskNode
from covey.travel.geometry import Point

# The figures are worked out again once this share of the tasks has changed.
_STALE_SHARE = 1 / 32
_TRAVEL_MEMORY = 50
_LEAST_UNIT = 1e-3


class Workload:
    def __init__(self) -> None:
        # The time that a typical task takes, travel included. All weights are multiples of it.
        self.unit = 1.0
        # The time that the work left will take at least, however it is shared out.
        self.horizon = 1.0
        # From 0 to 1: how much of the horizon a kind of task keeps all capable devices busy,
        # and the most of that over the kinds that a device can do.
        self.pressure: dict[Skills, float] = {}
        self.worth: dict[Skills, float] = {}
        # When a kind of task must be taken up, to be done before the last capable device leaves.
        self.last_call: dict[Skills, float] = {}
        self.centre: Point | None = None
        self.prices = Prices()

        self._tasks: dict[TaskNode, None] = {}
        self._kinds: dict[Skills, tuple[int, float]] = {}
        self._located, self._coordinates = 0, [0.0, 0.0, 0.0]
        self._devices: dict[DeviceNode, tuple[Skills, float]] = {}
        # For each set of skills, when the hours of the devices that have it end.
        self._crews: dict[Skills, SortedList[float]] = {}
        self._travel, self._legs = 0.0, 0
        self._changes, self._stale_after = 0, 0.0

    def see_task(self, task: TaskNode) -> None:
        if task.record.state != "pending":
            if task in self._tasks:
                del self._tasks[task]
                self._count(task, -1)
        elif task not in self._tasks:
            # A task deep in a new mission isn't reported as changed; its first ancestors are.
            unseen = [task]
            while unseen:
                task = unseen.pop()
                if task not in self._tasks and task.record.state == "pending":
                    self._tasks[task] = None
                    self._count(task, 1)
                    unseen += task.successors

    def see_device(self, device: DeviceNode) -> None:
        present = device.record.takes_work
        old, new = self._devices.get(device), (device.skills, device.available_until)
        if old == (new if present else None):
            return
        self._changes += 1
        self.prices.note_change()
        if old:
            del self._devices[device]
            self._crews[old[0]].remove(old[1])
            if not self._crews[old[0]]:
                del self._crews[old[0]]
        if present:
            self._devices[device] = new
            if device.skills not in self._crews:
                self._crews[device.skills] = SortedList()
            self._crews[device.skills].add(device.available_until)

    def see_travel(self, travel: float) -> None:
        self._legs = min(self._legs + 1, _TRAVEL_MEMORY)
        self._travel += (travel - self._travel) / self._legs

    def refresh(self) -> None:
        if self._changes <= self._stale_after:
            return
        self._changes = 0
        # With very many kinds, the sums below must not be what an event costs.
        self._stale_after = _STALE_SHARE * (len(self._tasks) + len(self._kinds) * len(self._crews))
        loads: dict[Skills, float] = {}
        tasks, total, self.last_call = 0, 0.0, {}
        for needs, (count, work) in self._kinds.items():
            if crews := [crew for skills, crew in self._crews.items() if needs <= skills]:
                work += count * self._travel
                loads[needs] = work / sum(map(len, crews))
                if (last := max(crew[-1] for crew in crews)) < inf:
                    self.last_call[needs] = last - loads[needs]
                tasks, total = tasks + count, total + work
        if not tasks:
            self._stale_after = 0
            return
        self.unit = max(total / tasks, _LEAST_UNIT)
        self.horizon = max(total / len(self._devices), *loads.values(), _LEAST_UNIT)
        self.pressure = {needs: load / self.horizon for needs, load in loads.items()}
        self.worth = {
            skills: max((p for needs, p in self.pressure.items() if needs <= skills), default=0.0)
            for skills in self._crews
        }
        x, y, z = (sum / max(self._located, 1) for sum in self._coordinates)
        self.centre = (x, y, z) if self._located else None

    def refresh_prices(self, now: float) -> None:
        self.prices.refresh(self._tasks, self._devices, now, self.unit, self._travel)

    def _count(self, task: TaskNode, sign: int) -> None:
        self._changes += 1
        self.prices.note_change()
        count, work = self._kinds.get(task.needs, (0, 0.0))
        if count + sign:
            self._kinds[task.needs] = (count + sign, work + sign * task.duration)
        else:
            del self._kinds[task.needs]
        if point := task.entry:
            self._located += sign
            sums = self._coordinates
            sums[0] += sign * point[0]
            sums[1] += sign * point[1]
            sums[2] += sign * point[2]
