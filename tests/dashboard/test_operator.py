"""What an operator changes from the dashboard, in Chromium."""

import pytest
from playwright.sync_api import expect

from tests.dashboard.driving import (
    CHAIN,
    MARKUP,
    Puppet,
    button,
    confirm,
    drop,
    expect_state,
    region,
    row,
    task,
)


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
