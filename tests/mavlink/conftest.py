import asyncio
import json
from contextlib import ExitStack, suppress

import pytest

from covey.model import NO_WORLD
from covey_mavlink import members
from covey_mavlink.bridge import Bridge
from covey_mavlink.vehicle_file import read_vehicle_file
from covey_mavlink.worlds import WorldReader
from tests.mavlink.airframe import free_udp_port
from tests.mavlink.arducopter import ArduCopter
from tests.support.shared_stack import stack  # noqa: F401
from tests.support.wire import Wire, until


class Field:
    """A bridge in this process, with the test in the platform's place."""

    def __init__(self, wire, folder, exits):
        self.wire, self.folder, self._exits = wire, folder, exits
        self.port, self.world, self.running = free_udp_port(), NO_WORLD, None
        self.entry = {"system": 1, "device": "d", "speed": 20, "endurance": 3000, "height": 10}
        self.entry |= {"arm": True, "link": f"udpin:127.0.0.1:{self.port}"}

    def copter(self, link=None, **options):
        return self._exits.enter_context(ArduCopter(link or self.port, **options))

    def start(self, **changes):
        self.entry |= changes
        path = self.folder / "vehicles.json"
        path.write_text(json.dumps({"fleet": self.wire.fleet, "vehicles": [self.entry]}))
        (self.folder / "state").mkdir(exist_ok=True)
        self.bridge = Bridge(read_vehicle_file(path), self.wire.url, None, self.folder / "state")
        self.running = asyncio.create_task(self.bridge.run())

    async def join(self, **changes):
        boots = {event["boot"] for event in self.wire.events("device_arrived")}
        self.start(**changes)
        await until(lambda: {e["boot"] for e in self.wire.events("device_arrived")} - boots)

    async def stop(self):
        if self.running:
            self.running.cancel()
            with suppress(asyncio.CancelledError):
                await self.running

    async def grounded(self, after=None):
        """The event of the first grounding, or of the first since `after`."""

        def later():
            events = self.wire.events("device_grounded")
            events = events[events.index(after) :] if after else events
            return [e for e in events if not after or e["grounding"] != after["grounding"]]

        return (await until(later, "a grounding"))[0]

    async def reports_of(self, copter):
        """Wait until the bridge has had a heartbeat that shows it as it is now."""
        ticks = len(copter.body.track)
        await until(lambda: len(copter.body.track) > ticks + 4)

    def release(self, grounding):
        self.wire.command("release", "", grounding=grounding["grounding"])

    @property
    def state(self):
        return self.bridge.members[0].state


@pytest.fixture
async def field(redis_url, fleet, tmp_path, monkeypatch):
    async def world(_):
        return field.world

    monkeypatch.setattr(WorldReader, "_ask_redis", world)
    # Its vehicles report ten times as often as real ones.
    monkeypatch.setattr(members, "_ASK_EVERY", 0.1)
    monkeypatch.setattr(members, "_TEND_EVERY", 0.02)
    wire = Wire(redis_url, fleet)
    with ExitStack() as exits, wire.redis:
        field = Field(wire, tmp_path, exits)
        yield field
        await field.stop()
