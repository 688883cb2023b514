"""From the bytes of users' files to a scenario.

A JSON scenario takes the short way. Whatever else is needed is imported when it is.
"""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

from covey.errors import BadInput, Problem
from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.files import File, Options, WorldOptions, open_file
from covey.formats.scenarios.detection import SUFFIXES
from covey.formats.scenarios.document import Document
from covey.formats.scenarios.opened import Opened
from covey.model import Scenario, World
from covey.model.validation import paused_collector

__all__ = [
    "SUFFIXES",
    "Document",
    "File",
    "Options",
    "WorldOptions",
    "load_scenario",
    "read",
    "read_world",
]

_NO_OPTIONS, _NO_WORLD = Options(), WorldOptions()
_FOR_ZONES = ("zone_margin", "flying_height", "ground_elevation")


def load_scenario(
    path: str | os.PathLike[str],
    *,
    template: str | os.PathLike[str] | None = None,
    devices: str | os.PathLike[str] | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    crs: str | None = None,
    skip_bad_rows: bool = False,
    time_zone: str | None = None,
    hours_per_day: float | None = None,
    zones: Sequence[str | os.PathLike[str]] | str | os.PathLike[str] = (),
    zone_margin: float | str | None = None,
    flying_height: float | str | None = None,
    ground_elevation: float | str | None = None,
    wind: str | None = None,
    docks: str | os.PathLike[str] | None = None,
    roads: Mapping[str, str | os.PathLike[str]] | None = None,
) -> Scenario:
    """Read any file that `covey import` reads. Raises `BadInput`; its notes become warnings.

    `columns` maps a field to the header of its column, or to several. `roads` maps the name of
    a network to its file.
    """
    pairs = [
        f"{field}={header}"
        for field, headers in (columns or {}).items()
        for header in ([headers] if isinstance(headers, str) else headers)
    ]
    document = read(
        open_file(Path(path)),
        template=None if template is None else open_file(Path(template)),
        devices=None if devices is None else open_file(Path(devices)),
        options=Options(pairs, sheet, encoding, crs, skip_bad_rows, time_zone, hours_per_day),
        world=WorldOptions(
            [
                open_file(Path(p))
                for p in ([zones] if isinstance(zones, str | os.PathLike) else zones)
            ],
            zone_margin,
            flying_height,
            ground_elevation,
            wind,
            None if docks is None else open_file(Path(docks)),
            {name: open_file(Path(file)) for name, file in (roads or {}).items()},
        ),
    )
    scenario = document.scenario()
    for note in document.notes:
        warnings.warn(note, stacklevel=2)
    return scenario


def read(
    file: File,
    *,
    template: File | None = None,
    devices: File | None = None,
    options: Options = _NO_OPTIONS,
    world: WorldOptions = _NO_WORLD,
) -> Document:
    """A scenario or a table of tasks; with a `template`, a list of sites."""
    _check(options)
    if not world.zones and (idle := [f for f in _FOR_ZONES if getattr(world, f) is not None]):
        flag = f"--{idle[0].replace('_', '-')}"
        raise BadInput(Problem(flag, "applies to the zones of --zones FILE, but none is given"))
    with paused_collector():
        source = Opened(file, options.encoding)
        if (
            not (template or devices or world or options.columns or options.sheet)
            and source.is_tree
        ):
            return source.as_document("tasks", options)

        from covey.formats.scenarios.assembly import assemble

        steps, fleet = (Opened(f, options.encoding) if f else None for f in (template, devices))
        return assemble(source, steps, fleet, options, world)


def read_world(
    file: File,
    altitude: float | str | None = None,
    margin: float | str = 0.0,
    encoding: str | None = None,
    crs: str | None = None,
    ground_elevation: float | str | None = None,
) -> tuple[World, list[str]]:
    """A scenario's world, a bare one, or a file of zones; and the notes on what was left out.

    Only the keys that the file gives are in the world's `model_fields_set`.
    """
    from covey.formats.scenarios.worlds import open_world, read_zones

    _check(options := Options(encoding=encoding, crs=crs))
    with paused_collector():
        source, notes = open_world(file, encoding), list[str]()
        given = WorldOptions((), margin, altitude, ground_elevation)
        if not (document := source.as_world(options)):
            zones = read_zones([source], (), (), given, options, notes)
            return Document(file.name, {"world": {"zones": zones}}, is_tidy=True).world(), notes
        if margin and document.world().zones:
            document.data["world"]["zones"] = read_zones([source], (), (), given, options, [])
        return document.world(), source.all_notes()


def _check(options: Options) -> None:
    if options.hours_per_day is not None and not 0 < options.hours_per_day <= 24:
        raise BadInput(Problem("--hours-per-day", "must be above 0, and at most 24"))
    if options.crs or options.time_zone:
        from covey.formats.values.clock_times import zone_named
        from covey.formats.values.systems import system_named

        given = (
            ("--crs", options.crs, system_named),
            ("--time-zone", options.time_zone, zone_named),
        )
        for flag, name, look_up in given:
            try:
                if name:
                    look_up(name)
            except Unreadable as error:
                raise BadInput(Problem(flag, str(error))) from None
