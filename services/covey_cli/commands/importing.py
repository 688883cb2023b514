"""`covey import` and `covey schema`."""

import sys
import time
from collections.abc import Iterable, Iterator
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

    check_output(output, file, *files.paths(), suffixes=(".json",))
    source = Source(file, files)
    data = read_data(source)
    scenario = check_scenario(source, data, Origin(time.time()))
    write_output(output, _an_item_a_line(data))
    if output or sys.stderr.isatty():
        world = scenario.world
        others = {
            "device": scenario.devices,
            "zone": world.zones,
            "dock": world.docks,
            "network": world.networks,
        }
        *parts, last = [
            counted(len(scenario.tasks), "task"),
            *(counted(len(items), kind) for kind, items in others.items() if items),
        ]
        note(f"Imported {', '.join(parts)}{' and ' * bool(parts)}{last}")


def schema() -> None:
    """Print the JSON Schema of a scenario file, for editors."""
    from covey.formats.schema import schema_text

    write_output(None, schema_text().encode())


def _an_item_a_line(data: dict[str, Any]) -> bytes:
    """A line for each task, device, zone and dock, and for each place and row of a network."""
    from msgspec.json import encode, format

    def write(value: Any, indent: bytes, is_split: bool) -> Iterator[bytes]:
        if not is_split or not value or not isinstance(value, dict | list):
            yield format(encode(value), indent=0)
            return
        is_object, inner = isinstance(value, dict), indent + b"  "
        yield b"{" if is_object else b"["
        pairs: Iterable[Any] = value.items() if isinstance(value, dict) else enumerate(value)
        for n, (key, item) in enumerate(pairs):
            yield (b",\n" if n else b"\n") + inner + (encode(key) + b": " if is_object else b"")
            yield from write(item, inner, is_object and key != "wind")
        yield b"\n" + indent + (b"}" if is_object else b"]")

    last = {key: data[key] for key in ("tasks", "devices", "world") if key in data}
    first = {key: value for key, value in data.items() if key not in last}
    return b"".join((*write(first | last, b"", True), b"\n"))
