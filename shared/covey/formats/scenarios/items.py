"""Tasks and devices from the rows of a table."""

import re
from collections import Counter
from typing import Any

from covey.errors import some
from covey.formats.decoding.files import shown
from covey.formats.tables.rows import RowReader
from covey.formats.tables.table import Row
from covey.formats.values.columns import SPANS, TIMES, folded, likely_field
from covey.formats.values.fields import READERS, Context, is_nothing, json_in, name, names_in

Item = dict[str, Any]

_LISTS = ("after", "requires", "skills", "interests")
_TEXTS = ("id", "description")


def read_tasks(reader: RowReader) -> list[Item]:
    if "duration" not in reader.columns:
        raise reader.missing("duration", ", or give --template FILE if this is a list of sites")
    if "id" not in reader.columns and "after" in reader.columns:
        raise reader.missing("id")
    ids = _ids(reader)
    others = reader.other_columns()
    _note_assumptions(reader, list(others), "put into each task's payload")
    tasks, known = [], set(ids)
    for i, row in enumerate(reader.table.rows):
        task = {"id": ids[i], **_fields(reader, row, known)}
        if is_nothing(cell := reader.cell(row, "duration")):
            reader.fault(row, "duration", f"a duration is required (got {shown(cell)})")
        if extra := {header: cells[i] for header, cells in others.items() if cells[i] != ""}:
            task["payload"] = with_payload(extra, task.get("payload"))
        tasks.append(task)
    _match_predecessors(reader, tasks, known)
    reader.finish()
    return tasks


def read_devices(reader: RowReader) -> list[Item]:
    if not reader.columns and not reader.table.is_map:
        raise reader.missing("id")
    _note_assumptions(reader, list(reader.other_columns()), "not used")
    devices = []
    for id, row in zip(_ids(reader), reader.table.rows, strict=True):
        device = {"id": id, **_fields(reader, row, set())}
        if base := reader.place(row, base=True):
            device["base"] = base
        devices.append(device)
    reader.finish()
    return devices


def with_payload(columns: Item, payload: Any) -> Item:
    """A row's own columns, and a payload that was given as such."""
    if isinstance(payload, dict):
        return columns | payload
    return columns if payload is None else columns | {"payload": payload}


def _ids(reader: RowReader) -> list[str]:
    rows = reader.table.rows
    if "id" not in reader.columns:
        option = "device.id" if reader.kind == "device" else "id"
        reader.notes.append(
            f"no column holds an id, so the {reader.kind}s are numbered from 1; "
            f"--column {option}=HEADER names one"
        )
        return [str(number) for number in range(1, len(rows) + 1)]
    for row in rows:
        if reader.cell(row, "id") == "":
            reader.fault(row, "id", "is empty, but an id is required")
    return [str(reader.read(row, "id", name)) for row in rows]


def _fields(reader: RowReader, row: Row, ids: set[str]) -> Item:
    def listed(cell: Any, _: Context) -> Any:
        is_object = isinstance(cell, str) and cell.startswith('{"') and '":' in cell
        return json_in(cell) if is_object else names_in(cell, ids if field == "after" else ())

    item: Item = {}
    for field in reader.columns:
        cell = reader.cell(row, field)
        if field == "id" or field not in READERS or cell == "":
            continue
        if field in _LISTS:
            if names := reader.read(row, field, listed):
                item[field] = names
        elif field == "payload":
            item[field] = reader.read(row, field, lambda cell, _: json_in(cell))
        elif field in _TEXTS or not is_nothing(cell):
            item[field] = reader.read(row, field, READERS[field])
            if field in TIMES and re.fullmatch("[0-9]+:[0-9:]+", str(cell)):
                reader.remark(row, f"{field} counts from the start; it is not a time of day")
    if place := reader.place(row):
        item["location"] = place
    elif reader.has_places:
        reader.remark(row, "no coordinates, so no travel is counted")
    return item


def _match_predecessors(reader: RowReader, tasks: list[Item], ids: set[str]) -> None:
    """Forgive letter case, spaces between ids, and a spreadsheet's 7 or 7.0 for 007."""
    counts = Counter(map(_loosely, ids))
    by_loose = {_loosely(id): id for id in ids if counts[_loosely(id)] == 1}
    for row, task in zip(reader.table.rows, tasks, strict=True):
        after = task.get("after")
        if not isinstance(after, list) or all(type(id) is not str or id in ids for id in after):
            continue
        task["after"] = []
        for written in map(str, after):
            words = [written] if written in ids or _loosely(written) in counts else written.split()
            found = [word if word in ids else by_loose.get(_loosely(word), "") for word in words]
            task["after"] += found if all(found) else [written]
            if all(found) and found != words:
                reader.remark(row, "a predecessor was matched despite its letter case or zeros")


def _loosely(id: str) -> str:
    whole = re.fullmatch(r"([0-9]+)(\.0)?", id)
    return whole[1].lstrip("0") if whole else " ".join(id.casefold().split())


def _note_assumptions(reader: RowReader, others: list[str], fate: str) -> None:
    if others:
        reader.notes.append(f"columns that hold no field, {fate}: {some(list(map(shown, others)))}")
    prefix = "device." if reader.kind == "device" else ""
    for header in others[:100]:
        if field := likely_field(header, reader.kind, list(reader.columns)):
            option = f'--column "{prefix}{field}={header}"'
            reader.notes.append(f"if {shown(header)} is meant as {field}, give {option}")
    for field, column in reader.columns.items():
        if field in SPANS and not column.unit and folded(column.header) != folded(field):
            reader.notes.append(
                f"{shown(column.header)} was read as {field}, with bare numbers as seconds; "
                f'--column "{prefix}{field}:min={column.header}" makes them minutes'
            )
