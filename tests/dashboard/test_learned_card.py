import re

import pytest
from playwright.sync_api import expect

from tests.dashboard.driving import MARKUP, button, confirm, region, row
from tests.support.learning import teach
from tests.support.scenarios import task


@pytest.mark.slow
def test_corrections_are_shown_as_text_and_an_operator_resets_them(visit, client):
    teach(client, MARKUP, "lidar", "thermal", "visual")
    client.submit({"tasks": [task("deck", 600, kind=MARKUP)]})
    page = visit()
    learned = region(page, "Learned").get_by_role("listitem")
    expect(learned).to_have_count(3)
    expect(learned.first).to_have_text(f"{MARKUP} tasks take 1.9 times their estimate")
    button(page, "Show all 4").click()
    expect(learned).to_have_count(4)
    finish = region(page, "Expected finish")
    expect(finish).to_contain_text(re.compile(r"likely 0:1\d:\d\d to 0:2\d:\d\d"))
    row(page, "deck").click()
    expect(region(page, "Task")).to_contain_text(f"Kind{MARKUP}")

    confirm(page, "Reset learning")
    expect(region(page, "Learned")).to_have_count(0)
    assert list(client.learned()) == []
    client.configure(learning=False)
    expect(page.get_by_text("Learning off")).to_be_visible()


@pytest.mark.slow
def test_a_reader_has_no_button_and_sees_a_reset_made_elsewhere(visit, client):
    teach(client, "thermal")
    page = visit(client.create_key("reader")["key"])
    expect(region(page, "Learned")).to_contain_text("thermal tasks take 1.9 times")
    expect(button(page, "Reset learning")).to_have_count(0)

    client.reset_learning()

    expect(region(page, "Learned")).to_have_count(0)
    expect(page.get_by_label("Connection")).to_have_text("Live")
