"""`covey keys`."""

from typing import Annotated, Literal

import typer

from covey.errors import BadInput
from covey_cli import options as o
from covey_cli.connection import connect
from covey_cli.terminal import note, print_json, print_table, say

app = typer.Typer(help="Make, list and revoke keys and device tokens.", no_args_is_help=True)


@app.command()
@o.with_groups
def create(
    to: o.ToFleet,
    role: Annotated[
        Literal["operator", "reader", "device"],
        typer.Argument(help="An operator may do anything, a reader only look."),
    ],
    device: Annotated[
        str | None,
        typer.Argument(metavar="DEVICE", callback=o.text, help="The one that a token speaks as."),
    ] = None,
    name: Annotated[str | None, typer.Option(callback=o.text, help="What it is for.")] = None,
    json: o.Json = False,
) -> None:
    """Make a key, or a token for one device in one fleet, and print it."""
    if (role == "device") != (device is not None):
        raise BadInput("a device's token, and only that, names one: covey keys create device uav1")
    with connect(to) as client:
        made = client.create_key(role, name=name, device=device)
    if json:
        print_json(made)
    else:
        say(made["key"])
        note(f"It is shown only this once. To withdraw it: covey keys revoke {made['id']}")


@app.command("list")
@o.with_groups
def list_(to: o.ToPlatform, json: o.Json = False) -> None:
    """List the keys. They are stored hashed, so only their ids can be shown."""
    with connect(to) as client:
        keys = list(client.keys())
    if json:
        print_json(keys)
        return
    rows = (
        (
            *(found.get(field) for field in ("id", "role", "name", "fleet", "device")),
            found["created_at"][:10],
        )
        for found in keys
    )
    print_table("Keys", ("Id", "Role", "Name", "Fleet", "Device", "Made"), rows, len(keys), 0)


@app.command()
@o.with_groups
def revoke(
    to: o.ToPlatform,
    id: Annotated[str, typer.Argument(metavar="ID", callback=o.text, help="From the list.")],
    json: o.Json = False,
) -> None:
    """Withdraw a key for good."""
    with connect(to) as client:
        client.revoke_key(id)
    if json:
        print_json({"id": id, "revoked": True})
    else:
        say(f"Key {id} is revoked")
