"""Tasks indexed by where they are."""

from collections.abc import Iterable, Iterator
from math import inf

from covey.model import Space
from covey.rules.nodes import TaskNode
from covey.travel.geometry import Point
from covey.travel.spatial import SpatialIndex


class TaskPlaces:
    """All tasks at one site are one item of the index. One without a location is near to all."""

    def __init__(self, tasks: Iterable[TaskNode] = ()) -> None:
        self._at: dict[Point | None, dict[TaskNode, None]] = {}
        for task in tasks:
            for end in _ends(task):
                self._at.setdefault(end, {})[task] = None
        self._index = SpatialIndex({point: point for point in self._at if point})

    def add(self, task: TaskNode) -> None:
        for end in _ends(task):
            if end and end not in self._at:
                self._index.add(end, end)
            self._at.setdefault(end, {})[task] = None

    def remove(self, task: TaskNode) -> None:
        for end in _ends(task):
            del self._at[end][task]
            if not self._at[end]:
                del self._at[end]
                if end:
                    self._index.remove(end, end)

    def closest(self, point: Point, space: Space | None, within: float = inf) -> TaskNode | None:
        """Of those that have a location."""
        site = self._index.closest(point, space, within)
        return next(iter(self._at[site])) if site else None

    def nearest(
        self, point: Point, space: Space | None, within: float = inf
    ) -> Iterator[tuple[float, TaskNode]]:
        for task in self._at.get(None, ()):
            yield 0.0, task
        seen: set[TaskNode] = set()
        for length, site in self._index.nearest(point, space, within):
            for task in self._at[site]:
                if task not in seen:
                    seen.add(task)
                    yield length, task


def _ends(task: TaskNode) -> tuple[Point | None, ...]:
    """Where it may be entered."""
    return (task.entry, task.exit) if task.reversible and task.entry != task.exit else (task.entry,)
