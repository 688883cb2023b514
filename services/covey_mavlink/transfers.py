"""MAVLink's mission protocol, over a link that loses packets."""

import asyncio
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from math import isnan

from pymavlink.dialects.v20 import common as mavlink

from covey.formats.exports.mission_items import Item
from covey_mavlink.links import Message
from covey_mavlink.vehicle import ANSWER_TIMEOUT, Declined, Vehicle, name_of

MISSION, FENCE = mavlink.MAV_MISSION_TYPE_MISSION, mavlink.MAV_MISSION_TYPE_FENCE

_ITEM_TIMEOUT = 0.5
_TRIES = 10
_ATTEMPTS = 8
# These also answer a repeated message, or a transfer that an earlier run of the bridge left open.
_PASSING = (
    mavlink.MAV_MISSION_ERROR,
    mavlink.MAV_MISSION_DENIED,
    mavlink.MAV_MISSION_OPERATION_CANCELLED,
)
_MOST_REFUSALS = 3
# PX4 drops an open transfer after five seconds, but each new try makes them begin again.
_LET_IT_TIME_OUT = 6.0


class Rejected(Declined):
    """The fault lies with what was sent, and not with the vehicle or its link."""


async def upload(vehicle: Vehicle, kind: int, items: Sequence[Item], heading: float = 0) -> None:
    """It runs to its end even if cancelled: half a transfer would block the next, a stop too."""
    transfer = asyncio.create_task(_upload(vehicle, kind, items, heading))
    try:
        await asyncio.shield(transfer)
    except asyncio.CancelledError:
        await asyncio.gather(transfer, return_exceptions=True)
        raise


async def download(vehicle: Vehicle, kind: int) -> list[Item] | None:
    """None if the vehicle has no such list. One that knows only missions answers with those."""
    ask = mavlink.MAVLink_mission_request_list_message(*vehicle.target, kind)
    count = await _ask(
        vehicle,
        ask,
        ("MISSION_COUNT", "MISSION_ACK"),
        lambda answer: answer.get_type() == "MISSION_COUNT" or answer.mission_type == kind,
    )
    if count.get_type() == "MISSION_ACK" or count.mission_type != kind:
        return None
    items: list[Item] = []
    for seq in range(count.count):
        ask = mavlink.MAVLink_mission_request_int_message(*vehicle.target, seq, kind)
        got = await _ask(vehicle, ask, ("MISSION_ITEM_INT",), lambda item: item.seq == len(items))
        params = got.param1, got.param2, got.param3, got.param4, got.x / 1e7, got.y / 1e7, got.z
        items.append(Item(got.command, got.frame, tuple(0 if isnan(p) else p for p in params)))
    # Nothing answers this, and a vehicle that misses it stays busy for seconds.
    for _ in range(3):
        vehicle.order(mavlink.MAVLink_mission_ack_message(*vehicle.target, 0, kind))
    return items


async def clear_mission(vehicle: Vehicle) -> None:
    ask = mavlink.MAVLink_mission_clear_all_message(*vehicle.target, MISSION)
    answer = await _ask(vehicle, ask, ("MISSION_ACK",), lambda ack: ack.mission_type == MISSION)
    if answer.type != mavlink.MAV_MISSION_ACCEPTED:
        # ArduCopter won't clear a mission that counts as running, but takes an empty one.
        await upload(vehicle, MISSION, [])


async def set_current(vehicle: Vehicle, seq: int, onwards: bool = False) -> None:
    """With `onwards`, a later item will do as proof: the vehicle may be past it already."""
    ask = mavlink.MAVLink_mission_set_current_message(*vehicle.target, seq)
    await _ask(
        vehicle,
        ask,
        ("MISSION_CURRENT",),
        lambda current: current.seq == seq or (onwards and current.seq > seq),
        ANSWER_TIMEOUT,
    )


async def _ask(
    vehicle: Vehicle,
    message: Message,
    kinds: tuple[str, ...],
    fits: Callable[[Message], bool],
    timeout: float = _ITEM_TIMEOUT,
) -> Message:
    since = time.monotonic()
    with vehicle.inbox(*kinds) as answers:
        for _ in range(_TRIES):
            vehicle.order(message)
            with suppress(TimeoutError):
                async with asyncio.timeout(timeout):
                    while not fits(answer := await answers.get()):
                        pass
                    return answer
    raise Declined(f"it did not answer {message.get_type()}{vehicle.words(since)}")


async def _upload(vehicle: Vehicle, kind: int, items: Sequence[Item], heading: float) -> None:
    messages = [_message(vehicle, kind, seq, item, heading) for seq, item in enumerate(items)]
    what, since, refusals = "fence" if kind == FENCE else "mission", time.monotonic(), 0
    for attempt in range(1, _ATTEMPTS + 1):
        verdict, sent, repeated = await _attempt(vehicle, kind, messages)
        if verdict == mavlink.MAV_MISSION_ACCEPTED:
            return
        if verdict is None and not sent and attempt > _MOST_REFUSALS:
            break
        if verdict is None or (verdict in _PASSING and repeated and sent):
            continue
        refusals += 1
        if verdict not in _PASSING or refusals == _MOST_REFUSALS:
            await asyncio.sleep(_ITEM_TIMEOUT)
            name = name_of("MAV_MISSION_RESULT", verdict)
            raise Rejected(f"it refused the {what} ({name}){vehicle.words(since)}")
        if not sent and refusals == 1:
            await vehicle.until(lambda: False, _LET_IT_TIME_OUT)
    raise Declined(f"it did not take the {what}{vehicle.words(since)}")


async def _attempt(
    vehicle: Vehicle, kind: int, messages: Sequence[Message]
) -> tuple[int | None, int, bool]:
    """The verdict if there is one, how many items were sent, and whether the last was repeated."""
    last = mavlink.MAVLink_mission_count_message(*vehicle.target, len(messages), kind)
    sent = silences = 0
    doubt, repeated = None, False
    with vehicle.inbox("MISSION_REQUEST", "MISSION_REQUEST_INT", "MISSION_ACK") as answers:
        vehicle.order(last)
        # Once all is sent, silence most likely means that the verdict was lost.
        while silences < (3 if sent == len(messages) else _TRIES // 2):
            try:
                async with asyncio.timeout(_ITEM_TIMEOUT if sent else ANSWER_TIMEOUT):
                    answer = await answers.get()
            except TimeoutError:
                if doubt is not None:
                    break
                silences, repeated = silences + 1, True
                vehicle.order(last)
                continue
            if answer.mission_type != kind:
                continue
            if answer.get_type() != "MISSION_ACK":
                # A request from further on belongs to another transfer.
                if answer.seq <= sent and answer.seq < len(messages):
                    repeated, doubt, silences = answer.seq < sent, None, 0
                    last, sent = messages[answer.seq], max(sent, answer.seq + 1)
                    vehicle.order(last)
            elif answer.type in _PASSING:
                doubt = answer.type
            elif answer.type == mavlink.MAV_MISSION_ACCEPTED:
                if sent == len(messages):
                    return answer.type, sent, repeated
            # ArduPilot says this to a repeated item, and goes on.
            elif answer.type != mavlink.MAV_MISSION_INVALID_SEQUENCE:
                return answer.type, sent, repeated
    return doubt, sent, repeated


def _message(vehicle: Vehicle, kind: int, seq: int, item: Item, heading: float) -> Message:
    """Always as `MISSION_ITEM_INT`, which the guide also prescribes for `MISSION_REQUEST`."""
    first, second, third, fourth, x, y, z = item.params
    scale = 1e7 if kind == FENCE or item.place else 1
    fourth = heading if item.has_heading and kind == MISSION else fourth
    return mavlink.MAVLink_mission_item_int_message(
        *vehicle.target,
        *(seq, item.frame, item.command, int(seq == 0), 1),
        *(first, second, third, fourth, round(x * scale), round(y * scale), z, kind),
    )
