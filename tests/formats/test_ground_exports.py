"""Zones, docks, wind, detours and paths in CSV, GeoJSON and plots."""

import csv
import io
import math

import pytest
import shapely
from shapely.geometry import shape

import covey
from covey.formats.exports.schedule_csv import schedule_csv
from covey.formats.exports.schedule_geojson import schedule_geojson
from covey.formats.plots.schedule import plot_schedule
from tests.formats.ground import in_metres, location

DOCK, LINE = location(2000, 0), [location(3000, 500), location(2500, 500), location(2500, 0)]


@pytest.fixture(scope="module")
def flown():
    """Round a zone to one task, to a dock, backwards along a path, and home by the dock."""
    scenario = covey.Scenario(
        tasks=[
            {"id": "near", "duration": 300, "location": location(1900, 0)},
            {"id": "line", "duration": 200, "path": LINE, "after": ["near"]},
        ],
        devices=[
            {"id": "u", "location": location(0, 0), "speed": 10, "endurance": 600}
            | {"docks": ["mast"], "return_to_base": True}
        ],
        world={
            "zones": [{"id": "=prison", "center": location(1000, 0), "radius": 300}],
            "wind": {"speed": 2, "from": 270},
            "docks": [{"id": "mast", "location": DOCK}],
        },
    )
    return scenario, covey.simulate(scenario, "priority")


def metres(geometry):
    positions = shapely.get_coordinates(geometry)
    return shapely.LineString(in_metres({"lon": lon, "lat": lat} for lon, lat in positions))


def test_the_csv_says_which_way_each_leg_goes(flown):
    near, recharge, line, *_, home = csv.DictReader(io.StringIO(schedule_csv(*flown)))
    for leg in (near, home):
        assert leg["around"] == "'=prison"
        assert 299 < metres(shapely.from_wkt(leg["detour"])).distance(shapely.Point(1000, 0)) < 305
    assert (recharge["dock"], recharge["detour"], recharge["wind_from"]) == ("mast", "", "270.0")
    flown_line = LINE[::-1] if flown[1].assignments[1].reversed else LINE
    wanted = shapely.LineString(in_metres(flown_line))
    assert metres(shapely.from_wkt(line["path"])).equals_exact(wanted, 0.01)


def test_without_a_world_or_paths_the_csv_has_no_more_columns():
    scenario = covey.Scenario(tasks=[{"id": "a", "duration": 1}], devices=[{"id": "u"}])
    header = schedule_csv(scenario, covey.simulate(scenario, "priority")).splitlines()[0]
    assert header.endswith(",lat,lon,description")


def test_geojson_has_the_world_and_flights_that_keep_out_of_its_zones(flown):
    by_kind = {}
    for feature in schedule_geojson(*flown)["features"]:
        by_kind.setdefault(feature["properties"]["kind"], []).append(feature)
    assert set(by_kind) == {"zone", "flight", "detour", "path", "task", "recharge", "dock", "wind"}
    zone = shape(by_kind["zone"][0]["geometry"])
    assert shapely.Polygon(metres(zone)).area == pytest.approx(math.pi * 300**2, rel=0.01)
    assert zone.exterior.is_ccw
    flights = [shape(flight["geometry"]) for flight in by_kind["flight"]]
    # The edge is allowed.
    assert not any(flight.intersects(zone.buffer(-1e-6)) for flight in flights)
    ends = [flight.coords[-1] for flight in flights]
    assert (ends[0], ends[-1]) == ((DOCK["lon"], DOCK["lat"]), flights[0].coords[0])
    assert flights[1].covers(shape(by_kind["path"][0]["geometry"]))
    assert by_kind["wind"][0]["properties"] == {"kind": "wind", "speed": 2, "from": 270}


def test_a_zone_is_cut_at_the_antimeridian():
    scenario = covey.Scenario(
        tasks=[{"id": "a", "duration": 1, "location": {"lat": 1, "lon": 179}}],
        devices=[{"id": "u"}],
        world={"zones": [{"id": "z", "center": {"lat": 0, "lon": 180}, "radius": 1000}]},
    )
    zone = schedule_geojson(scenario, covey.simulate(scenario, "priority"))["features"][0]
    widths = [part.bounds[2] - part.bounds[0] for part in shape(zone["geometry"]).geoms]
    assert widths == pytest.approx([0.009, 0.009], abs=1e-4)


def test_the_plot_names_what_the_world_holds(flown, tmp_path):
    plot_schedule(*flown, "title", tmp_path / "plot.svg")
    drawn = (tmp_path / "plot.svg").read_text()
    for text in ("No-fly zone", "=prison", "mast", "Wind 2 m/s", "Work along a path"):
        assert text in drawn
