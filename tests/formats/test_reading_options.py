import json

import pytest
from typer.testing import CliRunner

from covey import limits
from covey.errors import BadInput
from covey.formats.reading import load_scenario
from covey_cli.main import app
from tests.formats.helpers import (
    ONE_STEP,
    layer,
    links,
    load,
    notes,
    refusal,
    sites,
    tasks,
    workbook,
)


@pytest.mark.parametrize("bad", ["1,,8.5", "soon,47.4,8.5", "-1,47.4,8.5", "1,47,4,8,5"])
def test_bad_rows_are_counted_truly_and_can_be_left_out(bad):
    content = "id,duration,lat,lon\na,1,47.4,8.5\n" + "".join(f"s{n},{bad}\n" for n in range(170))
    first, *_, last = refusal(content).splitlines()
    assert "row 3" in first and "--skip-bad-rows leaves out all 170 bad rows" in first
    assert last == "... and 150 more"
    assert [task["id"] for task in tasks(content, skip_bad_rows=True)] == ["a"]
    assert "left out 170 of 171 rows as bad: row 3, " in notes(content, skip_bad_rows=True)


def test_bad_sites_and_features_are_left_out():
    content = "id,lat,lon\na,47.4,8.5\n,,x\nb,,\nc,47.5,8.5"
    found = tasks(content, template=ONE_STEP, skip_bad_rows=True)
    assert [task["id"] for task in found] == ["a.look", "c.look"]
    broken = layer({})
    broken["features"] += [7, {"geometry": {"type": "Polygon", "coordinates": [[1]]}}]
    assert sites(broken, "s.geojson", skip_bad_rows=True) == [(47.4, 8.5)]


def test_what_waits_for_a_bad_row_is_left_out_with_it():
    content = "id,duration,after,successors\na,?,,b\nb,1,,\nc,1,b,\nd,1,,"
    assert links(content, skip_bad_rows=True) == {"d": []}
    assert "row 4: it waits for row 3, which is left out" in notes(content, skip_bad_rows=True)
    assert "skip" not in refusal("id,duration\na,?", skip_bad_rows=True)


@pytest.mark.parametrize(
    ("written", "zone", "meant"),
    [
        ("2030-07-01 09:00", "Europe/Zurich", "2030-07-01T09:00:00+02:00"),
        ("2030-01-01T09:00", "Europe/Zurich", "2030-01-01T09:00:00+01:00"),
        ("2030-01-01", "UTC-03:30", "2030-01-02T00:00:00-03:30"),
        ("2030-01-01T09:00Z", "Asia/Tokyo", "2030-01-01T09:00Z"),
    ],
)
def test_a_time_zone_is_for_dates_that_have_none(written, zone, meant):
    scenario = [{"id": "a", "duration": 1, "deadline": written}]
    assert tasks(scenario, "s.json", time_zone=zone)[0]["deadline"] == meant
    assert tasks(f"duration,deadline\n1,{written}", time_zone=zone)[0]["deadline"] == meant


def test_an_unknown_zone_and_an_hour_that_comes_twice_are_refused():
    content = "duration,deadline\n1,2030-10-27 02:30"
    assert "the clocks change" in refusal(content, time_zone="Europe/Zurich")
    assert "--time-zone: unknown time zone" in refusal(content, time_zone="../Zurich")


@pytest.mark.parametrize("name", ["s.json", "s.jsonc", "standard input"])
def test_json_may_have_comments_and_trailing_commas(name):
    content = '// Plan: 1\n{"tasks": [ /* one, */\n{"id": "a//b,]", "duration": 1,}, // last\n],}'
    assert tasks(content, name) == [{"id": "a//b,]", "duration": 1}]
    assert "line 3" in refusal(content.replace("1,}", "x}"), name)
    assert "not valid JSON" in refusal(content + "/* open", name)
    assert "appears twice" in refusal(content.replace('"duration"', '"id"'), name)


@pytest.mark.parametrize("name", ["s.json", "s.yaml"])
def test_skills_in_another_case_are_noted_and_kept(name):
    task = {"id": "a", "duration": 1, "requires": ["RGB"]}
    document = load({"tasks": [task], "devices": [{"id": "u", "skills": ["rgb"]}]}, name)
    assert document.data["tasks"] == [task]
    [note] = document.notes
    assert "letter case" in note and "'RGB' and 'rgb'" in note


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("t.csv", "Title\nid,duration\n" + "?,?\n" * 4),
        ("t.xlsx", workbook(Tasks=[["duration"], *[["?"]] * 4])),
        ("t.json", {"tasks": [{}] * 4}),
        ("t.geojson", layer(*[{}] * 4)),
        ("t.kml", f"<kml>{'<Placemark/>' * 4}</kml>"),
        ("t.waypoints", "QGC WPL 110\n" + "?\n" * 4),
    ],
    ids=lambda value: value if isinstance(value, str) and value.startswith("t.") else "",
)
def test_too_many_rows_are_refused_before_any_is_read(monkeypatch, name, content):
    monkeypatch.setattr(limits, "MAX_TASKS", 3)
    [line] = refusal(content, name).splitlines()
    assert line.startswith(f"{name}: has 4 ") and "at most 3 tasks" in line
    assert len(tasks("Title\nduration\n1\n\n1\n1\n")) == 3


def test_a_huge_file_is_refused_by_its_size(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(BadInput, match=r"huge\.csv: is larger than 1 GiB"):
        load_scenario(tmp_path / "huge.csv")


def test_the_command_and_the_library_take_the_same_options(tmp_path):
    path = tmp_path / "t.csv"
    path.write_bytes("id,duration,x,y,Next\nPlzeň,1 day,500000,0,x\nb,1,,7,".encode("cp1250"))
    flags = "--crs 32632 --skip-bad-rows --encoding cp1250 --hours-per-day 6 --time-zone UTC"
    printed = CliRunner().invoke(app, ["import", str(path), *flags.split()])
    with pytest.warns(UserWarning):
        [task] = load_scenario(
            path,
            columns={"unused": ["Next"]},
            crs="32632",
            skip_bad_rows=True,
            encoding="cp1250",
            hours_per_day=6,
            time_zone="UTC",
        ).tasks
    assert (task.id, task.duration, task.location.lon) == ("Plzeň", 21_600, 9)
    assert json.loads(printed.stdout)["tasks"] == [task.model_dump(exclude_unset=True)]
