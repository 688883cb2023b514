"""Carries events from the broker to Redis."""

import asyncio
import json
import logging
import time
from collections import defaultdict
from collections.abc import Callable

import aiomqtt

from covey.errors import BadInput
from covey.model.fields import Origin
from covey.model.messages import DeviceArrived, DeviceLost
from covey.model.validation import parse_event, who_arrives
from covey.store.connection import Client
from covey.store.devices import append_event, append_events
from covey.store.keys import Keys
from covey_mqtt.directory import Directory
from covey_mqtt.patience import until_done
from covey_mqtt.topics import Address, refusal_of, sender_of, signed

log = logging.getLogger(__name__)

_BATCH = 200
# A broker that shuts down publishes every will, and so does one that sees a device reconnect.
# A will counts only if, for this long, the broker stays up and the device stays silent.
_WILL_GRACE = 1.0


class Uplink:
    """An event is acknowledged once Redis has it. Until then, the broker would deliver it again."""

    def __init__(
        self,
        mqtt: aiomqtt.Client,
        redis: Client,
        directory: Directory,
        on_fleet: Callable[[str], None],
        after_outage: bool,
    ) -> None:
        self._mqtt, self._redis, self._directory, self._on_fleet = mqtt, redis, directory, on_fleet
        self._wills: dict[Address, tuple[float, bytes]] = {}
        # Wills that were queued during the broker's own outage say nothing about the devices.
        self._believe_wills_from = time.monotonic() + (_WILL_GRACE if after_outage else 0.0)

    async def carry_events(self) -> None:
        incoming = self._mqtt.messages
        async for first in incoming:
            batch = [first] + [await anext(incoming) for _ in range(min(len(incoming), _BATCH))]
            by_fleet: dict[str, list[bytes]] = defaultdict(list)
            for message in batch:
                # A retained message is a replay, for a new subscriber, of something long past.
                if not message.retain and (admitted := await self._admit(message)):
                    by_fleet[admitted[0]].append(admitted[1])
            for fleet, events in by_fleet.items():
                await until_done(append_events, self._redis, Keys(fleet), events, "mqtt")
            for message in batch:
                self._mqtt._client.ack(message.mid, message.qos)

    async def execute_wills(self) -> None:
        while True:
            await asyncio.sleep(_WILL_GRACE / 5)
            while self._wills:
                address, (due, will) = next(iter(self._wills.items()))
                if due > time.monotonic():
                    break
                await until_done(self._execute, address, will)

    async def _execute(self, address: Address, will: bytes) -> None:
        if address in self._wills:
            await append_event(self._redis, Keys(address.fleet), will, "mqtt")
            self._wills.pop(address, None)

    async def _admit(self, message: aiomqtt.Message) -> tuple[str, bytes] | None:
        """The fleet and the JSON, if the message is to be passed on now."""
        address = raw = None
        try:
            address = sender_of(message.topic.value)
            raw = signed(message.payload, address.device)
            event = parse_event(raw, Origin(time.time()))
        except BadInput as error:
            log.warning("event_refused", extra={"topic": message.topic.value, "reason": str(error)})
            if address:
                await self._turn_down(address, message.payload, raw, str(error))
            # If it is at least the device's own, the allocator sets it aside for the operator.
            return (address.fleet, raw) if address and raw else None
        self._wills.pop(address, None)
        if isinstance(event, DeviceLost):
            if (now := time.monotonic()) >= self._believe_wills_from:
                self._wills[address] = now + _WILL_GRACE, raw
            return None
        await self._serve(address, event.boot if isinstance(event, DeviceArrived) else None)
        return address.fleet, raw

    async def _turn_down(
        self, address: Address, payload: bytes, passed_on: bytes | None, reason: str
    ) -> None:
        """A device that only listens for commands must hear that its arrival has failed, too."""
        await self._mqtt.publish(address.topic("errors"), json.dumps({"detail": reason}))
        if passed_on and who_arrives(passed_on):
            # The allocator refuses it. An earlier start may be at work, and keeps its commands.
            await self._serve(address, boot=None)
        elif refusal := refusal_of(payload, reason):
            await self._mqtt.publish(address.topic("commands"), refusal, qos=1)

    async def _serve(self, address: Address, boot: int | None) -> None:
        """From now on, the device's commands go out."""
        await until_done(self._directory.enter, address, boot)
        self._on_fleet(address.fleet)
