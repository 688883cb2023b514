"""`covey join`."""

from typing import Annotated

import typer

from covey_cli import options as o
from covey_cli.connection import connect
from covey_cli.terminal import note, print_json, say


def join(
    to: o.ToFleet,
    name: Annotated[
        str | None,
        typer.Argument(metavar="NAME", callback=o.text, help="The new id begins with it."),
    ] = None,
    json: o.Json = False,
) -> None:
    """Trade a join key for a new device's id and token, and print the token."""
    with connect(to) as client:
        joined = client.join(name)
    if json:
        print_json(joined)
    else:
        say(joined["key"])
        note(f"It speaks as {joined['device']} in fleet {to.fleet}, and is shown only this once.")
