"""A user who submits and edits all through the run, and notes whatever is acknowledged."""

import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import cycle, pairwise
from random import Random

from covey import Client
from covey.errors import Refused
from load_tests.audit import Finding, Json, Order
from load_tests.chaos.settings import Settings
from load_tests.chaos.workload import make_tasks

# This share of the tasks comes before the first fault, and the rest in a portion for each fault.
_HEAD_START = 0.12
_PORTIONS_A_MISSION = 5
_BETWEEN_EDITS = 0.4
_NEVER = 1e8


class Requester:
    """Work comes in portions, each released by `allow_portion`, so that it outlasts the faults."""

    def __init__(self, client: Client, settings: Settings) -> None:
        self.orders: dict[str, Order] = {}
        self.acknowledged = Counter[str]()
        self._client, self._settings = client, settings
        self._task_random, self._random = (Random(f"{settings.seed} {use}") for use in "te")
        self._allowed, self._stopping = threading.Semaphore(0), threading.Event()
        self._mission, self._numbered = "", 0
        self._keys: set[str] = set()
        self._retention: float | None = None

    def allow_portion(self) -> None:
        self._allowed.release()

    def stop(self) -> None:
        self._stopping.set()

    def run(self) -> None:
        edits = cycle(
            (self._interrupt_task, self._add_and_call_off, self._pause, self._change_setting)
        )
        for number, size in enumerate(self._portions()):
            while number and not self._allowed.acquire(timeout=_BETWEEN_EDITS):
                if self._stopping.is_set():
                    return
                next(edits)()
            if number % _PORTIONS_A_MISSION:
                self._add(self._next_tasks(size))
            else:
                self._begin_mission(size)
        self._close()

    def findings(self) -> Iterator[Finding]:
        """Of what was acknowledged beside missions and tasks."""
        stored = self._client.keys()
        for id in self._keys - {key["id"] for key in stored}:
            yield Finding("lost", f"key {id} was acknowledged, and is gone")
        if self._retention not in (None, self._client.settings()["retention"]):
            yield Finding("lost", "the last change of a setting was acknowledged, and is gone")

    def _portions(self) -> list[int]:
        tasks, faults = self._settings.tasks, self._settings.faults
        shares = (_HEAD_START + (1 - _HEAD_START) * step / faults for step in range(faults + 1))
        return [end - begin for begin, end in pairwise([0, *(round(s * tasks) for s in shares)])]

    def _next_tasks(self, count: int) -> list[Json]:
        self._numbered += count
        return make_tasks(self._settings, self._task_random, self._numbered - count, count)

    def _begin_mission(self, size: int) -> None:
        if self._mission:
            self._close()
        self._numbered = 0
        tasks = self._next_tasks(size)
        # The platform chooses the id, so a repeated request that took effect twice would show.
        self._mission = self._client.submit({"tasks": tasks, "open": True})["id"]
        self.orders[self._mission] = Order(tasks)
        self.acknowledged["submit"] += 1
        self._keys.add(self._client.create_key("reader")["id"])
        self.acknowledged["new key"] += 1

    def _close(self) -> None:
        self._client.close_mission(self._mission)
        self.acknowledged["close"] += 1

    def _add(self, tasks: list[Json]) -> None:
        self._client.add_tasks(self._mission, tasks)
        self.orders[self._mission].tasks += tasks
        self.acknowledged["add tasks"] += 1

    def _interrupt_task(self) -> None:
        """Cancel a task in a device's hands, which skips its descendants, and then retry it."""
        busy = [task["id"] for task in self._client.tasks(self._mission, ("assigned", "running"))]
        if not busy:
            return
        id = self._random.choice(busy)
        # It may have been completed meanwhile. A refusal that is wrong leaves it to the audit.
        with suppress(Refused):
            self._client.cancel(self._mission, id)
            self.acknowledged["cancel"] += 1
            self._client.retry(self._mission, id)
            self.acknowledged["retry"] += 1

    def _add_and_call_off(self) -> None:
        called_off = self.orders[self._mission].called_off
        gate, behind = f"gate{len(called_off)}", f"behind{len(called_off)}"
        self._add(
            [
                {"id": gate, "duration": 1.0, "earliest_start": _NEVER},
                {"id": behind, "duration": 1.0, "after": [gate]},
            ]
        )
        self._client.cancel(self._mission, gate)
        called_off |= {gate: "cancelled", behind: "skipped"}
        self.acknowledged["cancel"] += 1

    def _pause(self) -> None:
        self._client.pause(self._mission)
        self._client.resume(self._mission)
        self.acknowledged.update(("pause", "resume"))

    def _change_setting(self) -> None:
        retention = 86_400.0 + self.acknowledged["setting"]
        self._client.configure(retention=retention)
        self._retention = retention
        self.acknowledged["setting"] += 1
