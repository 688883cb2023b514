"""How long routes through some points are at least, in straight lines."""

from functools import lru_cache
from math import inf

import numpy as np

from covey.rules.bounds.problem import Floats, Indexes

_ROWS_AT_ONCE = 64
# A live mission is asked for its bound again and again, with the same sites.
_REMEMBERED = 64

# Its length, and the two points that it joins.
Edge = tuple[float, int, int]


def lines(these: Floats, those: Floats) -> Floats:
    """From each of these points, by row, to each of those."""
    squares = sum((these[:, axis, None] - those[:, axis]) ** 2 for axis in range(3))
    return np.asarray(np.sqrt(squares))


def to_nearest(these: Floats, those: Floats) -> Floats:
    blocks = (these[i : i + _ROWS_AT_ONCE] for i in range(0, len(these), _ROWS_AT_ONCE))
    return np.concatenate([lines(block, those).min(axis=1) for block in blocks])


def two_nearest(points: Floats) -> Floats:
    """For each point, how far off the two nearest others are; nothing for one that is lacking."""
    return _two_nearest(points.tobytes())


@lru_cache(_REMEMBERED)
def _two_nearest(packed: bytes) -> Floats:
    points = np.frombuffer(packed).reshape(-1, 3)
    if len(points) < 3:
        return np.repeat(lines(points, points).max(axis=1, keepdims=True), 2, axis=1)
    blocks = (points[i : i + _ROWS_AT_ONCE] for i in range(0, len(points), _ROWS_AT_ONCE))
    return np.concatenate([np.partition(lines(b, points), (1, 2))[:, 1:3].copy() for b in blocks])


def spanning_tree(points: Floats, joined: Indexes) -> tuple[Edge, ...]:
    """The shortest tree through all points. It costs nothing between the pairs in `joined`."""
    return _spanning_tree(points.tobytes(), joined.tobytes())


@lru_cache(_REMEMBERED)
def _spanning_tree(packed_points: bytes, packed_pairs: bytes) -> tuple[Edge, ...]:
    """Prim's algorithm. A point that is in the tree is moved out of reach."""
    points = np.frombuffer(packed_points).reshape(-1, 3)
    partners: dict[int, list[int]] = {}
    for a, b in np.frombuffer(packed_pairs, np.intp).reshape(-1, 2).tolist():
        partners.setdefault(a, []).append(b)
        partners.setdefault(b, []).append(a)
    outside, count = points.T.copy(), len(points)
    squares, parents = np.full(count, inf), np.zeros(count, np.intp)
    edges, last = [], 0
    for _ in range(count - 1):
        outside[0, last] = squares[last] = inf
        offsets = outside - points[last, :, None]
        new = np.einsum("ij,ij->j", offsets, offsets)
        for partner in partners.get(last, ()):
            new[partner] = 0.0 if new[partner] < inf else inf
        parents[new < squares] = last
        last = int(np.minimum(squares, new, out=squares).argmin())
        edges.append((float(squares[last]) ** 0.5, int(parents[last]), last))
    return tuple(edges)


def forest_length(tree: tuple[Edge, ...], from_starts: Floats | None, free_starts: int) -> float:
    """Of the shortest forest in which each tree hangs from a start.

    `from_starts` has each point's distance from the nearest start that is known. Each of the
    `free_starts` may lie anywhere, and so saves an edge.
    """
    if from_starts is None:
        lengths = [*sorted(length for length, _, _ in tree), inf]
    else:
        # Kruskal's algorithm, with all starts as one more point.
        root, lengths = len(from_starts), []
        leaders = list(range(root + 1))

        def leader(point: int) -> int:
            while leaders[point] != point:
                leaders[point] = leaders[leaders[point]]
                point = leaders[point]
            return point

        spokes = ((length, i, root) for i, length in enumerate(from_starts.tolist()))
        for length, a, b in sorted((*tree, *spokes)):
            if (first := leader(a)) != (second := leader(b)):
                leaders[first] = second
                lengths.append(length)
    return sum(lengths[: max(0, len(lengths) - free_starts)])
