"""No schedule counts in a benchmark unless it is valid."""

import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from covey import Result, Scenario
from covey.verify import schedule_faults


@dataclass(frozen=True)
class Checker:
    # A second opinion: a Python program that takes a scenario and a result, and fails on a fault.
    script: Path | None = None

    def __call__(self, name: str, scenario: Scenario, result: Result) -> Result:
        if faults := schedule_faults(scenario, result) or self._second_opinion(scenario, result):
            raise SystemExit(f"{name} is invalid: {faults[0]}")
        return result

    def _second_opinion(self, scenario: Scenario, result: Result) -> list[str]:
        if self.script is None:
            return []
        with tempfile.TemporaryDirectory() as folder:
            files = Path(folder, "scenario.json"), Path(folder, "result.json")
            files[0].write_text(scenario.model_dump_json(exclude_unset=True), "utf-8")
            files[1].write_text(result.model_dump_json(), "utf-8")
            run = subprocess.run(
                [sys.executable, self.script, *files], capture_output=True, text=True
            )
        return [run.stdout + run.stderr] if run.returncode else []
