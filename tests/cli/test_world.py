"""A fleet's world from the command line and the client, and a scenario flown in one."""

import json

import pytest

from covey import BadInput, Refused, Result, Wind, World, Zone, load_scenario
from covey.verify import schedule_faults
from tests.support.scenarios import box, device, dock, task

WALL = box("wall", 60, -50, 70, 10)
CAR = {"places": [{"x": 0, "y": 0}, {"x": 100, "y": 0}], "seconds": [[0, 20], [25, 0]]}
WORLD = {
    "zones": [WALL],
    "wind": {"speed": 0.25, "from": 270},
    "docks": [dock("roof", 95)],
    "networks": {"car": CAR},
}


def test_submit_says_how_to_set_the_world_that_the_fleet_lacks(live, client, write):
    file = write([task("t", x=100)], [device("uav", 0, docks=["roof"])], world=WORLD)
    for command in ("submit", "fly"):
        refused = live(command, file)
        assert refused.status != 0 and "the zone 'wall'" in refused.err
        assert f"--fleet {client.fleet} --world {file}" in " ".join(refused.err.split())
    assert list(client.missions()) == []

    shown = live("fleet", "--world", file)
    assert "1 no-fly zone, wind of 0.25 from 270°, 1 dock, network car" in shown.out
    assert live("fleet", "--print-world").json == WORLD
    live("fleet", "--wind", "0.5 from 90")
    accepted = live("submit", file)
    assert accepted.status == 0 and "the fleet's wind counts" in accepted.err


def test_zones_and_wind_leave_the_rest_and_a_faulty_file_leaves_all(live, client, tmp_path):
    client.set_world(WORLD)
    file, other = tmp_path / "zones.json", box("other", 0, 5, 1, 6)
    file.write_text(json.dumps({"zones": [other]}))
    assert live("fleet", "--zones", file, "--wind", "none").status == 0
    changed = {"zones": [other], "docks": WORLD["docks"], "networks": {"car": CAR}}
    assert client.world() == changed

    file.write_text(json.dumps({"networks": {"car": CAR | {"seconds": [[0], [1, 0]]}}}))
    refused = live("fleet", "--world", file)
    assert refused.status == 2 and "ragged" in refused.err and client.world() == changed
    assert live("fleet", "--clear-world", "--print-world").json == {}


def test_the_client_takes_models_and_refuses_a_scenario_whose_world_is_missing(client):
    scenario = {"tasks": [task("t", x=100)], "world": WORLD}
    with pytest.raises(Refused, match=r"the network 'car'.*set_world"):
        client.submit(scenario)
    client.set_world(World(networks={"car": CAR}, docks=WORLD["docks"]))
    client.change_world(zones=[Zone(**WALL)], wind=Wind(speed=0.25, from_=270))
    assert client.world() == WORLD and "networks" not in client.world(networks=False)
    assert client.submit(scenario)["id"]
    with pytest.raises(BadInput, match="did you mean 'wind'"):
        client.change_world(wnd=None)


@pytest.mark.slow
def test_run_flies_round_zones_along_paths_and_by_way_of_docks(start, write):
    path = [{"x": 130, "y": 0}, {"x": 130, "y": 20}, {"x": 100, "y": 20}]
    tasks = [
        task("line", 5, path=path, requires=["air"]),
        task("visit", 5, x=100, requires=["van"]),
    ]
    devices = [
        device("uav", 0, skills=["air"], endurance=260, docks=["roof"], return_to_base=True),
        device("van", 0, skills=["van"], travel="car"),
    ]
    file = write(tasks, devices, world=WORLD)
    run = start("run", file, "--policy", "lookahead", "--speedup", 40, "--json")
    assert run.process.wait(120) == 0, run.err
    result = Result.model_validate_json(run.out)
    assert schedule_faults(load_scenario(file), result, slack=10) == []
    assert result.returns[0].via and result.recharges[0].location
