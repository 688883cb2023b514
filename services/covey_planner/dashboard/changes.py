"""What an operator changes from the page. Forms send their fields as they were typed."""

from fastapi import APIRouter, Request

from covey.formats.values.typed import read_fields, write_fields
from covey.limits import MAX_EVENT_BYTES
from covey.model.fields import Frozen
from covey.model.messages import (
    ChangeDevices,
    ChangeMission,
    ChangeTask,
    EditMission,
    ResetLearning,
)
from covey.model.missions import MissionChanges
from covey.model.validation import parse
from covey_planner import editing
from covey_planner.access import OPERATOR, READER
from covey_planner.bodies import read_json
from covey_planner.state import TheFleet

router = APIRouter()


class _Form(Frozen):
    mission: str
    task: str | None = None
    texts: dict[str, str]


@router.post("/change", dependencies=OPERATOR, status_code=204)
async def dashboard_change(request: Request, fleet: TheFleet) -> None:
    data = await read_json(request)
    if isinstance(data, dict) and "task" in data:
        await editing.change(fleet, parse(ChangeTask, data))
    else:
        await editing.change(fleet, parse(ChangeMission, data))


@router.post("/devices", dependencies=OPERATOR, status_code=204)
async def dashboard_change_devices(request: Request, fleet: TheFleet) -> None:
    await editing.change(fleet, parse(ChangeDevices, await read_json(request)))


@router.post("/reset-learning", dependencies=OPERATOR, status_code=204)
async def dashboard_reset_learning(fleet: TheFleet) -> None:
    await fleet.send(ResetLearning())


@router.get("/task-fields", dependencies=READER)
async def dashboard_task_fields(fleet: TheFleet, mission: str, task: str) -> dict[str, str]:
    await fleet.current()
    return write_fields(fleet.task(mission, task))


@router.post("/edit", dependencies=OPERATOR)
async def dashboard_edit(request: Request, fleet: TheFleet) -> dict[str, list[str]]:
    form = parse(_Form, await read_json(request, MAX_EVENT_BYTES))
    changes = read_fields(form.texts, (await fleet.current()).records.fleet.space)
    if form.task is not None:
        return {"warnings": await editing.edit_task(fleet, form.mission, form.task, changes)}
    message = EditMission(mission=form.mission, changes=parse(MissionChanges, changes))
    await editing.change(fleet, message)
    return {"warnings": []}


@router.post("/complete", dependencies=OPERATOR, status_code=204)
async def dashboard_complete(request: Request, fleet: TheFleet) -> None:
    form = parse(_Form, await read_json(request, MAX_EVENT_BYTES))
    message = {"mission": form.mission, "task": form.task, "action": "complete"}
    await editing.change(fleet, parse(ChangeTask, read_fields(form.texts, None) | message))
