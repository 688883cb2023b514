"""A device's connection to its two streams, whatever carries it."""

import asyncio
import logging
from collections.abc import Sequence
from typing import Protocol

from covey.model import Space

log = logging.getLogger("covey.client")


class Listener(Protocol):
    def on_command(self, raw: bytes) -> None: ...

    def on_reconnect(self) -> None:
        """Commands flow again after a break."""

    def on_device_timeout(self, seconds: float) -> None:
        """The fleet's `device_timeout`, whenever it is learnt or changes."""

    def on_space(self, space: Space) -> None:
        """The fleet's kind of location, from a link that has no gateway to check it."""

    def on_refusal(self, error: Exception) -> None:
        """Reading has ended for good, such as after the device's token was revoked."""


class Link(Protocol):
    """`open` and `send` try once, and raise `Unreachable` if another try may succeed."""

    async def open(self, listener: Listener) -> float | None:
        """Note the end of the command stream, and from then on deliver all that follows it.

        Returns the platform's Unix time, if it tells.
        """

    async def send(self, events: Sequence[bytes]) -> None: ...

    async def close(self) -> None: ...


async def end_task(task: asyncio.Task[None] | None) -> None:
    """Cancel it until it ends: a cancellation can get lost in a library's own time-outs."""
    while task and task.cancel():
        await asyncio.wait([task], timeout=0.5)


class Outage:
    """Logs a break in a connection once, however many tries it takes, and its end."""

    def __init__(self) -> None:
        self.ongoing = False

    def begin(self, error: Exception) -> None:
        if not self.ongoing:
            extra = {"action": "link_down", "error": str(error)}
            log.warning("%s; trying again", error, extra=extra)
        self.ongoing = True

    def end(self) -> bool:
        """Says whether there was one."""
        was_ongoing, self.ongoing = self.ongoing, False
        if was_ongoing:
            log.info("connected again", extra={"action": "link_up"})
        return was_ongoing
