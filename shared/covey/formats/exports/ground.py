"""What the exports and plots say of the world: detours, docks, and the outlines of zones."""

import math
from collections.abc import Iterator

from covey.formats.exports.flights import Flight, FlownLeg, is_same_place
from covey.model import XY, Device, LatLon, Location, World, Zone
from covey.travel.atlas import atlas_of, travel_of
from covey.travel.geometry import EARTH_RADIUS, point_of

_CIRCLE_SIDES = 72


class Detours:
    def __init__(self, world: World) -> None:
        self._atlas = atlas_of(world)

    def zones_avoided(self, device: Device, origin: Location | None, leg: FlownLeg) -> list[str]:
        """Those that the straight way would have entered."""
        if not (leg.via and origin and leg.place):
            return []
        travel = travel_of(device, origin.space, self._atlas)
        return list(travel.zones_on([point_of(origin), point_of(leg.place)]))


def with_origins(flight: Flight) -> Iterator[tuple[Location | None, FlownLeg]]:
    """Each leg, after the place that it sets out from."""
    here = flight.origin
    for leg in flight.legs:
        yield here, leg
        here = leg.line[-1] if leg.line else here


def dock_of(world: World, device: Device, leg: FlownLeg) -> str | None:
    """The id of the dock at which this leg recharges."""
    docks = world.docks if leg.kind == "recharge" else ()
    own = (dock for dock in docks if dock.id in device.docks)
    return next((dock.id for dock in own if is_same_place(dock.location, leg.place)), None)


def credits_of(world: World) -> str:
    return "; ".join({each.credit: None for each in world.networks.values() if each.credit})


def outline_of(zone: Zone) -> list[Location]:
    """Its corners, or points on its circle."""
    if not (zone.center and zone.radius):
        return list(zone.locations)
    center, radius = zone.center, zone.radius
    turns = [2 * math.pi * i / _CIRCLE_SIDES for i in range(_CIRCLE_SIDES)]
    rim = [(math.cos(turn), math.sin(turn)) for turn in turns]
    if isinstance(center, XY):
        return [
            XY.model_construct(x=center.x + radius * x, y=center.y + radius * y) for x, y in rim
        ]
    from covey.formats.values.planes import Plane

    flat = EARTH_RADIUS * math.tan(radius / EARTH_RADIUS)
    places = Plane(center.lon, center.lat).places([(flat * x, flat * y) for x, y in rim])
    return [LatLon(**place) for place in places]
