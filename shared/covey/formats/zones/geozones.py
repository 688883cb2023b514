"""EUROCAE's ED-269 and ED-318, in which European states publish their zones for drones."""

from collections.abc import Iterator
from typing import Any

import shapely

from covey.errors import BadInput, Problem
from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.files import shown
from covey.formats.values.coordinates import place_on_earth
from covey.formats.values.fields import truth_in
from covey.formats.values.quantities import number
from covey.formats.values.shapes import spot_on
from covey.formats.zones.heights import FOOT, height_in
from covey.formats.zones.volumes import Volume
from covey.limits import MAX_DEPTH


def is_geozones(data: Any) -> bool:
    return any(map(_is_ed269, zones := _zones(data))) or any(map(_is_ed318, zones))


def read_geozones(data: Any) -> list[Volume]:
    found: list[Volume] = []
    for n, zone in enumerate(_zones(data), 1):
        place = f"zone {n}"
        try:
            about = _object(zone, "a zone")
            if not _is_ed269(zone):
                about = _object(zone.get("properties") or {}, "`properties`")
            volumes = _volumes(zone) if _is_ed269(zone) else _layers(zone.get("geometry"), {}, 0)
            restriction = str(about.get("restriction") or about.get("type")).upper()
            found += (
                volume._replace(
                    name=_name(about) or place,
                    place=place,
                    is_published=True,
                    is_part_time=_is_part_time(about),
                    harmless="it has no restriction" if restriction == "NO_RESTRICTION" else "",
                )
                for volume in volumes
            )
        except Unreadable as error:
            raise BadInput(Problem(place, str(error))) from None
    return found


def _zones(data: Any) -> list[Any]:
    if isinstance(data, dict):
        data = data.get("UASZoneList") or data.get("features") or [data]
    return data if isinstance(data, list) else []


def _is_ed269(zone: Any) -> bool:
    volumes = zone.get("geometry") if isinstance(zone, dict) else None
    volumes = volumes if isinstance(volumes, list) else [volumes]
    return any(isinstance(volume, dict) and "horizontalProjection" in volume for volume in volumes)


def _is_ed318(zone: Any) -> bool:
    if not isinstance(zone, dict) or not isinstance(geometry := zone.get("geometry"), dict):
        return False
    parts = geometry["geometries"] if isinstance(geometry.get("geometries"), list) else []
    members = (
        part.get(key)
        for part in (geometry, *parts)
        if isinstance(part, dict)
        for key in ("layer", "extent")
    )
    return any(isinstance(member, dict) for member in members)


def _volumes(zone: dict[str, Any]) -> Iterator[Volume]:
    """ED-269's unit holds for a radius too."""
    listed = zone["geometry"]
    for volume in listed if isinstance(listed, list) else [listed]:
        outline = _object(volume, "a volume").get("horizontalProjection")
        outline = _object(outline, "`horizontalProjection`")
        unit, radius = str(volume.get("uomDimensions") or ""), 0.0
        if outline.get("type") == "Circle":
            radius = _radius(outline) * (FOOT if unit.upper() == "FT" else 1)
            outline = {"type": "Point", "coordinates": outline.get("center")}
        floor, ceiling = (
            height_in(volume.get(f"{end}Limit"), unit, str(volume.get(f"{end}VerticalReference")))
            for end in ("lower", "upper")
        )
        yield Volume("", "", _shape(outline), radius, floor, ceiling)


def _layers(geometry: Any, layer: dict[str, Any], depth: int) -> Iterator[Volume]:
    """ED-318's unit is only that of the heights; a radius is in metres."""
    layer = _object(_object(geometry, "`geometry`").get("layer") or layer, "`layer`")
    if isinstance(parts := geometry.get("geometries"), list) and depth < MAX_DEPTH:
        for part in parts:
            yield from _layers(part, layer, depth + 1)
        return
    radius = _radius(_object(geometry["extent"], "`extent`")) if geometry.get("extent") else 0.0
    floor, ceiling = (
        height_in(layer.get(end), str(layer.get("uom") or ""), str(layer.get(f"{end}Reference")))
        for end in ("lower", "upper")
    )
    yield Volume("", "", _shape(geometry), radius, floor, ceiling)


def _shape(geometry: dict[str, Any]) -> Any:
    if (spot := spot_on(geometry)) is None:
        raise Unreadable("its geometry has no coordinates")
    shape = spot.shape or shapely.Point(spot.x, spot.y)
    west, south, east, north = shape.bounds
    place_on_earth(south, west), place_on_earth(north, east)
    return shapely.force_2d(shape)


def _radius(circle: dict[str, Any]) -> float:
    if circle.get("radius") is None or (radius := number(circle["radius"])) <= 0:
        raise Unreadable(f"a circle needs a radius above 0 (got {shown(circle.get('radius'))})")
    return radius


def _name(about: dict[str, Any]) -> str:
    name = about.get("identifier") or about.get("name") or ""
    if isinstance(name, list):
        name = name[0].get("text", "") if isinstance(name[0], dict) else name[0]
    return str(name)


def _is_part_time(about: dict[str, Any]) -> bool:
    periods = about.get("applicability") or about.get("limitedApplicability") or []
    periods = periods if isinstance(periods, list) else [periods]
    return any(isinstance(each, dict) and not truth_in(each.get("permanent")) for each in periods)


def _object(value: Any, what: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise Unreadable(f"{what} must be an object (got {shown(value)})")
    return value
