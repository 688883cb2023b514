"""An angle in several columns: degrees, minutes, seconds and hemisphere."""

import re
from typing import Any

from covey.formats.tables.table import Table
from covey.formats.values.columns import (
    Column,
    folded,
    unit_named,
)
from covey.formats.values.fields import is_nothing
from covey.formats.values.quantities import number_or_none, plain_digits

_PARTS = {
    "deg": "d deg degs degree degrees grad grados",
    "min": "m min mins minute minutes minuten minutos decmin decimalminutes mm",
    "sec": "s sec secs second seconds sek sekunden seg segundos ss",
    "side": "ns ew we dir direction hem hemi hemis hemisphere ref card cardinal suffix",
    "h": "h hr hrs hour hours",
}
_PART_BY_NAME = {name: part for part, names in _PARTS.items() for name in names.split()}
_MARKS = {"°": "deg", "º": "deg", "'": "min", "\u2032": "min", '"': "sec", "\u2033": "sec"}
_AXIS = re.compile(
    r"(base|home)?(?:gps)?(.*?)(?:(latitude|latitud|lat|breite)|longitude|longitud|long|lon|lng"
    r"|lange)(.*)"
)
_SIDE = re.compile(r"(N|S)?(?:ORTH|OUTH)?(?:ERN)?[ /-]?(E|W|O)?(?:AST|EST)?(?:ERN)?")


def part_named(text: str) -> str | None:
    """A number after the name is how programs keep twin headers apart: "Min.1"."""
    return _MARKS.get(text.strip("()[] ")) or _PART_BY_NAME.get(folded(text).rstrip("0123456789"))


def is_whole_degrees(cell: str) -> bool:
    angle = number_or_none(cell.strip("°ºNSEW "))
    return angle is not None and angle % 1 == 0 and not re.search("[.,][0-9]*[1-9][0-9]*$", cell)


def angle_columns(table: Table, chosen: dict[str, Column], taken: set[int]) -> dict[str, Column]:
    """Latitudes and longitudes that have a column for their minutes or their hemisphere."""
    groups = _angle_groups(table, chosen, taken)
    found: dict[str, Column] = {}
    for prefix in ("", "base_"):
        lat, lon = (groups.get(prefix + axis, {}) for axis in ("lat", "lon"))
        _add_sides_by_content(table, lat, lon, taken)
        # Beside a latitude in decimals, "lat_min" is a bound, or "Minutes" a duration.
        in_minutes = all(_has_minutes(table, group) for group in (lat, lon))
        for axis, group, side in (("lat", lat, "north"), ("lon", lon, "east")):
            parts: dict[str, int] = {
                p: group[p] for p in ("min", "sec") if in_minutes and p in group
            }
            at = group.get("side", groups.get("", {}).get("side"))
            # A bridge's "Direction" may well be N or S, but not on both sides of a longitude too.
            is_sure = "side" in lat and "side" in lon
            if at is not None and _holds_sides(table, at, axis, is_sure):
                parts[side] = at
            if parts and "deg" in group:
                header = table.headers[group["deg"]]
                column = Column(group["deg"], header, unit_named(header.rpartition("(")[2], axis))
                found[prefix + axis] = chosen.get(prefix + axis, column)._replace(parts=parts)
    return found


def _angle_groups(
    table: Table, chosen: dict[str, Column], taken: set[int]
) -> dict[str, dict[str, int]]:
    """By field, the position of each part. A hemisphere that is of no one field is under ""."""
    mains = {c.position: field for field, c in chosen.items() if field.endswith(("lat", "lon"))}
    groups: dict[str, dict[str, int]] = {field: {"deg": at} for at, field in mains.items()}
    last = ""
    for at, header in enumerate(table.headers):
        if at in taken:
            last = mains.get(at, "")
            continue
        name, part = folded(header), part_named(header)
        axis = _AXIS.fullmatch(name)
        if axis and not part_named(axis[2] + axis[4]):
            # What is in brackets may be a datum, a side, or the part's unit again.
            axis = _AXIS.fullmatch(folded(re.split(r"[(\[]", header)[0]))
        if axis:
            last = ("base_" if axis[1] else "") + ("lat" if axis[3] else "lon")
            mark = part_named(re.sub(r"[\w ]", "", header))
            part = part_named(axis[2] + axis[4]) if axis[2] + axis[4] else mark or "whole"
        elif name in ("ns", "ew", "we") and not last.startswith("base_"):
            last = "lat" if name == "ns" else "lon"
        elif name.startswith("hem") and part:
            groups.setdefault("", {}).setdefault("side", at)
        if part and last:
            groups.setdefault(last, {}).setdefault("side" if part == "h" else part, at)
        else:
            last = ""
    for field, group in groups.items():
        # The whole angle in one column is better than its parts.
        if "whole" in group and field not in chosen:
            if "deg" in group:
                group.pop("min", None)
            group["deg"] = group["whole"]
    return groups


def _add_sides_by_content(
    table: Table, lat: dict[str, int], lon: dict[str, int], taken: set[int]
) -> None:
    """Whatever their headers, N or S after a latitude and E or W after its longitude are sides."""
    if not (lat and lon) or "side" in lat or "side" in lon:
        return
    found = {"lat": max(lat.values()) + 1, "lon": max(lon.values()) + 1}
    for axis, at in found.items():
        cells = table.sample(at) if at < len(table.headers) and at not in taken else []
        if 2 * sum(bool(_side_in(cell, axis)) for cell in cells) <= len(cells):
            return
    lat["side"], lon["side"] = found.values()


def _has_minutes(table: Table, group: dict[str, int]) -> bool:
    if "deg" not in group or "min" not in group:
        return False
    cells = table.sample(group["deg"])
    is_bound = any(folded(header).endswith(("latmax", "maxlat")) for header in table.headers)
    return 2 * sum(map(is_whole_degrees, cells)) >= len(cells) > 0 and not is_bound


def _side_in(cell: Any, axis: str) -> str:
    found = _SIDE.fullmatch(str(cell).upper().strip("."))
    return (found[1 if axis == "lat" else 2] or "") if found else ""


def _holds_sides(table: Table, at: int, axis: str, is_sure: bool) -> bool:
    is_vague = folded(table.headers[at]) in ("dir", "direction", "ref", "suffix", "h")
    return (is_sure or not is_vague) and any(_side_in(c, axis) for c in table.sample(at))


def joined_angle(main: Any, parts: dict[str, Any]) -> Any:
    axis, written = ("lat", parts["north"]) if "north" in parts else ("lon", parts.get("east"))
    numbers = [main, *(parts[part] for part in ("min", "sec") if part in parts)]
    if all(map(is_nothing, numbers)):
        return ""
    if len(numbers) == 3 and is_nothing(numbers[2]):
        numbers.pop()
    texts = ["?" if is_nothing(n) else _without_exponent(n) for n in numbers]
    is_negative = texts[0].startswith("-")
    if len(texts) > 1:
        # An angle between 0 and -1 can only have its sign on a later part.
        is_negative |= not texts[0].strip("0.,") and any(text.startswith("-") for text in texts)
        texts = [
            text.lstrip("-" if is_negative else "").removesuffix("MIN").strip("°º'\" ")
            for text in texts
        ]
        texts[0] = "-" * is_negative + texts[0]
    own = "".join(re.findall("(?<![0-9])[NSEW]|[NSEW](?![-+0-9])", texts[0]))
    side = own or ("" if written is None else _side_in(written, axis) or "?")
    if written is not None and own and _side_in(written, axis) not in ("", own):
        side = "?"
    if is_negative and side in ("S", "W", "?"):
        side = ""
    if len(texts) == 1 and (side == own or (side in ("N", "E") and _is_positive_decimal(texts[0]))):
        return main
    return " ".join([texts[0].replace(own, "").strip("° "), *texts[1:], side]).strip()


def _without_exponent(cell: Any) -> str:
    text = plain_digits(str(cell)).upper()
    value = number_or_none(text) if re.search("E[-+]?[0-9]+$", text) else None
    return text if value is None else f"{value:.12f}".rstrip("0").rstrip(".")


def _is_positive_decimal(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,3}([.,][0-9]+)?", text))
