import math
import weakref
from random import Random

import numpy as np
import pytest

from covey import XY, Device, World
from covey.model.validation import parse
from covey.travel.atlas import Atlas, atlas_of, set_out, travel_of
from covey.travel.bulk import time_table
from covey.travel.geometry import place_to_point, span
from covey.travel.ways import Obstacle
from tests.travel.grounds import box, flat, flier, travel_in, xy, zones_of

WEST_WIND = {"speed": 6, "from": 270}
HERE, EAST, NORTH = flat((0, 0)), flat((160, 0)), flat((0, 160))
ROADS = {
    "places": [xy((0, 0)), xy((1000, 0)), xy((0, 1000))],
    "seconds": [[0, 20, 300], [500, 0, None], [300, 400, 0]],
}


def on_earth(lat, lon):
    return place_to_point((lat, lon), "geo")


def in_degrees(pair):
    return {"lat": pair[1], "lon": pair[0]}


def test_the_wind_helps_hinders_and_pushes_aside():
    travel = flier(wind=WEST_WIND)
    times = [travel.time(HERE, EAST), travel.time(EAST, HERE), travel.time(HERE, NORTH)]
    assert times == pytest.approx([160 / 16, 160 / 4, 160 / 8])
    assert (travel.least_time(160), travel.farthest(10)) == (10, 160)
    assert travel.time(None, EAST) == travel.time(EAST, EAST) == 0


def test_on_earth_the_wind_blows_by_the_compass_across_the_date_line():
    travel = travel_in({"wind": WEST_WIND}, space="geo")
    here, east, north = on_earth(-40, 179.999), on_earth(-40, -179.999), on_earth(-39, 179.999)
    assert travel.time(here, east) == pytest.approx(span(here, east, "geo") / 16)
    assert travel.time(here, north) == pytest.approx(span(here, north, "geo") / 8)


@pytest.mark.parametrize("direction", range(0, 360, 37))
def test_a_device_no_faster_than_the_wind_stays_down(direction):
    travel = flier(wind={"speed": 10, "from": direction})
    assert travel.stays_down
    assert travel.time(HERE, EAST) == travel.time(EAST, HERE) == math.inf
    assert travel.along([HERE, EAST]) == math.inf
    assert travel.obstacle(HERE, EAST) == Obstacle("wind")
    assert time_table(travel, [HERE, EAST]).tolist() == [[0, math.inf], [math.inf, 0]]


def test_the_speed_on_a_path_is_an_airspeed_too():
    travel = flier(wind=WEST_WIND)
    assert travel.along([HERE, EAST, HERE], 8) == pytest.approx(160 / 14 + 160 / 2)
    assert travel.along([HERE, EAST], 50) == pytest.approx(10)
    assert travel.along([HERE, EAST], 4) == pytest.approx(16)
    assert travel.along([EAST, HERE], 4) == travel.along([HERE, NORTH], 4) == math.inf
    assert travel.obstacle_along([EAST, HERE], 4) == Obstacle("wind")


def test_in_wind_the_quickest_way_round_is_not_the_shortest():
    # The way round the east end is 301 long, and that round the north end 341.
    hook = [(-20, 0), (150, 0), (150, 1), (-19, 1), (-19, 150), (-20, 150)]
    origin, target = flat((0, -1)), flat((0, 2))
    assert flier(hook).via(origin, target) == ((150, 0), (150, 1))
    windy = flier(hook, wind={"speed": 8, "from": 90})
    assert windy.via(origin, target) == ((-20, 0), (-20, 150), (-19, 150))


def test_a_path_may_follow_an_edge_but_not_enter():
    travel = flier(box(10, 0, 20, 10), ((100, -10), 10))
    assert travel.along([HERE, EAST]) == 16
    crossing = [flat((0, 5)), flat((30, 5)), flat((100, -1))]
    assert travel.along(crossing) == math.inf
    assert str(travel.obstacle_along(crossing)) == "it lies in the no-fly zones 'z0', 'z1'"


def test_a_place_in_a_zone_is_left_by_the_shortest_way_and_never_reached():
    travel, inside = flier(box(-100, -10, 100, 50), box(-100, -30, 100, -5)), HERE
    assert travel.way_out(inside) == pytest.approx((0, -30))
    assert travel.time(inside, flat((0, -100))) == pytest.approx(10)
    assert np.allclose(travel.via(inside, flat((300, -30))), [(0, -30)])
    assert travel.time(EAST, inside) == travel.time(inside, inside) == math.inf
    assert travel.obstacle(None, inside) == travel.obstacle(EAST, inside) == ("zone", ("z0",))
    assert travel.way_out(EAST) is None


def test_the_zones_round_a_yard_are_named():
    fence = [box(-9, -9, 9, -5), box(-9, 5, 9, 9), box(-9, -5, -5, 5), box(5, -5, 9, 5)]
    travel = flier(box(50, -5, 60, 5), *fence, box(-1, 1, 1, 2))
    for ends in (HERE, EAST), (EAST, HERE):
        assert travel.time(*ends) == math.inf
        assert travel.obstacle(*ends) == ("enclosed", ("z1", "z2", "z3", "z4"))
    assert len(travel.via(HERE, flat((0, 3)))) == 2


def test_every_place_on_a_circle_can_be_reached():
    travel = flier(((0, 0), 100))
    rim = [flat((100 * math.cos(angle), 100 * math.sin(angle))) for angle in range(40)]
    table = time_table(travel, [EAST, *rim])
    assert table.max() < 1.01 * (100 * math.pi + 60) / 10
    assert table[0, 1:] == pytest.approx([travel.time(EAST, point) for point in rim])
    assert not any(map(travel.way_out, rim))


@pytest.mark.parametrize("other", [((199, 20.5), 100), box(100.01, -100, 300, 100)])
def test_a_narrow_gap_beside_a_circle_stays_open(other):
    travel = flier(((0, 0), 100), other)
    assert travel.time(flat((95, -120)), flat((85, 120))) < 25


def test_on_earth_no_way_leads_between_zones_that_share_an_edge():
    # As great circles, the long edge bulges 30 cm further north than the short one.
    shapes = [box(10, 50.01, 10.05, 50.02), box(10.02, 50, 10.03, 50.01)]
    travel = travel_in({"zones": zones_of(shapes, in_degrees)}, space="geo")
    via = travel.via(on_earth(50.01, 10.015), on_earth(50.01, 10.035))
    assert via == ((50, 10.02), (50, 10.03))


def test_on_earth_an_edge_along_a_parallel_is_allowed():
    # As a great circle, it bulges 60 cm north of the parallel.
    travel = travel_in({"zones": zones_of([box(10, 50, 10.07, 50.01)], in_degrees)}, space="geo")
    on_edge, inside = on_earth(50.01, 10.035), on_earth(50.00998, 10.035)
    assert travel.time(on_earth(50.02, 10.035), on_edge) == pytest.approx(111.2, abs=0.1)
    assert travel.along([on_earth(50.01, 10), on_edge]) < math.inf
    assert travel.way_out(on_edge) is None
    assert travel.zones_on([inside]) == ("z0",)


@pytest.mark.parametrize(("offset", "scale"), [(0, 1e-6), (5e6, 1), (1e11, 1e6)])
def test_a_plane_may_have_any_unit_and_any_origin(offset, scale):
    def at(x, y):
        return offset + scale * x, offset + scale * y

    travel = flier([at(40, -30), at(40.01, -30), at(40.01, 99), at(40, 99)], (at(9, 50), scale))
    assert travel.via(flat(at(0, 0)), flat(at(80, 0))) == (at(40, -30), at(40.01, -30))
    assert travel.zones_on([flat(at(0, 0)), flat(at(80, 0))]) == ("z0",)


def test_places_on_the_far_side_of_the_earth_are_reached():
    travel = travel_in({"zones": zones_of([((10, 50), 5000)], in_degrees)}, space="geo")
    points = [on_earth(-50, -170.1), on_earth(-50, -169.9), on_earth(50, 10.2), on_earth(0, 0)]
    lengths = np.array([[span(a, b, "geo") for b in points] for a in points])
    assert time_table(travel, points) == pytest.approx(lengths / 10, rel=1e-2)
    assert travel.time(*points[:2]) == lengths[0, 1] / 10


def test_only_devices_that_fly_mind_zones_and_wind():
    world = {"zones": zones_of([box(10, -5, 20, 5)]), "wind": WEST_WIND, "networks": {"r": ROADS}}
    for mode in "ground", "r":
        travel = travel_in(world, travel=mode)
        assert travel.time(HERE, EAST) == travel.along([HERE, EAST]) == 16
        assert travel.via(HERE, EAST) == travel.zones_on([HERE, EAST]) == ()
        assert travel.is_straight == (mode == "ground")


def test_a_trip_on_a_network_joins_and_leaves_it_at_the_nearest_places():
    travel = travel_in({"networks": {"roads": ROADS}}, travel="roads")
    a, b, c = flat((0, 30)), flat((1000, 40)), flat((0, 950))
    assert (travel.time(a, b), travel.time(b, a)) == (3 + 20 + 4, 4 + 500 + 3)
    assert travel.time(b, c) == math.inf
    assert str(travel.obstacle(b, c)) == "the network 'roads' has no way there"
    assert travel.top_speed == 50
    way = travel.way(XY(x=0, y=30), XY(x=1000, y=40), 0, 27)
    assert (way.position(13).x, way.position(13).y) == pytest.approx((500, 0))
    assert travel.way_along([way.origin, way.target], 0, 100).position(50) == XY(x=500, y=35)
    assert travel_in({"networks": {"roads": ROADS}}, travel="rails").time(a, b) == math.inf


@pytest.mark.parametrize("mode", ["air", "ground", "roads"])
def test_tables_and_bounds_agree_with_single_times(mode):
    random = Random(0)
    places = [in_degrees((random.uniform(1, 1.1), random.uniform(42, 42.1))) for _ in range(12)]
    seconds = [[random.choice((None, 0, 50, 400, 900)) for _ in places] for _ in places]
    world = {"wind": WEST_WIND, "networks": {"roads": {"places": places, "seconds": seconds}}}
    travel = travel_in(world, space="geo", travel=mode)
    points = [on_earth(random.uniform(42, 42.1), random.uniform(1, 1.1)) for _ in range(40)]
    points += [None, *points[:3], on_earth(**places[0]), on_earth(**places[1])]
    times = np.array([[travel.time(a, b) for b in points] for a in points])
    np.testing.assert_allclose(time_table(travel, points), times, rtol=1e-9)
    np.testing.assert_allclose(time_table(travel, points[5:], points[:9]), times[5:, :9], rtol=1e-9)
    least = [[travel.least_time(span(a, b, "geo")) for b in points] for a in points]
    assert (least <= times + 1e-9).all()


def test_devices_share_a_shape_only_if_speed_scales_their_times():
    def shapes(world, **fields):
        atlas = Atlas(parse(World, world))
        devices = [Device(id="d", speed=speed, **fields) for speed in (10, 10, 20)]
        return len({travel_of(device, "plane", atlas).shape for device in devices})

    assert shapes({}) == shapes({"zones": zones_of([box(0, 0, 1, 1)])}) == 1
    assert shapes({"wind": WEST_WIND}) == shapes({"networks": {"r": ROADS}}, travel="r") == 2


def test_a_new_atlas_keeps_what_did_not_change():
    world = {"zones": zones_of([box(0, 0, 1, 1)]), "networks": {"r": ROADS}}
    first = Atlas(parse(World, world))
    airspace, roads = first.airspace, first.roads("r")
    windy = Atlas(parse(World, world | {"wind": WEST_WIND}), first)
    assert windy.airspace is airspace and windy.roads("r") is roads
    moved = Atlas(parse(World, world | {"zones": zones_of([box(0, 0, 2, 2)])}), windy)
    assert moved.airspace is not airspace and moved.roads("r") is roads


def test_a_world_has_one_atlas_which_goes_with_it():
    world = parse(World, {"wind": WEST_WIND})
    atlas = weakref.ref(atlas_of(world))
    assert atlas_of(world) is atlas()
    assert not atlas_of(world.model_copy(update={"wind": None})).wind
    del world
    assert atlas() is None


def test_a_way_is_flown_faster_where_the_wind_helps():
    atlas = Atlas(parse(World, {"zones": zones_of([box(-99, 0, 160, 900)]), "wind": WEST_WIND}))
    device, origin, target = Device(id="d", speed=10), XY(x=0, y=0), XY(x=160, y=160)
    way = set_out(device, origin, target, 100, slowness=2, atlas=atlas)
    assert (way.via, way.arrive) == ((XY(x=160, y=0),), pytest.approx(100 + 2 * (10 + 20)))
    positions = [(at.x, at.y) for at in map(way.position, (0, 110, 120, 140, 999))]
    assert np.allclose(positions, [(0, 0), (80, 0), (160, 0), (160, 80), (160, 160)])
    assert (way.ahead(119), way.ahead(121)) == (way.via, ())
    stuck = set_out(device, origin, XY(x=1, y=1), 0, atlas=atlas)
    assert (stuck.arrive, stuck.position(1e9)) == (math.inf, origin)
