"""Lower bounds on travel times, for many pairs at once."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from covey.travel.geometry import EARTH_RADIUS, Point
from covey.travel.ways import Travel


def least_times(
    sites: NDArray[np.float64], points: Sequence[Point | None], travels: Sequence[Travel]
) -> NDArray[np.float64]:
    """Between each site and each device's point, either way; zero where that is absent."""
    others = np.array([point or (np.nan,) * 3 for point in points])
    lengths: NDArray[np.float64] = np.nan_to_num(np.linalg.norm(sites[:, None] - others, axis=2))
    if travels[0].space == "geo":
        lengths = 2 * EARTH_RADIUS * np.arcsin(np.minimum(lengths / (2 * EARTH_RADIUS), 1))
    return np.asarray(lengths / [travel.top_speed for travel in travels])
