"""The results of tasks as CSV, as GeoJSON, or as an archive of both with the photos."""

import base64
import binascii
import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Sequence
from typing import Any, Literal

import msgspec

from covey.errors import BadInput
from covey.formats.exports.schedule_csv import as_text
from covey.model import LatLon, Space
from covey.model.specs import entry_of, path_of
from covey.status.task_results import TaskResult

Format = Literal["csv", "geojson", "zip"]

MEDIA_TYPES: dict[Format, str] = {
    "csv": "text/csv",
    "geojson": "application/geo+json",
    "zip": "application/zip",
}

_PHOTO = re.compile(r"data:image/(jpeg|png|webp);base64,([A-Za-z0-9+/=]+)")
_SIGNATURES = {"jpeg": b"\xff\xd8\xff", "png": b"\x89PNG", "webp": b"RIFF"}
_MOST_COLUMNS = 100
_COLUMN_NAME = re.compile(r"\w[\w .-]{0,63}")
# Excel takes 32,767 UTF-16 units, and would read the rest as further cells.
_LONGEST_CELL = 32_000
# A spreadsheet rounds a longer number.
_LARGEST_INTEGER = 10**15


def export_results(results: Sequence[TaskResult], space: Space | None, format: Format) -> bytes:
    if format == "geojson":
        if space == "plane":
            raise BadInput("GeoJSON needs lat/lon, but this fleet uses x/y; export CSV instead")
        return _geojson(results)
    photos: dict[str, bytes] = {}
    named = [_with_photos_named(each, number, photos) for number, each in enumerate(results, 1)]
    if format == "csv":
        return _csv(named, space)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("results.csv", _csv(named, space), zipfile.ZIP_DEFLATED)
        if space != "plane":
            archive.writestr("results.geojson", _geojson(named), zipfile.ZIP_DEFLATED)
        for name, photo in photos.items():
            archive.writestr(name, photo)
    return content.getvalue()


def _with_photos_named(item: TaskResult, number: int, photos: dict[str, bytes]) -> TaskResult:
    """Each photo moves to `photos`, and leaves its file's name behind."""
    task = re.sub(r"[^\w-]+", "-", item.task.id).strip("-")[:40]
    stem, before = f"photos/{number:04}-{task}".rstrip("-"), len(photos)

    def named(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: named(each) for key, each in value.items()}
        if isinstance(value, list | tuple):
            return [named(each) for each in value]
        if not (isinstance(value, str) and (photo := _decode_photo(value))):
            return value
        further = f".{len(photos) - before + 1}" if len(photos) > before else ""
        photos[name := f"{stem}{further}.{photo[0]}"] = photo[1]
        return name

    return item._replace(result=named(item.result))


def _decode_photo(text: str) -> tuple[str, bytes] | None:
    """A file's suffix and content."""
    if not (found := _PHOTO.fullmatch(text)):
        return None
    try:
        content = base64.b64decode(found[2], validate=True)
    except binascii.Error:
        return None
    suffix = found[1].replace("jpeg", "jpg")
    return (suffix, content) if content.startswith(_SIGNATURES[found[1]]) else None


def _rows(results: Sequence[TaskResult]) -> tuple[list[str], list[dict[str, Any]]]:
    """The columns and the rows. A field of a result has a column, or else stays in `result`."""
    objects = (each.result for each in results if isinstance(each.result, dict))
    keys = Counter(key for result in objects for key in result if _COLUMN_NAME.fullmatch(key))
    spread = {key: f"result.{key}" for key, _ in sorted(keys.most_common(_MOST_COLUMNS))}
    rows = []
    for task, device, finish, received_at, rest in results:
        row = {
            "task": task.id,
            "description": task.description,
            "device": device,
            "finish": round(finish, 3),
            "received_at": received_at and f"{received_at:%Y-%m-%dT%H:%M:%SZ}",
        }
        if isinstance(rest, dict):
            row |= {spread[key]: value for key, value in rest.items() if key in spread}
            rest = {key: value for key, value in rest.items() if key not in spread} or None
        rows.append(row if rest is None else row | {"result": rest})
    columns = ["task", "description", "device", "finish", "received_at", *spread.values()]
    return columns + ["result"] * any("result" in row for row in rows), rows


def _csv(results: Sequence[TaskResult], space: Space | None) -> bytes:
    axes = ("x", "y") if space == "plane" else ("lat", "lon")
    (first, *others), rows = _rows(results)
    text = io.StringIO()
    # Quoted, or a spreadsheet that splits at semicolons would start a new cell within a text.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    columns = [first, *axes, *others]
    text.write(",".join(columns) + "\r\n")
    for item, row in zip(results, rows, strict=True):
        place = {axis: getattr(entry_of(item.task), axis, None) for axis in axes}
        writer.writerow([_cell((row | place).get(column)) for column in columns])
    # Excel takes a file for UTF-8 only by its mark, which ASCII doesn't need.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _cell(value: Any) -> str | float:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) or (isinstance(value, int) and abs(value) < _LARGEST_INTEGER):
        return value
    text = value if isinstance(value, str) else msgspec.json.encode(value).decode()
    units = text.encode("utf-16-le")
    if len(units) > 2 * _LONGEST_CELL:
        text = units[: 2 * _LONGEST_CELL].decode("utf-16-le", "ignore") + " [cut short]"
    # Some readers drop a NUL, which would bring what follows it to the front.
    return as_text(text.replace("\0", "\ufffd"))


def _geojson(results: Sequence[TaskResult]) -> bytes:
    features = [
        {"type": "Feature", "geometry": _geometry(item), "properties": row}
        for item, row in zip(results, _rows(results)[1], strict=True)
    ]
    return msgspec.json.encode({"type": "FeatureCollection", "features": features}) + b"\n"


def _geometry(item: TaskResult) -> dict[str, Any] | None:
    points = [[each.lon, each.lat] for each in path_of(item.task) if isinstance(each, LatLon)]
    if len(points) > 1:
        return {"type": "LineString", "coordinates": points}
    return {"type": "Point", "coordinates": points[0]} if points else None
