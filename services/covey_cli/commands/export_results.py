"""`covey export-results`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from covey.errors import BadInput, Problem
from covey_cli import options as o
from covey_cli.connection import connect
from covey_cli.outputs import check_output, write_output
from covey_cli.terminal import print_json, say

Format = Literal["csv", "geojson", "zip"]

_SUFFIXES: dict[str, Format] = {
    ".csv": "csv",
    ".geojson": "geojson",
    ".json": "geojson",
    ".zip": "zip",
}


def export_results(
    to: o.ToFleet,
    mission: o.MissionId,
    format: Annotated[
        Format | None,
        typer.Option(
            "--format",
            "-f",
            metavar="F",
            case_sensitive=False,
            help="csv, geojson, or zip for both with the photos; by default, as --output ends.",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="By default, standard output."),
    ] = None,
    json: o.Json = False,
) -> None:
    """Write what devices and people reported: notes, numbers and photos."""
    output = None if str(output) == "-" else output
    check_output(output, suffixes=() if format else tuple(_SUFFIXES))
    implied = _SUFFIXES.get(output.suffix.lower()) if output else None
    if format and implied and format != implied:
        raise BadInput(Problem(str(output), f"the name doesn't go with --format {format}"))
    format = format or implied or ("geojson" if json else "csv")
    if not output and (format == "zip" or (json and format == "csv")):
        raise BadInput(f"give a file for the {format.upper()} with --output")
    with connect(to) as client:
        write_output(output, client.export_results(mission, format))
    if output and json:
        print_json({"files": [{"path": str(output)}]})
    elif output:
        say(f"Wrote the results of mission {mission} to {output}")
