"""`covey keys`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from covey.errors import BadInput, Problem
from covey_cli import invitations
from covey_cli import options as o
from covey_cli.connection import checked_url, connect, find_platform
from covey_cli.outputs import check_writable
from covey_cli.terminal import counted, note, print_json, print_table, say

app = typer.Typer(help="Make, list and revoke keys and device tokens.", no_args_is_help=True)

_JOIN = "Join keys"


@app.command()
@o.with_groups
def create(
    to: o.ToFleet,
    role: Annotated[
        Literal["operator", "reader", "device", "join"],
        typer.Argument(
            help="An operator may do anything, a reader only look. A join key lets phones in."
        ),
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
    max_uses: Annotated[
        int | None,
        typer.Option(metavar="N", help="How many may join with it.", rich_help_panel=_JOIN),
    ] = None,
    public_url: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Where phones reach the platform.", rich_help_panel=_JOIN),
    ] = None,
    qr: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Write the QR code as PNG, SVG or PDF.", rich_help_panel=_JOIN
        ),
    ] = None,
    json: o.Json = False,
) -> None:
    """Make a key, or a token for one device, and print it. A join key comes with its QR code."""
    if (role == "device") != (device is not None):
        raise BadInput("a device's token, and only that, names one: covey keys create device uav1")
    life = None if expires_in is None else _seconds(expires_in)
    if role != "join" and (max_uses is not None or public_url or qr):
        raise BadInput("--max-uses, --public-url and --qr are only for: covey keys create join")
    check_writable(qr, invitations.QR_SUFFIXES)
    platform = find_platform(to)
    url = checked_url(public_url or platform.public_url or platform.url) if role == "join" else None
    with platform.client(to.fleet) as client:
        made = client.create_key(
            role,
            name=name,
            device=device,
            limit_to_fleet=limit_to_fleet,
            expires_in=life,
            max_uses=max_uses,
        )
    if url:
        made["link"] = invitations.join_link(url, made["key"], made["fleet"])
    if json:
        print_json(made)
    else:
        _print_new_key(made)
    if qr:
        invitations.save_qr_code(made["link"], qr)
    if url:
        invitations.note_what_phones_lack(url)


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
            _uses(found),
        )
        for found in keys
    )
    columns = ("Id", "Role", "Name", "Fleet", "Device", "Made", "Expires", "Uses")
    print_table("Keys", columns, rows, len(keys), 0)


@app.command()
@o.with_groups
def revoke(
    to: o.ToPlatform,
    id: Annotated[str, typer.Argument(metavar="ID", callback=o.text, help="From the list.")],
    tokens: Annotated[
        bool, typer.Option("--tokens", metavar="", help="Also those that a join key gave out.")
    ] = False,
    json: o.Json = False,
) -> None:
    """Withdraw a key for good."""
    with connect(to) as client:
        client.revoke_key(id, tokens=tokens)
    if json:
        print_json({"id": id, "revoked": True})
    else:
        say(f"Key {id} is revoked")


def _print_new_key(made: dict[str, Any]) -> None:
    say(made["key"])
    if "link" in made:
        invitations.show_invitation(made["link"])
    opens = f"fleet {made['fleet']} only" if made["fleet"] else "every fleet"
    until = f"until {end}" if (end := _end(made)) else "until it is revoked"
    limit = f", for {counted(most, 'participant')}" if (most := made.get("max_uses")) else ""
    note(f"It is valid in {opens}, {until}{limit}.")
    note(f"It is shown only this once. To withdraw it: covey keys revoke {made['id']}")


def _uses(key: dict[str, Any]) -> str | int | None:
    return f"{key['uses']} of {key['max_uses']}" if key.get("max_uses") else key.get("uses")


def _end(key: dict[str, Any]) -> str | None:
    return f"{key['expires_at'][:16].replace('T', ' ')} UTC" if key.get("expires_at") else None


def _seconds(text: str) -> float:
    from covey.formats.decoding.cells import Unreadable
    from covey.formats.values.quantities import seconds

    try:
        return seconds(text)
    except Unreadable as error:
        raise BadInput(Problem("--expires-in", str(error))) from None
