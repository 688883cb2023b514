"""Keeps a session with the broker, and both directions running within it."""

import asyncio
import logging
import sys
from typing import Any

import aiomqtt

from covey.backoff import Backoff
from covey.store.connection import Client
from covey.store.platform import keep_gateway_alive
from covey_mqtt.directory import Directory
from covey_mqtt.downlink import Downlink
from covey_mqtt.patience import until_done
from covey_mqtt.topics import ALL_EVENTS
from covey_mqtt.uplink import Uplink

log = logging.getLogger(__name__)


class Bridge:
    def __init__(self, redis: Client, connection: dict[str, Any]) -> None:
        self._redis, self._connection = redis, connection
        self._directory = Directory(redis, connection["identifier"])
        self._listening = False

    async def run(self) -> None:
        """Until cancelled."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(keep_gateway_alive(self._redis, "mqtt", lambda: self._listening))
            backoff, after_outage = Backoff(longest=1.0), False
            while True:
                try:
                    await asyncio.create_task(self._session(after_outage))
                except* aiomqtt.MqttError as errors:
                    if self._listening or not backoff.failures:
                        log.warning("broker_unavailable", extra={"error": _first(errors)})
                if self._listening:
                    backoff.reset()
                self._listening, after_outage = False, True
                await backoff.wait()

    async def _session(self, after_outage: bool) -> None:
        await until_done(self._directory.load)
        mqtt = aiomqtt.Client(**self._connection)
        mqtt.pending_calls_threshold = sys.maxsize
        # aiomqtt would acknowledge on receipt, and has no switch for it; the client beneath does.
        mqtt._client.manual_ack_set(True)
        async with mqtt, asyncio.TaskGroup() as tasks:
            (granted,) = await mqtt.subscribe(ALL_EVENTS, qos=1)
            if granted != 1:
                raise aiomqtt.MqttError(f"the broker won't deliver {ALL_EVENTS} at QoS 1")
            served: set[str] = set()

            def serve(fleet: str) -> None:
                if fleet not in served:
                    served.add(fleet)
                    downlink = Downlink(mqtt, self._redis, self._directory, fleet)
                    tasks.create_task(downlink.carry_commands())

            for fleet in self._directory.fleets:
                serve(fleet)
            uplink = Uplink(mqtt, self._redis, self._directory, serve, after_outage)
            tasks.create_task(uplink.carry_events())
            tasks.create_task(uplink.execute_wills())
            self._listening = True
            log.info("bridge_ready")


def _first(error: BaseException) -> str:
    return _first(error.exceptions[0]) if isinstance(error, BaseExceptionGroup) else str(error)
