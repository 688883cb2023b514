"""Each piece of advice, followed as it is printed, gives the right values."""

import re
import shlex

import pytest

from covey.errors import BadInput
from tests.formats.helpers import ONE_STEP, file, layer, load, notes, refusal, tasks, workbook

HERE = {"lat": 47.4, "lon": 8.5}
_OPTION = r"""--[a-z-]+(?: (?:"[^"]*"|'[^']*'|[A-Z0-9][\w:]*|[\w.]+=\w+))?"""


def followed(content, lead, fill=None, **given):
    """Read again with the options that are printed after `lead`, their placeholders filled in."""
    try:
        said = notes(content, **given)
    except BadInput as error:
        said = str(error)
    advice = re.search(rf"{re.escape(lead)}.*?({_OPTION}(?: {_OPTION})*)", said)[1]
    for placeholder, value in (fill or {}).items():
        assert placeholder in advice
        advice = advice.replace(placeholder, value)
    words = shlex.split(advice)
    for flag, value in zip(words[::2], [*words[1::2], True], strict=False):
        name = flag[2:].replace("-", "_")
        if name == "column":
            given["columns"] = [*given.get("columns", ()), value]
        else:
            given[name] = float(value) if name == "hours_per_day" else value
    return load(content, **given).data


def two(header, first, second):
    return f"id,duration,{header}\nup,1,{first}\ndown,1,{second}"


@pytest.mark.parametrize(
    ("content", "lead", "field", "value"),
    [
        (two("predecesors", "", "up"), "come first", "after", ["up"]),
        (two("Waits for", "", "up"), "come first", "after", ["up"]),
        (two("Blocks", "down", ""), "come later", "after", ["up"]),
        (two("Feeds", "down", ""), "come later", "after", ["up"]),
        (two("Parent", "", "up"), "come first", "after", ["up"]),
        (two("Parent", "", "up"), "summaries", "id", "down"),
        (two("Level", "1", "2"), "if it is", "id", "down"),
        (two("after,Also after", ",", ",") + "\nz,1,up,down", "first", "after", ["up", "down"]),
        (two("Start (min)", "0", "5"), "if it is", "earliest_start", 300),
        (two("Finish by", "", "2 h"), "if it is", "deadline", 7200),
        (two("Finish by $", "", "9"), "if it is", "deadline", 9),
        (two("Crew,Counted in", "A,min", "B,h"), "if it is", "duration", 3600),
        (two("Start lat,Start lon", "1,2", "47.4,8.5"), "if it is", "location", HERE),
        (two("Where", "", '"47.400, 8.500"'), "if it is", "location", HERE),
        (two("lat,lon,To lat,To lon", "1,2,3,4", "1,2,47.4,8.5"), "the one", "location", HERE),
        (two("X,Y", "8.501,47.4", "8.5,47.4"), "look like degrees", "location", HERE),
        (two("coordinates", "", '"[47.4, 8.5]"'), "other order", "location", HERE),
        (two("Assigned to", "", "kite"), "meant as", "pinned_to", "kite"),
        (two("skills,requires", "a,b", "a,b"), "rename one", "requires", ["a"]),
        ("id,Work time\na,2", "bare numbers", "duration", 120),
        ("id,duration\na,1 day", "working days", "duration", 28_800),
        ("id,lat,lon,hours,duration\na,47.4,8.5,1,1\nb,,8.5,1,1", "has no value", "id", "a"),
        ("id,duration\na,1\nb,-1", "negative", "id", "a"),
    ],
)
def test_advice_on_a_table_of_tasks(content, lead, field, value):
    found = followed(content, lead)["tasks"]
    assert found[-1][field] == value
    assert field != "id" or len(found) == 1


@pytest.mark.parametrize(
    ("content", "lead", "fill", "field", "value"),
    [
        ("id,Dauer\na,2", "no column", {"HEADER": "Dauer"}, "duration", 2),
        ("id,Duration (Uhr)\na,2", "unknown unit", {"UNIT": "h"}, "duration", 7200),
        (
            "duration,x (pies),y (ft)\n1,10,10",
            "unknown unit",
            {"UNIT": "ft"},
            "location",
            {"x": 3.048, "y": 3.048},
        ),
        (
            "duration,WKT\n1,POINT (500000 0)",
            "not on Earth",
            {"CODE": "EPSG:32632"},
            "location",
            {"lat": 0, "lon": 9},
        ),
        (
            "duration,x,y\n1,500000,0",
            "as a plane",
            {"CODE": "EPSG:32632"},
            "location",
            {"lat": 0, "lon": 9},
        ),
        ("duration,x,y,zone\n1,500000,0,32", "equator", {}, "location", {"lat": 0, "lon": 9}),
        (
            "duration,x,y,zone\n1,500000,10000000,32",
            "for north",
            {},
            "location",
            {"lat": 0, "lon": 9},
        ),
        (
            "duration,deadline\n1,2030-01-05 10:00",
            "needs a time zone",
            {"ZONE": "Asia/Tokyo"},
            "deadline",
            "2030-01-05T10:00:00+09:00",
        ),
        (
            "duration,Start,Finish\n1 day,5/7/30 7:00,5/7/30 18:00",
            "a day lasts 11 hours",
            {"HOURS": "10"},
            "duration",
            36_000,
        ),
    ],
)
def test_advice_with_something_to_fill_in(content, lead, fill, field, value):
    assert followed(content, lead, fill)["tasks"][0][field] == value


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Blocks", "down"),
        ("Setup time", "5"),
        ("Start", "09:00"),
        ("MGRS", "32TMT6227149741"),
        ("Size x,Size y", "3,4"),
    ],
)
def test_a_column_can_be_declared_mere_data(header, cells):
    [task, _] = followed(two(header, cells, ""), "if not")["tasks"]
    payload = dict(zip(header.split(","), cells.split(","), strict=True))
    assert task == {"id": "up", "duration": 1, "payload": payload}


def test_times_that_would_be_misread_must_be_rewritten_first():
    assert "write it as 90 min or 2030" in refusal(two("Start", "09:00:00", ""))
    windows = two("Start,End", *["2030-05-07T08:00Z,2030-05-07T17:00Z"] * 2)
    assert '"earliest_start=Start"' in refusal(windows) and '"deadline=End"' in refusal(windows)
    split = two("Start date,Start time", "2030-05-07,9:00", ",")
    [task, _] = followed(split, "'Start date'", time_zone="UTC")["tasks"]
    assert task["earliest_start"] == "2030-05-07T09:00:00+00:00"
    assert "a part of the duration" in refusal("id,Hours,Crew,Minutes\na,1,A,30")


def test_ordinary_columns_raise_no_question():
    header = "Label,Floor,Grade,Built,Last inspected,Length,Actual duration,Assigned to"
    rows = "A,1,A,2,B,1990,2020-01-05,120,3,kite\nB,1,B,1,A,1991,2021-01-05,80,4,kite"
    assert [set(task) for task in tasks(f"id,duration,{header}\n{rows}")] == [
        {"id", "duration", "payload"}
    ] * 2
    assert tasks("id,duration,pinned_to\na,1,007")[0]["pinned_to"] == "007"


def test_advice_on_sites():
    steps = file("t.yaml", "[{id: a, duration: 1}, {id: b, duration: 1, after: [a]}]")
    content = "id,lat,lon,{}\nup,1,2,\ndown,1,2,{}".format
    found = followed(content("deadline", "1 h"), "if it is", template=steps)["tasks"]
    assert [task.get("deadline") for task in found] == [None, None, 3600, 3600]
    found = followed(content("after", "up"), "each other", template=steps)["tasks"]
    assert [task.get("after") for task in found] == [None, ["up.a"], ["up.b"], ["down.a"]]
    found = followed(content("Duration (min)", "2"), "if it is", template=ONE_STEP)["tasks"]
    assert [task["duration"] for task in found] == [60, 120]
    found = followed("lat,lon,Tag\n1,2,T7", "numbered", template=ONE_STEP)["tasks"]
    assert found[0]["id"] == "T7.look"


def test_advice_on_maps_workbooks_and_code_pages():
    def duration(hours, lead):
        return followed(layer({"hours": hours}), lead, name="s.geojson")["tasks"][0]["duration"]

    assert (duration(30, "time to work"), duration(8, "property of the site")) == (108_000, 0)
    book = workbook(May=[["duration"], [1]], June=[["duration"], [2]])
    assert followed(book, "which sheet", {"NAME": "June"})["tasks"][0]["duration"] == 2
    assert "gives 'AG\\xa0'" in notes("id,duration\na,1\nBau AG\xa0,1".encode("cp1252"))


@pytest.mark.parametrize(
    ("header", "cell", "lead", "field", "value"),
    [
        ("Endurance,Reserve (min)", "1 h,3", "meant as", "reserve", 180),
        ("From", "1 h", "it is", "available_from", 3600),
        ("Max endurance (min)", "20", "if it is", "endurance", 1200),
    ],
)
def test_advice_on_devices(header, cell, lead, field, value):
    fleet = file("d.csv", f"id,{header}\nu,{cell}")
    assert followed("duration\n1", lead, devices=fleet)["devices"][0][field] == value
