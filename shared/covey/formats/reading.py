"""From the bytes of users' files to a scenario.

A JSON scenario takes the short way. Whatever else is needed is imported when it is.
"""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path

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
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Scenario:
    """Read any file that `covey import` reads. Raises `BadInput`; its notes become warnings.

    `columns` maps a field to the header of its column.
    """
    document = read(
        open_file(Path(path)),
        template=None if template is None else open_file(Path(template)),
        devices=None if devices is None else open_file(Path(devices)),
        options=Options([f"{k}={v}" for k, v in (columns or {}).items()], sheet, encoding),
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
    with paused_collector():
        source = Opened(file, options.encoding)
        if not (template or devices or options.columns or options.sheet) and source.is_tree:
            return source.as_document("tasks")

        from covey.formats.scenarios.assembly import assemble

        steps, fleet = (Opened(f, options.encoding) if f else None for f in (template, devices))
        return assemble(source, steps, fleet, options)
