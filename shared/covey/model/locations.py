"""Places on Earth or on a plane, as users write them and as they are stored."""

from typing import Annotated, Any, Literal, overload

from pydantic import Discriminator, Field, Tag

from covey import limits
from covey.model.fields import Frozen

Space = Literal["geo", "plane"]
SPACE_NAMES = {"geo": "lat/lon", "plane": "x/y"}
_Coordinate = Annotated[float, Field(strict=True, ge=-limits.MAX_NUMBER, le=limits.MAX_NUMBER)]


class LatLon(Frozen):
    """A place on Earth, in degrees."""

    lat: Annotated[float, Field(strict=True, ge=-90, le=90)]
    lon: Annotated[float, Field(strict=True, ge=-180, le=180)]

    @property
    def space(self) -> Space:
        return "geo"


class XY(Frozen):
    """A place on a plane."""

    x: _Coordinate
    y: _Coordinate

    @property
    def space(self) -> Space:
        return "plane"


def _location_tag(value: Any) -> str | None:
    if isinstance(value, dict):
        return "<plane>" if "x" in value or "y" in value else "<geo>"
    return f"<{value.space}>" if isinstance(value, LatLon | XY) else None


Location = Annotated[
    Annotated[LatLon, Tag("<geo>")] | Annotated[XY, Tag("<plane>")],
    Discriminator(
        _location_tag,
        custom_error_type="location",
        custom_error_message="must be {lat, lon} or {x, y}",
    ),
]

# (lat, lon) or (x, y), according to the fleet's space.
Place = tuple[float, float]


@overload
def to_place(location: Location) -> Place: ...
@overload
def to_place(location: None) -> None: ...
def to_place(location: Location | None) -> Place | None:
    if location is None:
        return None
    return (location.x, location.y) if isinstance(location, XY) else (location.lat, location.lon)


def to_location(place: Place | None, space: Space | None) -> Location | None:
    if place is None:
        return None
    return XY(x=place[0], y=place[1]) if space == "plane" else LatLon(lat=place[0], lon=place[1])


def lacks_fix(place: Place | None, space: Space | None) -> bool:
    """Latitude and longitude 0 lie in the sea, and are what a GPS gives before it has a fix."""
    return space == "geo" and place is not None and max(map(abs, place)) < 1e-4
