"""A flat chart on which every straight flight is a straight line. A spot on it is x + y * 1j."""

from math import atan2, cos, hypot, sin, tan

from covey.model import Space
from covey.travel.geometry import EARTH_RADIUS, Point

# A chart shows less than half of the Earth. What lies beyond is drawn on its rim, this far out.
RIM = 20 * EARTH_RADIUS


class Chart:
    """The plane as it is."""

    def flatten(self, point: Point) -> complex:
        return complex(point[0], point[1])

    def lift(self, xy: complex) -> Point:
        return (xy.real, xy.imag, 0.0)

    def stretch(self, length: float) -> float:
        """How long a line from the chart's centre is drawn."""
        return length

    def shows(self, xy: complex) -> bool:
        return True


class Gnomonic(Chart):
    """The Earth, projected from its centre onto a plane that touches it at one point."""

    def __init__(self, centre: Point) -> None:
        x, y, z = centre
        lat, lon = atan2(z, hypot(x, y)), atan2(y, x)
        self._east = (-sin(lon), cos(lon), 0.0)
        self._north = (-sin(lat) * cos(lon), -sin(lat) * sin(lon), cos(lat))
        self._up = (cos(lat) * cos(lon), cos(lat) * sin(lon), sin(lat))

    def flatten(self, point: Point) -> complex:
        (x, y, z), east, north, up = point, self._east, self._north, self._up
        xy = complex(x * east[0] + y * east[1], x * north[0] + y * north[1] + z * north[2])
        height = (x * up[0] + y * up[1] + z * up[2]) / EARTH_RADIUS
        if abs(xy) < RIM * height:
            return xy / height
        return RIM * (xy / abs(xy) if xy else 1 + 0j)

    def lift(self, xy: complex) -> Point:
        scale = EARTH_RADIUS / hypot(EARTH_RADIUS, abs(xy))
        x, y, z = (
            scale * (xy.real * east + xy.imag * north + EARTH_RADIUS * up)
            for east, north, up in zip(self._east, self._north, self._up, strict=True)
        )
        return x, y, z

    def stretch(self, length: float) -> float:
        return EARTH_RADIUS * tan(length / EARTH_RADIUS)

    def shows(self, xy: complex) -> bool:
        return abs(xy) < 0.999 * RIM


def chart_about(centre: Point, space: Space) -> Chart:
    return Chart() if space == "plane" else Gnomonic(centre)
