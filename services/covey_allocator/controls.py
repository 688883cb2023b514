"""Get a batch's control messages ready for the dispatcher: decode them, and fetch their uploads."""

from functools import cache

from pydantic import TypeAdapter, ValidationError

from covey.errors import Problem
from covey.model.fleet import FleetRecords
from covey.model.messages import AddTasks, ChangeWorld, Control, SubmitMission
from covey.store.batches import Batch, Message
from covey.store.connection import Client
from covey.store.keys import Keys
from covey.store.uploads import download
from covey.store.worlds import download_networks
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
    if isinstance(control, ChangeWorld):
        return await _with_networks(redis, keys, records, control)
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


async def _with_networks(
    redis: Client, keys: Keys, records: FleetRecords, control: ChangeWorld
) -> Control | Rejection:
    """Also with those that the fleet has, which an earlier message of the batch may drop."""
    wanted, known = {*(control.uploads or {}).values()}, records.networks_by_upload()
    networks = known | await download_networks(redis, keys, wanted - known.keys())
    if not wanted <= networks.keys():
        return Rejection("conflict", "an uploaded network has expired: send the world again")
    return control.model_copy(update={"networks": networks})


@cache
def _adapter() -> TypeAdapter[Control]:
    return TypeAdapter(Control)
