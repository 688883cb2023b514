"""`covey status`, `alerts` and `result`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from covey_cli import options as o
from covey_cli.connection import connect
from covey_cli.terminal import print_json, say

if TYPE_CHECKING:
    from covey.client.requester import Client


def status(
    to: o.ToFleet,
    mission: Annotated[
        str | None,
        typer.Argument(metavar="MISSION", callback=o.text, help="Without it, the whole fleet."),
    ] = None,
    task: Annotated[
        str | None, typer.Argument(metavar="TASK", callback=o.text, help="One of its tasks.")
    ] = None,
    rows: o.Rows = o.ROWS,
    json: o.Json = False,
) -> None:
    """Show a fleet, a mission or a task, and why anything waits."""
    from covey_cli import statuses

    with connect(to) as client:
        if mission is None and json:
            lists = {
                "missions": list(client.missions()),
                "devices": list(client.devices()),
                "alerts": list(client.alerts()),
                "learned": list(client.learned()),
            }
            print_json({"fleet": client.settings(), **lists})
        elif mission is None:
            statuses.print_fleet(client, rows)
        elif task is None and json:
            found = client.status(mission) | {"tasks": list(client.tasks(mission))}
            print_json(found | {"learned": list(client.learned())})
        elif task is None:
            statuses.print_mission(client, mission, rows)
        elif json:
            print_json(client.task(mission, task))
        else:
            statuses.print_task(client, mission, task, rows)


def alerts(to: o.ToFleet, rows: o.Rows = o.ROWS, json: o.Json = False) -> None:
    """Show what needs a person now, most pressing first."""
    from covey_cli.statuses import print_alerts

    with connect(to) as client:
        found = list(client.alerts())
    if json:
        print_json(found)
    elif found:
        print_alerts(found, rows)
    else:
        say("No alerts")


def result(
    to: o.ToFleet,
    mission: o.MissionId,
    wait: Annotated[
        bool, typer.Option("--wait", metavar="", help="Follow it to its end first.")
    ] = False,
    rows: o.Rows = o.ROWS,
    json: o.Json = False,
) -> None:
    """Show who did what when in a mission."""
    with connect(to) as client:
        show_result(client, mission, wait, json, rows)


def show_result(client: Client, mission: str, wait: bool, json: bool, rows: int) -> None:
    from covey_cli.reports import print_result
    from covey_cli.watching import follow, require_completed

    ended = follow(client, mission) if wait else None
    if json:
        print_json(client.result(mission))
    else:
        # In this order, a task that completes in between isn't taken for one without a device.
        current, outcome = client.status(mission), client.result(mission)
        by_other_means = current["counts"]["completed"] - len(outcome.assignments)
        print_result(f"Mission {mission}: {current['state']}", outcome, rows, by_other_means)
    if ended:
        require_completed(client, ended)
