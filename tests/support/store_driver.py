"""Drive a fleet straight through the store, with no planner and no device client."""

import asyncio
import json
import secrets
import time
from contextlib import asynccontextmanager

from covey.model import Task
from covey.model.messages import ChangeSettings, SubmitMission
from covey.store.connection import UNAVAILABLE, connect
from covey.store.control import send_control
from covey.store.devices import append_event, read_commands
from covey.store.keys import Keys
from covey.store.mirror import FleetMirror
from covey.store.streams import START
from covey.store.uploads import encode_chunks, upload


async def eventually(condition, what="the condition", timeout=60.0):
    """Poll until `await condition()` is truthy, through any outage, and return its value."""
    deadline = time.monotonic() + timeout
    while True:
        try:
            if value := await condition():
                return value
        except UNAVAILABLE:
            pass
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        await asyncio.sleep(0.02)


def chain(length):
    return [{"id": f"t{n}", "after": [f"t{n - 1}"] if n else []} for n in range(length)]


class Fleet:
    def __init__(self, redis, name):
        self.redis, self.keys = redis, Keys(name)
        self.mirror = FleetMirror(redis, self.keys)
        self._cursors = {}

    async def control(self, message, timeout=60):
        await send_control(self.redis, self.keys, message, timeout)

    async def configure(self, **changes):
        await self.control(ChangeSettings(changes=changes))

    async def upload(self, mission, tasks):
        chunks = encode_chunks([Task(**{"duration": 1} | task) for task in tasks])
        return await upload(self.redis, self.keys, mission, chunks)

    async def submit(self, tasks, id=None, **fields):
        id = id or f"m{secrets.token_hex(4)}"
        await self.control(SubmitMission(mission=id, upload=await self.upload(id, tasks), **fields))
        return id

    async def send(self, type, device, via=None, **fields):
        event = json.dumps({"type": type, "device": device, **fields}).encode()
        return await append_event(self.redis, self.keys, event, via)

    async def arrive(self, device, via=None, **fields):
        await self.send("device_arrived", {"id": device, **fields}, via)

    async def command(self, device):
        """The device's next command."""
        cursor = self._cursors.get(device, START)
        [(self._cursors[device], raw)] = await eventually(
            lambda: read_commands(self.redis, self.keys, device, cursor, 1, wait=5), "a command"
        )
        return json.loads(raw)

    async def complete(self, device, command, **fields):
        return await self.send("task_completed", device, assignment=command["assignment"], **fields)

    async def work(self, device, tasks):
        """Do this many tasks, and return their commands."""
        done = []
        while len(done) < tasks:
            done.append(await self.command(device))
            assert done[-1]["type"] == "assign"
            await self.complete(device, done[-1])
        return done

    async def records(self):
        await self.mirror.refresh()
        return self.mirror.records

    async def until(self, condition, what="the records to change"):
        async def holds():
            return condition(await self.records())

        await eventually(holds, what)
        return self.mirror.records

    async def completion(self, mission):
        return await self.until(lambda r: r.missions[mission].state == "completed", "the mission")

    async def settle(self):
        """Return once all that was sent so far is committed."""
        await self.configure()


@asynccontextmanager
async def fleet_at(url, name="default"):
    redis = connect(url)
    try:
        yield Fleet(redis, name)
    finally:
        await redis.aclose()


async def dump(redis, keys):
    """Every key of a fleet, in a form that can be compared."""
    return {key: await redis.dump(key) for key in await redis.keys(f"{keys.prefix}*")}
