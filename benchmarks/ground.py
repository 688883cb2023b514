"""How well sweeps cover a map's polygons, and what it takes to build a large road network."""

import argparse
import json
import os
import random
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import osmium
import shapely
from pyproj import Transformer
from shapely.geometry import shape

from covey import limits
from covey.formats.reading import File, read


def coverage(path: Path, spacing: float) -> str:
    """Measured on the ellipsoid, which Covey doesn't use, and with the paths' ends cut square."""
    features = json.loads(path.read_bytes())["features"]
    for n, feature in enumerate(features):
        feature["properties"] = {"id": n}
    sites = File(
        "sites.geojson", json.dumps({"type": "FeatureCollection", "features": features}).encode()
    )
    template = File("sweep.json", json.dumps({"tasks": [{"id": "a", "sweep": spacing}]}).encode())
    paths = defaultdict(list)
    for task in read(sites, template=template).data["tasks"]:
        line = shapely.LineString([(place["lon"], place["lat"]) for place in task["path"]])
        paths[task["payload"]["id"]].append(line)
    shares, length, ground = [], 0.0, 0.0
    for n, feature in enumerate(features):
        area, *lines = _in_metres([shape(feature["geometry"]), *paths[n]])
        seen = shapely.union_all(shapely.buffer(lines, spacing / 2, cap_style="flat"))
        shares.append(seen.intersection(shapely.make_valid(area)).area / area.area)
        length, ground = length + sum(line.length for line in lines), ground + area.area
    return (
        f"{spacing:g} m: the least covered of {len(shares)} areas has {min(shares):.4%}; the paths "
        f"are {length * spacing / ground:.2f} times as long as area over spacing"
    )


def _in_metres(shapes: list[Any]) -> list[Any]:
    middle = shapes[0].centroid
    system = f"+proj=aeqd +lat_0={middle.y} +lon_0={middle.x} +ellps=WGS84"
    convert = Transformer.from_crs(4326, system, always_xy=True).transform
    return list(shapely.transform(shapes, lambda xy: np.column_stack(convert(xy[:, 0], xy[:, 1]))))


def network_costs(extract: Path, name: str, count: int) -> str:
    """Of whole processes: the import, and then reading the scenario that it wrote."""
    ways: Any = osmium.FileProcessor(extract).with_locations()
    streets = osmium.filter.TagFilter(*(("highway", kind) for kind in ("residential", "secondary")))
    nodes = {
        (node.lat, node.lon)
        for way in ways.with_filter(streets)
        for node in way.nodes
        if node.location.valid()
    }
    places = random.Random(0).sample(sorted(nodes), min(count, len(nodes)))
    with tempfile.TemporaryDirectory() as folder:
        tasks, scenario = Path(folder, "tasks.csv"), Path(folder, "scenario.json")
        rows = (f"{n},60,{lat},{lon}" for n, (lat, lon) in enumerate(places))
        tasks.write_text("\n".join(("id,duration,lat,lon", *rows)))
        built = _cost("import", tasks, "--roads", f"{name}={extract}", "-o", scenario)
        size, loaded = scenario.stat().st_size / 1e6, _cost("plan", scenario, "--json")
    return f"{len(places):,} places: import {built}; a file of {size:.0f} MB; reading it {loaded}"


def _cost(*arguments: object) -> str:
    command = [sys.executable, "-m", "covey_cli", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"covey {arguments[0]} failed")
    return f"{usage.ru_utime + usage.ru_stime:.1f} s and {usage.ru_maxrss / 1024:,.0f} MiB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--areas", type=Path, help="a GeoJSON file of polygons")
    parser.add_argument("--spacings", type=float, nargs="+", default=[20, 50, 150])
    parser.add_argument("--roads", type=Path, help="an OpenStreetMap extract")
    parser.add_argument("--network", default="car")
    parser.add_argument("--places", type=int, default=limits.MAX_NETWORK_PLACES)
    options = parser.parse_args()
    for spacing in options.spacings if options.areas else ():
        print(coverage(options.areas, spacing))
    if options.roads:
        print(network_costs(options.roads, options.network, options.places))


if __name__ == "__main__":
    main()
