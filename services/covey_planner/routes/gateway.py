"""A device's two streams, for devices without access to Redis."""

import asyncio
import math
import time
from collections import Counter
from typing import Annotated

import msgspec
from fastapi import APIRouter, Query, Request, Response

from covey import limits
from covey.errors import BadInput, Problem
from covey.model import NO_WORLD
from covey.model.consistency import missing_from, space_clash
from covey.model.fields import Origin
from covey.model.messages import DeviceArrived, Event, sender
from covey.model.validation import parse_event
from covey.status.views import Accepted, Commands
from covey.store.connection import server_time
from covey.store.devices import append_events, commands_end, read_commands
from covey.store.platform import register_fleet
from covey.store.streams import START
from covey_planner.access import OPERATOR_OR_DEVICE, READER_OR_DEVICE, Caller, forbidden, identify
from covey_planner.bodies import answer, read_body
from covey_planner.fleet import Fleet
from covey_planner.openapi import takes
from covey_planner.paths import DEVICE, FLEET, PathId
from covey_planner.preparing import BYTE_ORDER_MARK
from covey_planner.problems import HttpProblem
from covey_planner.state import TheFleet, ThePlanner

router = APIRouter(tags=["devices"])

_MOST_EVENTS = 1000
_LONGEST_WAIT = 300
_EXAMPLE = {"type": "device_arrived", "device": {"id": "uav1", "skills": ["rgb"]}}


@router.post(
    FLEET + "/events",
    status_code=202,
    dependencies=OPERATOR_OR_DEVICE,
    response_model=Accepted,
    openapi_extra=takes(Event | list[Event], _EXAMPLE),
)
async def post_events(
    request: Request, planner: ThePlanner, fleet: TheFleet, caller: Caller
) -> Response:
    """Add one event, or a list of them: all in order, or none."""
    raws, events = _parse(bytes(await read_body(request, limits.MAX_EVENT_BYTES)))
    senders = Counter(map(sender, events))
    if caller.role == "device" and senders.keys() - {caller.device}:
        raise forbidden(caller)
    rates = planner.rates
    if max(senders.values(), default=0) > rates.burst:
        raise HttpProblem(413, f"a list has at most {rates.burst} events of one device")
    if delay := rates.admit(fleet.keys.fleet, senders):
        detail = f"a device may send {rates.per_second:g} events a second, {rates.burst} at once"
        raise HttpProblem(429, detail, {"Retry-After": str(math.ceil(delay))})
    await _check_arrivals(fleet, events)
    timeout = await fleet.mailboxes.device_timeout()
    async with fleet.link.briefly() as redis:
        if any(isinstance(event, DeviceArrived) for event in events):
            await register_fleet(redis, fleet.keys)
        await append_events(redis, fleet.keys, raws, via="http")
    return answer(Accepted(accepted=len(raws), device_timeout=timeout), 202)


@router.get(DEVICE + "/commands", dependencies=READER_OR_DEVICE, response_model=Commands)
async def get_commands(
    request: Request,
    planner: ThePlanner,
    fleet: TheFleet,
    device: PathId,
    after: Annotated[str, Query(description="A cursor; `now` only asks for the latest")] = START,
    wait: Annotated[float, Query(ge=0, le=_LONGEST_WAIT, description="Seconds")] = 0.0,
) -> Response:
    """A device's commands after a cursor. With `wait`, the answer is held until there is one."""
    found: list[tuple[str, bytes]] = []
    after, clock = after or START, {}
    if after in ("now", "$"):
        async with fleet.link.briefly() as redis:
            after = await commands_end(redis, fleet.keys, device)
            clock["time"] = await server_time(redis, fleet.keys.events)
    elif not wait:
        found = await _read(fleet, device, after)
    else:
        with fleet.mailboxes.bell(device) as bell, planner.metrics.long_polls.track_inprogress():
            if not (found := await _read(fleet, device, after)):
                async with planner.waiting(wait):
                    found = await _read_when_rung(bell, fleet, device, after)
                if found:
                    # The key may have been revoked while it waited.
                    await identify(request)
    page = {
        "items": [
            msgspec.json.decode(raw, type=dict[str, msgspec.Raw]) | {"cursor": id}
            for id, raw in found
        ],
        "next": found[-1][0] if found else after,
        "device_timeout": await fleet.mailboxes.device_timeout(),
    }
    return answer(msgspec.json.encode(page | clock))


async def _check_arrivals(fleet: Fleet, events: list[Event]) -> None:
    """The allocator would set such an arrival aside, and the device would wait for ever."""
    devices = [event.device for event in events if isinstance(event, DeviceArrived)]
    spaces = [(each.id, place.space) for each in devices if (place := each.location or each.base)]
    if spaces:
        settled = await fleet.mailboxes.space() or spaces[0][1]
        for id, space in spaces:
            if cause := space_clash(space, settled):
                raise BadInput(Problem(f"device {id!r}, location", cause))
    # Only a device that needs something of the world is worth a look at that.
    for device in (each for each in devices if any(missing_from(NO_WORLD, each))):
        if missing := list(missing_from((await fleet.current()).records.world, device)):
            raise BadInput(*missing)


async def _read(fleet: Fleet, device: str, after: str) -> list[tuple[str, bytes]]:
    async with fleet.link.briefly() as redis:
        return await read_commands(redis, fleet.keys, device, after)


async def _read_when_rung(
    bell: asyncio.Event, fleet: Fleet, device: str, after: str
) -> list[tuple[str, bytes]]:
    while True:
        await bell.wait()
        bell.clear()
        if found := await _read(fleet, device, after):
            return found


def _parse(body: bytes) -> tuple[list[bytes], list[Event]]:
    """Events go on as they came, since only the allocator knows what their clock times mean."""
    body, origin = body.removeprefix(BYTE_ORDER_MARK).strip(), Origin(time.time())
    if not body.startswith(b"["):
        return [body], [parse_event(body, origin)]
    try:
        raws = [bytes(raw) for raw in msgspec.json.decode(body, type=list[msgspec.Raw])]
    except (msgspec.DecodeError, RecursionError) as error:
        raise BadInput(f"not valid JSON: {error}") from None
    if len(raws) > _MOST_EVENTS:
        raise HttpProblem(413, f"a list has at most {_MOST_EVENTS} events")
    events: list[Event] = []
    problems: list[Problem] = []
    for i, raw in enumerate(raws):
        try:
            events.append(parse_event(raw, origin))
        except BadInput as error:
            for place, cause in error.problems:
                problems.append(Problem(f"events[{i}], {place}".removesuffix(", "), cause))
            if len(problems) >= 100:
                break
    if problems:
        raise BadInput(*problems)
    return raws, events
