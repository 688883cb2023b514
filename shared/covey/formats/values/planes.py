"""A flat map in metres, on which shapely can work with a part of the Earth."""

from typing import Any, Self

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from covey.formats.decoding.cells import Unreadable
from covey.formats.values.coordinates import Place
from covey.travel.geometry import EARTH_RADIUS

Positions = NDArray[np.float64]

# A millimetre.
_DECIMALS = 8
# The cosine of the widest angle from the middle that is still mapped: about 8,700 km.
_HORIZON = 0.2


class Plane:
    """The gnomonic projection, on which the straight way between two places is a straight line.

    Positions are rows of longitude and latitude. North is +y at the middle.
    """

    def __init__(self, lon: float, lat: float) -> None:
        self._up = on_sphere([[lon, lat]])[0]
        east = on_sphere([[lon + 90, 0]])[0]
        self._axes = np.array([east, np.cross(self._up, east)])

    @classmethod
    def around(cls, positions: ArrayLike) -> Self:
        points = on_sphere(positions)
        return cls(*off_sphere((points.min(axis=0) + points.max(axis=0))[None])[0])

    def shows(self, positions: ArrayLike) -> bool:
        return bool(np.all(on_sphere(positions) @ self._up > _HORIZON))

    def project(self, positions: ArrayLike) -> Positions:
        if not self.shows(positions):
            raise Unreadable("it spans too much of the Earth; split it")
        points = on_sphere(positions)
        flat: Positions = EARTH_RADIUS * (points @ self._axes.T) / (points @ self._up)[:, None]
        return flat

    def unproject(self, flat: ArrayLike) -> Positions:
        points = self._up + np.asarray(flat) @ self._axes / EARTH_RADIUS
        return off_sphere(points).round(_DECIMALS)

    def flatten(self, shape: Any) -> Any:
        return shapely.transform(shape, self.project)

    def places(self, flat: ArrayLike) -> list[Place]:
        return places_at(self.unproject(flat))


def places_at(positions: Positions) -> list[Place]:
    return [{"lat": lat, "lon": lon} for lon, lat in positions.tolist()]


def on_sphere(positions: ArrayLike) -> Positions:
    """As vectors of length 1."""
    lon, lat = np.radians(np.asarray(positions, dtype=float).reshape(-1, 2)).T
    return np.column_stack((np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)))


def off_sphere(points: Positions) -> Positions:
    x, y, z = points.T
    angles: Positions = np.column_stack((np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))))
    return np.degrees(angles)
