"""Travel times, and lower bounds on them, for many pairs at once."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from covey.travel.flying import AirTravel
from covey.travel.geometry import Point
from covey.travel.roads import Roads, RoadTravel
from covey.travel.ways import Travel
from covey.travel.wind import Floats, air_distances

# Few enough to stay in the processor's cache, and to let other threads have their turns.
_ROWS_AT_ONCE = 32


def least_times(sites: Floats, points: Sequence[Point | None], travels: Sequence[Travel]) -> Floats:
    """Between each site and each device's point, either way; zero where that is absent."""
    others = np.array([point or (np.nan,) * 3 for point in points])
    lengths = np.nan_to_num(air_distances(sites[:, None], others, travels[0].space, 0j))
    return np.asarray(lengths / [travel.top_speed for travel in travels])


def time_table(
    travel: Travel,
    origins: Sequence[Point | None],
    targets: Sequence[Point | None] | None = None,
) -> Floats:
    """`travel.time` from each origin, by row, to each target, which are by default the same."""
    targets = origins if targets is None else targets
    (starts, rows), (ends, columns) = _distinct(origins), _distinct(targets)
    if not starts or not ends:
        return np.zeros((len(origins), len(targets)))
    times = _between(travel, starts, ends)
    if times.shape == (len(origins), len(targets)):
        return times
    table = np.empty((len(origins), len(targets)))
    for block in _blocks(len(origins)):
        table[block] = times[rows[block]][:, columns]
    table[rows < 0] = table[:, columns < 0] = 0.0
    return table


def _distinct(points: Sequence[Point | None]) -> tuple[list[Point], NDArray[np.intp]]:
    """The different points, and the index of each given one among them; -1 if it is absent."""
    indexes: dict[Point, int] = {}
    picks = [indexes.setdefault(point, len(indexes)) if point else -1 for point in points]
    return list(indexes), np.array(picks, np.intp)


def _between(travel: Travel, origins: list[Point], targets: list[Point]) -> Floats:
    if isinstance(travel, RoadTravel):
        if travel.roads is None:
            return _stuck(travel, origins, targets)
        return _by_road(travel, travel.roads, origins, targets)
    if not isinstance(travel, AirTravel):
        return _straight(travel, origins, targets, 0j)
    if travel.stays_down:
        return _stuck(travel, origins, targets)
    if travel.airspace is None:
        return _straight(travel, origins, targets, travel.drift)
    from covey.travel.zones.table import air_table

    table = air_table(travel.airspace, origins, targets, travel.drift)
    table /= travel.speed
    return table


def _stuck(travel: Travel, origins: list[Point], targets: list[Point]) -> Floats:
    table = np.full((len(origins), len(targets)), np.inf)
    columns = {point: column for column, point in enumerate(targets)}
    for row, point in enumerate(origins):
        if point in columns:
            table[row, columns[point]] = travel.time(point, point)
    return table


def _straight(travel: Travel, origins: list[Point], targets: list[Point], drift: complex) -> Floats:
    starts, ends = np.array(origins), np.asfortranarray(targets)
    table = np.empty((len(origins), len(targets)))
    for rows in _blocks(len(origins)):
        table[rows] = air_distances(starts[rows, None], ends, travel.space, drift) / travel.speed
    return table


def _by_road(travel: Travel, roads: Roads, origins: list[Point], targets: list[Point]) -> Floats:
    def straight(a: Floats, b: Floats) -> Floats:
        return air_distances(a, b, travel.space, 0j) / travel.speed

    starts, ends = np.array(origins), np.array(targets)
    on, off = (np.array([roads.nearest(point) for point in each]) for each in (origins, targets))
    before, after = straight(starts, roads.array[on]), straight(roads.array[off], ends)
    table = np.empty((len(origins), len(targets)))
    for rows in _blocks(len(origins)):
        table[rows] = before[rows, None] + roads.seconds[on[rows]][:, off] + after
        row, column = np.nonzero(on[rows, None] == off)
        table[rows][row, column] = straight(starts[rows][row], ends[column])
    return table


def _blocks(count: int) -> Iterator[slice]:
    return (slice(first, first + _ROWS_AT_ONCE) for first in range(0, count, _ROWS_AT_ONCE))
