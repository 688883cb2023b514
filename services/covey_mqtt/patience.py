"""Waiting out an outage of Redis."""

import logging
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

from covey.backoff import Backoff
from covey.store.connection import UNAVAILABLE

log = logging.getLogger(__name__)

_T = TypeVar("_T")


async def until_done(step: Callable[..., Awaitable[_T]], *arguments: Any) -> _T:
    backoff = Backoff(longest=1.0)
    while True:
        try:
            return await step(*arguments)
        except UNAVAILABLE as error:
            if not backoff.failures:
                log.warning("redis_unavailable", extra={"error": str(error)})
            await backoff.wait()
