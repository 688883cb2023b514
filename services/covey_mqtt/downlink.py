"""Carries one fleet's commands from Redis to the broker."""

import asyncio

import aiomqtt

from covey.store.connection import Client
from covey.store.devices import watch_recipients
from covey.store.keys import Keys
from covey.store.streams import read_streams
from covey_mqtt.directory import Directory, Listing
from covey_mqtt.patience import until_done

_DEVICES_PER_READ = 200
_COMMANDS_PER_READ = 20


class Downlink:
    """A device's cursor moves once the broker has acknowledged the command."""

    def __init__(self, mqtt: aiomqtt.Client, redis: Client, directory: Directory, fleet: str):
        self._mqtt, self._redis, self._directory = mqtt, redis, directory
        self._keys = Keys(fleet)

    async def carry_commands(self) -> None:
        listed = self._directory.fleets[self._keys.fleet]
        async for recipients in watch_recipients(self._redis, self._keys):
            due = list(listed if recipients is None else recipients & listed.keys())
            while due:
                unfinished = await self._publish([listed[id] for id in due[:_DEVICES_PER_READ]])
                due = due[_DEVICES_PER_READ:] + unfinished

    async def _publish(self, listings: list[Listing]) -> list[str]:
        """Returns the devices that may have more."""
        by_stream = {self._keys.commands(listing.device): listing for listing in listings}
        cursors = {stream: listing.cursor for stream, listing in by_stream.items()}
        news = await until_done(read_streams, self._redis, cursors, _COMMANDS_PER_READ)
        # Tasks start in the order that they are made, so a device's commands keep theirs.
        async with asyncio.TaskGroup() as publishing:
            for stream, entries in news.items():
                topic = by_stream[stream].address.topic("commands")
                for entry in entries:
                    command = entry.fields.get(b"command", b"{}")
                    publishing.create_task(self._mqtt.publish(topic, command, qos=1))
        for stream, entries in news.items():
            by_stream[stream].cursor = entries[-1].id
        listed = self._directory.fleets[self._keys.fleet]
        moved = [by_stream[stream].device for stream in news]
        # Looked up again, since a device that restarted meanwhile has a new listing.
        await until_done(lambda: self._directory.save(listed[device] for device in moved))
        return [by_stream[s].device for s, read in news.items() if len(read) == _COMMANDS_PER_READ]
