"""Plans, and missions as a whole."""

import time
from typing import Annotated, Any, Literal

import msgspec
from fastapi import APIRouter, Header, Query, Request, Response

from covey.limits import MAX_ID_CHARS
from covey.model import Mission, NewTasks, Scenario, Task
from covey.model.fields import ID_PATTERN, Origin
from covey.model.messages import ChangeMission
from covey.model.records import MissionState
from covey.model.results import Result
from covey.planning import Plan, plan
from covey.status.results import mission_result
from covey.status.views import MissionStatus, MissionSummary, Page, Submitted
from covey_planner import submitting
from covey_planner.access import OPERATOR, READER
from covey_planner.bodies import answer, answer_from_thread, read_body
from covey_planner.openapi import takes
from covey_planner.paging import TheWindow
from covey_planner.paths import FLEET, MISSION, PathId, segment
from covey_planner.preparing import Submission
from covey_planner.state import TheFleet, ThePlanner

router = APIRouter(tags=["missions"])

_IdempotencyKey = Annotated[
    str | None, Header(max_length=1000, description="A repeat of the request changes nothing")
]
_ChosenId = Annotated[
    str | None,
    Query(
        min_length=1,
        max_length=MAX_ID_CHARS,
        pattern=ID_PATTERN,
        description="The mission's id, if it is not to be generated",
    ),
]
_EXAMPLE = {
    "name": "pier-check",
    "tasks": [
        {"id": "overview", "duration": 120},
        {"id": "deck", "duration": 240, "after": ["overview"]},
    ],
}


@router.post(
    "/v1/plans", dependencies=READER, response_model=Plan, openapi_extra=takes(Scenario, _EXAMPLE)
)
async def make_plan(request: Request, planner: ThePlanner) -> Response:
    """Levels, final tasks and the priority sequence of a mission. Nothing is stored."""
    body = await read_body(request, planner.settings.max_body_bytes)
    return answer(
        (await planner.intake.prepare(Submission("plan", Origin(time.time())), body)).plan
    )


@router.get("/v1/schema", dependencies=READER)
async def get_schema() -> dict[str, Any]:
    """The JSON Schema of a scenario file."""
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return dialect | Scenario.model_json_schema()


@router.post(
    FLEET + "/missions",
    status_code=201,
    dependencies=OPERATOR,
    response_model=Submitted,
    openapi_extra=takes(Mission, _EXAMPLE),
)
async def submit_mission(
    request: Request,
    planner: ThePlanner,
    fleet: TheFleet,
    id: _ChosenId = None,
    idempotency_key: _IdempotencyKey = None,
) -> Response:
    """Start a mission. Its times are seconds from now, or ISO 8601 times with a zone."""
    body = await read_body(request, planner.settings.max_body_bytes)
    id, planned, warnings = await submitting.submit(
        fleet, planner.intake, body, id, idempotency_key
    )
    location = {"Location": f"/v1/fleets/{fleet.keys.fleet}/missions/{segment(id)}"}
    submitted = {"id": id, "plan": msgspec.Raw(planned), "warnings": warnings}
    return answer(msgspec.json.encode(submitted), 201, location)


@router.get(FLEET + "/missions", dependencies=READER, response_model=Page[MissionSummary])
async def list_missions(
    fleet: TheFleet, window: TheWindow, state: Annotated[list[MissionState] | None, Query()] = None
) -> Response:
    """The fleet's missions, oldest first."""
    viewer = await fleet.current()
    chosen = (m for m in viewer.records.missions.values() if not state or m.state in state)
    ranked = sorted(((m.started_wall, m.id, 0), m.id) for m in chosen)
    return answer(window.page(ranked, viewer.summary))


@router.get(MISSION, dependencies=READER, response_model=MissionStatus)
async def get_mission(fleet: TheFleet, mission: PathId) -> Response:
    """State, progress, expected finish, and the tasks that no present device can do."""
    await fleet.current()
    return answer(await fleet.status(mission))


@router.get(MISSION + "/result", dependencies=READER, response_model=Result)
async def get_result(fleet: TheFleet, mission: PathId) -> Response:
    """Who did what when, so far. It is final once the mission has ended."""
    await fleet.current()
    records = fleet.snapshot([mission]).records
    return await answer_from_thread(lambda: mission_result(records, mission))


@router.get(MISSION + "/plan", dependencies=READER, response_model=Plan)
async def get_plan(fleet: TheFleet, mission: PathId) -> Response:
    """The plan of the mission's graph, with the tasks that were added to it."""
    await fleet.current()
    tasks = tuple(fleet.snapshot([mission]).records.specs[mission].values())
    return await answer_from_thread(lambda: plan(Mission.model_construct(tasks=tasks)))


@router.post(
    MISSION + "/tasks",
    status_code=201,
    dependencies=OPERATOR,
    response_model=MissionStatus,
    openapi_extra=takes(NewTasks | list[Task], [{"id": "pylon", "duration": 60}]),
)
async def add_tasks(
    request: Request,
    planner: ThePlanner,
    fleet: TheFleet,
    mission: PathId,
    idempotency_key: _IdempotencyKey = None,
) -> Response:
    """Add tasks to a mission that hasn't ended: all of them, or none."""
    body = await read_body(request, planner.settings.max_body_bytes)
    warnings = await submitting.add_tasks(fleet, planner.intake, mission, body, idempotency_key)
    status = await fleet.status(mission)
    return answer(status.model_copy(update={"warnings": warnings}), 201)


def _add_action(action: Literal["cancel", "pause", "resume", "close"], description: str) -> None:
    async def change_mission(fleet: TheFleet, mission: PathId) -> Response:
        await fleet.current()
        fleet.mission(mission)
        await fleet.send(ChangeMission(mission=mission, action=action))
        return answer(await fleet.status(mission))

    router.post(
        f"{MISSION}/{action}",
        name=f"{action}_mission",
        description=description,
        dependencies=OPERATOR,
        response_model=MissionStatus,
    )(change_mission)


_add_action("cancel", "Cancel every task that hasn't ended, and recall the devices.")
_add_action("pause", "Assign no more of its tasks. Work that is under way goes on.")
_add_action("resume", "Carry on after a pause.")
_add_action("close", "Let an open mission end with its last task.")
