"""The ready tasks, grouped by the skills that they need and kept in priority order."""

import heapq
from bisect import bisect_left, insort
from collections.abc import Callable, Iterable, Iterator
from operator import itemgetter

from sortedcontainers import SortedList

from covey.dispatch.nodes import MissionKey, MissionNode, Skills, TaskKey, TaskNode
from covey.dispatch.places import TaskPlaces
from covey.geometry import Point
from covey.model import Space

_Head = tuple[MissionKey, TaskKey, MissionNode]


class _Group:
    """The ready tasks that need one set of skills."""

    __slots__ = ("missions", "places", "queues")

    def __init__(self) -> None:
        self.missions: list[tuple[MissionKey, MissionNode]] = []
        self.queues: dict[MissionNode, SortedList[TaskKey]] = {}
        # Built when first asked for, since most turns never need it.
        self.places: TaskPlaces | None = None

    def head(self, passed: dict[MissionNode, TaskKey]) -> _Head | None:
        """The first task that lies beyond the last one passed in its mission."""
        for key, mission in self.missions:
            queue = self.queues[mission]
            position = queue.bisect_right(passed[mission]) if mission in passed else 0
            if position < len(queue):
                return key, queue[position], mission
        return None

    def unlist(self, mission: MissionNode) -> None:
        del self.missions[bisect_left(self.missions, (mission.key,))]


class ReadyTasks:
    def __init__(self) -> None:
        self._groups: dict[Skills, _Group] = {}
        self._by_id: dict[str, list[TaskNode]] = {}
        self._count = 0
        # Not yet offered to every idle device.
        self.fresh: dict[TaskNode, None] = {}
        # Tasks that some device failed. Who may take them depends on who else is there.
        self.retried: dict[TaskNode, None] = {}

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[TaskNode]:
        return (task for tasks in self._by_id.values() for task in tasks)

    def named(self, id: str) -> Iterable[TaskNode]:
        """The ready tasks with this id, in any mission."""
        return self._by_id.get(id, ())

    def add(self, task: TaskNode) -> None:
        mission = task.mission
        group = self._groups.get(task.needs) or self._groups.setdefault(task.needs, _Group())
        if mission not in group.queues:
            group.queues[mission] = SortedList()
            insort(group.missions, (mission.key, mission))
        group.queues[mission].add(task.key)
        if group.places is not None:
            group.places.add(task)
        self._by_id.setdefault(task.id, []).append(task)
        self._count += 1
        self.fresh[task] = None
        if task.record.failed_on:
            self.retried[task] = None

    def remove(self, task: TaskNode) -> None:
        mission, group = task.mission, self._groups[task.needs]
        queue = group.queues[mission]
        queue.remove(task.key)
        if group.places is not None:
            group.places.remove(task)
        if not queue:
            del group.queues[mission]
            group.unlist(mission)
            if not group.queues:
                del self._groups[task.needs]
        namesakes = self._by_id[task.id]
        namesakes.remove(task)
        if not namesakes:
            del self._by_id[task.id]
        self._count -= 1
        self.fresh.pop(task, None)
        self.retried.pop(task, None)

    def nearest(
        self, skills: Skills, point: Point, space: Space | None
    ) -> Iterator[tuple[float, TaskNode]]:
        """The tasks that these skills suffice for, with their distances, nearest first."""
        found = []
        for needs, group in self._groups.items():
            if needs <= skills:
                if group.places is None:
                    queues = group.queues.items()
                    group.places = TaskPlaces(m.tasks[key[2]] for m, keys in queues for key in keys)
                found.append(group.places.nearest(point, space))
        return heapq.merge(*found, key=itemgetter(0))

    def move_mission(self, mission: MissionNode, key: MissionKey) -> None:
        for group in self._groups.values():
            if mission in group.queues:
                group.unlist(mission)
                insort(group.missions, (key, mission))
        mission.key = key

    def in_order(
        self, wanted: Callable[[Skills], bool], also: Iterable[TaskNode] = ()
    ) -> Iterator[TaskNode]:
        """Tasks whose needs are `wanted`, and those in `also`, most urgent first and once each.

        The caller may assign tasks as it goes. That sends their mission behind its equals, and may
        end its want of a group, so each step looks at the heads anew.
        """
        extras: dict[MissionNode, list[TaskKey]] = {}
        for task in also:
            extras.setdefault(task.mission, []).append(task.key)
        for keys in extras.values():
            keys.sort(reverse=True)
        missions = sorted((mission.key, mission) for mission in extras)
        groups = dict(self._groups)
        passed: dict[Skills, dict[MissionNode, TaskKey]] = {}
        seen: set[TaskNode] = set()
        while True:
            best, source = _extras_head(missions, extras), None
            for needs, group in list(groups.items()):
                head = group.head(passed.get(needs, {})) if wanted(needs) else None
                if head is None:
                    del groups[needs]
                elif best is None or head < best:
                    best, source = head, needs
            if best is None:
                return
            _, key, mission = best
            if source is None:
                extras[mission].pop()
            else:
                passed.setdefault(source, {})[mission] = key
            task = mission.tasks[key[2]]
            if task.standing == "ready" and task not in seen:
                seen.add(task)
                yield task


def _extras_head(
    missions: list[tuple[MissionKey, MissionNode]], extras: dict[MissionNode, list[TaskKey]]
) -> _Head | None:
    # A mission's key only ever grows, so an outdated entry can wait until it reaches the top.
    while missions:
        key, mission = missions[0]
        if not extras[mission]:
            heapq.heappop(missions)
        elif key != mission.key:
            heapq.heapreplace(missions, (mission.key, mission))
        else:
            return key, extras[mission][-1], mission
    return None
