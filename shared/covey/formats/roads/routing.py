"""The quickest times between places on the streets.

The graph's vertices are stretches of road in one direction, and its edges are the turns from one
into the next. That is how a turn can have a cost of its own, or be forbidden.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from covey.formats.roads.extracts import Floats, Integers, Streets
from covey.formats.roads.profiles import Profile
from covey.formats.values.planes import Plane, on_sphere
from covey.travel.geometry import EARTH_RADIUS

# How many distances Dijkstra's algorithm may hold at once.
_CELLS = 5_000_000
# A sparse graph may drop an edge that costs nothing.
_INSTANT = 1e-6
# A forbidden turn is the last resort, where the lawful way has been cut off the extract. It then
# counts as a detour of so many seconds.
_FORBIDDEN, _UNSEEN_DETOUR = 1e7, 120.0


class _Stretches(NamedTuple):
    """From one junction or place to the next. Both directions of one have the same `road`.

    Headings are complex numbers, at its two ends.
    """

    tail: Integers
    head: Integers
    road: Integers
    way: Integers
    seconds: Floats
    first_heading: NDArray[np.complex128]
    last_heading: NDArray[np.complex128]


def travel_seconds(streets: Streets, plane: Plane, profile: Profile, stops: Integers) -> Floats:
    """Between the nodes with the ids `stops`; infinite where there is no way."""
    ids, node = np.unique(streets.nodes, return_inverse=True)
    segments = np.flatnonzero(streets.speeds.any(axis=1))
    arms = np.bincount(np.concatenate((node[segments], node[segments + 1])), minlength=len(ids))
    delays = np.zeros(len(ids))
    is_delayed = np.isin(ids, list(streets.delays))
    delays[is_delayed] = [streets.delays[id] for id in ids[is_delayed].tolist()]
    stop_of = np.full(len(ids), -1)
    stop_of[np.searchsorted(ids, stops)] = np.arange(len(stops))

    is_end = (np.bincount(node) > 1) | (arms != 2) | (stop_of >= 0) | is_delayed
    stretches = _stretches(streets, plane, node, is_end)
    into, out, costs = _turns(stretches, arms, profile)
    costs[~_obeying(streets, stretches, ids, into, out)] += _FORBIDDEN
    costs += delays[stretches.head[into]] + stretches.seconds[out]

    # Each stop has a vertex to leave from and one to arrive at, after those of the stretches.
    starts, goals = len(stretches.tail), len(stretches.tail) + len(stops)
    leaving, arriving = (np.flatnonzero(stop_of[end] >= 0) for end in stretches[:2])
    tails = np.concatenate((into, starts + stop_of[stretches.tail[leaving]], arriving))
    heads = np.concatenate((out, leaving, goals + stop_of[stretches.head[arriving]]))
    weights = np.concatenate((costs, stretches.seconds[leaving], np.zeros(len(arriving))))
    size = goals + len(stops)
    graph = coo_array((weights + _INSTANT, (tails, heads)), shape=(size, size)).tocsr()

    seconds, batch = np.empty((len(stops), len(stops))), max(1, _CELLS // size)
    for first in range(0, len(stops), batch):
        origins = np.arange(first, min(first + batch, len(stops)))
        found = dijkstra(graph, indices=starts + origins)[:, goals:]
        forbidden = np.floor(np.nan_to_num(found, posinf=0) / _FORBIDDEN)
        seconds[origins] = found - forbidden * (_FORBIDDEN - _UNSEEN_DETOUR)
    np.fill_diagonal(seconds, 0)
    return seconds


def _stretches(
    streets: Streets, plane: Plane, node: Integers, is_end: NDArray[np.bool_]
) -> _Stretches:
    ends = np.flatnonzero(is_end[node])
    is_road = streets.speeds[ends[:-1]].any(axis=1)
    first, last = ends[:-1][is_road], ends[1:][is_road]
    lengths = EARTH_RADIUS * np.linalg.norm(np.diff(on_sphere(streets.positions), axis=0), axis=1)
    along = np.concatenate(([0.0], np.cumsum(lengths)))
    steps = np.diff(plane.project(streets.positions) @ [1, 1j]).astype(np.complex128)
    speeds = streets.speeds[first].T.ravel()
    is_open = speeds > 0
    return _Stretches(
        np.concatenate((node[first], node[last]))[is_open],
        np.concatenate((node[last], node[first]))[is_open],
        np.tile(first, 2)[is_open],
        np.tile(streets.ways[first], 2)[is_open],
        np.tile(along[last] - along[first], 2)[is_open] / speeds[is_open],
        np.concatenate((steps[first], -steps[last - 1]))[is_open],
        np.concatenate((steps[last - 1], -steps[first]))[is_open],
    )


def _turns(
    stretches: _Stretches, arms: Integers, profile: Profile
) -> tuple[Integers, Integers, Floats]:
    """Each pair of a stretch into a node and one out of it, and its seconds."""
    by_tail = np.argsort(stretches.tail, kind="stable")
    low = np.searchsorted(stretches.tail[by_tail], stretches.head)
    counts = np.searchsorted(stretches.tail[by_tail], stretches.head, side="right") - low
    into = np.repeat(np.arange(len(counts)), counts)
    out = by_tail[np.arange(len(into)) + np.repeat(low - (np.cumsum(counts) - counts), counts)]

    bend = stretches.first_heading[out] * stretches.last_heading[into].conj()
    right_angles = abs(np.angle(bend)) / (np.pi / 2)
    arms_there = arms[stretches.head[into]]
    costs = np.where(arms_there > 2, profile.junction + profile.right_angle * right_angles, 0.0)
    is_back = (stretches.road[into] == stretches.road[out]) & (into != out)
    costs[is_back] = profile.turning_back
    # Only at a junction or a dead end, so that no place makes a turning point for other trips.
    kept = ~is_back | (arms_there != 2) | (counts[into] == 1)
    return into[kept], out[kept], costs[kept]


def _obeying(
    streets: Streets, stretches: _Stretches, ids: Integers, into: Integers, out: Integers
) -> NDArray[np.bool_]:
    allowed = np.ones(len(into), dtype=bool)
    nodes = ids[stretches.head[into]]
    for turn in np.flatnonzero(np.isin(nodes, [node for _, node in streets.restrictions])):
        way, onto = int(stretches.way[into[turn]]), int(stretches.way[out[turn]])
        is_back = stretches.road[into[turn]] == stretches.road[out[turn]]
        for rule in streets.restrictions.get((way, int(nodes[turn])), ()):
            # A rule from a way onto itself is about turning back, not about going on.
            is_meant = onto == rule.onto and (onto != way or is_back)
            allowed[turn] &= is_meant == rule.is_only
    return allowed
