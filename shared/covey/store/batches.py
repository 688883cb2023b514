"""The allocator's input: claim a fleet, then read its two streams as one, a batch at a time."""

from typing import Literal, NamedTuple

from covey.model.fleet import FORMAT_VERSION
from covey.store.connection import Client, run_at
from covey.store.errors import Conflict, Superseded, check_format
from covey.store.keys import Keys
from covey.store.scripts import run_script
from covey.store.streams import read_streams

BATCH_SIZE = 500


class Position(NamedTuple):
    """Where a fleet stands: who may write, its last commit, and the last message of each stream."""

    fence: int
    head: str
    events: str
    control: str
    # The time of the last commit. The fleet's time never runs back behind it.
    wall: float

    def past(self, batch: "Batch") -> "Position":
        last = {message.stream: message.id for message in batch.messages}
        events, control = last.get("events", self.events), last.get("control", self.control)
        return Position(self.fence, self.head, events, control, batch.now)


class Message(NamedTuple):
    stream: Literal["events", "control"]
    id: str
    # When it was added. An id can be set by hand, so this is never later than the batch.
    wall: float
    fields: dict[bytes, bytes]

    @property
    def body(self) -> bytes | None:
        return self.fields.get(b"event" if self.stream == "events" else b"control")


class Batch(NamedTuple):
    messages: list[Message]
    now: float
    # More may be waiting.
    full: bool

    @property
    def heard_until(self) -> float:
        return self.messages[-1].wall if self.full else self.now


async def claim(redis: Client, keys: Keys, fence: int) -> Position:
    """Shut out every writer with an earlier token."""
    stored_format, holder, head, events, control, wall, deleting = await run_script(
        redis, "claim", [keys.meta], fence, FORMAT_VERSION
    )
    check_format(keys.fleet, stored_format)
    if deleting:
        raise Conflict("the fleet is being deleted. If that was broken off, delete it again")
    if int(holder) != fence:
        raise Superseded(int(holder))
    return Position(fence, head.decode(), events.decode(), control.decode(), float(wall))


async def last_commit_wall(redis: Client, keys: Keys) -> float:
    return float(await run_at(redis, keys.meta, "HGET", keys.meta, "wall") or 0)


async def read_batch(
    redis: Client, keys: Keys, position: Position, size: int = BATCH_SIZE
) -> Batch:
    """The oldest unread messages of both streams, in the order that they came. Never waits."""
    streams = [keys.meta, keys.events, keys.control]
    (
        (stored_format, fence, head, parts),
        (seconds, microseconds),
        events,
        controls,
    ) = await run_script(redis, "read_batch", streams, position.events, position.control, size)
    check_format(keys.fleet, stored_format)
    if parts or (fence, head) != (b"%d" % position.fence, position.head.encode()):
        raise Conflict("another writer or a failover has changed the fleet")
    now = max(int(seconds) + int(microseconds) / 1e6, position.wall)
    messages = _messages("events", events, now)
    if controls:
        # On a tie the event goes first: whoever reacts to a verdict is in a later batch anyway.
        messages += _messages("control", controls, now)
        messages.sort(key=lambda message: message.wall)
    return Batch(messages[:size], now, full=len(messages) >= size)


async def await_messages(redis: Client, keys: Keys, position: Position, timeout: float) -> None:
    """Return as soon as there is something to read."""
    cursors = {keys.events: position.events, keys.control: position.control}
    await read_streams(redis, cursors, 1, timeout)


def _messages(
    stream: Literal["events", "control"], entries: list[tuple[bytes, list[bytes]]], now: float
) -> list[Message]:
    return [
        Message(
            stream,
            id.decode(),
            min(int(id[: id.index(b"-")]) / 1000, now),
            dict(zip(fields[::2], fields[1::2], strict=True)),
        )
        for id, fields in entries
    ]
