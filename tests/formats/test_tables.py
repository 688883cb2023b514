import codecs

import pytest

from covey.formats.reading import read
from tests.formats.helpers import example, file, load, notes, refusal, tasks

CLEAN = "id,duration,after,lat,lon\n007,90.5,,46.9481,0.0474\nBrücke,300,007,46.9563,-0.0291\n"
EXPECTED = [
    {"id": "007", "duration": 90.5, "location": {"lat": 46.9481, "lon": 0.0474}},
    {
        "id": "Brücke",
        "duration": 300,
        "after": ["007"],
        "location": {"lat": 46.9563, "lon": -0.0291},
    },
]
HEADER, BODY = CLEAN.split("\n", 1)
SAVED = {
    "clean": CLEAN,
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "stray spaces": CLEAN.replace(",", " ,\xa0"),
    "spaces around quotes": CLEAN.replace("007,", '"007" , '),
    "empty rows": CLEAN.replace("\n", "\n,,,,\n \n"),
    "title": "Survey; spring, north\nName,Anna\n\n" + CLEAN,
    "other names": "Task ID,DURATION (s),Depends On,Latitude,LNG\n" + BODY,
    "units row": f"{HEADER}\n,s,,deg,deg\n{BODY}",
    "ruled line": f"{HEADER}\n---,---,---,---,---\n{BODY}",
    "total": CLEAN + "Total,390.5,,,\n",
    "header again": CLEAN.replace("Brücke", f"{HEADER}\nBrücke"),
    "separate accent": CLEAN.replace("ü", "u\u0308"),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "markdown": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_as_people_save_it_equals_the_clean_one(way):
    assert tasks(SAVED[way], "T.CSV") == EXPECTED
    assert tasks(SAVED[way], "standard input") == EXPECTED


@pytest.mark.parametrize(
    ("way", "said"),
    [
        ("windows", "cp1252, which gives 'Brücke'"),
        ("title", "the header is row 4; left out above it: row 1, row 2"),
        ("ruled line", "row 2 (only dashes)"),
        ("total", "row 4 (a total)"),
        ("header again", "row 3 (the header again)"),
    ],
)
def test_what_is_assumed_or_left_out_is_noted(way, said):
    assert said in notes(SAVED[way])
    assert notes(CLEAN) == ""


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Białystok", "cp1250"),
        ("Большой мост", "cp1251"),
        ("Γέφυρα Ρίου", "cp1253"),
        ("גשר המיתרים", "cp1255"),
        ("جسر الملك", "cp1256"),
        ("レインボー橋", "cp932"),
        ("南京长江大桥", "gbk"),
        ("한강 대교", "cp949"),
    ],
)
def test_code_pages(name, page):
    assert tasks(f"id,duration\n{name},1".encode(page))[0]["id"] == name


def test_a_named_code_page_beats_the_guess_and_a_stray_byte_is_placed():
    assert tasks("id,duration\nPlzeň,1".encode("cp1250"), encoding="cp1250")[0]["id"] == "Plzeň"
    assert "line 4: the byte 0xE9" in refusal(CLEAN.encode() + b"caf\xe9,1,,,\n")
    assert "unknown encoding" in refusal(b"id,duration\n\xe9,1", encoding="rot13")


@pytest.mark.parametrize(
    ("header", "cell", "seconds"),
    [
        ("duration", "90s", 90),
        ("duration", "5 Min.", 300),
        ("duration", "0:05:00", 300),
        ("duration", "1h 30m", 5400),
        ("duration", "1,5 h", 5400),
        ("duration", "1.1 hours", 3960),
        ("duration", "PT1M30S", 90),
        ("duration", "1 day, 0:00:01", 86_401),
        ("duration", "1,234.5", 1234.5),
        ("duration", "1 234,5", 1234.5),
        ("duration", "1.250", 1.25),
        ("Duration (min)", "2", 120),
        ("Duration (min)", "30 s", 30),
        ("duration_h", "2", 7200),
        ("durationMinutes", "2", 120),
        ("Duration in minutes", "2", 120),
        ("Minutes", "2", 120),
        ("Time (min)", "2", 120),
        ("duration [mm:ss]", "1:30", 90),
        ("duration (hh:mm)", "1:30", 5400),
    ],
)
def test_durations(header, cell, seconds):
    assert tasks(f'id,{header}\na,"{cell}"')[0]["duration"] == seconds


def test_other_numbers_settle_whether_a_mark_parts_thousands():
    assert tasks('id,duration\na,"1,200"\nb,2.5')[0]["duration"] == 1200
    assert tasks("id;duration\na;1,200\nb;2,5")[0]["duration"] == 1.2
    assert tasks("id;duration;lat;lon\na;1.200;46,948;7,447")[0]["duration"] == 1200


@pytest.mark.parametrize(
    "cells",
    [
        "lat|lon\n39°14'24\"N|76°35'24\"W",
        "lat|lon\nN 39° 14.4\u2032|W 76° 35.4\u2032",
        "lat|lon\n39 14 24|-76 35 24",
        "lat (N)|lon (W)\n39.24|76.59",
        "location\n39.24, -76.59",
        "lon/lat\n-76.59 39.24",
        "GPS\n39°14'24\"N 76°35'24\"W",
        "WKT\nPOINT (-76.59 39.24)",
        "location|lat|long\nMain Street|39.24|-76.59",
    ],
)
def test_coordinates(cells):
    header, row = cells.split("\n")
    [task] = tasks(f"id|duration|{header}\na|1|{row}")
    assert task["location"] == {"lat": 39.24, "lon": -76.59}


@pytest.mark.parametrize("cell", ["a, b", "a;b", "a|b", "a b", "A, B", "['a', 'b']", "a\nb"])
def test_lists_in_one_cell(cell):
    assert tasks(f'id,duration,after\na,1\nb,1,-\nc,1,"{cell}"')[2]["after"] == ["a", "b"]


@pytest.mark.parametrize("id", ["pier 1, north", "NA", "1.10", "Total"])
def test_an_odd_id_stays_whole(id):
    first, second = tasks(f'id,duration,after\n"{id}",1,\nb,1,"{id}"')
    assert (first["id"], second["after"]) == (id, [id])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,duration\na,1\n\nb,1:30", "t.csv: row 4, column 'duration': '1:30' may be minutes"),
        ("id;duration\na;1.200", "row 2, column 'duration': '1.200' may be 1200 or"),
        ('id,duration\na,"1,200"', "'1,200' may be 1200 or"),
        ("id,Duration\na,-5", "row 2, task 'a', column 'Duration': must not be negative"),
        ("id,duration\na,1\nb,1\na,2", "row 2, row 4, task 'a': duplicate id"),
        ("id,duration,Depends on\nit's,1,x", "row 2, task \"it's\", column 'Depends on': unknown"),
        ("id,duration\n,1", "row 2, column 'id': is empty"),
        ("id,duration\na,", "row 2, column 'duration': a duration is required"),
        ("id,duration\na,1,5", "row 2: '5' lies beyond the last column"),
        ('id,duration\n"a,1\nb,2\n', "row 2: a quote is not closed"),
        ("id,duration,lat,lon\na,1,46.9,", "row 2, column 'lon': has no value"),
        ("id,duration,lat,lon\na,1,-122.1,37.4", "look swapped"),
        ("id,duration,lat,lon\na,1,76W,39N", "are the columns swapped"),
        ("id,duration,lat\na,1,46.9", "no column holds the lon"),
        ("id,duration,deadline\na,1,01/02/2030", "'01/02/2030' is not a time"),
        ("id,duration,skills,requires\na,1,,", "both look like requires"),
        ("id,duration (shifts)\na,1", "unknown unit 'shifts'"),
        ("id,Dauer\na,1", "--column duration=HEADER"),
        ("id,duration\n", "has a header, but no rows"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_row_column_and_cause(content, message):
    assert message in refusal(content)


def test_columns_can_be_mapped_with_a_unit():
    content = "Nr,Dauer,x\na,2,yes"
    assert tasks(content, columns=["id=nr", "duration:min=Dauer", "x="]) == [
        {"id": "a", "duration": 120, "payload": {"x": "yes"}}
    ]
    assert "did you mean 'duration'" in refusal(content, columns=["duraton=Dauer"])
    assert "the columns are 'Nr', 'Dauer'" in refusal(content, columns=["duration=Zeit"])


def test_a_misspelt_column_is_kept_and_pointed_out():
    document = load("id,duration,requirez\na,1,\nb,1,rgb")
    assert document.data["tasks"][1]["payload"] == {"requirez": "rgb"}
    assert '--column "requires=requirez"' in document.notes[-1]


def test_a_table_of_devices():
    fleet = (
        "Drone;Latitude;Longitude;Speed (km/h);Sensors;Endurance (min);RTB;Breaks;Durations;"
        "Home lat;Home lon\n"
        "01;46,95;7,43;54;RGB thermal zoom;22,5;Yes;10 min-15 min | 2h-3h;intake=1 min;46,9;7,4"
    )
    document = load(example("tasks.csv").content, devices=file("fleet.csv", fleet))
    assert document.data["devices"] == [
        {
            "id": "01",
            "location": {"lat": 46.95, "lon": 7.43},
            "base": {"lat": 46.9, "lon": 7.4},
            "speed": 15,
            "skills": ["rgb", "thermal", "zoom"],
            "endurance": 1350,
            "return_to_base": True,
            "breaks": [[600, 900], [7200, 10_800]],
            "durations": {"intake": 60},
        }
    ]


def test_a_fault_in_the_devices_names_their_file():
    fleet = file("fleet.csv", "Serial,lat,lon,Pace\nu1,46.9,7.4,12\nu2,46.9,7.4,")
    message = refusal(CLEAN, devices=fleet, columns=["device.id=Serial", "speed=Pace"])
    assert message.startswith("fleet.csv: row 3, device 'u2': speed, in metres a second, is req")


def test_a_header_of_two_columns_is_found_below_a_name():
    assert tasks("Name,Anna\nid,duration\na,1") == [{"id": "a", "duration": 1}]


def test_an_unquoted_decimal_comma_that_fills_an_empty_cell_is_noted():
    assert "row 3: more cells than the header" in notes("id,duration,notes\na,1,\nb,1,5,")


def test_a_table_of_nothing_but_devices_is_a_fleet():
    assert [device["id"] for device in read(example("drones.csv")).data["devices"]] == [
        "kestrel",
        "merlin",
    ]
