import json

import pytest

from covey import Scenario
from covey.dashboard.report import report_html
from covey.errors import Impossible
from covey.model import FleetSettings
from covey.simulation.simulate import run_simulation
from covey_cli.inputs import EXAMPLE


@pytest.fixture(scope="module")
def run():
    scenario = Scenario.model_validate_json(EXAMPLE.read_text())
    return run_simulation(scenario, FleetSettings(policy="priority"))


def embedded(html):
    return json.loads(html.partition('id="report">')[2].partition("</script>")[0])


def test_a_scene_has_the_results_times_and_ends_with_the_last_flight_home(run):
    report, result = embedded(report_html("priority", run, lambda policy: run)), run.result()
    ids, devices = report["outline"]["tasks"], report["runs"][0]["scene"]["devices"]
    legs = [(device["id"], leg) for device in devices for leg in device["legs"]]
    drawn = {ids[leg["task"]]["id"]: (id, leg["start"]) for id, leg in legs if "task" in leg}
    expected = {v.task: (v.device, pytest.approx(v.start, abs=1e-3)) for v in result.assignments}
    assert drawn == expected
    home = max(device["legs"][-1]["arrive"] for device in devices)
    assert home == pytest.approx(result.makespan, abs=1e-2)


def test_a_policy_that_cannot_finish_is_reported_beside_the_others(run):
    def give_up(policy):
        raise Impossible({"deck": "no device is left"})

    runs = embedded(report_html("priority", run, give_up))["runs"]
    assert [each.get("failure") for each in runs] == [None, *["task 'deck': no device is left"] * 2]
