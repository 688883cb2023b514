"""`covey run`."""

from __future__ import annotations

from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, Annotated

import typer

from covey.errors import BadInput
from covey_cli import options as o
from covey_cli.endings import Interrupted, unwind_on_signals
from covey_cli.terminal import console, counted, note, print_json

if TYPE_CHECKING:
    from covey_cli.connection import Platform

_ATTACHED_FLEET = "demo"


def run(
    files: o.Files,
    noises: o.Noises,
    file: o.ScenarioOrExample = None,
    policy: o.Policy = None,
    speedup: o.Speedup = None,
    budget: o.Budget = 5.0,
    seed: o.Seed = 0,
    send_ahead: o.SendAhead = True,
    actual: o.ActualFile = None,
    keep: Annotated[
        bool,
        typer.Option("--keep", metavar="", help="Keep the stack and the devices up afterwards."),
    ] = False,
    port: Annotated[
        int,
        typer.Option(
            callback=o.within(0, 65535), metavar="N", help="For the dashboard; 0 picks one."
        ),
    ] = 0,
    tile_file: o.TileFile = None,
    attach: Annotated[
        bool,
        typer.Option(
            "--attach",
            metavar="",
            help="Start nothing: use the platform and the workers that COVEY_URL, COVEY_API_KEY "
            "and COVEY_BROKER_URL name.",
        ),
    ] = False,
    rows: o.Rows = o.ROWS,
    json: o.Json = False,
) -> None:
    """Fly a scenario with simulated devices on the real services.

    Without --speedup, the clock runs so fast that the flight takes about 20 seconds.
    """
    unwind_on_signals()
    from covey.model import DEFAULT_POLICY
    from covey.status.waiting import check_possible
    from covey_cli import hosting
    from covey_cli.connection import Platform
    from covey_cli.inputs import Source, read_scenario
    from covey_cli.reports import print_result
    from covey_cli.scenarios import pleasant_speedup, read_actual, require_devices
    from covey_cli.stack.stack import Stack

    if attach and (keep or port):
        raise BadInput("--keep and --port are for the embedded stack, which --attach doesn't start")
    base_map = hosting.base_map(tile_file)
    scenario = require_devices(read_scenario(Source(file, files)))
    truth = read_actual(scenario, actual, files)
    check_possible(scenario)
    name, policy = scenario.name or "Mission", policy or DEFAULT_POLICY
    speedup = speedup or pleasant_speedup(truth.scenario(scenario) if truth else scenario, policy)
    size = f"{counted(len(scenario.tasks), 'task')}, {counted(len(scenario.devices), 'device')}"
    note(f"{name}: {size}, policy {policy}, {speedup:g} times real time", "bold")

    from covey_cli.flying import Trial, fly_trial, unused_fleet
    from covey_cli.watching import require_completed

    noise = noises.seeded(seed)
    trial = Trial(scenario, policy, speedup, send_ahead, budget, noise, attach, truth)
    stack = Stack(
        port=port,
        workers=1,
        optimizer=policy == "search" or keep,
        environment={"COVEY_BUDGET": str(budget), "COVEY_SEED": str(seed), **base_map},
    )
    with ExitStack() as cleanup:
        if attach:
            platform, broker_url = _attached_platform()
            fleet = unused_fleet(platform, _ATTACHED_FLEET)
            # This goes to a container's log, where the key must not appear.
            note(f"`covey credentials --fleet {fleet}` prints the link to the dashboard.")
        else:
            with console(stderr=True).status("Starting the services"):
                cleanup.enter_context(stack)
            platform, fleet = Platform(stack.url, stack.api_key), o.FLEET
            broker_url = stack.broker_url
            note(f"Dashboard: {platform.dashboard(fleet)}")
        flight = fly_trial(trial, platform, fleet, broker_url, stack)
        status, result = cleanup.enter_context(flight)
        if json:
            print_json(result)
        else:
            note()
            print_result(f"{name}: {status.state} under {policy}", result, rows)
        with platform.client(fleet) as client:
            try:
                require_completed(client, status)
            finally:
                if keep:
                    note()
                    note(f"Still up, until Ctrl-C: {platform.dashboard(fleet)}")
                    hosting.tell_how_to_reach(stack)
                    with suppress(Interrupted):
                        hosting.keep_up(stack)


def _attached_platform() -> tuple[Platform, str]:
    from covey_cli.connection import find_platform, setting

    url, broker_url = setting("url"), setting("broker_url") or setting("redis_url")
    if not (url and broker_url):
        raise BadInput("--attach needs COVEY_URL, COVEY_API_KEY and COVEY_BROKER_URL")
    return find_platform(o.ToPlatform(url)), broker_url
