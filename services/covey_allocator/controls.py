"""Get a batch's control messages ready for the dispatcher: decode them, and fetch their tasks."""

from functools import cache

from pydantic import TypeAdapter, ValidationError

from covey.errors import Problem
from covey.model.messages import AddTasks, Control, SubmitMission
from covey.model.records import FleetRecords
from covey.store.batches import Batch, Message
from covey.store.connection import Client
from covey.store.keys import Keys
from covey.store.uploads import download
from covey_allocator.applying import Rejection


async def prepare_controls(
    redis: Client, keys: Keys, records: FleetRecords, batch: Batch
) -> dict[str, Control | Rejection]:
    prepared: dict[str, Control | Rejection] = {}
    for message in batch.messages:
        if message.stream == "control":
            try:
                prepared[message.id] = await _prepare(redis, keys, records, message, batch.now)
            except ValidationError as error:
                fault = error.errors()[0]
                problem = Problem(".".join(map(str, fault["loc"])), fault["msg"])
                reason = f"the allocator can't read this message: {problem}"
                prepared[message.id] = Rejection("invalid", reason)
    return prepared


def tasks_brought(controls: dict[str, Control | Rejection]) -> int:
    return sum(len(c.tasks) for c in controls.values() if isinstance(c, SubmitMission | AddTasks))


async def _prepare(
    redis: Client, keys: Keys, records: FleetRecords, message: Message, now: float
) -> Control | Rejection:
    valid = message.fields.get(b"valid_ms", b"")
    if valid.isdigit() and (now - message.wall) * 1000 > int(valid[:18]):
        return Rejection("expired", "its sender had stopped waiting before an allocator got to it")
    control = _adapter().validate_json(message.body or b"")
    if not isinstance(control, SubmitMission | AddTasks):
        return control
    mission = records.missions.get(control.mission)
    if mission and (isinstance(control, SubmitMission) or control.upload in mission.uploads):
        # A repeat, which the dispatcher accepts without a look at its tasks.
        return control
    tasks = await download(redis, keys, control.mission, control.upload)
    if tasks is None:
        return Rejection("conflict", "the uploaded tasks have expired: send them again")
    return control.model_copy(update={"tasks": tuple(tasks)})


@cache
def _adapter() -> TypeAdapter[Control]:
    return TypeAdapter(Control)
