"""Finds, for each place, the nearest point on a road from which all others can be reached."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from covey.formats.roads.extracts import Floats, Integers, Streets
from covey.formats.values.planes import Plane

# In metres. A point this near to a node is that node.
_SAME = 1.0


def snapped(streets: Streets, plane: Plane, places: Floats) -> tuple[Streets, Integers]:
    """The streets with a node at each such point, and that node's row for each place."""
    flat, wanted = plane.project(streets.positions), plane.project(places)
    usable = _main_segments(streets)
    if streets.may_stop[usable].any():
        usable = usable[streets.may_stop[usable]]
    segments: Any = shapely.linestrings(np.stack((flat[usable], flat[usable + 1]), axis=1))
    points: Any = shapely.points(wanted)
    _, nearest = shapely.STRtree(segments).query_nearest(points, all_matches=False)
    rows, lengths = usable[nearest], shapely.length(segments[nearest])
    along = np.round(shapely.line_locate_point(segments[nearest], points) / _SAME) * _SAME
    is_at_end = (along > 0) & (along > lengths - _SAME)
    rows, along = rows + is_at_end, np.where(is_at_end, 0, along)

    is_new = along > 0
    cuts, cut_of = np.unique(np.column_stack((rows, along))[is_new], axis=0, return_inverse=True)
    before = cuts[:, 0].astype(np.int64)
    steps = flat[before + 1] - flat[before]
    positions = plane.unproject(flat[before] + steps * (cuts[:, 1] / np.hypot(*steps.T))[:, None])
    ids = min(0, streets.nodes.min()) - 1 - np.arange(len(cuts))
    streets = replace(
        streets,
        nodes=np.insert(streets.nodes, before + 1, ids),
        positions=np.insert(streets.positions, before + 1, positions, axis=0),
        ways=np.insert(streets.ways, before + 1, streets.ways[before]),
        speeds=np.insert(streets.speeds, before + 1, streets.speeds[before], axis=0),
        may_stop=np.insert(streets.may_stop, before + 1, True),
    )
    # Each new node has moved the rows after it down by one.
    rows += np.searchsorted(before, rows)
    rows[is_new] = (before + 1 + np.arange(len(cuts)))[cut_of.ravel()]
    return streets, rows


def _main_segments(streets: Streets) -> Integers:
    """Those of the largest part in which every node can be reached from every other."""
    ids, node = np.unique(streets.nodes, return_inverse=True)
    forwards, backwards = (np.flatnonzero(speeds) for speeds in streets.speeds.T)
    tails = np.concatenate((node[forwards], node[backwards + 1]))
    heads = np.concatenate((node[forwards + 1], node[backwards]))
    graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(len(ids), len(ids)))
    _, parts = connected_components(graph.tocsr(), connection="strong")
    is_main = (parts == np.bincount(parts).argmax())[node]
    segments = np.union1d(forwards, backwards)
    main = segments[is_main[segments] & is_main[segments + 1]]
    return main if len(main) else segments
