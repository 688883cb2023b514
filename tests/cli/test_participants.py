"""Inviting people, and collecting what they found."""

import zipfile
from urllib.parse import parse_qs, urlsplit

import pytest
import segno

PUBLIC = "https://covey.example.org/field"


def keys_of(client):
    keys = client.keys()
    return [key for key in keys if key["fleet"] == client.fleet]


def test_a_join_key_comes_with_a_link_and_its_qr_code(live, client, tmp_path):
    file = tmp_path / "poster.svg"
    limits = ("--max-uses", 1, "--expires-in", "2h")
    made = live("keys", "create", "join", *limits, "--public-url", f"{PUBLIC}/", "--qr", file)
    key, lines = made.out.strip(), made.err.splitlines()
    (link,) = (line for line in lines if line.startswith(f"{PUBLIC}/join#"))
    assert parse_qs(urlsplit(link).fragment) == {"key": [key], "fleet": [client.fleet]}
    assert "warning" not in made.err and file.stat().st_mode & 0o077 == 0

    drawn = [line for line in lines if line.startswith("█")]
    dark = [[each not in ink for each in line] for line in drawn for ink in ("█▀", "█▄")]
    assert dark[:-1] == [list(map(bool, row)) for row in segno.make_qr(link).matrix_iter()]

    assert live("join", "van 2", "--api-key", key, "--json").json["device"].startswith("van-2-")
    refused = live("join", "--api-key", key)
    assert refused.status == 2 and "used up" in refused.err
    assert "1 of 1" in live("keys", "list").out
    (id,) = (each["id"] for each in keys_of(client) if each["role"] == "join")
    assert live("keys", "revoke", id, "--tokens").status == 0
    assert keys_of(client) == []


def test_it_warns_of_a_link_that_will_not_serve_a_phone(live):
    assert "no phone can reach" in live("keys", "create", "join").err
    assert "without HTTPS" in live("keys", "create", "join", "--public-url", "http://hut:8000").err


@pytest.mark.parametrize(
    "arguments",
    [("reader", "--max-uses", 3), ("join", "--qr", "a.doc"), ("join", "--public-url", "hut")],
)
def test_a_mistake_makes_no_key(live, client, arguments):
    before = len(list(client.keys()))
    assert live("keys", "create", *arguments).status == 2
    assert len(list(client.keys())) == before


def test_results_are_exported_in_the_format_of_the_files_name(live, client, tmp_path):
    tasks = [{"id": "gauge", "duration": 1, "location": {"lat": 1, "lon": 2}}]
    mission = client.submit({"tasks": tasks})["id"]
    client.complete(mission, "gauge", {"number": 2.35})
    assert live("export-results", mission).out.splitlines()[1].endswith(",2.35")
    (feature,) = live("export-results", mission, "--json").json["features"]
    assert feature["properties"]["result.number"] == 2.35
    assert live("export-results", mission, "-o", tmp_path / "all.zip").status == 0
    assert "results.geojson" in zipfile.ZipFile(tmp_path / "all.zip").namelist()
    for mistake in (("-f", "zip"), ("-o", "a.txt"), ("-f", "csv", "-o", "a.zip")):
        assert live("export-results", mission, *mistake).status == 2
    assert "no mission" in live("export-results", "other", "-o", tmp_path / "none.csv").err
    assert not (tmp_path / "none.csv").exists()
