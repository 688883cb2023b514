"""`covey fly`."""

from __future__ import annotations

import time
from collections.abc import Coroutine
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

import typer

from covey_cli import options as o
from covey_cli.terminal import counted, note, print_json
from covey_cli.worlds import require_for_devices

if TYPE_CHECKING:
    from covey.client.requester import Client


def fly(
    files: o.Files,
    noises: o.Noises,
    to: o.ToFleet,
    file: o.ScenarioOrExample = None,
    speedup: o.Speedup = None,
    until_done: Annotated[
        bool,
        typer.Option(
            "--until-done", metavar="", help="Leave once a mission has ended and no other is left."
        ),
    ] = False,
    seed: o.Seed = 0,
    actual: o.ActualFile = None,
    json: o.Json = False,
) -> None:
    """Simulate a scenario's devices in a fleet, until stopped.

    They follow the fleet's speed-up, which --speedup changes for the whole fleet.
    """
    import asyncio

    from covey.model.fields import Origin
    from covey_cli.connection import find_platform
    from covey_cli.inputs import Source, check_scenario, read_data
    from covey_cli.scenarios import dropout_times, read_actual, require_devices, timeout_for
    from covey_uav import squadron

    source = Source(file, files, for_devices=True)
    # A file of nothing but devices will do.
    data = {"tasks": [], **read_data(source), "open": True}
    told = require_devices(check_scenario(source, data, Origin(time.time())))
    truth = read_actual(told, actual, files)
    platform, fleet = find_platform(to), to.fleet
    noise = noises.seeded(seed)
    with platform.client(fleet) as client:
        require_for_devices(client, told, file)
        before = client.configure(speedup=speedup) if speedup else client.settings()
        pace = float(before["speedup"])
        if timeout := timeout_for(noise, pace):
            client.configure(**timeout)
        scenario = check_scenario(source, data, Origin(time.time(), speedup=pace))

        def announce() -> None:
            if json:
                ids = [device.id for device in scenario.devices]
                print_json({"fleet": fleet, "devices": ids, "speedup": pace})
            else:
                until = "its missions end" if until_done else "Ctrl-C"
                who = counted(len(scenario.devices), "device")
                note(f"Flying {who} in fleet {fleet} at {pace:g} times real time, until {until}")

        flight = squadron.fly(
            platform.url,
            scenario.devices,
            fleet=fleet,
            key=platform.key,
            speedup=pace,
            noise=noise,
            dropouts=dropout_times(scenario, noise),
            on_airborne=announce,
            actual=truth,
        )
        asyncio.run(_until_stopped(flight, client if until_done else None, before["missions"]))


async def _until_stopped(
    flight: Coroutine[Any, Any, None], watcher: Client | None, missions_before: dict[str, int]
) -> None:
    """A signal cancels the flight, so that the devices can say that they leave."""
    import asyncio
    import signal

    from covey.errors import Unreachable

    def ended(missions: dict[str, int]) -> int:
        return sum(n for state, n in missions.items() if state not in ("running", "paused"))

    flying = asyncio.create_task(flight)
    for number in (signal.SIGINT, signal.SIGTERM):
        with suppress(NotImplementedError):
            asyncio.get_running_loop().add_signal_handler(number, flying.cancel)
    while watcher and not flying.done():
        with suppress(Unreachable):
            missions = (await asyncio.to_thread(watcher.settings))["missions"]
            if ended(missions_before) < ended(missions) == sum(missions.values()):
                flying.cancel()
                break
        await asyncio.wait([flying], timeout=0.3)
    with suppress(asyncio.CancelledError):
        await flying
