"""Finds a mission's most urgent tasks within reach, without a look at all those beyond it."""

from __future__ import annotations

from bisect import bisect_left, bisect_right, insort
from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from math import inf
from typing import Any

from covey.rules.nodes import TaskKey, TaskNode
from covey.travel.spatial import Box

# Given where some tasks are (anywhere, if none) and their least duration: might one be taken?
Within = Callable[[Box | None, float], bool]

_LEAF_SIZE = 24
_DEEPEST = 50
# A task's three coordinates, its duration and its key.
_Row = tuple[Any, ...]
_DURATION = 3
_LAST: TaskKey = (inf, 0, "")


class _Cell:
    __slots__ = ("axis", "box", "cut", "first", "halves", "keys", "shortest")

    def __init__(self, rows: list[_Row], located: bool, by_duration: bool, depth: int = 0) -> None:
        """The rows come in priority order."""
        *columns, durations, keys = list(zip(*rows, strict=True)) or [(), ()]
        self.box = None
        if located and rows:
            x, y, z = columns
            self.box = Box([(min(x), min(y), min(z)), (max(x), max(y), max(z))])
        self.shortest: float = min(durations, default=inf)
        self.first: TaskKey = keys[0] if rows else _LAST
        self.halves: tuple[_Cell, _Cell] | None = None
        self.keys: list[TaskKey] = []
        if len(rows) > _LEAF_SIZE and depth < _DEEPEST:
            spans = []
            if self.box:
                axis = self.box.longest_axis
                spans.append((axis, self.box.low[axis], self.box.high[axis]))
            if by_duration:
                spans.insert(depth % 3, (_DURATION, self.shortest, max(durations)))
            for axis, low, high in spans:
                # In the middle, not at the median, so that sites far apart never share a leaf.
                if (cut := (low + high) / 2) > low:
                    self.axis, self.cut, below = axis, cut, (located, by_duration, depth + 1)
                    self.halves = (
                        _Cell([row for row in rows if row[axis] < cut], *below),
                        _Cell([row for row in rows if row[axis] >= cut], *below),
                    )
                    return
        self.keys += keys


def _row(task: TaskNode) -> _Row:
    return (*(task.entry or (0.0, 0.0, 0.0)), task.duration, task.key)


class RankedPlaces:
    """A k-d tree whose cells know their most urgent task. Its shape is fixed, so it wears out.

    With `by_duration`, every third cut parts long tasks from short ones.
    """

    def __init__(self, in_order: list[TaskNode], by_duration: bool = False) -> None:
        self._located = _Cell([_row(task) for task in in_order if task.entry], True, by_duration)
        self._unlocated = _Cell([_row(t) for t in in_order if not t.entry], False, by_duration)
        self._room = max(len(in_order), _LEAF_SIZE)

    @property
    def worn_out(self) -> bool:
        return self._room < 0

    def wear(self) -> None:
        self._room -= 1

    def add(self, task: TaskNode) -> None:
        self.wear()
        for cell in self._path(task):
            if task.key < cell.first:
                cell.first = task.key
            if task.duration < cell.shortest:
                cell.shortest = task.duration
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
        path, row = [cell := self._located if task.entry else self._unlocated], _row(task)
        while cell.halves:
            path.append(cell := cell.halves[row[cell.axis] >= cell.cut])
        return path
