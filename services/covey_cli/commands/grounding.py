"""`covey ground`, `recall` and `release`."""

from typing import Annotated, Any

import typer

from covey_cli import options as o
from covey_cli.connection import connect
from covey_cli.terminal import print_json, say

DeviceOrFleet = Annotated[
    str | None,
    typer.Argument(metavar="DEVICE", callback=o.text, help="Without it, the whole fleet."),
]


def ground(
    to: o.ToFleet,
    device: Annotated[str, typer.Argument(metavar="DEVICE", callback=o.text, help="Its id.")],
    json: o.Json = False,
) -> None:
    """Give a device no new work after its present task."""
    with connect(to) as client:
        _report(client.ground(device), json, "grounded: it gets no new work until `covey release`")


def recall(to: o.ToFleet, device: DeviceOrFleet = None, json: o.Json = False) -> None:
    """Have a device, or all, break off, go home and stay grounded."""
    who = "it goes home, and gets" if device else "its devices go home, and get"
    with connect(to) as client:
        _report(client.recall(device), json, f"recalled: {who} no work until `covey release`")


def release(to: o.ToFleet, device: DeviceOrFleet = None, json: o.Json = False) -> None:
    """Put a grounded or rested device, or all, back to work."""
    with connect(to) as client:
        _report(client.release(device), json, "released")


def _report(answer: dict[str, Any], json: bool, change: str) -> None:
    if json:
        print_json(answer)
    elif "presence" not in answer:
        say(f"Fleet {answer['name']} is {change}")
    else:
        say(f"Device {answer['id']} is {change}")
        if answer["presence"] != "present":
            absence = "is lost" if answer["presence"] == "lost" else "has left"
            say(f"It {absence}, so this takes effect when it is back")
