"""A schedule as flight plans, one for each flight: QGroundControl's, or Mission Planner's.

The layouts are those of the "Plan File Format" in QGroundControl's developer guide, and of the
plain-text format in the MAVLink guide's "File Formats".
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from covey.errors import BadInput, some
from covey.formats.decoding.files import shown
from covey.formats.exports.flights import Flight, flights_of, is_same_place, require_earth
from covey.formats.exports.mission_items import (
    PX4_SPEED_CAP,
    Course,
    Firmware,
    Item,
    fence_of,
    home_item,
    top_speed,
)
from covey.model import LatLon, Scenario, Zone
from covey.model.results import Result
from covey.model.world import AIR
from covey.travel.atlas import Atlas, atlas_of, set_out, travel_of
from covey.travel.geometry import point_of

_AUTOPILOTS: dict[Firmware, int] = {"ardupilot": 3, "px4": 12}
_QUADROTOR = 2
_ALTITUDE_MODE_RELATIVE = 1
_LONGEST_NAME = 60


class FlightPlan(NamedTuple):
    """`stem` is safe in a file's name, and differs from the others' in more than letter case."""

    stem: str
    flight: Flight
    items: list[Item]

    @property
    def origin(self) -> LatLon:
        assert isinstance(self.flight.origin, LatLon)
        return self.flight.origin


def flight_plans(
    scenario: Scenario, result: Result, altitude: float, clearance: float = 0.0
) -> list[FlightPlan]:
    """For the devices that fly. `altitude` is in metres above the place of take-off."""
    require_earth(scenario, "a flight plan")
    stems, atlas = _file_stems(device.id for device in scenario.devices), atlas_of(scenario.world)
    return [
        FlightPlan(
            f"{stems[flight.device.id]}-{flight.number:02}",
            flight,
            _items(flight, atlas, altitude, clearance),
        )
        for flight in flights_of(scenario, result)
        if flight.device.travel == AIR
        # A recharge where it stands is no flight.
        and (flight.tasks or not all(is_same_place(s.place, flight.origin) for s in flight.legs))
    ]


def speed_notes(plans: Iterable[FlightPlan]) -> list[str]:
    """For plans that PX4 would fly more slowly than the schedule has it."""
    speeds = [(plan.flight.device.id, top_speed(plan.items)) for plan in plans]
    if not (fast := {id: speed for id, speed in sorted(speeds) if speed > PX4_SPEED_CAP}):
        return []
    return [
        f"{some(list(fast))} must fly at up to {max(fast.values()):.3g} m/s, but by default PX4 "
        f"flies at most {PX4_SPEED_CAP:g} m/s; raise MPC_XY_VEL_MAX, or a flight may outlast "
        "its battery"
    ]


def as_plan(plan: FlightPlan, firmware: Firmware, zones: Sequence[Zone]) -> dict[str, Any]:
    """The content of a `.plan` file."""
    speed = plan.flight.device.speed
    return {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "Covey",
        "mission": {
            "version": 2,
            "firmwareType": _AUTOPILOTS[firmware],
            "vehicleType": _QUADROTOR,
            "globalPlanAltitudeMode": _ALTITUDE_MODE_RELATIVE,
            # These two only feed QGroundControl's own estimates.
            "cruiseSpeed": speed,
            "hoverSpeed": speed,
            "plannedHomePosition": [plan.origin.lat, plan.origin.lon, 0],
            "items": [_plan_item(item, number) for number, item in enumerate(plan.items, 1)],
        },
        "geoFence": _geofence(zones),
        "rallyPoints": {"version": 2, "points": []},
    }


def as_waypoints(plan: FlightPlan) -> str:
    """The content of a `.waypoints` file, which begins with home and has no room for a fence."""
    lines = ["QGC WPL 110"]
    for number, (command, frame, params) in enumerate((home_item(plan.origin), *plan.items)):
        cells = (number, int(number == 0), frame, command, *(f"{p:.8f}" for p in params), 1)
        lines.append("\t".join(map(str, cells)))
    return "\n".join(lines) + "\n"


def _items(flight: Flight, atlas: Atlas, altitude: float, clearance: float) -> list[Item]:
    here, device, legs = flight.origin, flight.device, flight.legs
    if here is None:
        raise BadInput(f"device {shown(device.id)} has no location to take off from")
    travel = travel_of(device, "geo", atlas)
    course = Course(travel, here, altitude, clearance)
    course.take_off()
    for leg, following in zip(legs, [*legs[1:], None], strict=True):
        if leg.task or not is_same_place(leg.place, here):
            course.fly(leg.via, leg.place or here)
        here = leg.line[-1] if leg.line else here
        if leg.task:
            along = travel.through([point_of(place) for place in leg.path], leg.task.speed)
            course.stay(leg.start - leg.arrive)
            course.work(leg.task, leg.path, leg.finish - leg.start - along)
        # It stays until its next leg is due, so that later tasks don't begin too early.
        if following and (following.task or not is_same_place(following.place, here)):
            course.stay(following.depart - (leg.finish if leg.task else leg.arrive))
    # A return to launch drops the mission's speed and ignores zones, so it only does the landing.
    end = here if legs[-1].kind == "recharge" else flight.base or here
    if legs[-1].task or not is_same_place(end, here):
        if travel.obstacle(point_of(here), point_of(end)):
            raise BadInput(f"device {shown(device.id)} has no way back to its base")
        course.fly(set_out(device, here, end, 0.0, atlas=atlas).via, end)
    if is_same_place(end, flight.origin):
        course.return_to_launch()
    else:
        course.land()
    return course.items


def _plan_item(item: Item, number: int) -> dict[str, Any]:
    params: list[float | None] = list(item.params)
    height = {}
    if item.has_heading:
        # Null stands for NaN, which leaves the heading to the autopilot.
        params[3] = None
        height = {
            "Altitude": params[6],
            "AltitudeMode": _ALTITUDE_MODE_RELATIVE,
            "AMSLAltAboveTerrain": None,
        }
    order = {"type": "SimpleItem", "command": item.command, "frame": item.frame, "params": params}
    return order | {"autoContinue": True, **height, "doJumpId": number}


def _geofence(zones: Sequence[Zone]) -> dict[str, Any]:
    circles, polygons = [], []
    exclusion = {"inclusion": False, "version": 1}
    for zone in zones:
        places = [list(item.params[4:6]) for item in fence_of(zone)]
        if zone.radius:
            circles.append({"circle": {"center": places[0], "radius": zone.radius}, **exclusion})
        else:
            polygons.append({"polygon": places, **exclusion})
    return {"version": 2, "circles": circles, "polygons": polygons}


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
