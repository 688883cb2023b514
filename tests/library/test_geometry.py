import math
from random import Random

import pytest

from covey import XY, LatLon
from covey.travel.geometry import EARTH_RADIUS, advance, distance, place_to_point, span
from covey.travel.spatial import SpatialIndex


def test_distances_on_the_plane_and_the_sphere():
    assert distance(XY(x=1, y=1), XY(x=4, y=5)) == 5
    quarter = distance(LatLon(lat=0, lon=0), LatLon(lat=90, lon=0))
    assert quarter == pytest.approx(math.pi / 2 * EARTH_RADIUS)
    date_line = distance(LatLon(lat=0, lon=179.5), LatLon(lat=0, lon=-179.5))
    assert date_line == pytest.approx(quarter / 90)
    assert distance(None, XY(x=4, y=5)) == 0


def test_advancing_follows_the_great_circle():
    origin, target = LatLon(lat=60, lon=170), LatLon(lat=61, lon=-150)
    there = advance(origin, target, 500_000)
    assert distance(origin, there) == pytest.approx(500_000)
    assert distance(there, target) == pytest.approx(distance(origin, target) - 500_000)


@pytest.mark.parametrize("layout", ["scattered", "grid", "in order"])
def test_the_spatial_index_lists_what_a_sort_would(layout):
    random, index, points = Random(layout), SpatialIndex(), {}
    for item in range(3000):
        x = {"scattered": random.random(), "grid": random.randint(0, 3), "in order": item}[layout]
        points[item] = (x, random.randint(0, 2), 0.0)
        index.add(item, points[item])
        while points and random.random() < (0.2 if item < 2000 else 0.75):
            gone = random.choice(list(points))
            index.remove(gone, points.pop(gone))
        if item % 100 == 0:
            here = (random.uniform(0, x), 1.0, 0.0)
            found = list(index.nearest(here, "plane"))
            assert [far for far, _ in found] == sorted(math.dist(here, p) for p in points.values())
            assert {each for _, each in found} == set(points) and len(index) == len(points)


@pytest.mark.parametrize("space", ["plane", "geo"])
def test_a_search_within_a_distance_sees_items_come_into_a_gap_and_go(space):
    random, index, points = Random(space), SpatialIndex(), {}

    def around(least, most):
        far, bearing = random.uniform(least, most), random.uniform(0, math.tau)
        return place_to_point((far * math.cos(bearing), far * math.sin(bearing)), space)

    unit = span(around(0, 0), around(1, 1), space)
    for item in range(1500):
        points[item] = around(5, 9) if item % 50 else around(0, 5)
        index.add(item, points[item])
        if item % 50 == 10:
            index.remove(item - 10, points.pop(item - 10))
        here, within = around(0, 1), random.uniform(0, 4.2) * unit
        if item % 5 == 0:
            lengths = {each: span(here, point, space) for each, point in points.items()}
            near = sorted((each for each in points if lengths[each] <= within), key=lengths.get)
            assert [each for _, each in index.nearest(here, space, within)] == near
            assert index.closest(here, space, within) == (near[0] if near else None)
            assert index.closest(here, space) == min(points, key=lengths.get)
