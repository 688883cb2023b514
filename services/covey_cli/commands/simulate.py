"""`covey simulate`."""

import atexit
import gc
from pathlib import Path
from typing import Annotated

import typer

from covey_cli import options as o
from covey_cli.outputs import PICTURES, check_writable
from covey_cli.terminal import console, print_json


def simulate(
    files: o.Files,
    noises: o.Noises,
    file: o.File,
    policy: o.Policy = None,
    budget: o.Budget = 5.0,
    iterations: Annotated[
        int | None,
        typer.Option(
            callback=o.within(1, 2**62), metavar="N", help="Stop the search by count, repeatably."
        ),
    ] = None,
    seed: o.Seed = 0,
    send_ahead: o.SendAhead = True,
    actual: o.ActualFile = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the routes and a Gantt chart as PNG, SVG or PDF."),
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write an HTML page that replays and compares policies."),
    ] = None,
    rows: o.Rows = o.ROWS,
    json: o.Json = False,
) -> None:
    """Run the dispatcher on a virtual clock, with no services."""
    _spare_the_collector()
    from covey.model import DEFAULT_POLICY, FleetSettings, PolicyName
    from covey.simulation.engine import Simulation
    from covey.simulation.simulate import run_simulation
    from covey_cli.inputs import Source, read_scenario
    from covey_cli.reports import print_result
    from covey_cli.scenarios import read_actual, require_devices

    check_writable(plot, PICTURES)
    check_writable(report, (".html", ".htm"))
    scenario = require_devices(read_scenario(Source(file, files)))
    truth = read_actual(scenario, actual, files)
    policy = policy or DEFAULT_POLICY
    noise = noises.seeded(seed)

    def run_under(policy: PolicyName) -> Simulation:
        settings = FleetSettings(policy=policy, send_ahead=send_ahead)
        with console(stderr=True).status(f"Simulating under {policy}"):
            return run_simulation(scenario, settings, noise, budget, seed, iterations, truth)

    run = run_under(policy)
    result = run.result()
    if report:
        from covey.dashboard.report import report_html

        report.write_bytes(report_html(policy, run, run_under).encode())
    title = f"{scenario.name or 'Mission'}: simulated under {policy}"
    if plot:
        from covey.formats.plots.schedule import plot_schedule

        plot_schedule(truth.scenario(scenario) if truth else scenario, result, title, plot)
    if json:
        print_json(result)
    else:
        print_result(title, result, rows)


def _spare_the_collector() -> None:
    """Nearly all that a simulation builds lives to its end. Looking through it takes a second."""
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
