"""What the devices say that they did, from the logs that UAV workers keep."""

import json
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import inf
from pathlib import Path
from typing import Literal, NamedTuple


class Line(NamedTuple):
    event: Literal["began", "ended", "interrupted"]
    time: float
    device: str
    assignment: str
    mission: str
    task: str


class Work(NamedTuple):
    """One stretch of work on a task, in Unix time. It is `done` if the device saw it through."""

    device: str
    assignment: str
    mission: str
    task: str
    began: float
    until: float
    done: bool


class LogReader:
    """Follows the logs in a fleet's folder, also while they are being written."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._offsets: dict[Path, int] = {}

    def new_lines(self) -> list[Line]:
        lines: list[Line] = []
        for path in self._folder.glob("*.jsonl"):
            offset = self._offsets.get(path, 0)
            if path.stat().st_size > offset:
                with path.open("rb") as file:
                    file.seek(offset)
                    *whole, part = file.read().split(b"\n")
                    self._offsets[path] = file.tell() - len(part)
                for fields in map(json.loads, whole):
                    lines.append(Line(*(fields[name] for name in Line._fields)))
        return lines


def read_work(folder: Path, kills: Sequence[float] = ()) -> list[Work]:
    return pair_lines(LogReader(folder).new_lines(), kills)


def pair_lines(lines: Iterable[Line], kills: Sequence[float] = ()) -> list[Work]:
    """`kills` are the moments at which workers were killed.

    Work with no end in the log lasts until the next of those, and for ever if there is none.
    """
    work: list[Work] = []
    begun: dict[tuple[str, ...], list[float]] = defaultdict(list)
    for line in sorted(lines, key=lambda line: line.time):
        starts = begun[line[2:]]
        if line.event == "began":
            starts.append(line.time)
        elif starts:
            work.append(Work(*line[2:], starts.pop(), line.time, line.event == "ended"))
        else:
            raise ValueError(f"a log ends work that never began: {line}")
    ends = [*sorted(kills), inf]
    for (device, assignment, mission, task), starts in begun.items():
        for began in starts:
            until = ends[bisect_left(ends, began)]
            work.append(Work(device, assignment, mission, task, began, until, done=False))
    return sorted(work, key=lambda stretch: (stretch.began, stretch.until))
