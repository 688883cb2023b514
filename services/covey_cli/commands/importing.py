"""`covey import` and `covey schema`."""

import sys
import time
from pathlib import Path
from typing import Annotated, Any

import typer

from covey_cli import options as o
from covey_cli.outputs import check_output, write_output
from covey_cli.terminal import counted, note


def import_(
    files: o.Files,
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="CSV, TSV, xlsx, GeoJSON, KML, KMZ, GPX, shapefile, GeoPackage, .plan, "
            ".waypoints, JSON or YAML; - for standard input.",
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="By default, standard output."),
    ] = None,
    json: Annotated[bool, typer.Option("--json", hidden=True)] = True,
) -> None:
    """Turn a table of tasks, or a list of sites and a template, into a mission."""
    from covey.model.fields import Origin
    from covey_cli.inputs import Source, check_scenario, read_data

    check_output(output, file, files.template, files.devices, suffixes=(".json",))
    source = Source(file, files)
    data = read_data(source)
    scenario = check_scenario(source, data, Origin(time.time()))
    write_output(output, _an_item_a_line(data))
    if output or sys.stderr.isatty():
        fleet = f" and {counted(len(scenario.devices), 'device')}" if scenario.devices else ""
        note(f"Imported {counted(len(scenario.tasks), 'task')}{fleet}")


def schema() -> None:
    """Print the JSON Schema of a scenario file, for editors."""
    from covey.formats.schema import schema_text

    write_output(None, schema_text().encode())


def _an_item_a_line(data: dict[str, Any]) -> bytes:
    from msgspec.json import encode, format

    def line(value: Any) -> bytes:
        return format(encode(value), indent=0)

    def listed(items: list[Any]) -> bytes:
        return b"[\n    " + b",\n    ".join(map(line, items)) + b"\n  ]"

    lists = [key for key in ("tasks", "devices") if data.get(key)]
    fields = [(key, line(value)) for key, value in data.items() if key not in lists]
    fields += [(key, listed(data[key])) for key in lists]
    return b"{\n" + b",\n".join(b"  %s: %s" % (line(key), text) for key, text in fields) + b"\n}\n"
