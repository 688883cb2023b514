"""Writes missions of each kind that the search's parameters were not chosen on."""

import argparse
import json
from pathlib import Path

from benchmarks.missions import bridges, clusters, job_shop, layered, read_sites, with_batteries


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--sites", type=Path, required=True, help="CSV with lat and long")
    parser.add_argument("--seed", type=int, default=2000)
    options = parser.parse_args()
    seed, sites = options.seed, read_sites(options.sites)
    missions = {
        "bridges-600": bridges(seed, sites, 600, 48),
        "bridges-1500": bridges(seed + 1, sites, 1500, 120),
        "bridges-300-battery": with_batteries(bridges(seed + 2, sites, 300, 32), 3600, 600),
        "clusters-3000": clusters(seed, 3000, 60, 6),
        "layered-500": layered(seed, 500, 30, 2),
        "shop-25x20": job_shop(seed, 25, 20),
    }
    options.folder.mkdir(parents=True, exist_ok=True)
    for name, mission in missions.items():
        (options.folder / f"{name}.json").write_text(json.dumps(mission), "utf-8")


if __name__ == "__main__":
    main()
