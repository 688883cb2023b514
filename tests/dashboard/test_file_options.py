import pytest
from playwright.sync_api import expect

from tests.dashboard.driving import button, drop, expect_state, region


@pytest.mark.slow
def test_a_file_is_read_again_with_the_options_that_its_errors_name(visit, client):
    page = visit()
    bad_rows = "".join(f"s{n},soon,,\n" for n in range(30))
    drop(page, "piers.csv", f"id,duration,WKT,Start\npier,60,POINT (500000 0),5\n{bad_rows}")
    expect(page.get_by_role("alert")).to_contain_text('--column "earliest_start=Start"')

    page.get_by_label("Columns").fill('--column "earliest_start=Start"')
    page.get_by_label("Coordinate system").fill("EPSG:32632")
    button(page, "Read again").click()
    expect(page.get_by_role("alert")).to_contain_text("And 10 more.")

    page.get_by_label("Leave out bad rows").check()
    button(page, "Read again").click()
    expect(page.get_by_text("left out 30 of 31 rows")).to_be_visible()
    button(page, "Submit mission").click()
    expect(region(page, "Progress")).to_contain_text("0 of 1 task")
    expect_state(page, "Running")
    [mission] = client.missions()
    task = client.task(mission["id"], "pier")["task"]
    assert (task["location"], task["earliest_start"]) == ({"lat": 0, "lon": 9}, 5)
