"""A schedule as GeoJSON (RFC 7946): a point for each leg, and a line for each flight."""

import math
from itertools import pairwise
from typing import Any

from covey.formats.exports.flights import Flight, flights_of, require_earth
from covey.model import LatLon, Location, Scenario
from covey.model.results import Result

Position = list[float]


def schedule_geojson(scenario: Scenario, result: Result) -> dict[str, Any]:
    require_earth(scenario, "GeoJSON")
    lines, points = [], []
    for flight in flights_of(scenario, result):
        whose = {"device": flight.device.id, "flight": flight.number}
        if geometry := _route(flight):
            times = _rounded(depart=flight.legs[0].depart, finish=flight.legs[-1].finish)
            lines.append(_feature(geometry, {"kind": "flight", **whose, **times}))
        for kind, task, place, depart, arrive, start, finish, *_ in flight.legs:
            if kind != "move":
                about = {"kind": kind, **whose}
                about |= _rounded(depart=depart, arrive=arrive, start=start, finish=finish)
                if task:
                    about |= {"task": task.id, **_rounded(late=result.late.get(task.id, 0.0))}
                    about |= {"description": task.description, "payload": task.payload}
                point = place and {"type": "Point", "coordinates": _position(place)}
                points.append(_feature(point, about))
    return {"type": "FeatureCollection", "features": lines + points}


def _feature(geometry: Any, properties: dict[str, Any]) -> dict[str, Any]:
    given = {key: value for key, value in properties.items() if value is not None}
    return {"type": "Feature", "geometry": geometry, "properties": given}


def _rounded(**seconds: float) -> dict[str, float]:
    return {name: round(value, 3) for name, value in seconds.items()}


def _position(place: Location) -> Position:
    assert isinstance(place, LatLon)
    return [place.lon, place.lat]


def _route(flight: Flight) -> dict[str, Any] | None:
    places = [flight.origin, *(leg.place for leg in flight.legs)]
    if flight.device.return_to_base:
        places.append(flight.base)
    positions = [_position(place) for place in places if place]
    parts = [positions[:1]]
    for here, there in pairwise(positions):
        # Cut at the antimeridian, or a map would draw the leg round the world.
        if abs(there[0] - here[0]) > 180:
            edge = math.copysign(180.0, here[0])
            width = there[0] + 2 * edge - here[0]
            lat = here[1] + (there[1] - here[1]) * ((edge - here[0]) / width if width else 0)
            parts[-1].append([edge, lat])
            parts.append([[-edge, lat]])
        if there != here:
            parts[-1].append(there)
    if len(parts) > 1:
        return {"type": "MultiLineString", "coordinates": parts}
    return {"type": "LineString", "coordinates": parts[0]} if len(parts[0]) > 1 else None
