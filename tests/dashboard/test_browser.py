"""The dashboard and the report in Chromium."""

import json
import re
from contextlib import contextmanager

import httpx
from playwright.sync_api import expect

from tests.dashboard.driving import (
    CHAIN,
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
)
from tests.support.stack import covey
from tests.support.tools import wait_for

VIEWS = ("Map", "Graph", "Timeline")


@contextmanager
def stopped(service):
    service.kill()
    try:
        yield
    finally:
        service.start()


def test_a_dropped_mission_is_previewed_submitted_and_watched_to_its_end(visit, client, fleet):
    page = visit()
    expect(page.get_by_role("heading", name="No mission yet")).to_be_visible()
    uav = Puppet(client, fleet)
    expect(page.get_by_text("1 device present")).to_be_visible()

    drop(page, "pier.json", CHAIN | {"devices": [{"id": "left-out"}]})
    expect(page.get_by_text("The file's devices are left out")).to_be_visible()
    expect(region(page, "Expected finish")).to_contain_text("0:02:00")
    expect(region(page, "Graph")).to_contain_text("Critical path, 2 min")
    assert list(client.missions()) == []

    button(page, "Submit mission").click()
    expect_state(page, "Running")
    row(page, "deck").click()
    expect(region(page, "Task")).to_contain_text("Waits for 'overview'")
    uav.report("task_completed")
    expect(region(page, "Progress")).to_contain_text("1 of 2 tasks completed")
    uav.report("task_completed", result={"cracks": 3})
    expect_state(page, "Completed")
    expect(page.get_by_role("list", name="History")).to_contain_text("Completed by uav")
    expect(region(page, "Task")).to_contain_text("cracks 3")
    assert [device["id"] for device in client.devices()] == ["uav"]


def test_a_device_is_drawn_where_it_reported_and_its_alert_leads_to_it(visit, client, fleet):
    uav = Puppet(client, fleet, speed=1)
    client.submit({"tasks": [task("near", 0, earliest_start=9000), task("far", 7000)]})
    uav.send("heartbeat", location={"x": 3500, "y": 0})
    wait_for(lambda: next(client.devices())["location"]["x"] == 3500)
    page = visit()
    map = region(page, "Map").locator(".host")
    map.hover()
    expect(page.locator(".tooltip")).to_contain_text(
        re.compile(r"Travelling, reported here .* ago")
    )

    client.configure(speedup=1.01)
    snapshot = f"/dashboard/fleets/{fleet}/snapshot"
    assert "placed_at" not in client.request("GET", snapshot)["scene"]["devices"][0]

    client.configure(device_timeout=0.1)
    button(region(page, "Alerts"), "Device uav").click()
    expect(region(page, "Device")).to_contain_text(re.compile(r"Lost.*3500, 0, reported .* ago"))
    map.hover()
    expect(page.locator(".tooltip")).to_contain_text("Lost, reported here")
    button(page, "Ground").click()
    expect(button(page, "Device uav")).to_have_count(0)


def test_it_shows_that_it_is_stale_and_catches_up_after_a_restart(visit, tab, stack, client, fleet):
    uav = Puppet(client, fleet)
    client.submit(CHAIN)
    page = visit()
    expect_state(page, "Running")
    tab.expected_failures = ["net::ERR_CONNECTION_", "net::ERR_INCOMPLETE", "net::ERR_EMPTY", "503"]

    with stopped(stack["planner"]):
        expect(page.get_by_label("Connection")).to_have_text("Stale")
        expect(page.get_by_role("alert")).to_contain_text("This is how things stood at")
        expect(row(page, "deck")).to_contain_text("Waiting")
    with page.expect_request(re.compile(r"/journal\?after=\d")):
        uav.report("task_completed")
        expect(region(page, "Progress")).to_contain_text("1 of 2 tasks completed")
    expect(page.get_by_label("Connection")).to_have_text("Live")
    uav.report("task_completed")
    expect_state(page, "Completed")


def test_the_journal_alone_brings_a_change_to_the_page(visit, tab, client):
    id = client.submit(CHAIN)["id"]
    # Without its long timers, the page never polls.
    tab.page.add_init_script(
        "{ const set = setTimeout; setTimeout = (act, wait) => wait >= 4000 ? 0 : set(act, wait) }"
    )
    page = visit()
    expect_state(page, "Running")
    client.pause(id)
    expect_state(page, "Paused")


def test_markup_stays_text_and_an_id_of_dots_names_only_its_task(visit, client, fleet):
    uav = Puppet(client, fleet, skills=[MARKUP])
    tasks = [
        task(MARKUP, description=MARKUP, max_attempts=1),
        task("..", requires=["<i>sonar</i>"]),
    ]
    id = client.submit({"name": MARKUP, "tasks": tasks})["id"]
    uav.report("task_failed", reason=MARKUP)
    page = visit()
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    row(page, MARKUP).click()
    expect(page.locator(".description")).to_have_text(MARKUP)
    expect(page.get_by_role("list", name="History")).to_contain_text(f"Failed on uav: {MARKUP}")
    assert page.locator("#app img, #app script, .description *").count() == 0

    row(page, "..").click()
    expect(region(page, "Task")).to_contain_text("No device has the skill '<i>sonar</i>'")
    confirm(page, "Cancel task")
    expect(row(page, "..")).to_contain_text("Cancelled")
    assert client.status(id)["state"] == "failed"


def test_a_task_is_found_by_keyboard_and_marked_in_every_view(visit, client, fleet):
    Puppet(client, fleet)
    client.configure(clock_stopped=True)
    client.submit({"tasks": [*CHAIN["tasks"], task("pylon", 50, description="Deck bolts")]})
    page = visit()
    expect(page.get_by_text("The fleet's clock is stopped")).to_be_visible()
    expect(region(page, "Expected finish")).to_contain_text("0:03:00")
    page.screenshot()
    unmarked = [picture(page, view) for view in VIEWS]

    page.keyboard.type("/deck\n")
    expect(region(page, "Task").get_by_role("heading")).to_have_text("deck")
    assert all(picture(page, view) != was for view, was in zip(VIEWS, unmarked, strict=True))
    page.keyboard.press("ArrowDown")
    expect(region(page, "Task").get_by_role("heading")).to_have_text("pylon")
    page.keyboard.press("Escape")
    expect(region(page, "Task")).to_have_count(0)

    # The last level has one task, and the one device works from the start to the end.
    graph, timeline = (region(page, view).locator("canvas") for view in VIEWS[1:])
    timeline.click(position={"x": 200, "y": 44})
    expect(region(page, "Task").get_by_role("heading")).to_have_text("overview")
    box = graph.bounding_box()
    for y in range(30, int(box["height"]), 12):
        graph.click(position={"x": box["width"] * 0.75, "y": y})
        if region(page, "Task").count():
            break
    expect(row(page, "deck")).to_have_attribute("aria-current", "true")


def test_a_faulty_file_is_explained_and_a_table_of_sites_takes_a_template(visit, client):
    page = visit()
    drop(page, "tasks.csv", "id,duration\noverview,60\ndeck,-5\n")
    expect(page.get_by_role("alert")).to_contain_text(re.compile(r"row 3.*must not be negative"))

    drop(page, "sites.csv", "id,lat,lon\npier,39.24,-76.59\ndam,39.3,-76.6\n")
    with page.expect_file_chooser() as chooser:
        button(page, "Add a template").click()
    steps = b"tasks:\n- {id: look, duration: 60}\n- {id: scan, duration: 90, after: [look]}\n"
    chooser.value.set_files({"name": "steps.yaml", "mimeType": "text/yaml", "buffer": steps})
    button(page, "Submit mission").click()
    expect(region(page, "Progress")).to_contain_text("0 of 4 tasks")
    expect_state(page, "Running")

    drop(page, "plane.json", CHAIN)
    expect(page.get_by_role("alert")).to_contain_text("use another fleet")
    assert len(list(client.missions())) == 1


def test_a_big_mission_is_previewed_apart_and_gets_its_forecast_second(visit, client, fleet):
    Puppet(client, fleet)
    client.configure(clock_stopped=True)
    page = visit()
    drop(page, "big.json", {"tasks": [task(f"site-{i}-of-a-long-survey", i) for i in range(1500)]})
    expect(region(page, "Expected finish")).to_contain_text("25:00:0")
    with page.expect_response(lambda r: "mission=" in r.url) as first:
        button(page, "Submit mission").click()
    assert first.value.json()["scene"]["provisional"]
    expect_state(page, "Running")
    expect(region(page, "Expected finish")).to_contain_text("25:00:0")
    page.keyboard.type("/site-1499\n")
    expect(page.get_by_role("list", name="History")).to_contain_text("uav to set out")


def test_signing_in_and_out_and_a_read_only_key(visit, tab, stack, client, fleet):
    Puppet(client, fleet)
    client.submit(CHAIN)
    reader = client.create_key("reader")
    tab.expected_failures = ["401"]
    page = visit(key="wrong ключ")
    expect(page.get_by_role("alert")).to_contain_text("This key is unknown")
    page.get_by_label("Key").fill(reader["key"])
    button(page, "Sign in").click()
    row(page, "deck").click()
    expect(page.get_by_text("Read-only", exact=True)).to_be_visible()
    controls = re.compile("Pause|Cancel|New mission|Edit|Mark as|Reassign|Ground|Recall|Release")
    assert page.get_by_role("button", name=controls).count() == 0
    client.recall()
    expect(page.get_by_text("The fleet is recalled")).to_be_visible()
    button(page, "Devices 1").click()
    row(page, "uav", "Devices").click()
    expect(region(page, "Device")).to_contain_text("Recalled")
    assert page.get_by_role("button", name=controls).filter(has_not_text="uav").count() == 0

    visit()
    expect(button(page, "Pause")).to_be_visible()
    assert "key" not in page.url
    button(page, "Sign out").click()
    page.reload()
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()


def test_the_page_may_run_and_load_only_its_own_files(stack):
    policy = httpx.get(stack.url).headers["content-security-policy"]
    rules = dict(rule.split(" ", 1) for rule in policy.split("; "))
    assert rules["default-src"] == rules["frame-ancestors"] == rules["base-uri"] == "'none'"
    assert rules.pop("img-src") == "'self' data: https://tile.openstreetmap.org"
    assert set(rules.values()) == {"'none'", "'self'"}


def test_a_report_is_one_file_that_replays_and_compares_the_policies(tab, tmp_path):
    # Sent ahead, the diver is on site when the overview ends; under `priority`, 40 s later.
    description = f"<!--<script> {MARKUP}"
    tasks = [
        task("overview", requires=["rgb"], description=description),
        task("piers", requires=["sonar"], after=["overview"]),
    ]
    battery = {"endurance": 400, "recharge_time": 60}
    devices = [
        {"id": "uav", "location": {"x": 0, "y": 0}, "skills": ["rgb"], **battery},
        {"id": "diver", "location": {"x": 40, "y": 0}, "skills": ["sonar"]},
    ]
    file, report = tmp_path / "scenario.json", tmp_path / "report.html"
    file.write_text(json.dumps({"name": MARKUP, "tasks": tasks, "devices": devices}))
    ran = covey("simulate", file, "--policy", "priority", "--json", "--report", report)
    assert ran.returncode == 0, ran.stderr
    assert json.loads(ran.stdout)["makespan"] == 160

    page = tab.open(report.as_uri())
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    for policy, finish in {
        "priority": "0:02:40",
        "lookahead": "0:02:00",
        "search": "0:02:00",
    }.items():
        expect(page.get_by_role("row", name=policy)).to_contain_text(finish)
    expect(region(page, "Progress")).to_contain_text("2 of 2 tasks")
    row(page, "overview").click()
    expect(page.locator(".description")).to_have_text(description)

    page.get_by_role("slider").fill("250")
    expect(region(page, "Progress")).to_contain_text("1 of 2 tasks")
    button(page, "Devices 2").click()
    fleet = page.get_by_role("list", name="Devices").get_by_role("button")
    expect(fleet).to_have_text(["diverTravelling", "uavRecharging90%"])
    page.get_by_role("radio", name="search").check()
    expect(fleet.first).to_have_text("diverWorking")
    expect(page.get_by_role("slider")).to_have_value("333")
    button(page, "Play").click()
    expect(page.get_by_role("slider")).not_to_have_value("333")
