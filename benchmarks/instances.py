"""Public benchmark instances as scenarios.

A folder holds one set: its instances as `NAME.txt` or as folders, and `best_known.csv` with the
columns `instance` and `best_known`. The folder's name says the format. Scenario files are read as
they are.
"""

import csv
import json
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from covey import BadInput, Scenario
from covey.model.validation import parse

# For each operation: its predecessors, and its time on each machine that can do it.
_Operations = list[tuple[list[int], dict[int, int]]]


@dataclass(frozen=True)
class Instance:
    kind: str
    name: str
    scenario: Scenario
    best_known: float | None = None


def read_fjsp(text: str) -> Scenario:
    """Brandimarte's format: jobs and machines, and then for each job its chain of operations."""
    header, _, body = text.strip().partition("\n")
    numbers, operations = map(int, body.split()), _Operations()
    for _ in range(int(header.split()[0])):
        for step in range(next(numbers)):
            operations.append(([len(operations) - 1] if step else [], _options(numbers)))
    return _shop(operations)


def read_fjsp_dag(text: str) -> Scenario:
    """The format of Birgin et al.: operations, arcs and machines; the arcs; the operations."""
    numbers = (int(word) for line in text.splitlines() for word in line.partition("#")[0].split())
    count, arcs, _ = next(numbers), next(numbers), next(numbers)
    before: dict[int, list[int]] = defaultdict(list)
    for _ in range(arcs):
        first, second = next(numbers), next(numbers)
        before[second].append(first)
    return _shop([(before[operation], _options(numbers)) for operation in range(count)])


def read_jsp(text: str) -> Scenario:
    """Taillard's job shops: jobs and machines, and then each job's machines with their times."""
    numbers, operations = map(int, text.split()), _Operations()
    jobs, machines = next(numbers), next(numbers)
    for step in list(range(machines)) * jobs:
        before = [len(operations) - 1] if step else []
        operations.append((before, {next(numbers): next(numbers)}))
    return _shop(operations)


def read_mtsp(text: str) -> Scenario:
    """A line that ends with the number of salesmen, and then `id x y`, the depot first."""
    header, *lines = (line.split() for line in text.splitlines() if line.strip() not in ("", "EOF"))
    (_, depot), *cities = ((id, {"x": float(x), "y": float(y)}) for id, x, y in lines)
    tasks = [{"id": id, "duration": 0, "location": place} for id, place in cities]
    devices = [
        {"id": f"s{number}", "location": depot, "return_to_base": True}
        for number in range(int(header[-1]))
    ]
    return parse(Scenario, {"tasks": tasks, "devices": devices})


def read_lines(folder: Path) -> Scenario:
    """Roads to fly along in the wind. `node_data` has `id x y`, `req_edge_list` pairs of ids."""
    nodes, edges = (
        [
            line.split()
            for line in (folder / name).read_text("utf-8-sig").splitlines()
            if line.strip()
        ]
        for name in ("node_data", "req_edge_list")
    )
    places = {id: {"x": float(x), "y": float(y)} for id, x, y, *_ in nodes}
    tasks = [
        {"id": f"e{number}", "duration": 0, "path": [places[a], places[b]], "speed": 7}
        for number, (a, b) in enumerate(edges)
    ]
    device = {"id": "uav", "location": places[edges[0][0]], "speed": 10, "return_to_base": True}
    world = {"wind": {"speed": 2, "from": 225}}
    return parse(Scenario, {"tasks": tasks, "devices": [device], "world": world})


def _from_text(reader: Callable[[str], Scenario]) -> Callable[[Path], Scenario]:
    return lambda path: reader(path.read_text("utf-8-sig"))


READERS: dict[str, Callable[[Path], Scenario]] = {
    "fjsp": _from_text(read_fjsp),
    "fjsp_dag": _from_text(read_fjsp_dag),
    "jsp": _from_text(read_jsp),
    "lines": read_lines,
    "mtsp": _from_text(read_mtsp),
    "mtsp_large": _from_text(read_mtsp),
}


def find_instances(folder: Path) -> Iterator[Instance]:
    """All sets and scenario files in a folder and below. A scenario's kind is its name's stem."""
    for table in sorted(folder.rglob("best_known.csv")):
        kind = table.parent.resolve().name
        if kind not in READERS:
            raise BadInput(f"{table.parent}: a set's folder is named one of {', '.join(READERS)}")
        for row in csv.DictReader(table.read_text("utf-8-sig").splitlines()):
            if not (row.get("instance") and row.get("best_known")):
                raise BadInput(f"{table}: each row needs an `instance` and a `best_known`")
            name = row["instance"]
            path = table.with_name(name if kind == "lines" else f"{name}.txt")
            scenario = _read(path, READERS[kind])
            yield Instance(kind, name, scenario, float(row["best_known"]))
    for path in sorted(set(folder.rglob("*.json")) - set(folder.rglob("*.actual.json"))):
        scenario = _read(path, _from_text(lambda text: parse(Scenario, json.loads(text))))
        yield Instance(path.stem.partition("-")[0], path.stem, scenario)


def _read(path: Path, reader: Callable[[Path], Scenario]) -> Scenario:
    try:
        return reader(path)
    except (StopIteration, IndexError, KeyError):
        raise BadInput(f"{path}: it ends too soon") from None
    except (OSError, ValueError, BadInput) as error:
        raise BadInput(f"{path}: {error}") from None


def _options(numbers: Iterator[int]) -> dict[int, int]:
    return {next(numbers): next(numbers) for _ in range(next(numbers))}


def _shop(operations: _Operations) -> Scenario:
    tasks: list[dict[str, Any]] = []
    machines: dict[int, dict[str, int]] = defaultdict(dict)
    for number, (before, times) in enumerate(operations):
        after = [f"o{other}" for other in before]
        tasks.append({"id": f"o{number}", "duration": min(times.values()), "after": after})
        for machine, time in times.items():
            machines[machine][f"o{number}"] = time
    devices = [
        {"id": f"m{machine}", "interests": list(times), "durations": times}
        for machine, times in sorted(machines.items())
    ]
    return parse(Scenario, {"tasks": tasks, "devices": devices})
