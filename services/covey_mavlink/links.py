"""MAVLink over UDP, TCP or a serial port. pymavlink encodes and decodes; asyncio carries."""

import asyncio
import logging
import os
import select
from collections.abc import Callable
from typing import Any, NoReturn

from pymavlink.dialects.v20 import common as mavlink

from covey.errors import BadInput, Problem
from covey_mavlink.addresses import Address

log = logging.getLogger(__name__)

# pymavlink's messages have no type annotations.
Message = Any
# A message, and the UDP address that it came from, if any.
Receiver = Callable[[Message, object], None]

# Not 190, which a pilot's QGroundControl or Mission Planner has.
COMPONENT = mavlink.MAV_COMP_ID_USER1
AUTOPILOT = mavlink.MAV_COMP_ID_AUTOPILOT1
# Twice the usual rate, so that a lossy link doesn't set off a vehicle's failsafe.
_HEARTBEAT_INTERVAL = 0.5
_RETRY_AFTER = 1.0
# A TCP peer that has lost power closes nothing.
_DEAD_AFTER = 5.0


class Link(asyncio.DatagramProtocol):
    """Carries any number of vehicles, and opens itself again after a break."""

    def __init__(self, address: Address, system: int) -> None:
        self.address, self.system = address, system
        self.receivers: dict[int, Receiver] = {}
        self.trouble: str | None = "it is not open yet"
        self._encoder = mavlink.MAVLink(None, system, COMPONENT)
        self._write: Callable[[bytes, Any], object] | None = None
        self._peers: dict[int, Any] = {}
        self._strangers: set[int] = set()

    def send(self, message: Message, system: int) -> None:
        """What can't go now is dropped: an order must not wait in a queue and arrive late."""
        self._send(message, self._peers.get(system))

    async def run(self) -> NoReturn:
        carry = {"tcp": self._carry_tcp, "serial": self._carry_serial}
        beating, first = asyncio.create_task(self._beat()), True
        try:
            while True:
                try:
                    await carry.get(self.address.kind, self._carry_udp)()
                except (OSError, ValueError) as error:
                    cause = getattr(error, "strerror", None) or str(error) or "it has gone silent"
                    if first and self.address.kind == "udpin":
                        raise BadInput(Problem(str(self.address), cause)) from None
                    if cause != self.trouble:
                        log.warning(
                            "mavlink_down", extra={"link": str(self.address), "error": cause}
                        )
                    self.trouble = cause
                self._write, first = None, False
                await asyncio.sleep(_RETRY_AFTER)
        finally:
            self._write = None
            beating.cancel()

    def datagram_received(self, data: bytes, peer: Any) -> None:
        # A parser of its own, or a cut-off packet would spoil the next vehicle's.
        self._take(_parser(), data, peer)

    async def _carry_udp(self) -> None:
        listens, place = self.address.kind == "udpin", (self.address.name, self.address.number)
        transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(
            lambda: self, place if listens else None, None if listens else place
        )

        def write(data: bytes, peer: Any) -> None:
            if peer or not listens:
                transport.sendto(data, peer if listens else None)

        try:
            self._opened(write)
            await asyncio.Event().wait()
        finally:
            transport.close()

    async def _carry_tcp(self) -> None:
        async with asyncio.timeout(_DEAD_AFTER):
            reader, writer = await asyncio.open_connection(self.address.name, self.address.number)
        try:
            backlog, parser = writer.transport.get_write_buffer_size, _parser()
            self._opened(lambda data, _: None if backlog() else writer.write(data))
            while True:
                async with asyncio.timeout(_DEAD_AFTER):
                    data = await reader.read(65_536)
                if not data:
                    raise ConnectionError("the other end closed it")
                self._take(parser, data, None)
        finally:
            writer.transport.abort()

    async def _carry_serial(self) -> None:
        import serial

        loop, readable, parser = asyncio.get_running_loop(), asyncio.Event(), _parser()
        with serial.Serial(self.address.name, self.address.number, exclusive=True) as port:
            # pyserial opens it without blocking, but its own `write` would wait for room.
            descriptor = port.fileno()
            loop.add_reader(descriptor, readable.set)
            try:
                self._opened(lambda data, _: os.write(descriptor, data))
                while await readable.wait():
                    readable.clear()
                    # It may be woken twice for the same bytes, and would take that for an end.
                    if select.select([descriptor], [], [], 0)[0]:
                        if not (data := os.read(descriptor, 65_536)):
                            raise ConnectionError("the device has gone")
                        self._take(parser, data, None)
            finally:
                loop.remove_reader(descriptor)

    def _opened(self, write: Callable[[bytes, Any], object]) -> None:
        self._write, self.trouble = write, None
        log.info("mavlink_up", extra={"link": str(self.address)})

    async def _beat(self) -> NoReturn:
        """Also while a pilot flies: without it, the vehicle may turn home under their hands."""
        heartbeat = mavlink.MAVLink_heartbeat_message(
            mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, mavlink.MAV_STATE_ACTIVE, 3
        )
        while True:
            for peer in set(self._peers.values()) or {None}:
                self._send(heartbeat, peer)
            await asyncio.sleep(_HEARTBEAT_INTERVAL)

    def _send(self, message: Message, peer: Any) -> None:
        data = message.pack(self._encoder)
        self._encoder.seq = (self._encoder.seq + 1) % 256
        try:
            if self._write:
                self._write(data, peer)
        except OSError as error:
            log.debug("send_failed", extra={"link": str(self.address), "error": str(error)})

    def _take(self, parser: Any, data: bytes, peer: Any) -> None:
        for message in parser.parse_buffer(data) or ():
            # A message of another dialect, or noise, has a negative id.
            if message.get_msgId() < 0 or message.get_srcComponent() != AUTOPILOT:
                continue
            system = message.get_srcSystem()
            if receiver := self.receivers.get(system):
                self._peers[system] = peer
                if self._is_for_us(message):
                    receiver(message, peer)
            elif system not in self._strangers and message.get_type() == "HEARTBEAT":
                self._strangers.add(system)
                log.warning("unlisted_vehicle", extra={"link": str(self.address), "system": system})

    def _is_for_us(self, message: Message) -> bool:
        """A link may also carry the answers to a pilot's ground station."""
        system, component = (getattr(message, f"target_{x}", 0) for x in ("system", "component"))
        return system in (0, self.system) and component in (0, COMPONENT)


def _parser() -> Any:
    parser = mavlink.MAVLink(None)
    parser.robust_parsing = True
    return parser
