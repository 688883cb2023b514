"""Follows the pages on zones, lines, areas and roads, with a map of a few roads of its own."""

import json
import re
import shutil
from pathlib import Path

import osmium
import pytest

from tests.examples.test_tutorial import Terminal, make_clone

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "examples" / "andorra"
PAGES = {
    name: (ROOT / "docs" / "how-to" / f"{name}.md").read_text("utf-8")
    for name in ("van-and-drones", "zones-lines-and-areas")
}
VALLEY = [(1.53, 42.509), (1.541, 42.5103), (1.5528, 42.5146), (1.5708, 42.5298), (1.586, 42.538)]
SLOPE = [(1.569, 42.5325), (1.56, 42.532)]


def write_roads(path):
    with osmium.SimpleWriter(path) as writer:
        for id, location in enumerate(VALLEY + SLOPE, 1):
            writer.add_node(osmium.osm.mutable.Node(id=id, location=location))
        for id, nodes in enumerate(([1, 2, 3, 4, 5], [4, 6, 7]), 1):
            writer.add_way(osmium.osm.mutable.Way(id=id, nodes=nodes, tags={"highway": "primary"}))


def follow(page, tmp_path):
    """Returns the folder in which its commands ran."""
    clone = make_clone(tmp_path / "clone")
    (clone / "examples").unlink()
    folder = shutil.copytree(SAMPLES, clone / "examples" / "andorra")
    write_roads(folder / "andorra.osm.pbf")
    terminal = Terminal(clone)
    terminal.run(". .venv/bin/activate\n", "")
    for commands, shown in re.findall(r"```sh\n(.*?)```\s*(?:```text\n(.*?)```)?", page, re.S):
        quick = commands.replace("--speedup 60 ", "--speedup 500 ")
        terminal.run(quick.replace("covey simulate ", "covey simulate --budget 0.2 "), shown)
    return folder


@pytest.mark.slow
def test_a_van_and_two_drones_share_a_mission(tmp_path):
    folder = follow(PAGES["van-and-drones"], tmp_path)
    features = json.loads((folder / "flown.geojson").read_text("utf-8"))["features"]
    done = [about for f in features if (about := f["properties"])["kind"] == "task"]
    assert len(done) == 16 and {about["device"] for about in done} == {"van", "kite", "swift"}
    assert all((about["device"] == "van") == about["task"].endswith(".visit") for about in done)


@pytest.mark.slow
def test_zones_lines_and_areas_are_imported_and_drawn(tmp_path):
    folder = follow(PAGES["zones-lines-and-areas"], tmp_path)
    mission = json.loads((folder / "mission.json").read_text("utf-8"))
    assert [zone["id"] for zone in mission["world"]["zones"]] == ["helipad", "nesting cliffs"]
    assert "landslide.map.2" in {task["id"] for task in mission["tasks"]}
    assert (folder / "routes.png").exists()


def test_the_files_are_as_the_pages_show_them():
    listings = re.findall(r"```yaml\n(.*?)```", "".join(PAGES.values()), re.S)
    names = ("fleet.yaml", "steps.yaml", "survey.yaml")
    assert listings == [(SAMPLES / name).read_text("utf-8") for name in names]
