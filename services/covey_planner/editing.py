"""An operator's changes to tasks and devices, for the API's routes and the dashboard's alike."""

from typing import Any

from covey.errors import Refused
from covey.model import dump
from covey.model.fields import Origin
from covey.model.messages import ChangeDevices, ChangeMission, ChangeTask, EditMission, EditTask
from covey.model.validation import edited
from covey_planner.doubting import pins_of, warnings_about
from covey_planner.fleet import Fleet


async def change(
    fleet: Fleet, message: ChangeMission | EditMission | ChangeTask | ChangeDevices
) -> None:
    """What doesn't exist is refused here, even while no allocator is running."""
    viewer = await fleet.current()
    if isinstance(message, ChangeTask):
        fleet.task(message.mission, message.task)
    elif not isinstance(message, ChangeDevices):
        fleet.mission(message.mission)
    elif message.device is not None and message.device not in viewer.records.devices:
        raise Refused("not_found", f"fleet {fleet.keys.fleet} has no device {message.device!r}")
    await fleet.send(message)


async def edit_task(fleet: Fleet, mission: str, task: str, changes: Any) -> list[str]:
    """Returns warnings about a new place.

    Clock times become seconds here. Only the given fields are sent, so edits don't collide.
    """
    viewer = await fleet.current()
    old, elapsed = fleet.task(mission, task), fleet.now - fleet.mission(mission).started
    origin = Origin(fleet.mirror.wall, elapsed, viewer.records.fleet.settings.speedup)
    spec = edited(old, changes, origin)
    new, moved = dump(spec), [spec] if changes.keys() & {"location", "path"} else []
    await fleet.send(EditTask(mission=mission, task=task, changes={k: new.get(k) for k in changes}))
    return warnings_about(pins_of(moved), fleet.mirror.records, mission)
