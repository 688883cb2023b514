"""Talking to one vehicle: its reports, and MAVLink's commands."""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from pymavlink.dialects.v20 import common as mavlink

from covey.errors import CoveyError
from covey_mavlink.links import AUTOPILOT, Link, Message
from covey_mavlink.telemetry import FRESH, Telemetry

# The time-out that the MAVLink guide recommends for an answer.
ANSWER_TIMEOUT = 1.5
_TRIES = 10
# A refusal may pass, and the words that explain it may get lost.
_REFUSALS = 3
_WORDS_DELAY = 0.3
_TICK = 0.25
# Reports a second, by the id of each message.
_RATES = {
    mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 4,
    mavlink.MAVLINK_MSG_ID_MISSION_CURRENT: 2,
    mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 2,
    mavlink.MAVLINK_MSG_ID_GPS_RAW_INT: 1,
    mavlink.MAVLINK_MSG_ID_SYS_STATUS: 1,
}
_STREAMS = {mavlink.MAV_DATA_STREAM_POSITION: 4, mavlink.MAV_DATA_STREAM_EXTENDED_STATUS: 2}


class Declined(CoveyError):
    """The vehicle refused an order, or never answered it."""


class Vehicle:
    def __init__(self, link: Link, system: int) -> None:
        self.telemetry = Telemetry()
        # The first two arguments of every message to it.
        self.target = (system, AUTOPILOT)
        # `watch` sees each report first. `check` raises if no order may go out.
        self.watch: Callable[[], None] = lambda: None
        self.check: Callable[[], None] = _never
        self._link = link
        self._inboxes: list[tuple[tuple[str, ...], asyncio.Queue[Message]]] = []
        self._news = asyncio.Event()
        link.receivers[system] = self._receive

    def order(self, message: Message) -> None:
        self.check()
        self._link.send(message, self.target[0])

    def ask_for_reports(self, by_streams: bool) -> None:
        """ArduCopter reports nothing unasked, and older ones know only whole streams."""
        asks = [
            self._command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, (id, 1e6 / rate))
            for id, rate in _RATES.items()
        ]
        if by_streams:
            asks += (
                mavlink.MAVLink_request_data_stream_message(*self.target, stream, rate, 1)
                for stream, rate in _STREAMS.items()
            )
        for message in asks:
            self._link.send(message, self.target[0])

    def ask_for_home(self) -> None:
        self._link.send(self._command(mavlink.MAV_CMD_GET_HOME_POSITION, ()), self.target[0])

    @contextmanager
    def inbox(self, *kinds: str) -> Iterator[asyncio.Queue[Message]]:
        entry = kinds, asyncio.Queue[Message]()
        self._inboxes.append(entry)
        try:
            yield entry[1]
        finally:
            self._inboxes.remove(entry)

    async def until(self, condition: Callable[[], object], timeout: float | None = None) -> bool:
        """Says whether it came true in time. Like an order, it ends once the bridge has let go."""
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                while True:
                    self.check()
                    if condition():
                        return True
                    await self.news()
        return False

    async def news(self) -> None:
        """Wait for the next report, or a moment."""
        with suppress(TimeoutError):
            async with asyncio.timeout(_TICK):
                await self._news.wait()

    async def next_heartbeat(self) -> None:
        last = self.telemetry.heartbeat
        await self.until(lambda: self.telemetry.heartbeat is not last)

    async def command(
        self, what: str, code: int, *params: float, done: Callable[[], bool], is_fresh: bool = False
    ) -> None:
        """Until a heartbeat shows it `done`. With `is_fresh`, one has only just come.

        These commands would override a pilot, so each goes out right after a heartbeat that shows
        none, and one that was accepted is never repeated.
        """
        since, refusals = time.monotonic(), 0
        for number in range(_TRIES):
            if number or not is_fresh:
                await self.next_heartbeat()
            if done():
                return
            result = await self._try(code, params, number, done)
            if result in (mavlink.MAV_RESULT_ACCEPTED, mavlink.MAV_RESULT_IN_PROGRESS) or done():
                if await self.until(done, 2 * FRESH):
                    return
                raise Declined(f"it accepted {what}, but that had no effect{self.words(since)}")
            refusals += result is not None
            if refusals == _REFUSALS:
                await asyncio.sleep(_WORDS_DELAY)
                verdict = name_of("MAV_RESULT", result)
                raise Declined(f"it refused {what} ({verdict}){self.words(since)}")
        raise Declined(f"it did not answer {what}{self.words(since)}")

    async def tell(self, code: int, *params: float) -> None:
        """A command that nothing depends on."""
        for number in range(_REFUSALS):
            if await self._try(code, params, number, lambda: False) is not None:
                return

    def words(self, since: float) -> str:
        return self.telemetry.words(since)

    async def _try(
        self, code: int, params: tuple[float, ...], number: int, done: Callable[[], bool]
    ) -> int | None:
        with self.inbox("COMMAND_ACK", "HEARTBEAT") as answers, suppress(TimeoutError):
            self.order(self._command(code, params, number))
            async with asyncio.timeout(ANSWER_TIMEOUT):
                while not done():
                    if getattr(answer := await answers.get(), "command", None) == code:
                        return int(answer.result)
        return None

    def _command(self, code: int, params: tuple[float, ...], number: int = 0) -> Message:
        padded = (*params, *[0] * (7 - len(params)))
        return mavlink.MAVLink_command_long_message(*self.target, code, number, *padded)

    def _receive(self, message: Message, peer: object) -> None:
        self.telemetry.take(message, peer)
        self.watch()
        for kinds, queue in self._inboxes:
            if message.get_type() in kinds:
                queue.put_nowait(message)
        self._news.set()
        self._news.clear()


def name_of(enum: str, value: int | None) -> str:
    entry = mavlink.enums[enum].get(value)
    return str(entry.name if entry else value)


def _never() -> None:
    raise Declined("the bridge has not taken the vehicle yet")
