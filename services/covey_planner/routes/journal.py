"""What happened in a fleet, as server-sent events."""

import time
from collections.abc import AsyncIterator
from typing import Annotated

import msgspec
from fastapi import APIRouter, Header, Query, Request
from fastapi.responses import StreamingResponse
from redis.exceptions import RedisError

from covey.store.connection import UNAVAILABLE
from covey.store.history import JournalPage, journal_end, read_journal
from covey.store.keys import Keys
from covey.store.streams import START
from covey_planner.access import READER, identify
from covey_planner.paths import FLEET
from covey_planner.problems import HttpProblem
from covey_planner.state import Planner, TheFleet, ThePlanner

router = APIRouter(tags=["fleets"])

_KEEP_ALIVE = 10.0
_MESSAGE = {
    "type": "object",
    "properties": {field: {"type": "string"} for field in ("id", "event", "data")},
}
_ENDS_A_STREAM: tuple[type[Exception], ...] = (*UNAVAILABLE, RedisError, HttpProblem)


class _EventStream(StreamingResponse):
    media_type = "text/event-stream"


@router.get(
    FLEET + "/journal",
    dependencies=READER,
    response_class=_EventStream,
    responses={200: {"content": {_EventStream.media_type: {"schema": _MESSAGE}}}},
)
async def follow_journal(
    request: Request,
    planner: ThePlanner,
    fleet: TheFleet,
    after: Annotated[str, Query(description="An entry's id, or `now`")] = START,
    mission: Annotated[str | None, Query(description="Only this mission's entries")] = None,
    follow: Annotated[bool, Query(description="If false, end with the latest entry")] = True,
    last_event_id: Annotated[str | None, Header(description="Overrules `after`")] = None,
) -> _EventStream:
    """Each message is one entry. An event named `trimmed` says that some were lost to retention."""
    cursor = last_event_id or after or START
    # Before the answer begins, while a bad cursor or an outage can still be a problem document.
    async with fleet.link.briefly() as redis:
        if cursor in ("now", "$"):
            cursor = await journal_end(redis, fleet.keys)
        first = await read_journal(redis, fleet.keys, cursor)
    messages = _stream(request, planner, fleet.keys, cursor, first, mission, follow)
    return _EventStream(messages, headers={"X-Accel-Buffering": "no"})


async def _stream(
    request: Request,
    planner: Planner,
    keys: Keys,
    cursor: str,
    page: JournalPage,
    mission: str | None,
    follow: bool,
) -> AsyncIterator[bytes]:
    with planner.metrics.journals.track_inprogress():
        # With an id from the start, a reader that reconnects before any entry doesn't skip some.
        yield b"retry: 1000\nid: %s\n\n" % cursor.encode()
        wrote = time.monotonic()
        while not planner.closing:
            text = _messages(page, mission)
            if text or time.monotonic() - wrote >= _KEEP_ALIVE:
                yield text or b": keep-alive\n\n"
                wrote = time.monotonic()
            if not (follow or page.entries):
                return
            wait = max(0.0, wrote + _KEEP_ALIVE - time.monotonic()) if follow else 0.0
            try:
                async with planner.waiting(None):
                    page = await read_journal(planner.link.redis, keys, page.cursor, wait=wait)
                    await identify(request)
            except _ENDS_A_STREAM:
                # The reader comes back with its cursor, and is then told what is wrong.
                return


def _messages(page: JournalPage, mission: str | None) -> bytes:
    parts = [b'event: trimmed\ndata: {"type":"trimmed"}\n\n'] if page.missed else []
    parts += (
        b"id: %s\ndata: %s\n\n" % (id.encode(), msgspec.json.encode(entry))
        for id, entry in page.entries
        if mission in (None, entry.mission)
    )
    return b"".join(parts)
