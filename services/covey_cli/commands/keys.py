"""`covey keys`."""

from typing import Annotated, Any, Literal

import typer

from covey.errors import BadInput, Problem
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
    limit_to_fleet: Annotated[
        bool,
        typer.Option("--limit-to-fleet", metavar="", help="It opens only the fleet of --fleet."),
    ] = False,
    expires_in: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Such as 90min, 12h or 30d; by default, never."),
    ] = None,
    json: o.Json = False,
) -> None:
    """Make a key, or a token for one device in one fleet, and print it."""
    if (role == "device") != (device is not None):
        raise BadInput("a device's token, and only that, names one: covey keys create device uav1")
    life = None if expires_in is None else _seconds(expires_in)
    with connect(to) as client:
        made = client.create_key(
            role, name=name, device=device, limit_to_fleet=limit_to_fleet, expires_in=life
        )
    if json:
        print_json(made)
    else:
        say(made["key"])
        opens = f"fleet {made['fleet']} only" if made["fleet"] else "every fleet"
        until = f"until {end}" if (end := _end(made)) else "until it is revoked"
        note(f"It is valid in {opens}, {until}.")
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
            _end(found),
        )
        for found in keys
    )
    print_table(
        "Keys", ("Id", "Role", "Name", "Fleet", "Device", "Made", "Expires"), rows, len(keys), 0
    )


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


def _end(key: dict[str, Any]) -> str | None:
    return f"{key['expires_at'][:16].replace('T', ' ')} UTC" if key.get("expires_at") else None


def _seconds(text: str) -> float:
    from covey.formats.decoding.cells import Unreadable
    from covey.formats.values.quantities import seconds

    try:
        return seconds(text)
    except Unreadable as error:
        raise BadInput(Problem("--expires-in", str(error))) from None
