"""Cursor lists. A cursor holds the last item's place in the order, so it survives changes."""

import base64
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Annotated, TypeVar

import msgspec
from fastapi import Depends, Query

from covey.errors import BadInput, Problem
from covey.status.views import Page

Item = TypeVar("Item")
Shown = TypeVar("Shown")
# A time, a name and a position: each list uses the ones that it needs.
Rank = tuple[float, str, int]

Limit = Annotated[int, Query(ge=1, le=10_000, description="The most items on a page")]
After = Annotated[str | None, Query(description="The `next` of the page before")]


@dataclass
class Window:
    after: Rank | None
    limit: int

    def page(
        self, ranked: Iterable[tuple[Rank, Item]], show: Callable[[Item], Shown]
    ) -> Page[Shown]:
        """`ranked` is in order."""
        later = (pair for pair in ranked if self.after is None or pair[0] > self.after)
        found = list(islice(later, self.limit + 1))
        cursor = _encode(found[-2][0]) if len(found) > self.limit else None
        return Page(items=[show(item) for _, item in found[: self.limit]], next=cursor)


def _encode(rank: Rank) -> str:
    return base64.urlsafe_b64encode(msgspec.msgpack.encode(rank)).decode().rstrip("=")


async def _window(after: After = None, limit: Limit = 1000) -> Window:
    if not after:
        return Window(None, limit)
    try:
        rank: Rank = msgspec.msgpack.decode(base64.urlsafe_b64decode(after + "=="), type=Rank)
    except (ValueError, msgspec.DecodeError):
        raise BadInput(Problem("after", "is not a cursor that this list gave out")) from None
    return Window(rank, limit)


TheWindow = Annotated[Window, Depends(_window)]
