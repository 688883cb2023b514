"""Tasks: lists of them, their results, one in detail, and cancelling or retrying one."""

import asyncio
from collections.abc import Collection, Iterator
from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Query, Response

from covey.formats.exports.results import MEDIA_TYPES, Format, export_results
from covey.model.messages import ChangeTask
from covey.status.task_results import task_results
from covey.status.viewing import Viewer
from covey.status.views import Page, TaskDetail, TaskPhase, TaskView
from covey_planner import editing
from covey_planner.access import OPERATOR, READER, READER_OR_DEVICE, Caller
from covey_planner.bodies import answer, answer_from_thread
from covey_planner.fleet import Fleet
from covey_planner.paging import Rank, TheWindow, Window
from covey_planner.paths import FLEET, MISSION, TASK, PathId
from covey_planner.state import TheFleet

router = APIRouter(tags=["tasks"])

# What a device may not see, since it tells of other devices.
_OF_OTHERS: dict[str, object] = {"attempts": [], "why": None, "obstacle": None}


@router.get(FLEET + "/tasks", dependencies=READER_OR_DEVICE, response_model=Page[TaskView])
async def list_open_tasks(fleet: TheFleet, window: TheWindow, caller: Caller) -> Response:
    """The tasks that no device has yet, for devices to choose their interests from."""
    await fleet.current()
    viewer = fleet.snapshot(fleet.unfinished())

    def show(ids: tuple[str, str]) -> TaskView:
        view = viewer.task(*ids)
        return view.model_copy(update=_OF_OTHERS) if caller.role == "device" else view

    ranked = _ranked(viewer, window, ("waiting", "ready"))
    return await answer_from_thread(lambda: window.page(ranked, show))


@router.get(MISSION + "/tasks", dependencies=READER, response_model=Page[TaskView])
async def list_tasks(
    fleet: TheFleet,
    mission: PathId,
    window: TheWindow,
    state: Annotated[list[TaskPhase] | None, Query()] = None,
) -> Response:
    """A mission's tasks, in the order in which they were submitted."""
    await fleet.current()
    viewer = fleet.snapshot([mission])
    ranked = _ranked(viewer, window, state)
    return await answer_from_thread(lambda: window.page(ranked, lambda ids: viewer.task(*ids)))


@router.get(
    MISSION + "/task-results",
    dependencies=READER,
    response_class=Response,
    responses={200: {"content": {media_type: {} for media_type in MEDIA_TYPES.values()}}},
)
async def export_task_results(fleet: TheFleet, mission: PathId, format: Format = "csv") -> Response:
    """A row or a feature for each completed task. `zip` holds both files, and the photos."""
    await fleet.current()
    records = fleet.snapshot([mission]).records
    content = await asyncio.to_thread(
        lambda: export_results(task_results(records, mission), records.fleet.space, format)
    )
    headers = {
        "Content-Disposition": f'attachment; filename="results.{format}"',
        "Cache-Control": "no-store",
    }
    return Response(content, headers=headers, media_type=MEDIA_TYPES[format])


@router.post(TASK + "/cancel", dependencies=OPERATOR, response_model=TaskDetail)
async def cancel_task(fleet: TheFleet, mission: PathId, task: PathId) -> Response:
    """Cancel a task, and skip those that depend on it."""
    await editing.change(fleet, ChangeTask(mission=mission, task=task, action="cancel"))
    return await get_task(fleet, mission, task)


@router.post(TASK + "/retry", dependencies=OPERATOR, response_model=TaskDetail)
async def retry_task(fleet: TheFleet, mission: PathId, task: PathId) -> Response:
    """Try a failed or cancelled task again, with the tasks that were skipped because of it."""
    await editing.change(fleet, ChangeTask(mission=mission, task=task, action="retry"))
    return await get_task(fleet, mission, task)


@router.get(TASK, dependencies=READER, response_model=TaskDetail)
async def get_task(fleet: TheFleet, mission: PathId, task: PathId) -> Response:
    """A task's state, attempts and result, and why it is waiting."""
    return answer(await task_detail(fleet, mission, task))


async def task_detail(fleet: Fleet, mission: str, task: str) -> TaskDetail:
    await fleet.current()
    fleet.task(mission, task)
    ahead = await fleet.forecast()
    fleet.task(mission, task)
    return Viewer(fleet.mirror.records, fleet.now).task_detail(mission, task, ahead)


def _ranked(
    viewer: Viewer, window: Window, phases: Collection[TaskPhase] | None
) -> Iterator[tuple[Rank, tuple[str, str]]]:
    records, after = viewer.records, window.after
    for place in sorted(
        (mission.started_wall, mission.id) for mission in records.missions.values()
    ):
        if after and place < after[:2]:
            continue
        specs = records.specs[mission := place[1]]
        seen = min(max(0, after[2]), len(specs)) if after and place == after[:2] else 0
        for position, task in islice(enumerate(specs), seen, None):
            if not phases or viewer.phase(mission, task) in phases:
                yield (*place, position), (mission, task)
