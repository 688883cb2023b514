"""How an operator steps in: alerts, taking devices off work, and changing tasks."""

from functools import partial
from typing import Literal

from fastapi import APIRouter, Request, Response

from covey.limits import MAX_EVENT_BYTES
from covey.model.fields import Frozen, Json
from covey.model.messages import ChangeDevices, ChangeTask, EditMission
from covey.model.missions import MissionChanges
from covey.model.validation import parse
from covey.status.views import Alert, DeviceView, FleetView, MissionStatus, Page, TaskDetail
from covey_planner import editing
from covey_planner.access import OPERATOR, READER
from covey_planner.bodies import answer, decode_body, read_body, read_json
from covey_planner.openapi import takes
from covey_planner.paging import TheWindow
from covey_planner.paths import DEVICE, FLEET, MISSION, TASK, PathId
from covey_planner.routes.fleets import get_device, get_fleet
from covey_planner.routes.tasks import get_task, task_detail
from covey_planner.state import TheFleet

router = APIRouter(tags=["operators"])


class Completion(Frozen):
    result: Json = None


@router.get(FLEET + "/alerts", dependencies=READER, response_model=Page[Alert])
async def list_alerts(fleet: TheFleet, window: TheWindow) -> Response:
    """What needs a person now, the most pressing first. An alert goes away with its cause."""
    ranked = (((0.0, "", place), alert) for place, alert in enumerate(await fleet.alerts()))
    return answer(window.page(ranked, lambda alert: alert))


@router.patch(
    MISSION,
    dependencies=OPERATOR,
    response_model=MissionStatus,
    openapi_extra=takes(MissionChanges, {"priority": 9}),
)
async def edit_mission(request: Request, fleet: TheFleet, mission: PathId) -> Response:
    """Change a mission's priority or its name."""
    changes = parse(MissionChanges, await read_json(request))
    await editing.change(fleet, EditMission(mission=mission, changes=changes))
    return answer(await fleet.status(mission))


@router.patch(
    TASK,
    dependencies=OPERATOR,
    response_model=TaskDetail,
    openapi_extra=takes(dict[str, Json], {"pinned_to": "uav1", "deadline": None}),
)
async def edit_task(request: Request, fleet: TheFleet, mission: PathId, task: PathId) -> Response:
    """Change any fields but the id of a task whose work hasn't begun. `null` clears one."""
    changes = await read_json(request, MAX_EVENT_BYTES)
    warnings = await editing.edit_task(fleet, mission, task, changes)
    detail = await task_detail(fleet, mission, task)
    return answer(detail.model_copy(update={"warnings": warnings}))


@router.post(
    TASK + "/complete",
    dependencies=OPERATOR,
    response_model=TaskDetail,
    openapi_extra=takes(Completion, {"result": {"cracks": 0}}, required=False),
)
async def complete_task(
    request: Request, fleet: TheFleet, mission: PathId, task: PathId
) -> Response:
    """Mark a task as done by other means. Its predecessors must have completed."""
    body = await read_body(request, MAX_EVENT_BYTES)
    result = parse(Completion, decode_body(body)).result if body.strip() else None
    await editing.change(
        fleet, ChangeTask(mission=mission, task=task, action="complete", result=result)
    )
    return await get_task(fleet, mission, task)


@router.post(TASK + "/reassign", dependencies=OPERATOR, response_model=TaskDetail)
async def reassign_task(fleet: TheFleet, mission: PathId, task: PathId) -> Response:
    """Take a task from its device, for another to do."""
    await editing.change(fleet, ChangeTask(mission=mission, task=task, action="reassign"))
    return await get_task(fleet, mission, task)


def _add_action(action: Literal["ground", "recall", "release"], description: str) -> None:
    async def change_device(fleet: TheFleet, device: PathId) -> Response:
        await editing.change(fleet, ChangeDevices(action=action, device=device))
        return await get_device(fleet, device)

    async def change_fleet(fleet: TheFleet) -> Response:
        await editing.change(fleet, ChangeDevices(action=action))
        return await get_fleet(fleet)

    route = partial(router.post, description=description, dependencies=OPERATOR)
    route(f"{DEVICE}/{action}", name=f"{action}_device", response_model=DeviceView)(change_device)
    if action != "ground":
        route(f"{FLEET}/{action}", name=f"{action}_fleet", response_model=FleetView)(change_fleet)


_add_action("ground", "No new work after the present task, until released.")
_add_action("recall", "Break off, go home, and stay grounded until released.")
_add_action("release", "Back to work. This also ends a rest, and forgets a measured battery.")
