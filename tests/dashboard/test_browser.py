"""The dashboard and the report in Chromium. One file, so that one platform serves them all."""

import json
import re
from contextlib import contextmanager

import httpx
import pytest
from playwright.sync_api import expect

from covey import Client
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
)
from tests.support.stack import covey
from tests.support.tools import free_port, wait_for

CHAIN = {"name": "pier", "tasks": [task("overview", 10), task("deck", 30, after=["overview"])]}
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
    expect(region(page, "Task")).to_contain_text('"cracks": 3')
    assert [device["id"] for device in client.devices()] == ["uav"]


def test_one_of_two_missions_is_paused_resumed_and_cancelled(visit, client):
    older = client.submit(CHAIN)["id"]
    newer = client.submit(CHAIN | {"name": "dam"})["id"]
    page = visit()
    expect(page.get_by_role("heading", name="dam")).to_be_visible()
    expect(page.get_by_role("alert")).to_contain_text("No device is in this fleet")

    page.get_by_role("combobox", name="Mission").select_option(older)
    expect(page.get_by_role("heading", name="pier")).to_be_visible()
    button(page, "Pause").click()
    expect_state(page, "Paused")
    button(page, "Cancel mission").click()
    button(page, "Keep it").click()
    button(page, "Resume").click()
    expect_state(page, "Running")
    confirm(page, "Cancel mission")
    expect_state(page, "Cancelled")
    expect(row(page, "deck")).to_contain_text("Cancelled")
    assert [client.status(id)["state"] for id in (older, newer)] == ["cancelled", "running"]

    page.reload()
    expect_state(page, "Cancelled")
    page.evaluate("location.hash = 'fleet=unused'")
    expect(page.get_by_role("heading", name="No mission yet")).to_be_visible()


def test_a_failed_task_is_retried_and_a_refusal_appears_beside_its_button(
    visit, tab, client, fleet
):
    uav = Puppet(client, fleet)
    client.submit({"tasks": [task("overview", max_attempts=1), task("deck", after=["overview"])]})
    uav.report("task_failed", reason="fog on the lens")
    page = visit()
    expect_state(page, "Failed")

    row(page, "deck").click()
    tab.expected_failures = ["409"]
    button(page, "Retry task").click()
    expect(region(page, "Task").get_by_role("alert")).to_contain_text("retry that first")

    button(page, "1 failed").click()
    expect(row(page, "deck")).to_have_count(0)
    row(page, "overview").click()
    expect(region(page, "Task")).to_contain_text("Failed on uav: fog on the lens")
    button(page, "Retry task").click()
    expect_state(page, "Running")


def test_an_operator_recalls_a_device_and_moves_and_pins_a_task(visit, tab, client, fleet):
    heron = Puppet(client, fleet, "heron", speed=0.01, skills=["sonar"])
    id = client.submit({"tasks": [task("dive", 40, requires=["sonar"]), task("deck", 90)]})["id"]
    page = visit()
    expect_state(page, "Running")
    alerts, detail = region(page, "Alerts"), region(page, "Task")
    expect(alerts).to_have_count(0)

    button(page, "Devices 1").click()
    row(page, "heron", "Devices").click()
    confirm(page, "Recall")
    expect(row(page, "heron", "Devices")).to_contain_text("Recalled")
    heron.report("task_cancelled")
    assert next(client.devices())["grounded"]
    Puppet(client, fleet, "swift", speed=0.01)

    button(page, "Tasks 2").click()
    row(page, "dive").click()
    button(page, "Edit task").click()
    expect(page.get_by_label("Location")).to_have_value("40, 5")
    region(page, "Map").locator(".host").click(position={"x": 300, "y": 60})
    x, y = map(float, page.get_by_label("Location").input_value().split(","))
    assert 40 < x < 90 and y > 6
    page.get_by_label("Pinned to").select_option("swift")
    page.get_by_label("After").fill("dive")
    tab.expected_failures = ["422"]
    button(page, "Save").click()
    expect(detail.get_by_role("alert")).to_contain_text("dive")
    page.get_by_label("After").fill("")
    page.get_by_label("Description").press_sequentially("a/b")
    client.edit_task(id, "dive", duration=75)
    button(page, "Save").click()

    expect(row(page, "dive")).to_contain_text("Pinned")
    expect(detail).to_contain_text(f"Location{x:g}, {y:g}")
    expect(alerts).to_contain_text("pinned to 'swift', which lacks a skill")
    page.keyboard.press("Escape")
    button(alerts, "Task dive").click()
    button(page, "Edit task").click()
    page.get_by_label("Requires").fill("")
    button(page, "Save").click()
    expect(alerts).to_have_count(0)
    changed = {"location": {"x": x, "y": y}, "pinned_to": "swift", "description": "a/b"}
    assert client.task(id, "dive")["task"] == task("dive", duration=75) | changed


@pytest.mark.slow
def test_a_task_is_reassigned_and_marked_as_done_and_a_mission_gets_priority(
    visit, tab, client, fleet
):
    Puppet(client, fleet)
    id = client.submit(CHAIN)["id"]
    Puppet(client, fleet, "spare")
    page = visit()
    row(page, "overview").click()
    button(page, "Reassign").click()
    expect(page.get_by_role("list", name="History")).to_contain_text("spare set out")

    button(page, "Mark as done").click()
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Result").fill("{cracks")
    tab.expected_failures = ["422"]
    button(dialog, "Mark as done").click()
    expect(dialog.get_by_role("alert")).to_contain_text("not valid JSON")
    dialog.get_by_label("Result").fill('{"photo": 12345678901234567891}')
    button(dialog, "Mark as done").click()
    expect(region(page, "Progress")).to_contain_text("1 of 2 tasks completed")
    expect(page.get_by_role("list", name="History")).to_contain_text("Marked as done")
    assert client.task(id, "overview")["result"] == {"photo": 12345678901234567891}

    button(page, "Edit mission").click()
    page.get_by_label("Priority").fill("9")
    page.keyboard.press("Enter")
    expect(page.locator(".heading")).to_contain_text("Priority 9")
    assert client.status(id)["name"] == "pier"


@pytest.mark.slow
def test_devices_are_grounded_and_released_while_there_is_no_mission(visit, client, fleet):
    Puppet(client, fleet, MARKUP)
    page = visit()
    device = row(page, MARKUP, "Devices")
    device.click()
    button(page, "Ground").click()
    expect(device).to_contain_text("Grounded")
    button(page, "Release").click()
    expect(device).not_to_contain_text("Grounded")

    confirm(page, "Recall fleet")
    expect(device).to_contain_text("Recalled")
    confirm(page, "Release fleet")
    expect(page.get_by_text("The fleet is recalled")).to_have_count(0)
    assert not next(client.devices())["grounded"]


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

    client.configure(device_timeout=0.1)
    button(region(page, "Alerts"), "Device uav").click()
    expect(region(page, "Device")).to_contain_text(re.compile(r"Lost.*3500, 0, reported .* ago"))
    map.hover()
    expect(page.locator(".tooltip")).to_contain_text("Lost, reported here")
    button(page, "Ground").click()
    expect(button(page, "Device uav")).to_have_count(0)


@pytest.mark.slow
def test_an_alert_leads_to_another_mission_and_a_doubtful_edit_is_warned_of(visit, client, fleet):
    here = {"lat": 39.24, "lon": -76.59}
    Puppet(client, fleet, location=here)
    dive = task(MARKUP, location=here, requires=["sonar"])
    client.submit({"name": "dam", "tasks": [task("deck", location=here), dive]})
    client.submit({"name": "pier", "tasks": [task("deck", location=here)]})
    page = visit()
    expect(page.get_by_role("heading", name="pier")).to_be_visible()
    button(region(page, "Alerts"), f"Task {MARKUP} of dam").click()
    expect(region(page, "Task").get_by_role("heading")).to_have_text(MARKUP)

    button(page, "Edit task").click()
    page.get_by_label("Location").fill("-76.59, 39.24")
    button(page, "Save").click()
    expect(page.get_by_role("alert")).to_contain_text("swapped")
    button(page, "Dismiss").click()
    expect(page.get_by_role("alert")).to_have_count(0)

    drop(page, "far.json", {"tasks": [task("far", location={"lat": -76.59, "lon": 39.24})]})
    button(page, "Submit mission").click()
    expect(page.get_by_role("alert")).to_contain_text("swapped")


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


def test_tiles_come_only_from_the_server_that_is_set(visit, tab, stack, client, tile_server):
    client.submit({"tasks": [{"id": "a", "duration": 1, "location": {"lat": 10, "lon": 20}}]})
    port = free_port()
    tiles = f"http://{tile_server.host}/{{z}}/{{x}}/{{y}}.gif"
    variables = {"COVEY_PORT": str(port), "COVEY_TILE_URL": tiles, "COVEY_TILE_CREDIT": MARKUP}
    planner = stack.add("planner-2", variables)
    try:
        url = f"http://127.0.0.1:{port}"
        with Client(url, stack.api_key, patience=60) as second:
            second.settings()
        tab.hosts.add(tile_server.host)
        page = visit(url=url)
        expect(page.locator(".leaflet-tile-loaded").first).to_be_attached()
        expect(page.locator(".credit")).to_have_text(MARKUP)
        assert tile_server.asked and stack.api_key not in "".join(tile_server.asked)
        region(page, "Map").locator(".host").click()
        expect(region(page, "Task")).to_contain_text("10, 20")
        page.close()
    finally:
        planner.stop()


def test_the_page_may_run_and_load_only_its_own_files(stack):
    policy = httpx.get(stack.url).headers["content-security-policy"]
    rules = dict(rule.split(" ", 1) for rule in policy.split("; "))
    assert rules["default-src"] == rules["frame-ancestors"] == rules["base-uri"] == "'none'"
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
