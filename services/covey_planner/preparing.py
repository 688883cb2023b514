"""Validate, plan and encode a body of tasks: the work that grows with its size."""

import gc
import hashlib
import pickle
import sys
from collections.abc import Collection
from typing import Any, Literal, NamedTuple

import msgspec

from covey.errors import BadInput, Problem
from covey.model import Mission, NewTasks, Scenario
from covey.model.consistency import check_tasks
from covey.model.fields import Origin
from covey.model.validation import decode_json, parse
from covey.planning import plan
from covey.store.uploads import encode_chunks

BYTE_ORDER_MARK = b"\xef\xbb\xbf"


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
    plan: bytes = b""
    # The mission's own fields.
    name: str | None = None
    priority: int = 0
    open: bool = False


def prepare(submission: Submission, body: bytes, most_tasks: int) -> Prepared:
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
        return Prepared(_fingerprint(data), len(tasks), tuple(encode_chunks(tasks)))
    if isinstance(data, dict) and "devices" in data:
        cause = (
            "a mission has no devices: leave them out. Devices join a fleet by sending "
            "device_arrived, and `covey fly` simulates those of a scenario"
        )
        raise BadInput(Problem("devices", cause))
    mission = parse(Mission, data, submission.origin)
    return Prepared(
        _fingerprint(data),
        len(mission.tasks),
        tuple(encode_chunks(mission.tasks)),
        _plan(mission),
        mission.name,
        mission.priority,
        mission.open,
    )


def work() -> None:
    """Standard input holds the pickled submission and limit, then the body."""
    gc.disable()
    submission, most_tasks = pickle.load(sys.stdin.buffer)
    outcome: Prepared | BadInput
    try:
        outcome = prepare(submission, sys.stdin.buffer.read(), most_tasks)
    except BadInput as error:
        outcome = error
    pickle.dump(outcome, sys.stdout.buffer)


def _plan(mission: Mission) -> bytes:
    return plan(mission).model_dump_json().encode()


def _fingerprint(data: Any) -> str:
    return hashlib.sha256(msgspec.json.encode(data, order="sorted")).hexdigest()[:24]
