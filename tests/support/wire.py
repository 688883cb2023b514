"""Plays the platform's part on a real Redis: writes commands, and reads events."""

import asyncio
import json
import time

import redis

from covey.store.keys import Keys


async def until(condition, what="the condition", timeout=60.0):
    """`wait_for`, without blocking the event loop."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        await asyncio.sleep(0.005)
    return value


class Wire:
    def __init__(self, url, fleet):
        self.url, self.fleet, self.keys = url, fleet, Keys(fleet)
        self.redis = redis.from_url(url, protocol=2, decode_responses=True)

    def command(self, type, assignment, device="d", **fields):
        command = json.dumps({"type": type, "assignment": assignment, **fields})
        self.redis.xadd(self.keys.commands(device), {"command": command})
        self.redis.xadd(self.keys.recipients, {"devices": json.dumps([device])})

    def assign(self, assignment, device="d", hold=False, inputs=None, **task):
        task = {"id": "t", "duration": 1} | task
        fields = {"mission": "m", "task": task, "hold": hold, "inputs": inputs or {}}
        self.command("assign", assignment, device, **fields)

    def events(self, type=None, **fields):
        wanted = fields | ({"type": type} if type else {})
        events = (json.loads(entry["event"]) for _, entry in self.redis.xrange(self.keys.events))
        return [event for event in events if wanted.items() <= event.items()]

    def reports(self):
        """Every event about an assignment, as (type, assignment)."""
        return [(e["type"], e["assignment"]) for e in self.events() if "assignment" in e]

    async def event(self, type, count=1, **fields):
        """Wait for the `count`th such event."""
        await until(lambda: len(self.events(type, **fields)) >= count, f"{type} with {fields}")
        return self.events(type, **fields)[count - 1]

    async def settle(self, device="d"):
        """Wait until the device has read every command so far."""
        marker = f"marker-{time.monotonic_ns()}"
        self.command("cancel", marker, device)
        await self.event("task_cancelled", assignment=marker)
        for id, entry in self.redis.xrange(self.keys.events):
            if marker in entry["event"]:
                self.redis.xdel(self.keys.events, id)
