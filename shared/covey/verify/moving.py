"""How a device gets about, worked out apart from `covey.travel`."""

import cmath
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from covey.model import XY, Device, LatLon, Location, World, Zone
from covey.travel.geometry import distance

# On Earth, a bearing changes along the way, and the edge of a zone is known to a metre or two.
_WIND_ERROR = 1e-3
_EDGE = {"geo": 2.0, "plane": 1e-3}


class Mover:
    def __init__(self, device: Device, world: World) -> None:
        flies = device.travel == "air"
        self.network = world.networks.get(device.travel)
        self._speed, self._zones = device.speed, world.zones if flies else ()
        wind = world.wind if flies else None
        # East and north, towards where it blows.
        self._wind = cmath.rect(wind.speed, math.radians(270 - wind.from_)) if wind else 0j

    def error(self, seconds: float, place: Location | None) -> float:
        """By how much this many seconds of travel may be off."""
        uncertain = self._wind and isinstance(place, LatLon) and seconds < math.inf
        return _WIND_ERROR * seconds if uncertain else 0.0

    def trip(self, a: Location | None, b: Location | None, via: Sequence[Location] = ()) -> float:
        if a is None or b is None:
            return 0.0
        if self.network is None:
            return self.along([a, *via, b])
        places = self.network.places
        on, off = (
            min(range(len(places)), key=lambda i: distance(end, places[i])) for end in (a, b)
        )
        if on == off:
            return self.along([a, b])
        between = float(self.network.seconds.array[on, off])
        return self.along([a, places[on]]) + between + self.along([places[off], b])

    def along(self, points: Sequence[Location], most_speed: float | None = None) -> float:
        speed = min(self._speed, most_speed or math.inf)
        return sum(self._straight(a, b, speed) for a, b in pairwise(points))

    def trespasses(self, points: Sequence[Location | None]) -> Iterator[str]:
        line = [point for point in points if point]
        return (zone.id for zone in self._zones if len(line) > 1 and _enters(zone, line))

    def _straight(self, a: Location, b: Location, speed: float) -> float:
        way = _offset(a, b)
        if not way or not self._wind:
            return distance(a, b) / speed
        wind = self._wind * abs(way) / way
        if abs(wind.imag) > speed:
            return math.inf
        over_ground = wind.real + math.sqrt(speed**2 - wind.imag**2)
        return abs(way) / over_ground if over_ground > 0 else math.inf


def _offset(origin: Location, place: Location) -> complex:
    """East and north. On Earth, by distance and bearing."""
    if isinstance(origin, XY) and isinstance(place, XY):
        return complex(place.x - origin.x, place.y - origin.y)
    assert isinstance(origin, LatLon) and isinstance(place, LatLon)
    here, there, turn = map(math.radians, (origin.lat, place.lat, place.lon - origin.lon))
    east = math.cos(there) * math.sin(turn)
    north = math.cos(here) * math.sin(there) - math.sin(here) * math.cos(there) * math.cos(turn)
    return cmath.rect(distance(origin, place), math.atan2(north, east))


def _enters(zone: Zone, line: Sequence[Location]) -> bool:
    import shapely

    origin = zone.locations[0]

    def flat(places: Sequence[Location]) -> list[tuple[float, float]]:
        return [(each.real, each.imag) for each in (_offset(origin, place) for place in places)]

    points, edge = flat(line), _EDGE[origin.space]
    way = shapely.LineString(points) if len(set(points)) > 1 else shapely.Point(points[0])
    if zone.radius is not None:
        return way.distance(shapely.Point(0, 0)) < zone.radius - edge
    return way.intersects(shapely.Polygon(flat(zone.locations)).buffer(-edge))
