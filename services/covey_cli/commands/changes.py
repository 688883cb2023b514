"""`covey pause`, `resume`, `cancel`, `retry` and `close`."""

from typing import Annotated, Any

import typer

from covey_cli import options as o
from covey_cli.connection import connect
from covey_cli.terminal import print_json, say


def pause(
    mission: o.MissionId,
    json: o.Json = False,
    url: o.Url = None,
    key: o.Key = None,
    fleet: o.Fleet = o.FLEET,
    data_dir: o.DataDir = None,
) -> None:
    """Give out no more of a mission's tasks. Work under way goes on."""
    with connect(url, key, fleet, data_dir) as client:
        _report(client.pause(mission), json)


def resume(
    mission: o.MissionId,
    json: o.Json = False,
    url: o.Url = None,
    key: o.Key = None,
    fleet: o.Fleet = o.FLEET,
    data_dir: o.DataDir = None,
) -> None:
    """Go on with a paused mission."""
    with connect(url, key, fleet, data_dir) as client:
        _report(client.resume(mission), json)


def cancel(
    mission: o.MissionId,
    task: Annotated[
        str | None,
        typer.Argument(metavar="TASK", callback=o.text, help="Only this, and what comes after."),
    ] = None,
    json: o.Json = False,
    url: o.Url = None,
    key: o.Key = None,
    fleet: o.Fleet = o.FLEET,
    data_dir: o.DataDir = None,
) -> None:
    """Cancel a mission, or one of its tasks."""
    with connect(url, key, fleet, data_dir) as client:
        _report(client.cancel(mission, task), json)


def retry(
    mission: o.MissionId,
    task: Annotated[str, typer.Argument(metavar="TASK", callback=o.text, help="Its id.")],
    json: o.Json = False,
    url: o.Url = None,
    key: o.Key = None,
    fleet: o.Fleet = o.FLEET,
    data_dir: o.DataDir = None,
) -> None:
    """Try a failed or cancelled task again, with what was skipped after it."""
    with connect(url, key, fleet, data_dir) as client:
        _report(client.retry(mission, task), json)


def close(
    mission: o.MissionId,
    json: o.Json = False,
    url: o.Url = None,
    key: o.Key = None,
    fleet: o.Fleet = o.FLEET,
    data_dir: o.DataDir = None,
) -> None:
    """Let an open mission end with its last task."""
    with connect(url, key, fleet, data_dir) as client:
        _report(client.close_mission(mission), json, "closed, and ")


def _report(answer: dict[str, Any], json: bool, change: str = "") -> None:
    if json:
        print_json(answer)
    else:
        kind = "Task" if "task" in answer else "Mission"
        say(f"{kind} {answer['id']} is {change}{answer['state']}")
