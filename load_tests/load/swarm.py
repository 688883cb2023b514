"""Devices that cost next to nothing to run, and that speak whenever they are asked to.

They keep a clock of their own, which only puts their events in order. How fast it runs is up to
whoever takes the events. Each event is what the public client would send.
"""

import heapq
from collections import deque
from collections.abc import Iterable
from itertools import count
from random import Random
from typing import Any, Literal, NamedTuple

import msgspec

from covey.travel.geometry import Point, place_to_point, span
from load_tests.load.audit import Ledger
from load_tests.load.workload import SPEED, Json

Step = Literal[
    "device_arrived", "task_started", "task_completed", "task_cancelled", "recharged", "device_left"
]


class _Task(msgspec.Struct):
    id: str
    duration: float
    location: dict[str, float]


class _Command(msgspec.Struct):
    type: str
    assignment: str
    mission: str = ""
    task: _Task | None = None
    hold: bool = False
    location: dict[str, float] | None = None


_decode = msgspec.json.Decoder(_Command).decode
_encode = msgspec.json.Encoder().encode


class Sent(NamedTuple):
    device: str
    type: str
    json: bytes


class _Device:
    def __init__(self, spec: Json) -> None:
        self.id: str = spec["id"]
        self.spec, self.location = spec, spec["location"]
        self.job: _Command | None = None
        self.arrives = 0.0
        self.seq = 0


class Swarm:
    def __init__(self, specs: Iterable[Json], ledger: Ledger, churn: float, seed: int) -> None:
        self.devices: dict[str, _Device] = {}
        self._ledger, self._churn, self._random = ledger, churn, Random(seed)
        self._agenda: list[tuple[float, int, Step, _Device, _Command | None]] = []
        self._now, self._serial = 0.0, count()
        self._by_turns: deque[str] = deque()
        for spec in specs:
            self._add(spec)

    def next_event(self) -> Sent | None:
        """The next thing that happens; none if every device waits for a command."""
        while self._agenda:
            self._now, _, step, device, job = heapq.heappop(self._agenda)
            if job is device.job:
                return self._take(step, device, job)
        return None

    def heartbeat(self) -> Sent:
        while (id := self._by_turns.popleft()) not in self.devices:
            pass
        self._by_turns.append(id)
        return self._event(self.devices[id], "heartbeat", location=self.devices[id].location)

    def heartbeats(self) -> list[Sent]:
        return [self.heartbeat() for _ in self.devices]

    def farewells(self) -> list[Sent]:
        return [self._event(device, "device_left") for device in self.devices.values()]

    def receive(self, id: str, raw: bytes) -> bool:
        """Obey a command. True if it gives the device a new job."""
        device, command = self.devices.get(id), _decode(raw)
        if device is None:
            return False
        job = device.job
        current = job is not None and job.assignment == command.assignment
        if command.type == "cancel":
            if current:
                device.job = command
                self._plan(self._now, "task_cancelled", device)
            return False
        if command.type == "start":
            if current and job and job.hold:
                job.hold = False
                self._plan_work(device, job)
            return False
        if current:
            return False
        if job:
            self._ledger.fault(f"{id} was given {command.assignment} during {job.assignment}")
        self._set_out(device, command)
        return True

    def _set_out(self, device: _Device, job: _Command) -> None:
        target = (job.task.location if job.task else job.location) or device.location
        device.arrives = self._now + span(_point(device.location), _point(target), "geo") / SPEED
        device.location, device.job = target, None if job.type == "go_home" else job
        if job.type == "recharge":
            self._plan(device.arrives + device.spec["recharge_time"], "recharged", device)
        elif job.task:
            self._ledger.assigned(device.spec, job.mission, job.task.id)
            if not job.hold:
                self._plan_work(device, job)

    def _plan_work(self, device: _Device, job: _Command) -> None:
        assert job.task
        self._ledger.allowed(job.mission, job.task.id)
        start, duration = max(self._now, device.arrives), job.task.duration
        end: Step = "device_left" if self._random.random() < self._churn else "task_completed"
        if self._now:
            self._plan(start, "task_started", device)
            self._plan(start + duration, end, device)
        else:
            # The first tasks count as partly done, or the fleet would move in waves for a while.
            self._plan(self._random.uniform(0, start + duration), end, device)

    def _plan(self, time: float, step: Step, device: _Device) -> None:
        heapq.heappush(self._agenda, (time, next(self._serial), step, device, device.job))

    def _add(self, spec: Json) -> None:
        self._plan(self._now, "device_arrived", _Device(spec))

    def _take(self, step: Step, device: _Device, job: _Command | None) -> Sent:
        if job is None:
            self.devices[device.id] = device
            self._by_turns.append(device.id)
            return self._event(device, step, device=device.spec)
        if step != "task_started":
            device.job = None
        if step == "device_left":
            del self.devices[device.id]
            successor = f"{device.id.partition('-')[0]}-{next(self._serial)}"
            self._add(device.spec | {"id": successor})
            return self._event(device, step)
        if step == "task_completed" and job.task:
            self._ledger.completed(device.id, job.mission, job.task.id)
            return self._event(device, step, assignment=job.assignment, location=device.location)
        return self._event(device, step, assignment=job.assignment)

    def _event(self, sender: _Device, type: str, /, **fields: Any) -> Sent:
        sender.seq += 1
        event = {"type": type, "device": sender.id, "boot": 1, "seq": sender.seq} | fields
        return Sent(sender.id, type, _encode(event))


def _point(location: dict[str, float]) -> Point | None:
    return place_to_point((location["lat"], location["lon"]), "geo")
