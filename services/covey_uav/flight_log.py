"""Each UAV's own record of its work, against which the platform's can be audited."""

import hashlib
import json
import re
from pathlib import Path

from covey.client.assignment import Assignment


class FlightLog:
    """A file of JSON lines: one when work begins, and one when it has ended or was interrupted.

    Every line is a single write, so the file is whole after `kill -9`.
    """

    def __init__(self, folder: Path, fleet: str, device: str) -> None:
        readable = re.sub(r"[^A-Za-z0-9_-]", "_", device)[:40]
        digest = hashlib.sha256(device.encode()).hexdigest()[:12]
        self._path = folder / fleet / f"{readable}-{digest}.jsonl"
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._device = device

    def write(self, event: str, assignment: Assignment, time: float) -> None:
        line = {
            "event": event,
            "time": time,
            "device": self._device,
            "assignment": assignment.id,
            "mission": assignment.mission,
            "task": assignment.task.id,
        }
        # Opened each time, since thousands of UAVs would use up the process's descriptors.
        with self._path.open("ab", buffering=0) as file:
            file.write(json.dumps(line).encode() + b"\n")
