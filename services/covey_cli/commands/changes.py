"""`covey pause`, `resume`, `cancel`, `retry`, `reassign`, `complete` and `close`."""

from typing import Annotated, Any

import typer

from covey_cli import options as o
from covey_cli.connection import connect
from covey_cli.terminal import print_json, say

TaskId = Annotated[str, typer.Argument(metavar="TASK", callback=o.text, help="Its id.")]


def pause(to: o.ToFleet, mission: o.MissionId, json: o.Json = False) -> None:
    """Give out no more of a mission's tasks. Work under way goes on."""
    with connect(to) as client:
        _report(client.pause(mission), json)


def resume(to: o.ToFleet, mission: o.MissionId, json: o.Json = False) -> None:
    """Go on with a paused mission."""
    with connect(to) as client:
        _report(client.resume(mission), json)


def cancel(
    to: o.ToFleet,
    mission: o.MissionId,
    task: Annotated[
        str | None,
        typer.Argument(metavar="TASK", callback=o.text, help="Only this, and what comes after."),
    ] = None,
    json: o.Json = False,
) -> None:
    """Cancel a mission, or one of its tasks."""
    with connect(to) as client:
        _report(client.cancel(mission, task), json)


def retry(to: o.ToFleet, mission: o.MissionId, task: TaskId, json: o.Json = False) -> None:
    """Try a failed or cancelled task again, with what was skipped after it."""
    with connect(to) as client:
        _report(client.retry(mission, task), json)


def reassign(to: o.ToFleet, mission: o.MissionId, task: TaskId, json: o.Json = False) -> None:
    """Take a task from its device, for another."""
    with connect(to) as client:
        _report(client.reassign(mission, task), json, "taken from its device, and now ")


def complete(
    to: o.ToFleet,
    mission: o.MissionId,
    task: TaskId,
    result: Annotated[
        str | None,
        typer.Option(metavar="JSON", callback=o.text, help="Handed to the tasks that come after."),
    ] = None,
    json: o.Json = False,
) -> None:
    """Mark a task as done by other means."""
    from covey.formats.values.typed import read_fields

    given = read_fields({"result": result or ""}, None)
    with connect(to) as client:
        _report(client.complete(mission, task, **given), json)


def close(to: o.ToFleet, mission: o.MissionId, json: o.Json = False) -> None:
    """Let an open mission end with its last task."""
    with connect(to) as client:
        _report(client.close_mission(mission), json, "closed, and ")


def _report(answer: dict[str, Any], json: bool, change: str = "") -> None:
    if json:
        print_json(answer)
    else:
        kind = "Task" if "task" in answer else "Mission"
        say(f"{kind} {answer['id']} is {change}{answer['state']}")
