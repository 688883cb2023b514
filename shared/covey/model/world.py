"""The ground that a fleet works on: no-fly zones, the wind, docks and road networks."""

import hashlib
from array import array
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from math import cos, radians, sin
from typing import Annotated, Any, NamedTuple, Self

from pydantic import ConfigDict, Field, model_validator

from covey import limits
from covey.model.fields import Frozen, Id, Text
from covey.model.locations import SPACE_NAMES, XY, LatLon, Location, Space, to_place
from covey.model.matrix import Matrix

# The values of `Device.travel` that name no network.
AIR, GROUND = "air", "ground"

_Amount = Annotated[float, Field(strict=True, ge=0, le=limits.MAX_NUMBER)]


class Zone(Frozen):
    """A no-fly zone: a polygon, or a circle. Nothing flies inside; the edge is allowed."""

    id: Id
    polygon: tuple[Location, ...] | None = Field(None, description="Its corners, in order")
    center: Location | None = None
    radius: Annotated[_Amount, Field(gt=0)] | None = Field(None, description="Metres with lat/lon")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.polygon is None:
            if self.center is None or self.radius is None:
                raise ValueError("needs a polygon, or a center and a radius")
            if self.center.space == "geo" and self.radius > limits.MAX_ZONE_RADIUS:
                raise ValueError(f"its radius is over {limits.MAX_ZONE_RADIUS:.0f} metres")
        elif self.center is not None or self.radius is not None:
            raise ValueError("has a polygon, so it takes no center or radius")
        else:
            _check_polygon(self.polygon)
        return self

    @property
    def locations(self) -> tuple[Location, ...]:
        return (self.center,) if self.center else self.polygon or ()

    @property
    def corner_count(self) -> int:
        """What it counts towards the limit on a world's corners."""
        return len(self.polygon) if self.polygon else limits.CORNERS_OF_A_CIRCLE


class Wind(Frozen):
    """One wind, everywhere. In Python, `from` is spelled `from_`."""

    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    speed: _Amount = Field(description="Metres a second with lat/lon")
    from_: Annotated[float, Field(strict=True, ge=0, le=360)] = Field(
        validation_alias="from",
        serialization_alias="from",
        description="Where it comes from, in degrees clockwise from north, which is +y on a plane",
    )


class Dock(Frozen):
    """A place to recharge, for any number of devices at once."""

    id: Id
    location: Location


class Network(Frozen):
    """Travel times between places, such as by road."""

    places: tuple[Location, ...] = Field(min_length=1, max_length=limits.MAX_NETWORK_PLACES)
    seconds: Matrix = Field(description="From row to column; null where there is no way")
    credit: Text | None = Field(None, description="Whose data it is made from")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.seconds) != len(self.places):
            raise ValueError(
                f"has {len(self.places)} places, but {len(self.seconds)} rows of seconds"
            )
        if len({place.space for place in self.places}) > 1:
            raise ValueError("its places mix lat/lon with x/y")
        return self


def emptied(keys: Mapping[str, Any]) -> dict[str, Any]:
    """In a change of the world, `None` empties a key."""
    return {key: dict(NO_WORLD).get(key) if value is None else value for key, value in keys.items()}


def digest(network: Network) -> str:
    """The same for equal networks."""
    places = network.places
    text = f"{places[0].space} {network.seconds.digest} {network.credit!a}"
    numbers = array("d", (number for place in places for number in to_place(place) or ()))
    return hashlib.sha256(text.encode() + numbers.tobytes()).hexdigest()[:32]


def digest_of(upload: str) -> str:
    """The name under which a network is stored begins with its digest."""
    return upload.partition("-")[0]


class World(Frozen):
    """What lies between the places of a fleet's tasks. Without any of it, ways are straight."""

    zones: tuple[Zone, ...] = ()
    wind: Wind | None = None
    docks: tuple[Dock, ...] = Field((), max_length=limits.MAX_DOCKS)
    networks: dict[Id, Network] = Field({}, max_length=limits.MAX_NETWORKS)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for kind, items in (("zone", self.zones), ("dock", self.docks)):
            for id, count in Counter(item.id for item in items).items():
                if count > 1:
                    raise ValueError(f"{kind} {id!r}: duplicate id, used {count} times")
        if (corners := sum(zone.corner_count for zone in self.zones)) > limits.MAX_CORNERS:
            raise ValueError(
                f"too many corners: the zones have {corners}, and the limit is "
                f"{limits.MAX_CORNERS} (a circle counts as {limits.CORNERS_OF_A_CIRCLE}); "
                "simplify them, or leave out those far from the work"
            )
        for name in self.networks.keys() & {AIR, GROUND}:
            raise ValueError(f"a network can't be named {name!r}, which means travel without one")
        if sum(len(each.places) ** 2 for each in self.networks.values()) > limits.MAX_NETWORK_CELLS:
            raise ValueError(
                f"its networks hold more than {limits.MAX_NETWORK_CELLS} travel times in all"
            )
        owners: dict[Space, str] = {}
        for owner, space in self._spaces():
            owners.setdefault(space, owner)
        if len(owners) > 1:
            kinds = (f"{owner} has {SPACE_NAMES[space]}" for space, owner in owners.items())
            raise ValueError(f"mixed kinds of location: {', but '.join(kinds)}")
        _check_spread(self.zones)
        return self

    def __bool__(self) -> bool:
        return bool(self.zones or self.wind or self.docks or self.networks)

    @property
    def space(self) -> Space | None:
        return next((space for _, space in self._spaces()), None)

    def replaced(self, **keys: Any) -> "World":
        """With other values for these keys, unchecked. Its JSON leaves out what is empty."""
        given: dict[str, Any] = {key: value for key, value in (dict(self) | keys).items() if value}
        return World.model_construct(**given)

    def _spaces(self) -> Iterator[tuple[str, Space]]:
        for zone in self.zones:
            yield f"zone {zone.id!r}", zone.locations[0].space
        for dock in self.docks:
            yield f"dock {dock.id!r}", dock.location.space
        for name, network in self.networks.items():
            yield f"network {name!r}", network.places[0].space


class Outline(NamedTuple):
    """A world with digests in place of its networks, which is enough to compare it."""

    world: World
    digests: Mapping[str, str]

    @staticmethod
    def of(world: World) -> "Outline":
        digests = {name: digest(network) for name, network in world.networks.items()}
        return Outline(world.replaced(networks={}), digests)


def _check_spread(zones: Sequence[Zone]) -> None:
    """Ways round zones are found on one flat map, which can't hold the whole Earth."""
    first = zones[0].locations[0] if zones else None
    if not isinstance(first, LatLon):
        return
    least, lat = cos(radians(limits.MAX_ZONE_SPREAD_DEGREES)), radians(first.lat)
    for zone in zones:
        for each in (each for each in zone.locations if isinstance(each, LatLon)):
            east, other = radians(each.lon - first.lon), radians(each.lat)
            if sin(lat) * sin(other) + cos(lat) * cos(other) * cos(east) < least:
                raise ValueError(
                    f"zone {zone.id!r} reaches over 5,000 km from zone {zones[0].id!r}: check its "
                    "coordinates, or leave out the zones that are far from the work"
                )


def _check_polygon(corners: Sequence[Location]) -> None:
    if len(corners) > limits.MAX_CORNERS:
        raise ValueError(
            f"too many corners: it has {len(corners)}, and the limit for all zones together is "
            f"{limits.MAX_CORNERS}"
        )
    if len({corner.space for corner in corners}) > 1:
        raise ValueError("its corners mix lat/lon with x/y")
    if len(set(corners)) < 3:
        raise ValueError("a polygon needs at least three different corners")
    import shapely

    first = corners[0]
    zero = 0.0 if isinstance(first, XY) else first.lon
    # Longitudes count from the first corner's, so that a zone may lie across the date line.
    ring = [
        (each.x, each.y) if isinstance(each, XY) else ((each.lon - zero + 180) % 360, each.lat)
        for each in corners
    ]
    shape = shapely.Polygon(ring)
    if not shape.convex_hull.area:
        raise ValueError("its corners lie on one line")
    if not shape.is_valid:
        raise ValueError("its polygon crosses or touches itself; list the corners in order")


NO_WORLD = World()
