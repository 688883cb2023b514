import cmath
import math
from itertools import pairwise, permutations
from random import Random

import numpy as np
import pyproj
import pytest
import shapely

from covey.travel.bulk import time_table
from covey.travel.geometry import EARTH_RADIUS, place_to_point, span
from tests.travel.grounds import (
    VisibilityGraph,
    disc,
    flat,
    flier,
    random_wind,
    star,
    tile,
    time_on,
    travel_in,
    zones_of,
)

SEEDS = [*range(10), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(10, 40))]
EARTH = pyproj.Geod(a=EARTH_RADIUS, f=0)


def anywhere(random, count, size=100):
    return [(random.uniform(0, size), random.uniform(0, size)) for _ in range(count)]


def assert_table_agrees(travel, points):
    one_by_one = [[travel.time(a, b) for b in points] for a in points]
    np.testing.assert_allclose(time_table(travel, points), one_by_one, rtol=1e-8, atol=1e-7)
    part = time_table(travel, points[-5:], points[1:])
    np.testing.assert_allclose(part, np.array(one_by_one)[-5:, 1:], rtol=1e-8, atol=1e-7)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("shape", "count"), [(star, 10), (tile, 14)])
def test_ways_round_polygons_are_the_quickest(shape, count, seed):
    random = Random(seed)
    polygons, wind = [shape(random) for _ in range(count)], random_wind(random)
    # Corners, the middles of edges and the grid's points lie exactly on the zones' edges.
    a, b, *_ = random.choice(polygons)
    points = [*anywhere(random, 8), a, ((a[0] + b[0]) / 2, (a[1] + b[1]) / 2)]
    points += [(10 * random.randint(0, 10), 10 * random.randint(0, 10)) for _ in range(4)]
    travel, graph = flier(*polygons, wind=wind), VisibilityGraph(polygons, points, wind)
    free = [point for point in points if graph.is_free(point)]
    assert len(free) > 2
    for origin in free:
        times = graph.times_from(origin)
        for target in free:
            time = travel.time(flat(origin), flat(target))
            assert time == pytest.approx(times.get(target, math.inf), rel=1e-6, abs=1e-6)
            assert travel.connects(flat(origin), flat(target)) == (target in times)
            if time < math.inf:
                line = [origin, *travel.via(flat(origin), flat(target)), target]
                assert graph.is_free(*line)
                assert time_on(line, wind) == pytest.approx(time)
                assert travel.least_time(math.dist(origin, target)) <= time + 1e-9
            else:
                obstacle = travel.obstacle(flat(origin), flat(target))
                assert obstacle.kind == "enclosed" and obstacle.names
    assert_table_agrees(travel, [*map(flat, points), None, flat(points[0])])


@pytest.mark.parametrize("seed", SEEDS)
def test_ways_round_circles_keep_out_and_are_within_a_percent_of_the_quickest(seed):
    random = Random(seed)
    discs, polygons = [disc(random) for _ in range(4)], [star(random) for _ in range(3)]
    wind, points = random_wind(random), anywhere(random, 10)
    inscribed = [
        list(shapely.Point(centre).buffer(radius, quad_segs=12).exterior.coords)
        for centre, radius in discs
    ]
    travel = flier(*discs, *polygons, wind=wind)
    graph = VisibilityGraph(inscribed + polygons, points, wind)
    free = [point for point in points if not travel.zones_on([flat(point)])]
    assert len(free) > 2
    for origin in free:
        times = graph.times_from(origin)
        for target in set(free) - {origin}:
            time, least = travel.time(flat(origin), flat(target)), times.get(target, math.inf)
            assert least - 1e-6 <= time <= 1.01 * least
            if time < math.inf:
                line = shapely.LineString([origin, *travel.via(flat(origin), flat(target)), target])
                assert graph.is_free(*line.coords)
                assert all(line.distance(shapely.Point(at)) > radius - 1e-6 for at, radius in discs)
    assert_table_agrees(travel, list(map(flat, points)))


def depth_in(zone, lats, lons):
    """How deep the deepest of some places lies in a zone, in metres."""
    first = zone.get("center") or zone["polygon"][0]

    def offsets(lats, lons):
        ones = np.ones(len(lats))
        bearings, _, lengths = EARTH.inv(first["lon"] * ones, first["lat"] * ones, lons, lats)
        return lengths * np.array([np.sin(np.radians(bearings)), np.cos(np.radians(bearings))])

    x, y = offsets(lats, lons)
    if "center" in zone:
        return zone["radius"] - np.hypot(x, y).min()
    corners = np.array([(corner["lat"], corner["lon"]) for corner in zone["polygon"]])
    polygon = shapely.Polygon(offsets(*corners.T).T)
    inside = shapely.contains_xy(polygon, x, y)
    return max(shapely.distance(polygon.exterior, shapely.points(x[inside], y[inside])), default=0)


@pytest.mark.parametrize("seed", SEEDS[:2] + SEEDS[10:16])
@pytest.mark.parametrize(
    ("lat", "lon", "size"), [(39, -76, 5e3), (-17, 179.9, 40e3), (65, 179, 400e3)]
)
def test_on_earth_ways_keep_out_and_match_those_on_a_plane(lat, lon, size, seed):
    def place(pair):
        bearing, length = math.degrees(math.atan2(*pair)), math.hypot(*pair)
        return EARTH.fwd(lon, lat, bearing, length)[1::-1]

    random = Random(seed)
    shapes = [shape(random, size) for shape in (star, disc) for _ in range(4)]
    zones = zones_of(shapes, lambda pair: dict(zip(("lat", "lon"), place(pair), strict=True)))
    pairs, wind = anywhere(random, 7, size), random_wind(random)
    calm, windy = (travel_in({"zones": zones, "wind": w}, space="geo") for w in (None, wind))
    plane = flier(*shapes)
    for a, b in permutations([pair for pair in pairs if not plane.zones_on([flat(pair)])], 2):
        origin, target = place_to_point(place(a), "geo"), place_to_point(place(b), "geo")
        assert calm.time(origin, target) == pytest.approx(plane.time(flat(a), flat(b)), rel=3e-3)
        if (time := windy.time(origin, target)) == math.inf:
            continue
        line = [place(a), *windy.via(origin, target), place(b)]
        assert windy.along([place_to_point(each, "geo") for each in line]) == pytest.approx(time)
        assert windy.least_time(span(origin, target, "geo")) <= time
        hops = [EARTH.npts(*p[::-1], *q[::-1], 60) for p, q in pairwise(line)]
        lons, lats = np.concatenate(hops).T
        # A polygon's edges are great circles, which this chart bends a little.
        assert max(depth_in(zone, lats, lons) for zone in zones) < 0.2 + size / 1e5
    assert_table_agrees(windy, [place_to_point(place(pair), "geo") for pair in pairs])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("space", ["geo", "plane"])
def test_edges_that_are_shared_but_for_rounding_leave_no_way_between(space, seed):
    """Turned and rounded, or bent into great circles, the tiles have slivers between them."""
    random = Random(seed)
    tiles, turn = [tile(random) for _ in range(16)], cmath.rect(1, random.uniform(0, math.tau))

    def place(pair):
        if space == "geo":
            return 1 + pair[1] / 1000, (359.95 + pair[0] / 1000) % 360 - 180
        turned = complex(*pair) * turn
        return round(turned.real, 6), round(turned.imag, 6)

    keys = ("lat", "lon") if space == "geo" else ("x", "y")
    zones = zones_of(tiles, lambda pair: dict(zip(keys, place(pair), strict=True)))
    travel, pairs = travel_in({"zones": zones}, space=space), anywhere(random, 12)
    graph = VisibilityGraph(tiles, pairs, None)
    unit = EARTH_RADIUS * math.radians(1 / 1000) if space == "geo" else 1
    points = {pair: place_to_point(place(pair), space) for pair in pairs}
    for origin in filter(graph.is_free, pairs):
        times = graph.times_from(origin)
        for target in filter(graph.is_free, pairs):
            time = travel.time(points[origin], points[target]) / unit
            assert time == pytest.approx(times.get(target, math.inf), rel=1e-3)
    assert_table_agrees(travel, list(points.values()))
