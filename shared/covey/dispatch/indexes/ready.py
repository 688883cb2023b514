"""The ready tasks, grouped by the skills that they need and kept in priority order."""

import heapq
from bisect import bisect_left, insort
from collections.abc import Callable, Iterable, Iterator
from typing import Protocol

from sortedcontainers import SortedList

from covey.dispatch.indexes.ranked import RankedPlaces
from covey.rules.nodes import MissionKey, MissionNode, Skills, TaskKey, TaskNode
from covey.travel.spatial import Box

_Head = tuple[MissionKey, TaskKey, MissionNode]

_MOST_PASSED_OVER = 4


class Takers(Protocol):
    """The devices for which some tasks are listed."""

    @property
    def short_of_charge(self) -> bool:
        """All of them will recharge, unless they can take a task at once."""

    def concerned(self, box: Box | None, duration: float) -> bool:
        """One might take such a task, at once or after a recharge."""

    def able(self, box: Box | None, duration: float) -> bool:
        """One might take such a task at once."""


class _Queue:
    """The ready tasks of one mission that need one set of skills."""

    __slots__ = ("fitting", "keys", "places")

    def __init__(self) -> None:
        self.keys: SortedList[TaskKey] = SortedList()
        # Built only once tasks are being passed over, which in most missions is never.
        self.places: RankedPlaces | None = None
        # For what fits into the last of a charge, which turns on durations as much as on places.
        self.fitting: RankedPlaces | None = None

    def add(self, task: TaskNode) -> None:
        self.keys.add(task.key)
        if self.places:
            self.places.add(task)
            if self.places.worn_out:
                self.places = None
        if self.fitting:
            self.fitting.add(task)
            if self.fitting.worn_out:
                self.fitting = None

    def remove(self, task: TaskNode) -> None:
        self.keys.remove(task.key)
        if self.places:
            self.places.remove(task)
        if self.fitting:
            self.fitting.remove(task)

    def walk(self, mission: MissionNode, takers: Takers | None) -> Iterator[TaskKey]:
        keys, passed = self.keys, 0
        while not (takers and (self.places or passed > _MOST_PASSED_OVER)):
            if passed == len(keys):
                return
            yield (key := keys[passed])
            passed = keys.bisect_right(key)
        if self.places is None:
            self.places = RankedPlaces([mission.tasks[key[2]] for key in keys])
        for key in self.places.in_order(takers.concerned):
            yield key
            if takers.short_of_charge:
                yield from self._walk_fitting(mission, takers)
                return

    def _walk_fitting(self, mission: MissionNode, takers: Takers) -> Iterator[TaskKey]:
        if self.fitting is None or self.fitting.worn_out:
            tasks = [mission.tasks[key[2]] for key in self.keys]
            self.fitting = RankedPlaces(tasks, by_duration=True)
        fitting = self.fitting
        for key in fitting.in_order(takers.able):
            # Cells don't shrink as their tasks go, so an old tree lists ever more in vain.
            fitting.wear()
            yield key


class _Group:
    """The ready tasks that need one set of skills."""

    __slots__ = ("missions", "queues")

    def __init__(self) -> None:
        self.missions: list[tuple[MissionKey, MissionNode]] = []
        self.queues: dict[MissionNode, _Queue] = {}

    def unlist(self, mission: MissionNode) -> None:
        del self.missions[bisect_left(self.missions, (mission.key,))]


class _Walk:
    """How far a turn has come in each queue of a group."""

    __slots__ = ("_group", "_keys", "_next", "_takers")

    def __init__(self, group: _Group, takers: Takers | None) -> None:
        self._group, self._takers = group, takers
        self._keys: dict[MissionNode, Iterator[TaskKey]] = {}
        self._next: dict[MissionNode, TaskKey | None] = {}

    def head(self) -> _Head | None:
        for key, mission in self._group.missions:
            if mission not in self._next:
                if mission not in self._keys:
                    self._keys[mission] = self._group.queues[mission].walk(mission, self._takers)
                self._next[mission] = next(self._keys[mission], None)
            if task_key := self._next[mission]:
                return key, task_key, mission
        return None

    def move_on(self, mission: MissionNode) -> None:
        del self._next[mission]


class ReadyTasks:
    def __init__(self) -> None:
        self._groups: dict[Skills, _Group] = {}
        # In no group yet. They are filed when the order is asked for; some policies never ask.
        self._unfiled: dict[TaskNode, None] = {}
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
        self._by_id.setdefault(task.id, []).append(task)
        self._count += 1
        self._unfiled[task] = self.fresh[task] = None
        if task.record.failed_on:
            self.retried[task] = None

    def remove(self, task: TaskNode) -> None:
        if task in self._unfiled:
            del self._unfiled[task]
        else:
            self._unfile(task)
        namesakes = self._by_id[task.id]
        namesakes.remove(task)
        if not namesakes:
            del self._by_id[task.id]
        self._count -= 1
        self.fresh.pop(task, None)
        self.retried.pop(task, None)

    def move_mission(self, mission: MissionNode, key: MissionKey) -> None:
        for group in self._groups.values():
            if mission in group.queues:
                group.unlist(mission)
                insort(group.missions, (key, mission))
        mission.key = key

    def in_order(
        self,
        wanted: Callable[[Skills], bool],
        also: Iterable[TaskNode] = (),
        takers: Callable[[Skills], Takers] | None = None,
    ) -> Iterator[TaskNode]:
        """Tasks whose needs are `wanted`, and those in `also`, most urgent first and once each.

        The caller may assign tasks as it goes. That sends their mission behind its equals, and may
        end its want of a group, so each step looks at the heads anew. Of the wanted tasks, those
        that are of no use to their `takers` may be left out.
        """
        while self._unfiled:
            self._file(self._unfiled.popitem()[0])
        extras: dict[MissionNode, list[TaskKey]] = {}
        for task in also:
            extras.setdefault(task.mission, []).append(task.key)
        for keys in extras.values():
            keys.sort(reverse=True)
        missions = sorted((mission.key, mission) for mission in extras)
        walks = {
            needs: _Walk(group, takers(needs) if takers else None)
            for needs, group in self._groups.items()
            if wanted(needs)
        }
        seen: set[TaskNode] = set()
        while True:
            best, source = _extras_head(missions, extras), None
            for needs, walk in list(walks.items()):
                head = walk.head() if wanted(needs) else None
                if head is None:
                    del walks[needs]
                elif best is None or head < best:
                    best, source = head, walk
            if best is None:
                return
            _, key, mission = best
            if source is None:
                extras[mission].pop()
            else:
                source.move_on(mission)
            task = mission.tasks[key[2]]
            if task.standing == "ready" and task not in seen:
                seen.add(task)
                yield task

    def _file(self, task: TaskNode) -> None:
        mission = task.mission
        group = self._groups.get(task.needs) or self._groups.setdefault(task.needs, _Group())
        if (queue := group.queues.get(mission)) is None:
            queue = group.queues[mission] = _Queue()
            insort(group.missions, (mission.key, mission))
        queue.add(task)

    def _unfile(self, task: TaskNode) -> None:
        mission, group = task.mission, self._groups[task.needs]
        queue = group.queues[mission]
        queue.remove(task)
        if not queue.keys:
            del group.queues[mission]
            group.unlist(mission)
            if not group.queues:
                del self._groups[task.needs]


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
