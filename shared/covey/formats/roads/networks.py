"""A network for a scenario's places, from an OpenStreetMap extract or from OSRM's table."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from covey import limits
from covey.errors import BadInput, some
from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.files import File, check_size, shown
from covey.formats.decoding.json_text import load_json
from covey.formats.decoding.text import decode
from covey.formats.roads.extracts import CREDIT, Box, Floats, packed_format, read_streets
from covey.formats.roads.osrm import read_table
from covey.formats.roads.profiles import PROFILES
from covey.formats.roads.routing import travel_seconds
from covey.formats.roads.snapping import snapped
from covey.formats.values.planes import Plane, on_sphere, places_at
from covey.model import Network
from covey.model.validation import parse
from covey.travel.geometry import EARTH_RADIUS

Position = tuple[float, float]

# In metres: how far beyond the places a detour may lead, at least; how far from a road a place
# earns a note; and how far from every road all places must be for the file to be the wrong one.
_DETOUR, _OFF_ROAD, _ELSEWHERE = 30_000.0, 200.0, 5_000.0
_DECLARATION = re.compile(r"<\?xml[^>]*>")


def read_network(
    name: str, file: File, places: Mapping[Position, str], encoding: str | None, notes: list[str]
) -> dict[str, Any]:
    """As JSON. `places` has a name for each longitude and latitude, or "" if no trip goes there."""
    check_size(len(raw := file.content))
    if not (format := packed_format(raw)):
        text = decode(raw, encoding, notes).strip()
        format = "osm" if text.startswith("<") else None
        raw = (_DECLARATION.sub("", text, 1) if format else text).encode(errors="replace")
    network: dict[str, Any]
    if format:
        network = _from_extract(name, raw, format, np.array(list(places)), notes)
    elif not raw.startswith((b"{", b"/")):
        raise BadInput("is neither an OpenStreetMap extract (.osm.pbf, .osm) nor OSRM's JSON")
    else:
        network = dict(zip(("places", "seconds"), read_table(load_json(raw), notes), strict=True))
        parse(Network, network)
    if places:
        _note_far_places(network, places, notes)
    return network | {"credit": CREDIT}


def _from_extract(
    name: str, raw: bytes, format: str, places: Floats, notes: list[str]
) -> dict[str, Any]:
    if not (profile := PROFILES.get(name.lower())):
        raise BadInput(
            f"the network's name must say who travels, which {shown(name)} doesn't; "
            f"use one of {', '.join(PROFILES)}"
        )
    if not len(places):
        raise BadInput("roads need places with latitude and longitude, but the scenario has none")
    if len(places) > limits.MAX_NETWORK_PLACES:
        raise BadInput(
            f"the scenario has {len(places):,} places, but a network has at most "
            f"{limits.MAX_NETWORK_PLACES:,}; split the mission"
        )
    try:
        plane = Plane.around(places)
        streets = read_streets(raw, format, profile, _surroundings(plane, places))
        if not len(streets.nodes):
            raise BadInput(f"has no roads for {profile.name} near the scenario's places")
        streets, rows = snapped(streets, plane, places)
    except Unreadable:
        raise BadInput("the scenario's places span too much of the Earth for one network") from None
    stops, firsts = np.unique(streets.nodes[rows], return_index=True)
    order = np.argsort(firsts)
    seconds = travel_seconds(streets, plane, profile, stops[order])
    notes.append(f"the network {shown(name)} has {len(stops):,} places. Roads {CREDIT}")
    return {"places": places_at(streets.positions[rows[firsts[order]]]), "seconds": _rows(seconds)}


def _surroundings(plane: Plane, places: Floats) -> Box:
    reach = float(abs(plane.project(places)).max())
    degrees = math.degrees((reach + max(_DETOUR, reach)) / EARTH_RADIUS)
    [(lon, lat)] = plane.unproject([[0, 0]])
    return Box(lon, lat, degrees / math.cos(math.radians(min(89.9, abs(lat) + degrees))), degrees)


def _rows(seconds: Floats) -> list[list[int | None]]:
    """In whole seconds. Equal cells share one object, which saves most of the memory."""
    known: dict[float, int | None] = {math.inf: None}
    rows = []
    for row in seconds:
        values, cells = np.unique(np.round(row), return_inverse=True)
        shared = [known[v] if v in known else known.setdefault(v, int(v)) for v in values.tolist()]
        rows.append(np.array(shared, dtype=object)[cells].tolist())
    return rows


def _note_far_places(
    network: dict[str, Any], places: Mapping[Position, str], notes: list[str]
) -> None:
    listed = on_sphere([(place["lon"], place["lat"]) for place in network["places"]])
    gaps = EARTH_RADIUS * np.asarray(KDTree(listed).query(on_sphere(list(places)))[0])
    if gaps.min() > _ELSEWHERE:
        raise BadInput(
            f"its roads are {gaps.min() / 1000:,.0f} km or more from the scenario's places; "
            "is it the right area?"
        )
    named = sorted(zip(gaps.tolist(), places.values(), strict=True), reverse=True)
    if far := [f"{name} ({gap:,.0f} m)" for gap, name in named if name and gap > _OFF_ROAD]:
        notes.append(f"far from its roads, so the rest is covered in a straight line: {some(far)}")
