"""Template steps that follow a site's line, or sweep its polygon."""

import math
import random
from itertools import pairwise

import pytest
import shapely
from shapely import LineString, Point, box

from covey.model.fields import Origin
from covey.travel.atlas import Atlas, travel_of
from covey.travel.geometry import to_point
from tests.formats.ground import collection, feature, in_metres, location, on_earth
from tests.formats.helpers import file, load, refusal

LINE = LineString([(0, 0), (3000, 0), (3000, 3000)])
FIELD = shapely.Polygon([(0, 0), (900, 100), (500, 400), (1000, 900), (-100, 700)])
POND = Point(200, 400).buffer(120)


def drone(id="a", **fields):
    return {"id": id, "location": location(0, 0), "speed": 10, **fields}


def imported(shape, *steps, **scenario):
    template = file("t.json", {"tasks": list(steps), **scenario})
    return load(collection(feature(shape, id="s")), "s.geojson", template)


def lines(document):
    return [
        LineString(in_metres(task["path"])) for task in document.data["tasks"] if "path" in task
    ]


def covered(document, area, spacing):
    seen = shapely.union_all([line.buffer(spacing / 2) for line in lines(document)])
    return seen.intersection(area).area / area.area


def test_a_line_is_cut_into_equal_pieces_for_which_later_steps_wait():
    follow = {"id": "fly", "follow": True, "piece_length": "2.5 km", "duration": 90}
    follow |= {"after": ["look"], "one_way": True, "speed": 4}
    steps = ({"id": "look", "duration": 5}, follow, {"id": "mend", "duration": 5, "after": ["fly"]})
    own = drone(interests=["fly"], durations={"fly": 30})
    document = imported(LINE, *steps, devices=[own])
    look, *pieces, mend = document.data["tasks"]
    ids = ["s.fly.1", "s.fly.2", "s.fly.3"]
    assert [piece["id"] for piece in pieces] == mend["after"] == ids
    assert "location" in look and "location" in mend
    for piece in pieces:
        assert (piece["duration"], piece["after"], piece["speed"]) == (30, ["s.look"], 4)
    assert all(a["path"][-1] == b["path"][0] for a, b in pairwise(pieces))
    assert shapely.union_all(lines(document)).hausdorff_distance(LINE) < 0.05
    assert lines(document)[0].coords[0] == pytest.approx((0, 0), abs=0.01)
    [device] = document.data["devices"]
    assert (device["interests"], device["durations"]) == (ids, dict.fromkeys(ids, 10))


def test_without_the_request_a_shape_is_one_point():
    document = imported(LINE, {"id": "look", "duration": 5})
    assert not lines(document) and "a template's step with `follow` or `sweep`" in document.notes[0]


def test_a_step_makes_do_with_the_shape_that_a_site_has():
    sweep, follow = {"id": "a", "sweep": 20, "speed": 3}, {"id": "a", "follow": True}
    assert sum(line.length for line in lines(imported(LINE, sweep))) == pytest.approx(6000)
    assert lines(imported(box(0, 0, 100, 100), follow))[0].length == pytest.approx(400, abs=0.1)
    document = imported(Point(0, 0), sweep)
    assert document.data["tasks"][0].keys() == {"id", "duration", "location", "payload"}
    assert "done at one point, for lack of a line or polygon, at 's'" in document.notes[0]


@pytest.mark.parametrize("seed", range(6))
def test_a_sweep_covers_a_ragged_field_and_stays_out_of_its_holes(seed):
    rng = random.Random(seed)
    radii = ((2 * math.pi * i / 25, rng.uniform(300, 900)) for i in range(25))
    field = shapely.Polygon([(r * math.cos(turn), r * math.sin(turn)) for turn, r in radii])
    area, spacing = field.difference(Point(0, 0).buffer(200, quad_segs=2)), rng.choice((10, 25, 60))
    document = imported(area, {"id": "map", "sweep": spacing})
    assert covered(document, area, spacing) > 0.99999
    assert all(area.buffer(spacing + 0.5).covers(line) for line in lines(document))
    assert sum(line.length for line in lines(document)) < area.area / spacing + 1.5 * area.length


def test_passes_run_along_a_field_unless_a_direction_is_given():
    def first_pass(**more):
        [line] = lines(
            imported(box(0, 0, 500, 79), {"id": "a", "sweep": 20} | more, devices=[drone()])
        )
        (x, y), (other_x, other_y) = line.coords[:2]
        return round(abs(other_x - x)), round(abs(other_y - y)), len(line.coords) // 2

    assert first_pass() == (500, 0, 4)
    assert first_pass(direction="N") == (0, 79, 26)


ZONE = {"zones": [{"id": "pond", "center": location(200, 400), "radius": 120}]}


def test_a_sweep_covers_all_but_the_zones_and_enters_none():
    document = imported(FIELD, {"id": "map", "sweep": 15}, world=ZONE, devices=[drone()])
    assert covered(document, FIELD.difference(POND.buffer(4)), 15) > 0.9999
    assert not any(line.intersects(POND) for line in lines(document)) and len(lines(document)) < 9
    assert "the part of 's' that lies in 'pond' is left out" in document.notes[-1]


def test_work_in_a_zone_is_kept_for_devices_that_don_t_fly():
    step, line = {"id": "a", "follow": True}, LineString([(0, 400), (500, 400)])
    walker = drone("b", travel="ground")
    counts = [
        len(lines(imported(line, step, world=ZONE, devices=devices)))
        for devices in ([drone()], [drone(), walker], [walker])
    ]
    assert counts == [2, 3, 1]
    assert len(lines(imported(LineString([(190, 400), (210, 400)]), step, world=ZONE))) == 1


def test_every_piece_fits_each_battery_with_the_way_there_and_back_in_the_wind():
    devices = [drone(endurance=900, reserve=100), drone("b", speed=14, endurance=700)]
    world = ZONE | {"wind": {"speed": 4, "from": 300}}
    document = imported(FIELD, {"id": "map", "sweep": 10, "speed": 8}, devices=devices, world=world)
    scenario = document.scenario(Origin(0))
    for device in scenario.devices:
        travel, base = travel_of(device, "geo", Atlas(scenario.world)), to_point(device.location)
        shares = []
        for task in scenario.tasks:
            seconds = min(
                travel.time(base, way[0]) + travel.along(way, 8) + travel.time(way[-1], base)
                for points in [list(map(to_point, task.path))]
                for way in (points, points[::-1])
            )
            shares.append(seconds / (device.endurance - device.reserve))
        assert 0.7 < max(shares) <= 1


def test_docks_allow_longer_pieces_and_more_devices_get_more_of_them():
    step = {"id": "a", "follow": True}
    world = {"docks": [{"id": "end", "location": location(3000, 3000)}]}
    assert len(lines(imported(LINE, step, devices=[drone(endurance=950)]))) == 3
    assert (
        len(lines(imported(LINE, step, devices=[drone(endurance=950, docks=["end"])], world=world)))
        == 1
    )
    assert len(lines(imported(LINE, step, devices=[drone(), drone("b")]))) == 4


def test_a_plan_s_survey_and_corridor_offer_their_shapes():
    def pairs(shape):
        return [[lat, lon] for lon, lat in shapely.get_coordinates(on_earth(shape)).tolist()]

    for pattern, area in (
        ({"complexItemType": "survey", "polygon": pairs(FIELD)[:-1]}, FIELD),
        (
            {"complexItemType": "CorridorScan", "polyline": pairs(LINE), "CorridorWidth": 90},
            LINE.buffer(44, cap_style="flat"),
        ),
    ):
        plan = {"fileType": "Plan", "mission": {"items": [{"type": "ComplexItem", **pattern}]}}
        document = load(plan, "p.plan", file("t.yaml", "tasks: [{id: a, sweep: 20 m}]"))
        assert covered(document, area, 20) > 0.9999
    document = load(plan, "p.plan", file("t.yaml", "tasks: [{id: a, follow: yes}]"))
    assert sum(line.length for line in lines(document)) == pytest.approx(6000)


def test_a_line_in_a_projected_table_is_followed_on_earth():
    table = 'id,WKT\ns,"LINESTRING (500000 0, 501000 0)"'
    step = file("t.yaml", "tasks: [{id: a, follow: yes}]")
    [task] = load(table, template=step, crs="UTM 32N").data["tasks"]
    assert [place["lon"] for place in task["path"]] == pytest.approx([9, 9.008987], abs=1e-6)


@pytest.mark.parametrize(
    ("step", "said"),
    [
        ({"sweep": 0}, "t.json: task 'a': `sweep` must be from 0.1 m"),
        ({"sweep": "wide"}, "t.json: task 'a', sweep: 'wide' is not a number"),
        ({"sweep": 5, "follow": True}, "has both `follow` and `sweep`"),
        ({"follow": True, "direction": 5}, "`direction` is for a step with `sweep`"),
        ({"duration": 1, "speed": 3}, "`speed` is for a step with `follow` or `sweep`"),
        ({"follow": True, "location": location(0, 0)}, "a template's tasks have no location"),
    ],
)
def test_a_fault_in_a_step_is_placed_in_the_template(step, said):
    template = file("t.json", {"tasks": [{"id": "a", **step}]})
    assert said in refusal(collection(feature(FIELD)), "s.geojson", template)
