"""The results of tasks as files."""

import base64
import csv
import io
import json
import zipfile

import pytest

from covey import BadInput
from covey.formats.exports.results import export_results
from covey.model import Task
from covey.model.messages import ChangeSettings
from covey.status.task_results import TaskResult, task_results
from tests.support.dispatcher_driver import Fleet
from tests.support.scenarios import device, task

JPEG = b"\xff\xd8\xff\xe0 a picture"
PHOTO = f"data:image/jpeg;base64,{base64.b64encode(JPEG).decode()}"
HERE, THERE = {"lat": -33.5, "lon": 151.25}, {"lat": -33.6, "lon": 151.5}


def done(result, id="t", by="phone", **fields):
    return TaskResult(Task(id=id, duration=1, **fields), by, 12.5, None, result)


def table(*results, space="geo"):
    text = export_results(results, space, "csv").decode("utf-8-sig")
    return list(csv.DictReader(io.StringIO(text, newline="")))


def test_each_field_of_a_result_has_a_column():
    first, second, third = table(
        done({"note": 'Zoë said "no",\nthen left', "number": -2.5, "task": True}, location=HERE),
        done([1, 2], by=None, path=[THERE, HERE]),
        done(None),
    )
    assert first == {
        "task": "t",
        "lat": "-33.5",
        "lon": "151.25",
        "description": "",
        "device": "phone",
        "finish": "12.5",
        "received_at": "",
        "result.note": 'Zoë said "no",\nthen left',
        "result.number": "-2.5",
        "result.task": "true",
        "result": "",
    }
    assert (second["lat"], second["device"], second["result"]) == ("-33.6", "", "[1,2]")
    assert (third["lat"], third["result"]) == ("", "")
    assert table(done(1, location={"x": 3, "y": 4}), space="plane")[0]["y"] == "4.0"


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1+1", "@SUM(A1)", " =1", "\t=1", "\r=1", "3/4"])
def test_no_text_is_run_or_changed_by_a_spreadsheet(text):
    name = text.strip()
    (row,) = table(done({"note": text, text: 1}, id=name, by=name, description=text))
    assert [row["result.note"], row["description"]] == [f"'{text}"] * 2
    assert [row["task"], row["device"]] == [f"'{name}"] * 2
    assert json.loads(row["result"]) == {text: 1}


def test_no_result_overflows_a_cell_or_the_columns():
    (row,) = table(done({"note": "😀" * 20_000} | {f"k{i}": i for i in range(500)}))
    assert len(row["result.note"].encode("utf-16-le")) // 2 < 32_767
    assert row["result.note"].endswith("😀 [cut short]")
    assert len(row) < 120 and json.loads(row["result"])["k499"] == 499


def test_geojson_has_the_tasks_shape_and_the_result_as_it_came():
    results = [done({"note": "=1", "photo": PHOTO}, location=HERE), done(7, path=[HERE, THERE])]
    point, line, nowhere = json.loads(export_results([*results, done(1)], "geo", "geojson"))[
        "features"
    ]
    assert point["geometry"] == {"type": "Point", "coordinates": [151.25, -33.5]}
    assert [point["properties"][f"result.{key}"] for key in ("note", "photo")] == ["=1", PHOTO]
    assert line["geometry"]["coordinates"] == [[151.25, -33.5], [151.5, -33.6]]
    assert (line["properties"]["result"], nowhere["geometry"]) == (7, None)
    with pytest.raises(BadInput, match="needs lat/lon"):
        export_results([], "plane", "geojson")


def test_the_archive_holds_each_photo_under_the_name_that_the_tables_give():
    false = "data:image/jpeg;base64,PGh0bWw+"
    results = [done({"photo": PHOTO, "x": false}, id="../../a"), done([PHOTO, PHOTO], id="../../a")]
    archive = zipfile.ZipFile(io.BytesIO(export_results(results, "geo", "zip")))
    photos = ["photos/0001-a.jpg", "photos/0002-a.jpg", "photos/0002-a.2.jpg"]
    assert archive.namelist() == ["results.csv", "results.geojson", *photos]
    assert {archive.read(name) for name in photos} == {JPEG}
    assert archive.read("results.csv") == export_results(results, "geo", "csv")
    one, two = (f["properties"] for f in json.loads(archive.read("results.geojson"))["features"])
    assert [one["result.photo"], *two["result"]] == photos and one["result.x"] == false


def test_a_real_time_is_given_only_where_the_clock_allows():
    fleet = Fleet(speedup=10, device_timeout=1000)
    fleet.arrive(device("a"))
    fleet.submit([task("first"), task("second", 1, "first"), task("open", 1, "second")])

    def seen():
        found = task_results(fleet.records, "m")
        return [(e.device, e.finish, e.received_at and e.received_at.timestamp()) for e in found]

    fleet.wait(5)
    fleet.answer("a")
    fleet.wait(5)
    fleet.control(ChangeSettings(changes={"retention": 5000}))
    assert seen() == [("a", 50, 5)]
    fleet.control(ChangeSettings(changes={"speedup": 1}))
    fleet.wait(7)
    fleet.change("complete", "second")
    assert seen() == [("a", 50, None), (None, 107, 17)]
