"""`covey fleet`."""

from typing import Annotated

import typer

from covey_cli import options as o
from covey_cli.connection import connect
from covey_cli.terminal import note, print_json
from covey_cli.worlds import WorldChanges, summary


def _seconds(help: str) -> object:
    return typer.Option(metavar="SECONDS", callback=o.within(0.001, 10**12), help=help)


def fleet(
    to: o.ToFleet,
    of_world: WorldChanges,
    policy: o.Policy = None,
    send_ahead: Annotated[
        bool | None, typer.Option(metavar="", help="Let devices leave before their task is ready.")
    ] = None,
    speedup: o.Speedup = None,
    device_timeout: Annotated[
        float | None, _seconds("Silence after which a device is lost.")
    ] = None,
    retention: Annotated[float | None, _seconds("How long ended missions are kept.")] = None,
    clock_stopped: Annotated[
        bool | None,
        typer.Option(
            "--stop-clock/--start-clock", metavar="", help="While it stands, nothing is assigned."
        ),
    ] = None,
    learning: Annotated[
        bool | None, typer.Option(metavar="", help="Learn from real times. Off also forgets them.")
    ] = None,
    reset_learning: Annotated[
        bool, typer.Option("--reset-learning", metavar="", help="Forget all that was learned.")
    ] = False,
    json: o.Json = False,
) -> None:
    """Show a fleet's settings and its world, or change what is given."""
    from covey.client.worlds import outline_of
    from covey.status.views import FleetView
    from covey_cli.statuses import print_settings

    given = {
        "policy": policy,
        "send_ahead": send_ahead,
        "speedup": speedup,
        "device_timeout": device_timeout,
        "retention": retention,
        "clock_stopped": clock_stopped,
        "learning": learning,
    }
    changes = {name: value for name, value in given.items() if value is not None}
    keys = of_world.keys()
    with connect(to) as client:
        if keys:
            client.change_world(**keys)
        view = client.configure(**changes) if changes else client.settings()
        # After the settings, so that a refused one forgets nothing.
        if reset_learning:
            client.reset_learning()
            note("The fleet has forgotten what it had learned")
        if of_world.print_world:
            print_json(client.world())
        elif json:
            print_json(view)
        else:
            print_settings(FleetView.model_validate(view), summary(outline_of(client)))
