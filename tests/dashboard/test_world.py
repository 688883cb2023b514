"""Zones, wind, docks and paths on the dashboard and in the report, in Chromium."""

import json
import re
from math import dist

import pytest
from playwright.sync_api import expect

from tests.dashboard.driving import (
    MARKUP,
    Puppet,
    button,
    confirm,
    drop,
    expect_state,
    picture,
    region,
    row,
    task,
    xy,
)
from tests.support.stack import covey
from tests.support.tools import wait_for

MAST = {"id": "mast", "center": xy(500, 300), "radius": 80}
# The quickest way from 0, 0 to 1000, 0 leads over its tip.
SPIKE = {"id": "spike", "polygon": [xy(500, 200), xy(450, -3000), xy(550, -3000)]}
FAR = task("far", location=xy(1000, 0))
OPERATORS_OWN = re.compile("Draw|Change wind|Load zones|Edit zone|Remove zone|Set the world")


def zones_of(client):
    return {zone.pop("id"): zone for zone in client.world().get("zones", [])}


def on_map(page, right=0, down=0):
    """A point of the page, in pixels from the map's middle."""
    box = region(page, "Map").locator(".host").bounding_box()
    return box["x"] + box["width"] / 2 + right, box["y"] + box["height"] / 2 + down


def open_world(page):
    button(page, "World").click()
    return page


def fill_in_by_keys(page, *texts):
    for text in texts[:-1]:
        page.keyboard.type(text)
        page.keyboard.press("Tab")
    page.keyboard.type(f"{texts[-1]}\n")


def save(page):
    button(page, "Save").click()
    expect(button(page, "Save")).to_have_count(0)


def test_a_zone_is_drawn_across_a_leg_and_then_changed_and_removed(visit, tab, client, fleet):
    uav = Puppet(client, fleet, speed=0.01)
    client.submit({"tasks": [FAR]})
    page = open_world(visit())
    button(page, "Draw a polygon").click()
    # From then on the map stays as it is.
    button(page, "Zoom the map out").click()
    for corner in [(-60, -50), (60, 50), (60, -50), (-60, 50)]:
        page.mouse.click(*on_map(page, *corner))
    tab.expected_failures = ["422"]
    button(page, "Save").click()
    expect(region(page, "Zone").get_by_role("alert")).to_contain_text("crosses or touches itself")
    assert client.world() == {}

    page.mouse.click(*on_map(page, 60, 50), button="right")
    save(page)
    expect(row(page, "zone-1", "Zones")).to_contain_text("3 corners")
    left, right, bottom = zones_of(client)["zone-1"]["polygon"]
    assert left["x"] == bottom["x"] < 500 < right["x"] and bottom["y"] < 0 < left["y"]
    uav.report("task_cancelled", location=xy(0, 0))
    assert wait_for(lambda: uav.commands()[-1].get("via")) in ([bottom], [left, right])

    page.mouse.click(*on_map(page, -20, -12))
    button(page, "Edit zone").click()
    page.mouse.move(*on_map(page, 60, -50))
    page.mouse.down()
    page.mouse.move(*on_map(page, 120, -50), steps=3)
    page.mouse.up()
    page.mouse.click(*on_map(page, 0, -90))
    page.get_by_label("Id", exact=True).fill(MARKUP)
    save(page)
    [(name, zone)] = zones_of(client).items()
    first, added, dragged, last = zone["polygon"]
    assert (name, first, last) == (MARKUP, left, bottom) and added["y"] > left["y"]
    assert dragged["x"] - 500 == pytest.approx(2 * (right["x"] - 500), rel=0.05)

    row(page, MARKUP, "Zones").click()
    confirm(page, "Remove zone")
    expect(page.get_by_text("No no-fly zones")).to_be_visible()
    assert client.world() == {}


@pytest.mark.slow
def test_the_keyboard_alone_makes_a_circle_that_a_task_then_names(visit, client, fleet):
    Puppet(client, fleet, location={"lat": 42.5, "lon": 1.5})
    pier = task("pier", location={"lat": 42.52, "lon": 1.54}, earliest_start=9000)
    client.submit({"tasks": [pier]})
    page = visit()
    button(page, "World").press("Enter")
    button(page, "Draw a circle").press("Enter")
    expect(page.get_by_label("Id", exact=True)).to_be_focused()
    fill_in_by_keys(page, "stadium", "42.52, 1.54", "0.3 km")
    expect(button(page, "Draw a polygon")).to_be_focused()
    assert zones_of(client) == {"stadium": {"center": pier["location"], "radius": 300}}
    expect(region(page, "Alerts")).to_contain_text("no-fly zone 'stadium'")

    button(page, "Draw a circle").press("Enter")
    region(page, "Map").locator(".host").press("Enter")
    expect(page.get_by_label("Center")).to_have_value(re.compile(r"42\.(51|509)\d*, 1\.(52|519)"))
    page.keyboard.press("ArrowUp")
    radius = page.get_by_label("Radius")
    wait_for(lambda: page.keyboard.press("Enter") or radius.input_value())
    page.keyboard.press("Escape")
    assert list(zones_of(client)) == ["stadium"]

    button(page, "Change wind").press("Enter")
    expect(page.get_by_label("Speed")).to_be_focused()
    fill_in_by_keys(page, "36 km/h", "SW")
    expect(region(page, "Map")).to_contain_text("Wind 10 m/s from 225° (SW)")
    page.keyboard.type("/pier\n")
    expect(region(page, "Task")).to_contain_text("no-fly zone 'stadium'")


@pytest.mark.slow
def test_a_device_that_a_zone_closes_round_is_seen_to_leave_it(visit, client, fleet):
    Puppet(client, fleet, location=xy(510, 300), base=xy(0, 0), speed=0.01)
    page = visit()
    expect(row(page, "uav", "Devices")).to_contain_text("Idle")
    client.change_world(zones=[MAST])
    expect(row(page, "uav", "Devices")).to_contain_text("Leaving a zone")


@pytest.mark.slow
def test_two_operators_do_not_undo_each_other(visit, tab, client):
    client.change_world(zones=[MAST])
    page = open_world(visit())
    tab.expected_failures = ["409"]
    row(page, "mast", "Zones").click()
    button(page, "Edit zone").click()
    page.get_by_label("Radius").fill("90")
    client.change_world(zones=[MAST, SPIKE])
    save(page)
    assert [zone.get("radius") for zone in zones_of(client).values()] == [90, None]

    row(page, "mast", "Zones").click()
    button(page, "Edit zone").click()
    client.change_world(zones=[MAST | {"radius": 200}, SPIKE])
    button(page, "Save").click()
    expect(page.get_by_role("alert")).to_contain_text("Someone else has changed the zone 'mast'")
    page.get_by_label("Id", exact=True).fill("spike")
    button(page, "Save").click()
    expect(page.get_by_role("alert")).to_contain_text("There is a zone 'spike' already")
    button(page, "Discard").click()

    # The question is about the zone as it was when it was asked.
    row(page, "mast", "Zones").click()
    button(page, "Remove zone").click()
    client.change_world(zones=[MAST | {"radius": 300}, SPIKE])
    expect(row(page, "mast", "Zones")).to_contain_text("Radius 300")
    button(page.get_by_role("dialog"), "Remove zone").click()
    expect(page.get_by_role("alert")).to_contain_text("Someone else has changed the zone 'mast'")

    button(page, "Change wind").click()
    page.get_by_label("Speed").fill("3")
    page.get_by_label("From").fill("90")
    client.change_world(wind={"speed": 7, "from": 0})
    expect(region(page, "Map")).to_contain_text("Wind 7 from 0° (N)")
    button(page, "Save").click()
    expect(page.get_by_role("dialog")).to_contain_text("Someone else has changed the wind")
    assert (client.world()["wind"]["speed"], zones_of(client)["mast"]["radius"]) == (7, 300)


@pytest.mark.slow
def test_a_reader_sees_the_world_which_is_sent_once_and_without_its_tables(visit, client, fleet):
    roads = {"places": [xy(i, 0) for i in range(200)], "seconds": [[4321] * 200] * 200}
    roads["credit"] = MARKUP
    docks = [{"id": "roof", "location": xy(900, 0)}]
    client.change_world(zones=[MAST], docks=docks, networks={"roads": roads})
    Puppet(client, fleet, "van", travel="roads", docks=["roof"])
    page = open_world(visit(client.create_key("reader")["key"]))
    expect(region(page, "World")).to_have_text("WindNoneDocksroofNetworksroads (200 places)")
    expect(page.locator(".credit")).to_have_text(f"Travel times: {MARKUP}")
    row(page, "mast", "Zones").click()
    expect(region(page, "Zone")).to_contain_text("Radius 80")
    assert page.get_by_role("button", name=OPERATORS_OWN).count() == 0

    with page.expect_response(re.compile("/snapshot")) as unchanged:
        client.ground("van")
    assert "world" not in unchanged.value.json()
    with page.expect_response(lambda it: "/snapshot" in it.url and "world" in it.json()) as changed:
        client.change_world(wind={"speed": 1, "from": 0})
    assert len(changed.value.body()) < 3000
    button(page, "Devices 1").click()
    row(page, "van", "Devices").click()
    expect(region(page, "Device")).to_contain_text("TravelsOn the network roadsDocksroof")


@pytest.mark.slow
def test_a_dropped_scenario_sets_its_world_and_its_path_can_be_edited(visit, tab, client, fleet):
    Puppet(client, fleet, speed=10)
    client.configure(clock_stopped=True)
    client.change_world(zones=[MAST | {"center": xy(0, 900)}])
    line = {"id": "line", "duration": 0, "kind": "cable", "path": [xy(1000, 500), xy(1000, 0)]}
    roads = {"places": [xy(0, 0), xy(9, 9)], "seconds": [[0, 1], [None, 0]]}
    page = visit()
    drop(page, "s.json", {"tasks": [line], "world": {"zones": [SPIKE], "networks": {"r": roads}}})
    expect(page.get_by_role("alert")).to_contain_text("adds the zone 'spike' and adds the network")
    # Over the tip to the path's far end, and back along it.
    seconds = (dist((0, 0), (500, 200)) + dist((500, 200), (1000, 0)) + 500) / 10
    expect(region(page, "Expected finish")).to_contain_text(f"0:02:{seconds - 120:.0f}")
    row(page, "line").click()
    expect(region(page, "Task")).to_contain_text("Kindcable")
    expect(region(page, "Task")).to_contain_text("2 points, from 1000, 0 to 1000, 500")
    expect(button(page, "Submit mission")).to_have_count(0)

    client.change_world(wind={"speed": 1, "from": 0})
    tab.expected_failures = ["409"]
    button(page, "Set the world").click()
    expect(page.get_by_text("changed meanwhile")).to_be_visible()
    button(page, "Set the world").click()
    button(page, "Submit mission").click()
    expect_state(page, "Running")
    world = client.world()
    assert (list(zones_of(client)), world["networks"]) == (["mast", "spike"], {"r": roads})

    row(page, "line").click()
    button(page, "Edit task").click()
    expect(page.get_by_label("Path")).to_have_value("1000, 500\n1000, 0")
    page.get_by_label("Path").fill("1000, 500\n1000, 0\n900, -50")
    page.get_by_label("Direction").select_option("One way")
    page.get_by_label("Kind").fill("pipe")
    save(page)
    expect(region(page, "Task")).to_contain_text("3 points, from 1000, 500 to 900, -50, one way")
    expect(region(page, "Task")).to_contain_text("Kindpipe")


@pytest.mark.slow
def test_files_of_zones_are_previewed_and_added(visit, client):
    page = visit()
    airspace = "AC R\nAN {}\nAL {}\nAH 5000ft AGL\nV X=42:30:00 N 001:30:00 E\nDC 1\n"
    drop(page, "air.txt", airspace.format("Low", "GND") + airspace.format("High", "2000ft AGL"))
    expect(page.get_by_role("alert")).to_contain_text("adds the zone 'Low',")
    expect(page.get_by_role("status").filter(has_text="High")).to_be_visible()
    page.get_by_text("How to read the file").click()
    page.get_by_label("Flying height").fill("700 m")
    button(page, "Read again").click()
    expect(page.get_by_role("alert")).to_contain_text("adds the zones 'Low', 'High'")
    assert client.world() == {}
    button(page, "Set the world").click()
    expect(page.get_by_role("heading", name="No mission yet")).to_be_visible()

    ring = [[1.6, 42.5], [1.61, 42.5], [1.61, 42.51], [1.6, 42.5]]
    shape = {"type": "Polygon", "coordinates": [ring]}
    drop(page, "a.geojson", {"type": "Feature", "id": "park", "geometry": shape, "properties": {}})
    expect(button(page, "Add a template")).to_be_visible()
    button(page, "Read it as no-fly zones").click()
    button(page, "Set the world").click()
    expect(page.get_by_role("heading", name="No mission yet")).to_be_visible()
    assert list(zones_of(client)) == ["Low", "High", "park"]

    # ED-318 is GeoJSON too, but its polygons are never sites.
    layer = {"lower": 0, "lowerReference": "AGL", "upper": 150, "upperReference": "AGL", "uom": "m"}
    about = {"identifier": "P1", "country": "AND", "type": "PROHIBITED", "variant": "COMMON"}
    feature = {"type": "Feature", "geometry": shape | {"layer": layer}, "properties": about}
    drop(page, "published.json", {"type": "FeatureCollection", "features": [feature]})
    expect(page.get_by_role("alert")).to_contain_text("adds the zone 'P1'")


@pytest.mark.slow
def test_a_replay_moves_a_drone_round_a_zone_and_a_van_through_it(tab, tmp_path):
    tasks = [FAR | {"id": id, "pinned_to": id, "duration": 0} for id in ("uav", "van")]
    start = {"location": xy(0, 0), "speed": 10}
    devices = [{"id": "uav", **start}, {"id": "van", "travel": "ground", **start}]
    file, report = tmp_path / "scenario.json", tmp_path / "report.html"
    file.write_text(json.dumps({"tasks": tasks, "devices": devices, "world": {"zones": [SPIKE]}}))
    ran = covey("simulate", file, "--iterations", "10", "--report", report)
    assert ran.returncode == 0, ran.stderr

    page = tab.open(report.as_uri())
    expect(region(page, "Map")).to_contain_text("On the ground")
    expect(page.get_by_label("Street map")).to_have_count(0)
    # The map shows 0 to 1000 across, and has y = 100 in its middle.
    scale = (region(page, "Map").locator(".host").bounding_box()["width"] - 72) / 1000
    for device, step, y in (("uav", 250, 200), ("van", 232, 0)):
        page.get_by_role("slider").fill(str(step))
        page.mouse.move(*on_map(page, 0, (100 - y) * scale))
        expect(page.locator(".tooltip")).to_have_text(f"{device}Travelling")
    unmarked = picture(page, "Map")
    page.mouse.click(*on_map(page, 0, 100 * scale + 25))
    expect(region(page, "Zone")).to_contain_text("spike")
    assert picture(page, "Map") != unmarked
    assert page.get_by_role("button", name=OPERATORS_OWN).count() == 0
