"""`covey delete-fleet`."""

from typing import Annotated

import typer

from covey_cli import options as o
from covey_cli.connection import find_platform
from covey_cli.terminal import print_json, say


def delete_fleet(
    to: o.ToPlatform,
    name: Annotated[str, typer.Argument(metavar="FLEET", callback=o.text, help="Its name.")],
    force: Annotated[
        bool, typer.Option("--force", metavar="", help="Even if it is in use, or can't be read.")
    ] = False,
    json: o.Json = False,
) -> None:
    """Delete a fleet for good, with its results and the keys that are limited to it."""
    with find_platform(to).client(name) as client:
        client.delete_fleet(force=force)
    if json:
        print_json({"fleet": name, "deleted": True})
    else:
        say(f"Fleet {name} is deleted")
