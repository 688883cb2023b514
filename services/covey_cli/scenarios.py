"""What the commands that fly a scenario need to know about it."""

import math
import time
from pathlib import Path

from covey.errors import BadInput, Impossible
from covey.model import PolicyName, Scenario
from covey.model.fields import Origin
from covey.rules.bounds import lower_bound
from covey.simulation.actual import Actual
from covey.simulation.noise import Noise
from covey_cli.inputs import Source, check_scenario, naming, read_data
from covey_cli.options import Files

_PLEASANT_SECONDS = 22.0


def require_devices(scenario: Scenario) -> Scenario:
    if not scenario.devices:
        raise BadInput("the scenario has no devices; list them under `devices`, or give --devices")
    return scenario


def read_actual(told: Scenario, path: Path | None, options: Files) -> Actual | None:
    """It is read with the same options as the scenario that it belongs to."""
    if path is None:
        return None
    source = Source(path, options, for_devices=not told.tasks)
    data = {"tasks": [], **read_data(source), "open": True}
    actual = check_scenario(source, data, Origin(time.time()))
    with naming(path):
        return Actual.of(told, actual)


def pleasant_speedup(scenario: Scenario, policy: PolicyName) -> float:
    """A round speed-up at which the mission is short enough to watch."""
    from covey.simulation.simulate import simulate

    try:
        makespan = simulate(scenario, "lookahead" if policy == "search" else policy).makespan
    except Impossible:
        if policy != "search":
            raise
        # The search may yet fit the tasks into the devices' hours.
        makespan = lower_bound(scenario)
    exact = min(max(1.0, makespan / _PLEASANT_SECONDS), 1e6)
    step = max(1.0, 10.0 ** math.floor(math.log10(exact)) / 2)
    return round(exact / step) * step


def dropout_times(scenario: Scenario, noise: Noise | None) -> dict[str, float] | None:
    if noise is None or not noise.dropouts:
        return None
    return noise.dropout_times(scenario, lower_bound(scenario))


def timeout_for(noise: Noise | None, speedup: float) -> dict[str, float]:
    """The setting with which a fleet notices drop-outs as soon as the simulator does."""
    if noise is None or not noise.dropouts:
        return {}
    return {"device_timeout": max(1.0, noise.noticed_after / speedup)}
