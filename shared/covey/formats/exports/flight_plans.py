"""A schedule as QGroundControl plans, one for each flight.

The layout is that of the "Plan File Format" in QGroundControl's developer guide. Commands,
frames and their parameters are those of MAVLink's common message set.
"""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

from covey.errors import BadInput
from covey.formats.decoding.files import shown
from covey.formats.exports.flights import Flight, flights_of, is_same_place, require_earth
from covey.model import LatLon, Location, Scenario
from covey.model.results import Result

Firmware = Literal["px4", "ardupilot"]

_AUTOPILOTS: dict[Firmware, int] = {"ardupilot": 3, "px4": 12}
_QUADROTOR = 2
_WAYPOINT, _RETURN_TO_LAUNCH, _LAND, _TAKEOFF, _CHANGE_SPEED = 16, 20, 21, 22, 178
_FRAME_MISSION, _FRAME_RELATIVE_ALTITUDE = 2, 3
_ALTITUDE_MODE_RELATIVE = 1
_GROUND_SPEED, _NO_CHANGE = 1, -1
_LONGEST_NAME = 60


class FlightPlan(NamedTuple):
    """`name` is safe as a file's name, and differs from the others' in more than letter case."""

    name: str
    flight: Flight
    content: dict[str, Any]


def flight_plans(
    scenario: Scenario, result: Result, altitude: float, firmware: Firmware
) -> list[FlightPlan]:
    """`altitude` is in metres above the place of take-off."""
    require_earth(scenario, "a QGroundControl plan")
    stems = _file_stems(device.id for device in scenario.devices)
    return [
        FlightPlan(
            f"{stems[flight.device.id]}-{flight.number:02}.plan",
            flight,
            _plan(flight, altitude, firmware),
        )
        for flight in flights_of(scenario, result)
        # A recharge where it stands is no flight.
        if flight.tasks or not all(is_same_place(s.place, flight.origin) for s in flight.legs)
    ]


def _plan(flight: Flight, altitude: float, firmware: Firmware) -> dict[str, Any]:
    origin, speed = flight.origin, flight.device.speed
    if not isinstance(origin, LatLon):
        raise BadInput(f"device {shown(flight.device.id)} has no location to take off from")
    legs = list(flight.legs)
    # The last legs to the base are the return.
    while legs and not legs[-1].task and is_same_place(legs[-1].place, flight.base):
        legs.pop()

    items = [
        _at(_TAKEOFF, 0, origin, altitude),
        # The speeds in the plan's head only feed QGroundControl's own estimates.
        _order(_CHANGE_SPEED, _GROUND_SPEED, speed, _NO_CHANGE),
    ]
    for i, leg in enumerate(legs):
        # It stays until its next leg is due, so that later tasks don't begin too early.
        leave = legs[i + 1].depart if i + 1 < len(legs) else leg.finish
        hold = round(max(leave, leg.finish) - leg.arrive, 3)
        items.append(_at(_WAYPOINT, hold, leg.place or origin, altitude))
    if flight.base and not is_same_place(flight.base, origin):
        items += [_at(_WAYPOINT, 0, flight.base, altitude), _at(_LAND, 0, flight.base, 0)]
    else:
        items.append(_order(_RETURN_TO_LAUNCH))
    return {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "Covey",
        "mission": {
            "version": 2,
            "firmwareType": _AUTOPILOTS[firmware],
            "vehicleType": _QUADROTOR,
            "globalPlanAltitudeMode": _ALTITUDE_MODE_RELATIVE,
            "cruiseSpeed": speed,
            "hoverSpeed": speed,
            "plannedHomePosition": [origin.lat, origin.lon, 0],
            "items": [item | {"doJumpId": number} for number, item in enumerate(items, 1)],
        },
        "geoFence": {"version": 2, "circles": [], "polygons": []},
        "rallyPoints": {"version": 2, "points": []},
    }


def _at(command: int, first: float, place: Location, altitude: float) -> dict[str, Any]:
    assert isinstance(place, LatLon)
    # The fourth is the heading; null stands for NaN, which leaves it to the autopilot.
    return _order(command, first, 0, 0, None, place.lat, place.lon, altitude) | {
        "frame": _FRAME_RELATIVE_ALTITUDE,
        "Altitude": altitude,
        "AltitudeMode": _ALTITUDE_MODE_RELATIVE,
        "AMSLAltAboveTerrain": None,
    }


def _order(command: int, *params: float | None) -> dict[str, Any]:
    return {
        "type": "SimpleItem",
        "command": command,
        "frame": _FRAME_MISSION,
        "params": [*params, *[0] * (7 - len(params))],
        "autoContinue": True,
    }


def _file_stems(ids: Iterable[str]) -> dict[str, str]:
    stems: dict[str, str] = {}
    taken: set[str] = set()
    # An id that is safe as it stands keeps its name.
    for id in sorted(ids, key=lambda id: _safe(id) != id):
        stem, count = _safe(id), 1
        while stem.casefold() in taken:
            count += 1
            stem = f"{_safe(id)}_{count}"
        taken.add(stem.casefold())
        stems[id] = stem
    return stems


def _safe(id: str) -> str:
    letters = "".join(c for c in unicodedata.normalize("NFKD", id) if not unicodedata.combining(c))
    return re.sub(r"[^A-Za-z0-9_-]+", "_", letters)[:_LONGEST_NAME].strip("_-") or "device"
