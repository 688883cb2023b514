"""Things that fall due."""

from collections.abc import Hashable, Iterator
from math import inf
from typing import Generic, TypeVar

from sortedcontainers import SortedList

Item = TypeVar("Item", bound=Hashable)


class Timers(Generic[Item]):
    """At most one time for each item. Equal times fall due in the order that they were set."""

    def __init__(self) -> None:
        self._queue: SortedList[tuple[float, int, Item]] = SortedList()
        self._entries: dict[Item, tuple[float, int, Item]] = {}
        self._serial = 0

    def __contains__(self, item: Item) -> bool:
        return item in self._entries

    @property
    def first(self) -> float:
        return self._queue[0][0] if self._entries else inf

    def set(self, item: Item, time: float) -> None:
        """An infinite time clears the item's timer."""
        if entry := self._entries.get(item):
            if entry[0] == time:
                return
            self._queue.remove(self._entries.pop(item))
        if time < inf:
            self._serial += 1
            self._entries[item] = entry = (time, self._serial, item)
            self._queue.add(entry)

    def due(self, now: float) -> Iterator[Item]:
        while self._entries and self._queue[0][0] <= now:
            item = self._queue.pop(0)[2]
            del self._entries[item]
            yield item
