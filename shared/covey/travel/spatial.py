"""A k-d tree that takes insertions and removals, and lists its items nearest first."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from heapq import heappop, heappush
from itertools import count, repeat
from math import dist, hypot, inf
from typing import Generic, TypeVar

from covey.model import Space
from covey.travel.geometry import Point, arc

Item = TypeVar("Item", bound=Hashable)

# A leaf is measured in one go, which costs less than a few more levels would.
_LEAF_SIZE = 16
# Past this many, the point lies apart from the items, where only true distances prune well.
_MOST_LEAVES = 12


class Box:
    """Holds some points. It grows with them, and never shrinks."""

    __slots__ = ("high", "low")

    def __init__(self, points: list[Point]) -> None:
        columns = list(zip(*points, strict=True))
        self.low: list[float] = list(map(min, columns)) or [inf] * 3
        self.high: list[float] = list(map(max, columns)) or [-inf] * 3

    @property
    def longest_axis(self) -> int:
        return max(range(3), key=lambda axis: self.high[axis] - self.low[axis])

    def include(self, point: Point) -> None:
        (x, y, z), low, high = point, self.low, self.high
        if not (low[0] <= x <= high[0] and low[1] <= y <= high[1] and low[2] <= z <= high[2]):
            self.low, self.high = list(map(min, low, point)), list(map(max, high, point))

    def offsets(self, point: Point) -> list[float]:
        """How far a point lies outside, along each axis."""
        (x, y, z), (x0, y0, z0), (x1, y1, z1) = point, self.low, self.high
        return [
            x0 - x if x < x0 else x - x1 if x > x1 else 0.0,
            y0 - y if y < y0 else y - y1 if y > y1 else 0.0,
            z0 - z if z < z0 else z - z1 if z > z1 else 0.0,
        ]


class _Cell(Generic[Item]):
    __slots__ = ("axis", "count", "cut", "halves", "items", "rebuild_at")

    def __init__(self, items: dict[Item, Point]) -> None:
        self.build(items)

    def build(self, items: dict[Item, Point]) -> None:
        self.items, self.count = items, len(items)
        self.halves: tuple[_Cell[Item], _Cell[Item]] | None = None
        self.rebuild_at = max(3 * _LEAF_SIZE // 2, 2 * self.count)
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
        self._box = Box(list(items.values()) if items else [])
        # A ball that is known to be empty. From amid far items, a search would visit many cells.
        self._clearing: tuple[Point, float] | None = None

    def __len__(self) -> int:
        return self._root.count

    def add(self, item: Item, point: Point) -> None:
        self._box.include(point)
        if self._clearing:
            centre, radius = self._clearing
            self._clearing = centre, min(radius, dist(centre, point))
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
            if cell.count <= _LEAF_SIZE:
                cell.build(cell.gather())
                break
            cell.count -= 1
            cell = halves[point[cell.axis] >= cell.cut]
        del cell.items[item]
        cell.count -= 1

    def nearest(
        self, point: Point, space: Space | None, within: float = inf
    ) -> Iterator[tuple[float, Item]]:
        """Items with their distances, nearest first. Don't change the index while iterating."""
        offsets = self._box.offsets(point)
        if within < inf and self._least_distance(point, offsets) > within:
            return
        serials, points, first = count(), repeat(point), True
        # Straight lines: to each cell that is left, and to the items of those that were opened.
        cells = [(0.0, -1, self._root, offsets)]
        found: list[tuple[float, int, Item]] = []
        while cells:
            _, _, cell, offsets = heappop(cells)
            while halves := cell.halves:
                axis, beyond = cell.axis, offsets.copy()
                beyond[axis] = offset = point[axis] - cell.cut
                far, cell = halves if offset >= 0 else (halves[1], halves[0])
                heappush(cells, (hypot(*beyond), next(serials), far, beyond))
            items = cell.items
            found += zip(map(dist, points, items.values()), serials, items, strict=False)
            found.sort(reverse=True)
            if found and found[-1][0] > within:
                del found[:-1]
            frontier = cells[0][0] if cells else inf
            while found and found[-1][0] <= frontier:
                line, _, item = found.pop()
                if (length := line if space == "plane" else arc(line)) > within:
                    if first:
                        self._note_clearing(point, line)
                    return
                first = False
                yield length, item

    def closest(self, point: Point, space: Space | None, within: float = inf) -> Item | None:
        """The first of `nearest`, or one as near. Several times faster amid the items."""
        if within < inf and self._least_distance(point, self._box.offsets(point)) > within:
            return None
        least, closest, cells, leaves = inf, None, [(0.0, self._root)], 0
        while cells:
            bound, cell = cells.pop()
            if bound >= least:
                continue
            if (leaves := leaves + 1) > _MOST_LEAVES:
                break
            while halves := cell.halves:
                offset = point[cell.axis] - cell.cut
                cells.append((abs(offset), halves[offset < 0]))
                cell = halves[offset >= 0]
            for item, at in cell.items.items():
                if (line := dist(point, at)) < least:
                    least, closest = line, item
        else:
            if (least if space == "plane" else arc(least)) <= within:
                return closest
        return next((item for _, item in self.nearest(point, space, within)), None)

    def _note_clearing(self, centre: Point, radius: float) -> None:
        """Of two in the same gap, the larger lies nearer its middle, and serves more searches."""
        old = self._clearing
        if old is None or radius > old[1] or dist(centre, old[0]) > old[1] / 2:
            self._clearing = centre, radius

    def _least_distance(self, point: Point, offsets: list[float]) -> float:
        least = hypot(*offsets)
        if self._clearing:
            centre, radius = self._clearing
            least = max(least, radius - dist(centre, point))
        return least * (1 - 1e-9)
