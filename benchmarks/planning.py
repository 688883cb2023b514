"""How planning grows with a mission's size, and how long a scenario takes to simulate."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from random import Random
from typing import Any

_LEVEL_WIDTH = 500


def layered_mission(size: int) -> dict[str, Any]:
    """Levels of equal width; a task has one to four predecessors in the level before its own."""
    random = Random(size)
    tasks = []
    for number in range(size):
        level_start = number - number % _LEVEL_WIDTH
        earlier = range(max(0, level_start - _LEVEL_WIDTH), level_start)
        after = random.sample(earlier, random.randint(1, 4)) if earlier else []
        tasks.append(
            {
                "id": f"t{number}",
                "duration": round(random.uniform(20, 40), 2),
                "location": {"x": random.randint(0, 999), "y": random.randint(0, 999)},
                "after": [f"t{before}" for before in after],
            }
        )
    random.shuffle(tasks)
    return {"tasks": tasks}


def measure(repeats: int, *arguments: str | Path) -> tuple[float, float]:
    """The least wall seconds and the most megabytes of a whole `covey` process."""
    runs = []
    for _ in range(repeats):
        began = time.perf_counter()
        command = [Path(sys.executable).with_name("covey"), *arguments, "--json"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"covey {arguments[0]} failed")
        runs.append((time.perf_counter() - began, usage.ru_maxrss / 1024))
    return min(seconds for seconds, _ in runs), max(megabytes for _, megabytes in runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", type=Path, help="to simulate under `priority`")
    parser.add_argument("--sizes", type=int, nargs="+", default=[10_000, 100_000, 1_000_000])
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()

    # Small before large: a child's peak memory is at least what this process had when it forked.
    for file in options.scenarios:
        seconds, megabytes = measure(options.repeats, "simulate", file, "--policy", "priority")
        print(f"simulate {file.stem}: {seconds:.2f} s, {megabytes:.0f} MB")
    previous = None
    with tempfile.TemporaryDirectory() as folder:
        for size in options.sizes:
            file = Path(folder, "mission.json")
            file.write_text(json.dumps(layered_mission(size)))
            seconds, megabytes = measure(options.repeats, "plan", file)
            growth = f", {seconds / previous:.1f} times the size before" if previous else ""
            print(f"plan {size:,} tasks: {seconds:.2f} s, {megabytes:.0f} MB{growth}")
            previous = seconds


if __name__ == "__main__":
    main()
