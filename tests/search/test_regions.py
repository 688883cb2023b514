"""A large fleet's advice, which comes for some devices at a time."""

from math import inf
from random import Random

import msgspec
import pytest

from benchmarks.missions import bridges, layered
from covey import Scenario, simulate
from covey.model import FleetSettings
from covey.model.messages import Advise
from covey.model.validation import parse
from covey.search import regions
from covey.search.effort import Effort
from covey.search.proposal import propose
from covey.search.snapshot import Snapshot
from covey.simulation.engine import Simulation
from covey.verify import schedule_faults


class ByRegions(Simulation):
    """Every so often, it advises regions until each device has a route."""

    def __init__(self, given, interval):
        super().__init__(given, FleetSettings(policy="search"))
        self.regions, self.advised, self.interval, self.due = regions.Regions(), [], interval, 0.0

    def before_deciding(self):
        records = self.dispatcher.records
        while self.now >= self.due and (region := self.regions.next(records, self.now)):
            snapshot = Snapshot(records, self.now, region=region)
            start = {id: records.routes[id].legs for id in region.devices if id in records.routes}
            found = propose(snapshot, start, Effort(inf, 15 * len(snapshot.tasks) + 1)).routes
            routes = msgspec.to_builtins({id: found.get(id, []) for id in region.devices})
            advice = Advise(
                routes=routes, revision=records.fleet.revision, routes_to_come=region.others
            )
            self.dispatcher.apply_control(advice, self.now)
            self.advised.append(region)
        self.due = self.due if self.now < self.due else self.now + self.interval


@pytest.fixture
def small_regions(monkeypatch):
    monkeypatch.setattr(regions, "MOST_TASKS", 250)
    monkeypatch.setattr(regions, "MOST_DEVICES", 16)


@pytest.mark.slow
def test_regions_share_out_the_fleet_and_beat_lookahead(small_regions):
    random = Random(0)
    sites = [(39 + random.random() / 4, -76 + random.random() / 4) for _ in range(250)]
    given = parse(Scenario, bridges(0, sites, 250, 48))
    run = ByRegions(given, interval=1500)
    run.run()
    first = run.advised[:3]
    assert sorted(id for region in first for id in region.devices) == sorted(
        d.id for d in given.devices
    )
    assert [region.others for region in first] == [32, 16, 0]
    skills = {device.id: device.skills for device in given.devices}
    assert all(len({skills[id] for id in region.devices}) == 4 for region in first)
    assert not schedule_faults(given, run.result())
    assert run.result().makespan < simulate(given, "lookahead").makespan


def test_a_region_leaves_out_the_tasks_that_wait_for_one_elsewhere(small_regions):
    given = parse(Scenario, layered(1, tasks=300, devices=40, speed=2))
    run = ByRegions(given, interval=100)
    run.run()
    [tasks] = run.advised[0].tasks.values()
    assert 0 < len(tasks) < 120
    assert {id for each in tasks for id in each.after} <= {each.id for each in tasks}
    assert not schedule_faults(given, run.result())
