"""Things that fall due."""

from collections.abc import Hashable, Iterator
from heapq import heappop, heappush
from math import inf
from typing import Generic, TypeVar

Item = TypeVar("Item", bound=Hashable)


class Timers(Generic[Item]):
    """At most one time for each item. Equal times fall due in the order that they were set."""

    def __init__(self) -> None:
        # It also holds entries that have been replaced, though never at its top.
        self._heap: list[tuple[float, int, Item]] = []
        self._entries: dict[Item, tuple[float, int, Item]] = {}
        self._serial = 0

    def __contains__(self, item: Item) -> bool:
        return item in self._entries

    @property
    def first(self) -> float:
        return self._heap[0][0] if self._heap else inf

    def set(self, item: Item, time: float) -> None:
        """An infinite time clears the item's timer."""
        if entry := self._entries.get(item):
            if entry[0] == time:
                return
            del self._entries[item]
            self._drop_replaced()
        if time < inf:
            self._serial += 1
            self._entries[item] = entry = (time, self._serial, item)
            heappush(self._heap, entry)

    def due(self, now: float) -> Iterator[Item]:
        while self._heap and self._heap[0][0] <= now:
            item = heappop(self._heap)[2]
            del self._entries[item]
            self._drop_replaced()
            yield item

    def _drop_replaced(self) -> None:
        heap, entries = self._heap, self._entries
        while heap and entries.get(heap[0][2]) is not heap[0]:
            heappop(heap)
        if len(heap) > 2 * len(entries):
            heap[:] = sorted(entries.values())
