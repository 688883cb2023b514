"""A k-d tree that takes insertions and removals, and lists its items nearest first."""

from __future__ import annotations

import heapq
from collections.abc import Hashable, Iterator
from typing import Generic, TypeVar

from covey.geometry import Point, span
from covey.model import Space

Item = TypeVar("Item", bound=Hashable)

_LEAF_SIZE = 8


class _Cell(Generic[Item]):
    __slots__ = ("axis", "count", "cut", "halves", "items", "rebuild_at")

    def __init__(self, items: dict[Item, Point]) -> None:
        self.build(items)

    def build(self, items: dict[Item, Point]) -> None:
        self.items, self.count = items, len(items)
        self.halves: tuple[_Cell[Item], _Cell[Item]] | None = None
        self.rebuild_at = 2 * max(_LEAF_SIZE, self.count)
        if self.count <= _LEAF_SIZE:
            return
        columns = list(zip(*items.values(), strict=True))
        self.axis = axis = max(range(3), key=lambda a: max(columns[a]) - min(columns[a]))
        values = sorted(set(columns[axis]))
        if len(values) > 1:
            self.cut = cut = values[len(values) // 2]
            self.halves = (
                _Cell({item: at for item, at in items.items() if at[axis] < cut}),
                _Cell({item: at for item, at in items.items() if at[axis] >= cut}),
            )
            self.items = {}

    def gather(self) -> dict[Item, Point]:
        return self.halves[0].gather() | self.halves[1].gather() if self.halves else self.items


class SpatialIndex(Generic[Item]):
    """A cell is rebuilt when it has doubled and is lopsided, and merged when it is nearly empty."""

    def __init__(self, items: dict[Item, Point] | None = None) -> None:
        self._root: _Cell[Item] = _Cell(items or {})

    def __len__(self) -> int:
        return self._root.count

    def add(self, item: Item, point: Point) -> None:
        cell = self._root
        while halves := cell.halves:
            half = halves[point[cell.axis] >= cell.cut]
            if cell.count >= cell.rebuild_at and 4 * half.count > 3 * cell.count:
                cell.build(cell.gather() | {item: point})
                return
            cell.count += 1
            cell = half
        cell.items[item] = point
        cell.count += 1
        if cell.count >= cell.rebuild_at:
            cell.build(cell.items)

    def remove(self, item: Item, point: Point) -> None:
        cell = self._root
        while halves := cell.halves:
            if cell.count <= _LEAF_SIZE // 2:
                cell.build(cell.gather())
                break
            cell.count -= 1
            cell = halves[point[cell.axis] >= cell.cut]
        del cell.items[item]
        cell.count -= 1

    def nearest(self, point: Point, space: Space | None) -> Iterator[tuple[float, Item]]:
        """Items with their distances, nearest first. Don't change the index while iterating."""
        cells: list[tuple[float, int, _Cell[Item]]] = [(0.0, 0, self._root)]
        found: list[tuple[float, int, Item]] = []
        serial = 0
        while cells:
            bound, _, cell = heapq.heappop(cells)
            while halves := cell.halves:
                offset = point[cell.axis] - cell.cut
                cell, far = (halves[1], halves[0]) if offset >= 0 else halves
                if far.count:
                    serial += 1
                    heapq.heappush(cells, (max(bound, abs(offset)), serial, far))
            for item, at in cell.items.items():
                serial += 1
                heapq.heappush(found, (span(point, at, space), serial, item))
            while found and (not cells or found[0][0] <= cells[0][0]):
                length, _, item = heapq.heappop(found)
                yield length, item
