"""Validate, plan and encode a body of tasks: the work that grows with its size."""

import asyncio
import hashlib
from collections.abc import Callable, Collection
from functools import partial
from typing import Any, Literal, NamedTuple, TypeVar

import msgspec

from covey.errors import BadInput, Problem
from covey.formats.scenarios.geography import Pin
from covey.model import Mission, NewTasks, Scenario, World
from covey.model.consistency import check_tasks
from covey.model.fields import Frozen, Origin
from covey.model.validation import decode_json, parse, paused_collector
from covey.model.world import Outline
from covey.planning import plan
from covey.store.uploads import encode_chunks
from covey_planner.doubting import pins_of
from covey_planner.processes import in_a_process

BYTE_ORDER_MARK = b"\xef\xbb\xbf"
_INLINE_BYTES = 256 * 1024
_PROCESSES = 2

_Value = TypeVar("_Value")


class Submission(NamedTuple):
    purpose: Literal["plan", "submit", "add"]
    origin: Origin
    # The ids that the mission has already; none to leave the graph unchecked.
    existing: Collection[str] | None = None


class Prepared(NamedTuple):
    # The same for the same JSON, however it is spaced and its members ordered.
    fingerprint: str = ""
    tasks: int = 0
    chunks: tuple[bytes, ...] = ()
    pins: tuple[Pin, ...] = ()
    plan: bytes = b""
    # The mission's own fields.
    name: str | None = None
    priority: int = 0
    open: bool = False
    # The world that a scenario expects of the fleet.
    world: Outline | None = None


class _WithWorld(Frozen):
    world: World


class Intake:
    """Prepares small bodies on the spot, and big ones in a process of their own."""

    def __init__(self, most_tasks: int) -> None:
        self._most_tasks = most_tasks
        self._processes = asyncio.Semaphore(_PROCESSES)

    async def prepare(self, submission: Submission, body: bytearray) -> Prepared:
        if len(body) > _INLINE_BYTES and submission.existing is not None:
            submission = submission._replace(existing=set(submission.existing))
        return await self.run(partial(_prepare, submission, self._most_tasks), body)

    async def run(self, read: Callable[[bytes], _Value], body: bytearray) -> _Value:
        if len(body) <= _INLINE_BYTES:
            return read(bytes(body))
        async with self._processes:
            return await in_a_process(read, body)


@paused_collector()
def _prepare(submission: Submission, most_tasks: int, body: bytes) -> Prepared:
    data = decode_json(body.removeprefix(BYTE_ORDER_MARK))
    if isinstance(data, dict):
        # Files name their schema for editors.
        data.pop("$schema", None)
    if submission.purpose == "add" and isinstance(data, list):
        data = {"tasks": data}
    listed = data.get("tasks") if isinstance(data, dict) else None
    if isinstance(listed, list) and len(listed) + len(submission.existing or ()) > most_tasks:
        raise BadInput(Problem("tasks", f"a mission has at most {most_tasks} tasks"))
    if submission.purpose == "plan":
        return Prepared(plan=_plan(parse(Scenario, data, submission.origin)))
    if submission.purpose == "add":
        tasks = parse(NewTasks, data, submission.origin).tasks
        if submission.existing is not None:
            check_tasks(tasks, submission.existing)
        return Prepared(_fingerprint(data), len(tasks), tuple(encode_chunks(tasks)), pins_of(tasks))
    if isinstance(data, dict) and "devices" in data:
        cause = (
            "a mission has no devices: leave them out. Devices join a fleet by sending "
            "device_arrived, and `covey fly` simulates those of a scenario"
        )
        raise BadInput(Problem("devices", cause))
    world = None
    if isinstance(data, dict) and "world" in data:
        world = Outline.of(parse(_WithWorld, {"world": data.pop("world")}).world)
    mission = parse(Mission, data, submission.origin)
    return Prepared(
        _fingerprint(data),
        len(mission.tasks),
        tuple(encode_chunks(mission.tasks)),
        pins_of(mission.tasks),
        _plan(mission),
        mission.name,
        mission.priority,
        mission.open,
        world,
    )


def _plan(mission: Mission) -> bytes:
    return plan(mission).model_dump_json().encode()


def _fingerprint(data: Any) -> str:
    return hashlib.sha256(msgspec.json.encode(data, order="sorted")).hexdigest()[:24]
