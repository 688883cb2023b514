"""Finds a mission's most urgent tasks within reach, without a look at all those beyond it."""

from __future__ import annotations

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from math import inf

from covey.rules.nodes import TaskKey, TaskNode
from covey.travel.spatial import Box

# Given where some tasks are (anywhere, if none) and their least duration: might one be taken?
Within = Callable[[Box | None, float], bool]

_LEAF_SIZE = 24
_DEEPEST = 50
_LAST: TaskKey = (inf, 0, "")


class _Cell:
    __slots__ = ("axis", "box", "cut", "first", "halves", "keys", "shortest")

    def __init__(self, tasks: list[TaskNode], depth: int = 0) -> None:
        """The tasks come in priority order, and either all or none of them have a location."""
        points = [task.entry for task in tasks if task.entry]
        self.box = Box(points) if points else None
        self.shortest = min((task.duration for task in tasks), default=inf)
        self.first = tasks[0].key if tasks else _LAST
        self.halves: tuple[_Cell, _Cell] | None = None
        if self.box and len(tasks) > _LEAF_SIZE and depth < _DEEPEST:
            # Cut in the middle, not at the median, so that sites far apart never share a leaf.
            self.axis = axis = self.box.longest_axis
            self.cut = cut = (self.box.low[axis] + self.box.high[axis]) / 2
            if cut > self.box.low[axis]:
                sides: tuple[list[TaskNode], list[TaskNode]] = ([], [])
                for task, point in zip(tasks, points, strict=True):
                    sides[point[axis] >= cut].append(task)
                self.halves = _Cell(sides[0], depth + 1), _Cell(sides[1], depth + 1)
        self.keys = [] if self.halves else [task.key for task in tasks]


class RankedPlaces:
    """A k-d tree whose cells know their most urgent task. Its shape is fixed, so it wears out."""

    def __init__(self, in_order: list[TaskNode]) -> None:
        self._located = _Cell([task for task in in_order if task.entry])
        self._unlocated = _Cell([task for task in in_order if not task.entry])
        self._room = max(len(in_order), _LEAF_SIZE)

    @property
    def worn_out(self) -> bool:
        return self._room < 0

    def add(self, task: TaskNode) -> None:
        self._room -= 1
        for cell in self._path(task):
            cell.first, cell.shortest = min(cell.first, task.key), min(cell.shortest, task.duration)
            if cell.box and task.entry:
                cell.box.include(task.entry)
        insort(cell.keys, task.key)

    def remove(self, task: TaskNode) -> None:
        *above, leaf = self._path(task)
        del leaf.keys[bisect_left(leaf.keys, task.key)]
        leaf.first = leaf.keys[0] if leaf.keys else _LAST
        for cell in reversed(above):
            if cell.first != task.key:
                break
            assert cell.halves
            cell.first = min(cell.halves[0].first, cell.halves[1].first)

    def in_order(self, within: Within) -> Iterator[TaskKey]:
        """Tasks may be removed meanwhile, and one that was may still be listed."""
        heap: list[tuple[TaskKey, _Cell]] = []
        cells: tuple[_Cell, ...] = (self._located, self._unlocated)
        while True:
            for cell in cells:
                if cell.first is not _LAST:
                    heappush(heap, (cell.first, cell))
            if not heap:
                return
            key, cell = heappop(heap)
            cells = ()
            if not within(cell.box, cell.shortest):
                continue
            if cell.halves:
                cells = cell.halves
                continue
            yield key
            if (position := bisect_right(cell.keys, key)) < len(cell.keys):
                heappush(heap, (cell.keys[position], cell))

    def _path(self, task: TaskNode) -> list[_Cell]:
        if task.entry is None:
            return [self._unlocated]
        path = [cell := self._located]
        while cell.halves:
            path.append(cell := cell.halves[task.entry[cell.axis] >= cell.cut])
        return path
