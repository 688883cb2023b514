"""The quickest ways between many points at once, on the graph that `airspace` searches.

Every step works on a few rows at a time, so that none keeps other threads waiting.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import dijkstra

from covey.travel.geometry import Point
from covey.travel.wind import Floats, air_distance, air_distances
from covey.travel.zones.airspace import Airspace, Spot
from covey.travel.zones.corners import Flags
from covey.travel.zones.graph import CELLS_A_CALL, End

# How many distances, from points to corners, are kept at a time.
_CELLS_A_BLOCK = 2_000_000
_ROWS_AT_ONCE = 32


def air_table(
    airspace: Airspace, origins: Sequence[Point], targets: Sequence[Point], drift: complex
) -> Floats:
    """The air distance from each origin, by row, to each target. Neither list repeats a point."""
    space = airspace.space
    starts, ends = ([airspace.spot(point) for point in each] for each in (origins, targets))
    table = _between_free(
        airspace, [a.outside or a for a in starts], [b.outside or b for b in ends], drift
    )
    rows = {a.point: row for row, a in enumerate(starts) if a.outside}
    for row, a in enumerate(starts):
        if a.outside:
            table[row] += air_distance(a.point, a.outside.point, space, drift)
    for column, b in enumerate(ends):
        if b.is_barred:
            table[:, column] = np.inf
        elif b.outside:
            table[:, column] += air_distance(b.outside.point, b.point, space, drift)
            if b.point in rows:
                table[rows[b.point], column] = 0.0
    return table


def _between_free(
    airspace: Airspace, starts: list[Spot], ends: list[Spot], drift: complex
) -> Floats:
    clear = _in_sight(airspace, starts, ends)
    table = np.empty(clear.shape) if clear.all() else _by_corners(airspace, starts, ends, drift)
    origins, targets = _array_of(starts), _array_of(ends)
    for first in range(0, len(starts), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        straight = air_distances(origins[rows, None], targets, airspace.space, drift)
        np.copyto(table[rows], straight, where=clear[rows])
    return table


def _in_sight(airspace: Airspace, starts: list[Spot], ends: list[Spot]) -> Flags:
    """Which spots see each other. The same look tells each start the corners that it sees."""
    xys, clear = np.array([b.xy for b in ends]), np.ones((len(starts), len(ends)), bool)
    mirrored = starts == ends
    for row, a in enumerate(starts):
        if mirrored:
            sight, clear[row, :row] = airspace.corners.look(a.xy, xys[:row])
            clear[:row, row] = clear[row, :row]
        else:
            sight, clear[row] = airspace.corners.look(a.xy, xys)
        a.end = a.end or End(a.point, sight)
    shows = airspace.outlines.chart.shows
    clear[np.ix_([not shows(a.xy) for a in starts], [not shows(b.xy) for b in ends])] = True
    return clear


def _by_corners(airspace: Airspace, starts: list[Spot], ends: list[Spot], drift: complex) -> Floats:
    """From each start to every corner by Dijkstra's search, and on to each end from the best."""
    corners, count = airspace.corners.array, len(airspace.corners.array)
    graph = airspace.graph.matrix([airspace.end(a) for a in starts], drift)
    table, sights = np.empty((len(starts), len(ends))), [airspace.end(b).sight for b in ends]
    sizes = [len(sight) for sight in sights]
    hops = air_distances(
        corners[np.concatenate(sights)], _array_of(ends).repeat(sizes, 0), airspace.space, drift
    )
    last_hops = np.split(hops[:, None], np.cumsum(sizes)[:-1])
    at_once = max(1, CELLS_A_CALL // (count + len(starts)))
    block = max(1, _CELLS_A_BLOCK // max(count, 1))
    for first in range(0, len(starts), block):
        sources = count + np.arange(first, min(first + block, len(starts)))
        to_corners = np.empty((count, len(sources)))
        for begin in range(0, len(sources), at_once):
            some = slice(begin, begin + at_once)
            to_corners[:, some] = dijkstra(graph, indices=sources[some])[:, :count].T
        for column, sight in enumerate(sights):
            ways = to_corners[sight]
            ways += last_hops[column]
            table[first : first + block, column] = ways.min(axis=0, initial=np.inf)
    return table


def _array_of(spots: list[Spot]) -> Floats:
    return np.asfortranarray([spot.point for spot in spots])
