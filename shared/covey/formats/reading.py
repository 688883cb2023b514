"""From the bytes of users' files to a scenario.

A JSON scenario takes the short way. Whatever else is needed is imported when it is.
"""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

from covey.errors import BadInput, Problem
from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.files import File, Options, open_file
from covey.formats.scenarios.detection import SUFFIXES
from covey.formats.scenarios.document import Document
from covey.formats.scenarios.opened import Opened
from covey.model import Scenario
from covey.model.validation import paused_collector

__all__ = ["SUFFIXES", "Document", "File", "Options", "load_scenario", "read"]

_NO_OPTIONS = Options()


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
) -> Scenario:
    """Read any file that `covey import` reads. Raises `BadInput`; its notes become warnings.

    `columns` maps a field to the header of its column, or to several.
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
) -> Document:
    """A scenario or a table of tasks; with a `template`, a list of sites."""
    _check(options)
    with paused_collector():
        source = Opened(file, options.encoding)
        if not (template or devices or options.columns or options.sheet) and source.is_tree:
            return source.as_document("tasks", options)

        from covey.formats.scenarios.assembly import assemble

        steps, fleet = (Opened(f, options.encoding) if f else None for f in (template, devices))
        return assemble(source, steps, fleet, options)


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
