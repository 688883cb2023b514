"""Parallel passes that cover an area, on a plane in metres."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.affinity import rotate

from covey.formats.decoding.cells import Unreadable
from covey.formats.values.shapes import parts_of

_MOST_STRIPS = 100_000
# In metres. Anything shorter is an artefact of the arithmetic.
_SHORTEST = 0.01
# In spacings. Beyond it, a new line costs less than flying the same ground twice.
_LONGEST_WAY_BACK = 5

_Point = tuple[float, float]


class _Pass(NamedTuple):
    west: float
    east: float
    y: float


def sweep(area: Any, spacing: float, direction: float | None, avoided: Any) -> list[Any]:
    """Lines, such that all of `area` that isn't `avoided` lies within half the spacing of one.

    Each strip's pass is as long as the area reaches anywhere in that strip. Clipping only the
    strip's middle line would miss a sliver at every slanting edge.
    """
    lines: list[Any] = []
    for polygon in parts_of(area.difference(avoided), "Polygon"):
        turn = _narrowest(polygon) if direction is None else 90 - direction
        level, kept_out = (rotate(shape, -turn, origin=(0, 0)) for shape in (polygon, avoided))
        if not level.is_valid:
            level = level.buffer(0)
        rows = [list(_passes(level, y, spacing, kept_out)) for y in _middles(level, spacing)]
        allowed = level.buffer(spacing).difference(kept_out.buffer(-_SHORTEST))
        lines += (rotate(line, turn, origin=(0, 0)) for line in _joined(rows, allowed))
    return lines + _rims(area.difference(avoided), spacing, avoided)


def _narrowest(polygon: Any) -> float:
    """The angle of the edge along which the fewest passes are needed."""
    hull = shapely.get_coordinates(polygon.convex_hull) @ [1, 1j]
    edges = np.diff(hull)
    longest = edges[np.argsort(-abs(edges), kind="stable")[:100]]
    widths = [np.ptp((hull / edge).imag) * abs(edge) for edge in longest]
    return float(np.angle(longest[np.argmin(widths)], deg=True))


def _middles(level: Any, spacing: float) -> list[float]:
    _, south, _, north = level.bounds
    count = max(1, math.ceil((north - south) / spacing))
    if count > _MOST_STRIPS:
        raise Unreadable(f"its sweep needs over {_MOST_STRIPS:,} passes; give a wider spacing")
    return [(south + north) / 2 + (i - (count - 1) / 2) * spacing for i in range(count)]


def _passes(level: Any, y: float, spacing: float, avoided: Any) -> Iterator[_Pass]:
    west, _, east, _ = level.bounds
    strip = level & shapely.box(west - 1, y - spacing / 2, east + 1, y + spacing / 2)
    spans: list[list[float]] = []
    for begin, _, end, _ in sorted(part.bounds for part in parts_of(strip, "Polygon")):
        # A gap narrower than the spacing isn't worth ending a pass for.
        if spans and begin < spans[-1][1] + spacing:
            spans[-1][1] = max(spans[-1][1], end)
        else:
            spans.append([begin, end])
    for begin, end in spans:
        line = shapely.LineString([(begin, y), (end, y)])
        for part in parts_of(line.difference(avoided), "LineString"):
            if part.length > _SHORTEST:
                yield _Pass(part.bounds[0], part.bounds[2], y)


def _joined(rows: list[list[_Pass]], allowed: Any) -> list[Any]:
    """To and fro from each strip to the next, wherever the turn stays on `allowed` ground."""
    shapely.prepare(allowed)
    lines = []
    for first, row in enumerate(rows):
        while row:
            start = row.pop(0)
            points, used = max(
                (_snake(start, eastward, rows[first + 1 :], allowed) for eastward in (True, False)),
                key=lambda snake: len(snake[1]),
            )
            for later, taken in zip(rows[first + 1 :], used, strict=False):
                later.remove(taken)
            lines.append(shapely.LineString(points))
    return lines


def _snake(
    last: _Pass, eastward: bool, rows: list[list[_Pass]], allowed: Any
) -> tuple[list[_Point], list[_Pass]]:
    points, used = _ends(last, eastward), []
    for row in rows:
        eastward = not eastward
        beside = [each for each in row if each.west <= last.east and last.west <= each.east] or row
        for each in sorted(beside, key=lambda p: math.dist(points[-1], _ends(p, eastward)[0])):
            turns = _turns(points[-1], _ends(each, eastward)[0], eastward)
            if turn := next((t for t in turns if allowed.covers(shapely.LineString(t))), None):
                points += [*turn[1:-1], *_ends(last := each, eastward)]
                used.append(each)
                break
        else:
            break
    return points, used


def _turns(end: _Point, begin: _Point, eastward: bool) -> Iterator[list[_Point]]:
    """Straight to the next pass; or, round a bulge of the edge, a little back and across."""
    yield [end, begin]
    spacing, inwards = begin[1] - end[1], 1 if eastward else -1
    if abs(begin[0] - end[0]) <= _LONGEST_WAY_BACK * spacing:
        for step in (0, spacing / 2):
            x = inwards * (max(inwards * end[0], inwards * begin[0]) + step)
            yield list(dict.fromkeys((end, (x, end[1]), (x, begin[1]), begin)))


def _ends(each: _Pass, eastward: bool) -> list[_Point]:
    return [(each.west, each.y), (each.east, each.y)][:: 1 if eastward else -1]


def _rims(free: Any, spacing: float, avoided: Any) -> list[Any]:
    """Along the edge of what is avoided, for the ground beside passes that it cut short."""
    if avoided.is_empty:
        return []
    edges = parts_of(avoided.boundary & free.buffer(spacing / 2), "LineString")
    return parts_of(shapely.line_merge(shapely.MultiLineString(edges)))
