"""A scenario's world, from files of zones, docks and roads."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import shapely

from covey import limits
from covey.errors import BadInput, Problem
from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.files import File, Options, WorldOptions, naming, shown
from covey.formats.scenarios.detection import Tree
from covey.formats.scenarios.document import Document
from covey.formats.scenarios.opened import Opened
from covey.formats.scenarios.sites import Site, read_sites
from covey.formats.tables.rows import RowReader
from covey.formats.values.world_fields import metres, metres_between, wind_in
from covey.formats.zones import geofences, geozones, openair, selection
from covey.formats.zones.features import read_features
from covey.formats.zones.heights import Flying
from covey.formats.zones.volumes import Volume
from covey.model import LatLon, Zone
from covey.model.world import AIR, GROUND

Position = tuple[float, float]

_WIDEST_MARGIN = 100_000


def open_world(file: File, encoding: str | None) -> Opened:
    return Opened(
        file, encoding, lambda data: geofences.is_plan(data) or geozones.is_geozones(data)
    )


def is_world(file: File, encoding: str | None) -> bool:
    """Whether it can only be zones or a world. A map's polygons may as well be sites."""
    if file.content.startswith((b"PK", b"SQLite", b"<")):
        # Workbooks and maps, which are slow to open.
        return False
    source = open_world(file, encoding)
    if isinstance(source.content, str):
        return openair.is_openair(source.content)
    data = source.content.data if isinstance(source.content, Tree) else None
    if not isinstance(data, dict) or {str(key).lower() for key in data} & {"tasks", "sites"}:
        return False
    return geozones.is_geozones(data) or source.as_world(Options()) is not None


def add_to_world(
    document: Document, sites: Sequence[Site], given: WorldOptions, options: Options
) -> None:
    """All but the networks. Zones and docks join the scenario's own; the wind replaces its."""
    world = _world_in(document)
    options = Options(encoding=options.encoding, crs=options.crs)
    if given.wind:
        with _option("--wind"):
            world["wind"] = wind_in(given.wind)
    if given.docks:
        _add_docks(document, Opened(given.docks, options.encoding), options)
    if given.zones:
        shapes = [site.shape.convex_hull for site in sites if site.shape]
        work = [*_places(document.data), *filter(None, (_position(s.location) for s in sites))]
        positions = np.vstack((np.reshape(work, (-1, 2)), shapely.get_coordinates(shapes)))
        own = document.world().zones
        sources = [open_world(file, options.encoding) for file in given.zones]
        found = read_zones(sources, positions, own, given, options, document.notes)
        world["zones"] = [*world.get("zones", ()), *found]


def add_networks(document: Document, given: WorldOptions, options: Options) -> None:
    """Once the scenario has all its places."""
    from covey.formats.roads.networks import read_network

    data = document.data
    if not isinstance(networks := _world_in(document).setdefault("networks", {}), dict):
        document.world()
    for name, file in given.roads.items():
        if name in (AIR, GROUND):
            raise BadInput(Problem("--roads", f"{name!r} means travel without a network"))
        users = [device for device in _listed(data, "devices") if device.get("travel") == name]
        notes = [] if users else [f"no device uses it yet; give `travel: {name}` to those that do"]
        with naming(file.name):
            networks[name] = read_network(name, file, _places(data, users), options.encoding, notes)
        document.notes += (f"{file.name}: {note}" for note in notes)


def read_zones(
    sources: Sequence[Opened],
    work: Any,
    own: Sequence[Zone],
    given: WorldOptions,
    options: Options,
    notes: list[str],
) -> list[dict[str, Any]]:
    """To join the zones `own`. `work` has the positions of the mission, if there is one."""
    flying, margin = _flying(given), _margin(given)
    outlines = []
    for source in sources:
        with naming(source.name):
            if not (volumes := _volumes(source, options)):
                raise BadInput("has no zones")
            found = selection.outlines_in_the_way(volumes, flying, margin, source.notes)
        outlines += found
        notes += source.all_notes()
    room = limits.MAX_CORNERS - sum(zone.corner_count for zone in own)
    with naming(", ".join(source.name for source in sources)):
        fitted = selection.fitted(outlines, np.reshape(work, (-1, 2)), room, notes)
    return selection.zones_of(fitted, {zone.id for zone in own})


def _volumes(source: Opened, options: Options) -> list[Volume]:
    content = source.content
    if isinstance(content, str) and openair.is_openair(content):
        return openair.read_openair(content, source.notes)
    if isinstance(content, Tree):
        if geofences.is_plan(content.data):
            return geofences.read_geofence(content.data)
        if geozones.is_geozones(content.data):
            return geozones.read_geozones(content.data)
        if world := source.as_world(options):
            return [_volume(zone) for zone in world.world().zones]
        if isinstance(content.data, dict):
            return []
    return read_features(RowReader(source.as_table("site", {}), "site", {}, options, source.notes))


def _volume(zone: Zone) -> Volume:
    positions = [(at.lon, at.lat) for at in zone.locations if isinstance(at, LatLon)]
    if not positions:
        raise BadInput("its zones lie on a plane; write them into the scenario's own `world`")
    shape = shapely.Point(positions[0]) if zone.radius else shapely.Polygon(positions)
    return Volume(zone.id, f"zone {shown(zone.id)}", shape, zone.radius or 0.0)


def _add_docks(document: Document, source: Opened, options: Options) -> None:
    world = source.as_world(options) if source.is_tree else None
    with naming(source.name):
        if world:
            if not world.world().docks:
                raise BadInput("has no docks")
            docks = world.data["world"]["docks"]
        else:
            reader = RowReader(source.as_table("site", {}), "site", {}, options, source.notes)
            docks = [{"id": site.id, "location": site.location} for site in read_sites(reader)]
    document.world()
    own = _world_in(document)
    own["docks"] = [*own.get("docks", ()), *docks]
    devices = _listed(document.data, "devices")
    flying = [d for d in devices if d.get("endurance") and d.get("travel", AIR) == AIR]
    if flying and not any("docks" in device for device in devices):
        for device in flying:
            device["docks"] = [dock["id"] for dock in docks]
        source.notes.append("no device names its `docks`, so each flying one may use them all")
    document.notes += source.all_notes()


def _world_in(document: Document) -> dict[str, Any]:
    if not isinstance(world := document.data.setdefault("world", {}), dict):
        raise BadInput(Problem(f"{document.name}: world", "must be an object"))
    return world


def _places(data: dict[str, Any], users: Sequence[dict[str, Any]] = ()) -> dict[Position, str]:
    """Where trips begin and end. Only those that concern one of the `users` are named."""
    skills = [set(map(str, _list(device.get("skills")))) for device in users]
    found: dict[Position, str] = {}
    lists = {"task": data, "device": data, "dock": data.get("world", {})}
    for kind, owner in lists.items():
        for item in _listed(owner, f"{kind}s"):
            needs, path = set(map(str, _list(item.get("requires")))), _list(item.get("path"))
            is_theirs = any(needs <= own for own in skills) if kind == "task" else item in users
            name = f"{kind} {shown(item.get('id'))}" if is_theirs or not users else ""
            for place in (item.get("location"), item.get("base"), *path[:1], *path[-1:]):
                if (position := _position(place)) and not found.get(position):
                    found[position] = name
    return found


def _position(place: Any) -> Position | None:
    """None for what isn't a place on Earth, which the model reports later if it is a fault."""
    lon, lat = (place.get("lon"), place.get("lat")) if isinstance(place, dict) else (None, None)
    if isinstance(lon, int | float) and isinstance(lat, int | float):
        return (lon, lat) if abs(lon) <= 180 and abs(lat) <= 90 else None
    return None


def _list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def _listed(data: dict[str, Any], key: str) -> list[dict[str, Any]]:
    return [item for item in _list(data.get(key)) if isinstance(item, dict)]


def _flying(given: WorldOptions) -> Flying:
    flying = Flying()
    if given.flying_height is not None:
        with _option("--flying-height"):
            flying = flying._replace(height=metres_between(given.flying_height))
            if flying.height[0] < 0:
                raise Unreadable("must not be negative; it counts from the ground")
    if given.ground_elevation is not None:
        with _option("--ground-elevation"):
            flying = flying._replace(ground=metres_between(given.ground_elevation))
    return flying


def _margin(given: WorldOptions) -> float:
    with _option("--zone-margin"):
        if not 0 <= (margin := metres(given.zone_margin or 0)) <= _WIDEST_MARGIN:
            raise Unreadable(f"must be from 0 to {_WIDEST_MARGIN:,} metres")
        return margin


@contextmanager
def _option(flag: str) -> Iterator[None]:
    try:
        yield
    except Unreadable as error:
        raise BadInput(Problem(flag, str(error))) from None
