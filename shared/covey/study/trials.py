"""One piece of the study's work: some instances of one cell under one policy."""

from random import Random
from typing import Annotated

from pydantic import Field

from covey.model import FleetSettings, PolicyName, Scenario
from covey.model.fields import Frozen
from covey.model.validation import parse, paused_collector
from covey.planning import plan
from covey.study.crowd import Crowd
from covey.study.design import CASES, Cell
from covey.study.generator import generate


class Reading(Frozen):
    """What the paper leaves unsaid. The defaults were fitted to its table."""

    speed: Annotated[float, Field(ge=0.01, le=1e6)] = 8.0
    # How long a user stays idle before it arrives anew, in mean task durations.
    patience: Annotated[float, Field(ge=0.05, le=1000)] = 0.9


class Trial(Frozen):
    cell: Cell
    policy: PolicyName
    send_ahead: bool
    reading: Reading
    seed: int
    instances: tuple[int, ...]


def run_trial(trial: Trial) -> list[float]:
    """The makespan over the critical path's length, for each of its instances."""
    with paused_collector():
        return [_ratio(trial, instance) for instance in trial.instances]


def _ratio(trial: Trial, instance: int) -> float:
    cell, reading, case = trial.cell, trial.reading, CASES[trial.cell.case]
    # The policy is no part of the seed, so that all policies meet the same graphs and users.
    random = Random(" ".join(map(str, (trial.seed, *cell, instance))))
    scenario = parse(Scenario, generate(random, case, cell.users, cell.levels, reading.speed))
    settings = FleetSettings(policy=trial.policy, send_ahead=trial.send_ahead)
    patience = reading.patience * sum(case.durations) / 2
    makespan = Crowd(scenario, settings, random, case.interests, patience).run()
    return makespan / plan(scenario).critical_path_length
