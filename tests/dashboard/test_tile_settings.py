import pytest

from covey.dashboard.tile_file import check_tile_file
from covey.errors import BadInput
from covey_planner.dashboard.settings import DashboardSettings
from tests.dashboard import tiles
from tests.support.stack import covey

GOOD = tiles.pmtiles([(42.5, 1.5)], tiles.MVT)


def test_the_public_server_can_be_ruled_out(monkeypatch):
    assert DashboardSettings.load().tiles["credit"] == "© OpenStreetMap contributors"
    monkeypatch.setenv("COVEY_TILE_URL", "off")
    settings = DashboardSettings.load()
    assert (settings.tiles, settings.tile_origin) == (None, None)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not a PMTiles file"),
        (b"<html>Not found</html>" * 9, "not a PMTiles file"),
        (b"SQLite format 3\0", "pmtiles convert"),
        (GOOD[:-1], "cut short"),
        (GOOD[:98] + b"\x04" + GOOD[99:], "only gzip"),
        (GOOD[:99] + b"\x06" + GOOD[100:], "not MVT, PNG"),
    ],
    ids=["empty", "page", "mbtiles", "short", "zstd", "other tiles"],
)
def test_a_file_that_the_page_could_not_draw_is_refused(tmp_path, content, cause):
    file = tmp_path / "map.pmtiles"
    file.write_bytes(GOOD)
    check_tile_file(file)
    file.write_bytes(content)
    with pytest.raises(BadInput, match=cause):
        check_tile_file(file)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["up", "run"])
def test_a_missing_file_stops_the_command_before_it_starts_anything(tmp_path, command):
    ran = covey(command, "--tile-file", tmp_path / "none.pmtiles")
    assert ran.returncode == 2 and "as a base map: No such file" in " ".join(ran.stderr.split())


def test_subdomains_of_a_tile_server_are_allowed_together(monkeypatch):
    monkeypatch.setenv("COVEY_TILE_URL", "https://{s}.tiles.example:8443/{z}/{x}/{y}.png?style=a")
    assert DashboardSettings.load().tile_origin == "https://*.tiles.example:8443"


@pytest.mark.parametrize(
    "url",
    [
        "tiles.example/{z}/{x}/{y}",
        "https://tiles.example/map.png",
        "https://tiles.example/{z}/{x}/{y}?key={key}",
        "https://tiles.example; script-src */{z}/{x}/{y}",
    ],
)
def test_a_tile_url_that_would_not_work_is_refused_at_the_start(monkeypatch, url):
    monkeypatch.setenv("COVEY_TILE_URL", url)
    with pytest.raises(BadInput, match=r"COVEY_TILE_URL.*must look like"):
        DashboardSettings.load()
