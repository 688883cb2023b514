"""The one place where commands read missions and scenarios from files."""

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from covey.errors import BadInput
from covey.formats.decoding import files
from covey.formats.decoding.files import Options, WorldOptions
from covey.formats.reading import File, read
from covey.formats.scenarios.document import Document
from covey.model import Scenario
from covey.model.fields import Origin
from covey_cli.options import Files
from covey_cli.terminal import note

EXAMPLE = Path(__file__).with_name("example.json")


@dataclass
class Source:
    """A command's file, or none for the bundled example, and the options on how to read it."""

    path: Path | None
    options: Files = field(default_factory=Files)
    for_devices: bool = False
    _notes_shown: int = 0

    @cached_property
    def _document(self) -> Document:
        given = self.options
        if [str(path) for path in (self.path, *given.paths())].count("-") > 1:
            raise BadInput("only one file can come from standard input")
        roads = dict(given.road_files())
        if len(roads) < len(given.roads or ()):
            raise BadInput("--roads names a network twice; write car=FILE, foot=FILE and so on")
        return read(
            open_input(self.path),
            template=open_input(given.template) if given.template else None,
            devices=open_input(given.devices) if given.devices else None,
            options=Options(
                columns=given.columns or (),
                sheet=given.sheet,
                encoding=given.encoding,
                crs=given.crs,
                skip_bad_rows=given.skip_bad_rows,
                time_zone=given.time_zone,
                hours_per_day=given.hours_per_day,
                for_devices=self.for_devices,
            ),
            world=WorldOptions(
                zones=[open_input(path) for path in given.zones or ()],
                zone_margin=given.zone_margin,
                flying_height=given.flying_height,
                ground_elevation=given.ground_elevation,
                wind=given.wind,
                docks=open_input(given.docks) if given.docks else None,
                roads={name: open_input(path) for name, path in roads.items()},
            ),
        )

    @contextmanager
    def document(self) -> Iterator[Document]:
        """New notes are shown afterwards, even on an error, which they may explain."""
        document = self._document
        try:
            yield document
        finally:
            for line in document.notes[self._notes_shown :]:
                note(f"note: {line}")
            self._notes_shown = len(document.notes)


def read_scenario(source: Source, origin: Origin | None = None) -> Scenario:
    """Clock times are accepted only with an `origin`."""
    with source.document() as document:
        return document.scenario(origin)


def read_data(source: Source) -> dict[str, Any]:
    """The scenario as plain JSON, not yet validated: `submit` must pass clock times on as text."""
    with source.document() as document:
        return document.data


def check_scenario(source: Source, data: dict[str, Any], origin: Origin | None) -> Scenario:
    with source.document() as document:
        return document.checked(data, origin)


def naming(path: Path | None) -> AbstractContextManager[None]:
    """Put the file's name before the place of each problem."""
    return files.naming(_name(path))


def open_input(path: Path | None) -> File:
    if str(path) == "-":
        return File(_name(path), files.read_stream(_name(path), sys.stdin.buffer))
    return files.open_file(path) if path else File(_name(path), EXAMPLE.read_bytes())


def _name(path: Path | None) -> str:
    return "standard input" if str(path) == "-" else str(path or "the example")
