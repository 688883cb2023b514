"""Lets many callers share one round trip."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from copy import copy
from typing import Generic, TypeVar

Request = TypeVar("Request")
Reply = TypeVar("Reply")

_LARGEST_BATCH = 500


class Batcher(Generic[Request, Reply]):
    """One batch is in flight at a time; the requests that come meanwhile make up the next."""

    def __init__(self, handle: Callable[[list[Request]], Awaitable[Sequence[Reply]]]) -> None:
        self._handle = handle
        self._waiting: deque[tuple[Request, asyncio.Future[Reply]]] = deque()
        self._task: asyncio.Task[None] | None = None

    def submit(self, request: Request) -> asyncio.Future[Reply]:
        reply: asyncio.Future[Reply] = asyncio.get_running_loop().create_future()
        self._waiting.append((request, reply))
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._work_off())
        return reply

    def close(self) -> None:
        if self._task:
            self._task.cancel()

    async def _work_off(self) -> None:
        while self._waiting:
            size = min(len(self._waiting), _LARGEST_BATCH)
            batch = [self._waiting.popleft() for _ in range(size)]
            try:
                replies = await self._handle([request for request, _ in batch])
            except Exception as error:
                for _, future in batch:
                    if not future.done():
                        # A copy each: one exception would collect every caller's traceback.
                        future.set_exception(copy(error))
            else:
                for (_, future), reply in zip(batch, replies, strict=True):
                    if not future.done():
                        future.set_result(reply)
