"""The idle devices, grouped by their skills and indexed by where they are."""

from bisect import bisect_left, insort
from collections.abc import Container, Iterable, Iterator
from itertools import islice

from covey.model import Space
from covey.rules.eligibility import sole_taker
from covey.rules.nodes import DeviceNode, Skills, TaskNode
from covey.travel.geometry import Point
from covey.travel.spatial import SpatialIndex
from covey.travel.ways import Travel

# Devices in order of id, which is how they tie.
Stack = list[tuple[str, DeviceNode]]
_Spot = tuple[Point, Travel]


class IdleGroup:
    """Idle devices with the same skills and no `interests`."""

    __slots__ = ("_index", "_nowhere", "_stacks", "fastest", "members", "top_reach")

    def __init__(self, travel: Travel) -> None:
        self.members: Stack = []
        # No member is faster, or concerned with tasks further off.
        self.fastest, self.top_reach = travel, 0.0
        self._nowhere: Stack = []
        # A whole depot is one item of the index, so that it isn't scanned.
        self._stacks: dict[_Spot, Stack] = {}
        self._index: SpatialIndex[_Spot] = SpatialIndex()

    def add(self, device: DeviceNode, reach: float) -> None:
        stack = self._nowhere
        if device.point:
            spot = (device.point, device.travel)
            if spot not in self._stacks:
                self._index.add(spot, device.point)
            stack = self._stacks.setdefault(spot, [])
        insort(stack, (device.id, device))
        insort(self.members, (device.id, device))
        if device.travel.top_speed > self.fastest.top_speed:
            self.fastest = device.travel
        self.top_reach = max(self.top_reach, reach)

    def remove(self, device: DeviceNode) -> None:
        stack = self._stacks[device.point, device.travel] if device.point else self._nowhere
        del stack[bisect_left(stack, (device.id,))]
        del self.members[bisect_left(self.members, (device.id,))]
        if device.point and not stack:
            del self._stacks[device.point, device.travel]
            self._index.remove((device.point, device.travel), device.point)

    def nearest(self, point: Point | None, space: Space | None) -> Iterator[tuple[float, Stack]]:
        """Stacks of devices that need the same time to get there, by distance, within reach."""
        if point is None:
            yield 0.0, self.members
            return
        if self._nowhere:
            yield 0.0, self._nowhere
        for length, spot in self._index.nearest(point, space, self.top_reach):
            yield length, self._stacks[spot]


class IdleDevices:
    """A device must be removed before its place, speed, skills or interests change."""

    def __init__(self) -> None:
        self._all: dict[str, DeviceNode] = {}
        # In no group yet, with their reach. Most get a task before anyone asks who is near.
        self._unfiled: dict[DeviceNode, float] = {}
        self._groups: dict[Skills, IdleGroup] = {}
        # Task id to the devices that name it, in `interests` or else in `durations`.
        self._naming: dict[str, dict[DeviceNode, None]] = {}
        # Not yet offered every ready task: those with `interests`, and the rest by their skills.
        self.fresh_selective: dict[DeviceNode, None] = {}
        self.fresh: dict[Skills, dict[DeviceNode, None]] = {}

    def __len__(self) -> int:
        return len(self._all)

    def __iter__(self) -> Iterator[DeviceNode]:
        return iter(self._all.values())

    def groups_for(self, task: TaskNode) -> list[IdleGroup]:
        """With those from `naming`, they hold every idle device that is eligible for it."""
        if sole_taker(task):
            return []
        self._file()
        return [group for skills, group in self._groups.items() if task.needs <= skills]

    def naming(self, task: TaskNode) -> Iterable[DeviceNode]:
        """Those that name a task, or the one that it names."""
        if id := sole_taker(task):
            return [self._all[id]] if id in self._all else []
        self._file()
        return self._naming.get(task.id, ())

    def near(
        self, task: TaskNode, space: Space | None, most: int, but: Container[DeviceNode] = ()
    ) -> Iterator[DeviceNode]:
        """Those that name a task, and of each group with the skills the `most` nearest to it."""
        yield from (device for device in self.naming(task) if device not in but)
        for group in self.groups_for(task):
            stacks = group.nearest(task.entry, space)
            yield from islice((d for _, stack in stacks for _, d in stack if d not in but), most)

    def add(self, device: DeviceNode, reach: float) -> None:
        device.idle = True
        self._all[device.id], self._unfiled[device] = device, reach
        if device.interests is None:
            self.fresh.setdefault(device.skills, {})[device] = None
        else:
            self.fresh_selective[device] = None

    def discard(self, device: DeviceNode) -> None:
        if not device.idle:
            return
        device.idle = False
        del self._all[device.id]
        if self._unfiled.pop(device, None) is None:
            self._unfile(device)
        if device.interests is not None:
            self.fresh_selective.pop(device, None)
        elif (fresh := self.fresh.get(device.skills)) is not None:
            fresh.pop(device, None)
            if not fresh:
                del self.fresh[device.skills]

    def _file(self) -> None:
        if not self._unfiled:
            return
        unfiled, self._unfiled = self._unfiled, {}
        for device, reach in unfiled.items():
            for id in device.durations if device.interests is None else device.interests:
                self._naming.setdefault(id, {})[device] = None
            if device.interests is None:
                if device.skills not in self._groups:
                    self._groups[device.skills] = IdleGroup(device.travel)
                self._groups[device.skills].add(device, reach)

    def _unfile(self, device: DeviceNode) -> None:
        for id in device.durations if device.interests is None else device.interests:
            del self._naming[id][device]
            if not self._naming[id]:
                del self._naming[id]
        if device.interests is None:
            group = self._groups[device.skills]
            group.remove(device)
            if not group.members:
                del self._groups[device.skills]
