"""The base map in Chromium. Its tiles come from a file, or from a server on loopback."""

import io
from contextlib import contextmanager

import httpx
import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from covey import Client
from tests.dashboard import tiles
from tests.dashboard.driving import MARKUP, button, region, task
from tests.support.tools import free_port, wait_for

pytestmark = pytest.mark.slow
# So far north that a map on any other projection than the tiles' would be well off.
PLACES = [(60.1612, 24.9013), (60.1779, 24.9701)]
OSM = "© OpenStreetMap contributors"


@pytest.fixture(autouse=True)
def mission(client):
    located = [{"lat": lat, "lon": lon} for lat, lon in PLACES]
    client.submit({"tasks": [task(f"t{i}", location=at) for i, at in enumerate(located)]})


@pytest.fixture
def planner_with(stack, tab):
    @contextmanager
    def planner_with(**settings):
        port = free_port()
        variables = {f"COVEY_{name.upper()}": str(value) for name, value in settings.items()}
        planner = stack.add("planner-2", variables | {"COVEY_PORT": str(port)})
        try:
            url = f"http://127.0.0.1:{port}"
            with Client(url, stack.api_key, patience=60) as second:
                second.settings()
            yield url
            tab.page.close()
        finally:
            planner.stop()

    return planner_with


def misalignment(page):
    """The most pixels between a task and the middle of the tiles' square around its place."""
    shot = region(page, "Map").locator(".host").screenshot()
    red, green, blue = np.asarray(Image.open(io.BytesIO(shot)).convert("RGB"), int).T
    tasks = (abs(red - 0x1F) < 40) & (abs(green - 0x6F) < 30) & (abs(blue - 0xB2) < 30)
    squares = (red > 120) & (green - red > 12) & (blue - red > 18)
    offsets = []
    for half in np.array_split(np.arange(len(red)), 2):
        middles = []
        for found, least in ((tasks, 7), (squares, 15)):
            # Shorter rows are the coloured edges of letters.
            across, down = (np.flatnonzero(found[half].sum(axis) >= least) for axis in (1, 0))
            if not (across.size and down.size):
                return np.inf
            middles.append(np.array([across[0] + across[-1], down[0] + down[-1]]) / 2)
        offsets.append(abs(middles[0] - middles[1]).max())
    return max(offsets)


def expect_lined_up(page):
    wait_for(lambda: misalignment(page) <= 1.5, "the tasks to lie on the tiles' squares")


def sources(url):
    policy = httpx.get(url).headers["content-security-policy"]
    return {source for rule in policy.split("; ") for source in rule.split()[1:]}


def test_the_public_server_is_named_but_not_asked_even_after_a_yes_to_another(visit, tab):
    tab.page.add_init_script("localStorage.setItem('covey.base-map', 'true andorra.pmtiles')")
    page = visit()
    expect(region(page, "Map")).to_contain_text("from tile.openstreetmap.org")
    expect(page.get_by_label("Street map")).not_to_be_checked()
    expect(page.locator(".leaflet-layer")).to_have_count(0)


def test_a_servers_tiles_line_up_and_follow_the_switch(visit, tab, stack, planner_with):
    with (
        tiles.TileServer(PLACES) as server,
        planner_with(tile_url=f"http://{server.host}/{{z}}/{{x}}/{{y}}", tile_credit=MARKUP) as url,
    ):
        assert sources(url) == {"'none'", "'self'", "data:", f"http://{server.host}"}
        tab.hosts.add(server.host)
        page = visit(url=url)
        expect_lined_up(page)
        expect(region(page, "Map")).to_contain_text(f"from {server.host}")
        expect(page.locator(".credit")).to_have_text(MARKUP)
        assert stack.api_key not in "".join(server.asked)

        page.get_by_label("Street map").uncheck()
        expect(page.locator(".leaflet-layer")).to_have_count(0)
        page.reload()
        expect(page.get_by_label("Street map")).not_to_be_checked()

        server.broken, tab.expected_failures = True, ["503"]
        page.get_by_label("Street map").check()
        expect(region(page, "Map")).to_contain_text("Its tiles can't be loaded")


@pytest.mark.parametrize(
    ("kind", "layers"),
    [(tiles.PNG, []), (tiles.MVT, ["earth", "roads", "water"]), (tiles.MVT, ["water"])],
    ids=["raster", "protomaps", "other-vectors"],
)
def test_a_files_tiles_line_up_with_no_other_host_allowed(
    visit, client, planner_with, tmp_path, kind, layers
):
    file = tmp_path / "harbour.pmtiles"
    credit = '<a href="x"><img src="http://127.0.0.1:1/">&copy; OpenStreetMap</a> contributors'
    described = {"attribution": credit, "vector_layers": [{"id": id} for id in layers]}
    # The map opens at a closer scale than the file's last level.
    file.write_bytes(tiles.pmtiles(PLACES, kind, range(10, 12), **described))
    with planner_with(tile_file=file) as url:
        assert sources(url) == {"'none'", "'self'", "data:"}
        page = visit(client.create_key("reader")["key"], url)
        expect_lined_up(page)
        expect(region(page, "Map")).to_contain_text("from harbour.pmtiles")
        expect(page.locator(".credit")).to_have_text(OSM)
        for _ in range(5):
            button(page, "Zoom the map out").click()
        expect(region(page, "Map")).to_contain_text("Zoom in to see it")


def test_a_file_is_served_by_ranges_and_says_what_it_does_not_cover(
    visit, stack, fleet, planner_with, tmp_path
):
    file = tmp_path / "andorra.pmtiles"
    file.write_bytes(content := tiles.pmtiles([(42.5, 1.5)], tiles.MVT))
    with planner_with(tile_file=file) as url:
        headers = {"Authorization": f"Bearer {stack.api_key}", "Range": "bytes=100-139"}
        part = httpx.get(f"{url}/dashboard/fleets/{fleet}/map.pmtiles", headers=headers)
        assert (part.status_code, part.content) == (206, content[100:140])
        expect(region(visit(url=url), "Map")).to_contain_text("The file doesn't cover this area")
