import csv
import json

import pytest

from covey import CoveyError
from covey.study.design import Cell
from covey.study.runner import make_trials, run_locally
from covey.study.table import tabulate
from covey.study.trials import Reading
from covey_uav.study_tasks import run_on_workers
from tests.support.stack import Stack, covey


def test_study_writes_its_table_and_figures(tmp_path):
    done = covey("study", "--case", "A", "--instances", "1", "--json", "-o", str(tmp_path))
    assert done.returncode == 0, done.stderr
    cells = json.loads(done.stdout)["cells"]
    assert len(cells) == 26
    assert {"case", "sweep", "users", "levels", "policy", "ratio"} <= cells[0].keys()
    with (tmp_path / "table.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["ratio"]) for row in rows] == [cell["ratio"] for cell in cells]
    assert rows[0]["published"] == "1.413"
    assert sorted(path.name for path in tmp_path.glob("*.png")) == ["figure-4.png", "figure-5.png"]

    def total(policy):
        return sum(cell["ratio"] for cell in cells if cell["policy"] == policy)

    assert total("lookahead") < total("priority")


def test_a_generated_scenario_can_be_simulated(tmp_path):
    file = str(tmp_path / "graph.json")
    assert covey("generate", "--tasks", "30", "--skills", "3", "-o", file).returncode == 0
    done = covey("simulate", file, "--policy", "lookahead", "--json")
    assert len(json.loads(done.stdout)["assignments"]) == 30


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["study", "--instances", "2001"], "from 1 to 2,000"),
        (["study", "--json", "--broker-url", "amqp://127.0.0.1"], "--broker-url: must name"),
        (["generate", "--tasks", "2"], "can't fill 6 levels"),
    ],
)
def test_bad_options_are_named(arguments, cause):
    done = covey(*arguments)
    assert done.returncode == 2 and cause in done.stderr


def test_workers_give_the_same_results_even_if_one_is_killed():
    trials = make_trials([Cell("A", "users", 50, 6)], ["priority"], 6, 0, Reading())
    with Stack(planner=False, allocators=0, workers=0, optimizer=False) as stack:
        with pytest.raises(CoveyError, match="no worker"):
            list(run_on_workers(stack.broker_url, trials, patience=0))
        stack.add("uav-1")
        outcomes = run_on_workers(stack.broker_url, [*trials[1:], *trials[:1] * 3], patience=120)
        found = [next(outcomes)]
        stack["uav-1"].kill()
        stack["uav-1"].start()
        found += outcomes
    assert len(found) == 4
    assert tabulate(found) == tabulate(run_locally(trials, processes=1))
