"""`covey plan`."""

import gc
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from covey_cli import options as o
from covey_cli.outputs import PICTURES, check_writable
from covey_cli.terminal import print_json

_SLOW_TO_FREE = 20_000


def plan(
    files: o.Files,
    file: o.File,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the graph as PNG, SVG or PDF.")
    ] = None,
    rows: o.Rows = o.ROWS,
    json: o.Json = False,
) -> None:
    """Show a mission's levels, final tasks and priority sequence."""
    # Nothing here makes cycles, and on a big mission the collector would double the time.
    gc.disable()
    from covey import planning
    from covey_cli.inputs import Source, read_scenario
    from covey_cli.reports import print_plan

    check_writable(plot, PICTURES)
    mission = read_scenario(Source(file, files))
    planned = planning.plan(mission)
    if plot:
        from covey.formats.plots.graph import plot_graph

        plot_graph(mission, planned, plot)
    if json:
        print_json(planned)
    else:
        print_plan(mission, planned, rows)
    if len(mission.tasks) > _SLOW_TO_FREE:
        # Freeing the tasks one by one would take a tenth of the whole time.
        sys.stdout.flush()
        os._exit(0)
