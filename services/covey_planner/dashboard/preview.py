"""A dropped file's mission, as it would go if it were submitted now."""

import asyncio
import secrets
from functools import partial
from typing import NamedTuple

import msgspec
from msgspec import Struct

from covey.dashboard import scene
from covey.errors import BadInput, Problem
from covey.model import Scenario
from covey.model.consistency import check_one_space
from covey.model.fields import Origin
from covey.model.locations import SPACE_NAMES
from covey.model.records import FleetRecords, MissionRecord
from covey.planning import plan
from covey.status.forecast import forecast
from covey.status.outlook import mission_outlook
from covey.status.viewing import Viewer
from covey_planner.processes import in_a_process

_INLINE_BYTES = 128 * 1024
_MOST_FAULTS = 20
_ONE_AT_A_TIME = asyncio.Lock()


class _File(Struct):
    name: str
    content: bytes


class _Options(Struct, frozen=True, forbid_unknown_fields=True):
    columns: tuple[str, ...] = ()
    sheet: str | None = None
    encoding: str | None = None
    crs: str | None = None
    skip_bad_rows: bool = False
    time_zone: str | None = None
    hours_per_day: float | None = None


class _Upload(Struct):
    file: _File
    template: _File | None = None
    options: _Options = _Options()


class Setting(NamedTuple):
    # A snapshot, which the preview changes.
    records: FleetRecords
    now: float
    wall: float
    most_tasks: int


async def preview(setting: Setting, body: bytearray) -> bytes:
    """JSON. A faulty file is an ordinary outcome here, not a refusal."""
    if len(body) <= _INLINE_BYTES:
        # Even a small file may be a big archive or database, or grow by its template.
        upload = _decode(bytes(body))
        if not (upload.template or upload.file.content.startswith((b"PK", b"SQLite"))):
            return await asyncio.to_thread(_outcome, setting, bytes(body))
    async with _ONE_AT_A_TIME:
        return await in_a_process(partial(_outcome, setting), body)


def _decode(body: bytes) -> _Upload:
    try:
        return msgspec.json.decode(body, type=_Upload)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise BadInput(f"not an upload: {error}") from None


def _outcome(setting: Setting, body: bytes) -> bytes:
    upload = _decode(body)
    try:
        return scene.encode(_preview(setting, upload))
    except BadInput as error:
        faults = [problem._asdict() for problem in error.problems[:_MOST_FAULTS]]
        return scene.encode({"faults": faults, "faultCount": len(error.problems)})


def _preview(setting: Setting, upload: _Upload) -> dict[str, object]:
    from covey.formats.reading import File, Options, read

    records, now, wall, most_tasks = setting
    template = File(upload.template.name, upload.template.content) if upload.template else None
    options = Options(**msgspec.structs.asdict(upload.options))
    document = read(File(upload.file.name, upload.file.content), template=template, options=options)
    mission = document.scenario(Origin(wall, 0.0, records.fleet.settings.speedup))
    if len(mission.tasks) > most_tasks:
        raise BadInput(Problem("tasks", f"a mission has at most {most_tasks} tasks"))

    id = _add(records, mission, now, wall)
    ahead = forecast(records, now)
    status = Viewer(records, now).status(id, mission_outlook(records, id, now), ahead)
    # As it was read, so that clock times count from the submission rather than from the preview.
    body = {name: value for name, value in document.data.items() if name != "devices"}
    if mission.name is None:
        body["name"] = upload.file.name.rpartition(".")[0] or upload.file.name
    return {
        "mission": scene.encode(body).decode(),
        "notes": [*document.notes, *_notes(mission)],
        "outline": scene.outline(records, id),
        "scene": scene.scene(records, now, status, ahead),
    }


def _add(records: FleetRecords, mission: Scenario, now: float, wall: float) -> str:
    space, in_use = check_one_space(mission.tasks), records.fleet.space
    if space and in_use and space != in_use:
        raise BadInput(
            f"this mission has {SPACE_NAMES[space]}, but the fleet uses {SPACE_NAMES[in_use]}; "
            "use another fleet for it"
        )
    records.fleet = msgspec.structs.replace(records.fleet, space=in_use or space)
    record = MissionRecord(secrets.token_hex(8), "running", now, wall, [], mission.name)
    record.priority, record.open = mission.priority, mission.open
    record.counts = {"pending": len(mission.tasks)}
    records.add_mission(record)
    records.add_specs(record.id, mission.tasks)
    return record.id


def _notes(mission: Scenario) -> list[str]:
    notes = []
    if mission.devices:
        notes.append(
            "The file's devices are left out: a mission is flown by the fleet's own. "
            "`covey fly FILE` simulates them."
        )
    if hopeless := plan(mission).impossible_deadlines:
        first, *rest = hopeless
        more = f" and {len(rest):,} more" if rest else ""
        notes.append(f"No fleet could meet the deadline of {first!r}{more}.")
    return notes
