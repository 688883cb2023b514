"""Puts tasks or sites, a template and devices together into one scenario."""

import time
from pathlib import PurePath
from typing import Any

from covey.errors import BadInput, Problem
from covey.formats.decoding.files import Options, naming
from covey.formats.scenarios import sites
from covey.formats.scenarios.document import Document, Provenance
from covey.formats.scenarios.items import Item, read_devices, read_tasks
from covey.formats.scenarios.opened import Opened
from covey.formats.scenarios.skills import match_skills
from covey.formats.tables.rows import RowReader
from covey.formats.values.columns import Choices, Kind, known_fields, parse_choices
from covey.model.fields import Origin


def assemble(
    source: Opened, template: Opened | None, fleet: Opened | None, options: Options
) -> Document:
    choices, device_choices = parse_choices(options.columns, "site" if template else "task")
    document = (
        _mission(template, {}, None) if template else _mission(source, choices, options.sheet)
    )
    steps = _steps(document) if template else []

    fleet = fleet or next((f for f in (source, template) if f and _has_device_sheet(f)), None)
    if fleet:
        _add_devices(document, fleet, device_choices)
    elif device_choices:
        field = next(iter(device_choices))
        raise BadInput(f"--column names {field} for devices, but there is no --devices file")
    if template:
        _repeat(document, steps, source, choices, options.sheet)

    files = [file for file in (source, template, fleet) if file]
    document.notes = list(dict.fromkeys(note for file in files for note in file.all_notes()))
    if not all(file.is_tree for file in files):
        match_skills(document.data.get("tasks"), document.data.get("devices"), document.notes)
    return document


def _mission(source: Opened, choices: Choices, sheet: str | None) -> Document:
    if source.is_tree and not choices and sheet is None:
        return source.as_document("tasks")
    with naming(source.name):
        reader = _reader(source, "task", choices, sheet)
        has_tasks = bool({"duration", "after"} & set(reader.columns))
        if not has_tasks and "speed" in known_fields(reader.table.headers, "device", {}):
            # Nothing but devices, which is enough for `covey fly`.
            document = Document(source.name, {}, is_tidy=True)
            _add_devices(document, source, {})
            return document
        if reader.table.is_map and not has_tasks:
            reader = _reader(source, "site", choices, sheet)
            tasks = sites.visits(sites.read_sites(reader))
            source.notes.append(
                "it gives no durations, so each site is one task of 0 s; "
                "--template FILE says what to do at each"
            )
        else:
            tasks = read_tasks(reader)
    document = Document(source.name, {"tasks": tasks}, is_tidy=True)
    document.sources["tasks"] = _provenance(source, reader)
    _name_after_file(document.data, source)
    return document


def _steps(template: Document) -> list[Item]:
    """Checked on their own, so that a fault is reported once, and in the template."""
    mission = {key: value for key, value in template.data.items() if key != "devices"}
    for task in template.checked(mission, Origin(time.time())).tasks:
        if task.location:
            cause = "a template's tasks have no location, since each site gives them its own"
            raise template.located(BadInput(Problem(f"task {task.id!r}", cause)), mission)
    steps: list[Item] = mission["tasks"]
    return steps


def _repeat(
    document: Document, steps: list[Item], source: Opened, choices: Choices, sheet: str | None
) -> None:
    data = document.data
    with naming(source.name):
        reader = _reader(source, "site", choices, sheet)
        found = sites.read_sites(reader)
        data["tasks"] = sites.repeat(steps, found, source.notes)
    if isinstance(data.get("devices"), list):
        data["devices"] = [sites.for_all_sites(device, steps, found) for device in data["devices"]]
    document.sources.setdefault("devices", Provenance(document.name))
    rows = [row.place for row in reader.table.rows for _ in steps]
    document.name, document.sources["tasks"] = source.name, Provenance(source.name, rows)
    _name_after_file(data, source)


def _add_devices(document: Document, fleet: Opened, choices: Choices) -> None:
    devices: Any
    if fleet.is_tree and not choices:
        other = fleet.as_document("devices")
        other.written = {k: v for k, v in other.written.items() if k.lower() == "devices"}
        if not (devices := other.data.get("devices")):
            raise BadInput(Problem(fleet.name, "has no devices"))
        provenance = other.sources.get("devices", Provenance(fleet.name))
    else:
        with naming(fleet.name):
            reader = _reader(fleet, "device", choices, None)
            devices, provenance = read_devices(reader), _provenance(fleet, reader)
    document.written = {k: v for k, v in document.written.items() if k.lower() != "devices"}
    document.data["devices"], document.sources["devices"] = devices, provenance


def _has_device_sheet(source: Opened) -> bool:
    if not isinstance(source.content, list):
        return False
    from covey.formats.tables.sheets import has_devices

    return has_devices(source.content)


def _reader(source: Opened, kind: Kind, choices: Choices, sheet: str | None) -> RowReader:
    reader = RowReader(source.as_table(kind, choices, sheet), kind, choices, source.notes)
    if "x" not in choices and reader.plane_looks_like_degrees():
        x, y = (reader.columns[axis].header for axis in "xy")
        own = "device." if kind == "device" else ""
        source.notes.append(
            f"{x} and {y} were read as a plane, but look like degrees; if they are, "
            f'give --column "{own}lon={x}" --column "{own}lat={y}"'
        )
    return reader


def _provenance(source: Opened, reader: RowReader) -> Provenance:
    headers = {field: str(column.header) for field, column in reader.columns.items()}
    return Provenance(source.name, [row.place for row in reader.table.rows], headers)


def _name_after_file(data: dict[str, Any], source: Opened) -> None:
    path = PurePath(source.name)
    if path.suffix and path.stem.isprintable():
        data.setdefault("name", path.stem)
