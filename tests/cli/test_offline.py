"""`covey plan` and `covey simulate`, and what all commands do with bad input."""

import json
import os
import subprocess
import sys
import xml.etree.ElementTree as ElementTree
from typing import get_args

import pytest

from covey import Noise, simulate
from covey.model import PolicyName
from covey_cli import options
from covey_cli.inputs import EXAMPLE, Source, read_scenario
from covey_cli.scenarios import pleasant_speedup
from covey_cli.terminal import clock
from tests.support.scenarios import SIX_TASKS, device, task
from tests.support.stack import COVEY, covey

TWO_DEVICES = [device("a"), device("b")]


def test_plan_prints_the_contracts_json(cli, write):
    plan = cli("plan", write(SIX_TASKS), "--json").json
    assert plan["levels"] == {"t1": 1, "t2": 1, "t3": 1, "t4": 2, "t5": 2, "t6": 3}
    assert plan["final_tasks"] == ["t6"]
    assert plan["priority"] == ["t3", "t2", "t1", "t5", "t4", "t6"]
    assert (plan["critical_path"], plan["critical_path_length"]) == (["t3", "t5", "t6"], 12)


def test_plan_names_hopeless_deadlines(cli, write):
    out = cli("plan", write([task("a", 60), task("b", 60, "a", deadline=30)])).out
    assert "a -> b" in out
    assert out.partition("Deadlines that no fleet can meet")[2].split()[-2:] == ["b", "0:01:30"]


def test_a_big_plan_is_abbreviated_for_people_and_whole_as_json(write):
    file = write([task(f"t{i}", 1, *[f"t{i - 1}"][:i]) for i in range(20_001)])
    text = covey("plan", file).stdout
    assert text.count("\n") < 70
    assert text.endswith("and 19,981 more (--rows 0 shows all)\n")
    assert len(json.loads(covey("plan", file, "--json").stdout)["priority"]) == 20_001


def test_rows_0_shows_everything(cli):
    assert cli("plan", EXAMPLE, "--rows", 0).out.count(" more") == 0
    assert "and 22 more (--rows 0" in cli("plan", EXAMPLE, "--rows", 3).out


def test_simulate_reports_the_makespan(cli, write):
    file = write(SIX_TASKS, TWO_DEVICES)
    assert cli("simulate", file, "--policy", "priority", "--json").json["makespan"] == 12
    assert "0:00:12 (12 s)" in cli("simulate", file, "--policy", "priority").out


def test_simulate_passes_on_noise_and_seed(cli):
    flags = ("--work-noise", 0.3, "--travel-noise", 0.1, "--dropouts", 0.2, "--seed", 7)
    printed = cli("simulate", EXAMPLE, "--policy", "priority", "--json", *flags).json
    noise = Noise(work=0.3, travel=0.1, dropouts=0.2, seed=7)
    result = simulate(read_scenario(Source(None)), "priority", noise=noise)
    assert printed == result.model_dump(mode="json")


def test_devices_can_come_from_a_second_file_and_yaml_is_read(cli, write, tmp_path):
    (tmp_path / "fleet.yaml").write_text("devices:\n- id: solo\n")
    flags = ("--devices", tmp_path / "fleet.yaml", "--policy", "priority", "--json")
    result = cli("simulate", write(SIX_TASKS, TWO_DEVICES), *flags).json
    assert {visit["device"] for visit in result["assignments"]} == {"solo"}


def test_the_example_takes_a_pleasant_while():
    example = read_scenario(Source(None))
    seconds = simulate(example, "priority").makespan / pleasant_speedup(example, "priority")
    assert 15 < seconds < 30


@pytest.mark.parametrize("command", ["simulate", "run"])
def test_an_impossible_task_is_named_with_status_1(cli, write, command):
    file = write([task("ok"), task("dive", requires=["sonar"])], TWO_DEVICES)
    status, out, err = cli(command, file, "--json")
    assert (status, out) == (1, "")
    assert "task 'dive': no device has the skill 'sonar'" in err


@pytest.mark.parametrize("command", ["plan", "simulate", "run", "submit", "fly"])
@pytest.mark.parametrize(
    ("tasks", "message"),
    [
        ([task("a", 1, "b"), task("b", 1, "a")], "cycle: a -> b -> a"),
        ([task("deck"), task("b", 1, "dekc")], "did you mean 'deck'?"),
        ([{"id": "a", "duration": 1, "aftre": []}], "did you mean 'after'?"),
        ([task("a"), task("a")], "duplicate id"),
        ([task("a", float("nan"))], "task 'a', duration: must be a finite number"),
        ([task("a", location={"lat": 91, "lon": 0})], "location.lat: must be at most 90"),
    ],
)
def test_a_bad_mission_is_status_2_with_file_place_and_cause(cli, write, command, tasks, message):
    status, out, err = cli(command, write(tasks, TWO_DEVICES), "--json")
    assert (status, out) == (2, "")
    assert "mission.json" in err
    assert message in err


@pytest.mark.parametrize("content", [None, b"", b"{", b"\xff\xfe\x00", b"12", b"[" * 5000])
@pytest.mark.parametrize("name", ["odd.json", "odd.yaml"])
def test_an_unreadable_file_is_status_2(cli, tmp_path, name, content):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    status, _, err = cli("plan", tmp_path / name)
    assert status == 2
    assert name in err


@pytest.mark.parametrize(
    "flags",
    [("--speedup", "nan"), ("--speedup", 0), ("--dropouts", 2), ("--policy", "x"), ("--attach",)],
)
def test_a_bad_option_is_named(cli, flags):
    status, _, err = cli("run", *flags)
    assert status == 2
    assert flags[0] in err


def test_a_mission_without_devices_says_how_to_add_them(cli, write):
    status, _, err = cli("simulate", write(SIX_TASKS))
    assert status == 2
    assert "--devices" in err


def test_users_text_is_neither_markup_nor_a_control_code(cli, write):
    tasks = [task("[bold]a[/x]"), task(":smile:\x9b2J")]
    file = write(tasks, [device("[/]")], name="\x1b[2Jname")
    for arguments in (("plan", file), ("simulate", file, "--policy", "priority")):
        out = cli(*arguments).out
        assert "[bold]a[/x]" in out
        assert ":smile:\\x9b2J" in out
        assert "\\x1b[2Jname" in out
    assert "\x1b" not in cli("plan", write([{"id": "a", "duration": 1, "\x1b[2J": 0}])).err


@pytest.mark.parametrize("command", [("plan",), ("simulate", "--policy", "priority")])
def test_a_plot_shows_names_as_they_are(cli, write, tmp_path, command):
    tasks = [task("$\\oops$<b>", 100, x=0), task("橋", 0, "$\\oops$<b>", x=5)]
    file = write(tasks, [device("_uav", x=1)], name="a\x01b")
    assert cli(*command, file, "--plot", tmp_path / "plot.svg").status == 0
    ElementTree.parse(tmp_path / "plot.svg")
    assert "$\\oops$&lt;b&gt;" in (tmp_path / "plot.svg").read_text()


def test_plots_of_crowded_and_empty_missions(cli, write, tmp_path):
    crowd = [task(f"t{i}", 1, *[f"t{i - 50}"] * (i >= 50)) for i in range(150)]
    for number, (command, tasks) in enumerate([("plan", crowd), ("plan", []), ("simulate", [])]):
        plot = tmp_path / f"{number}.png"
        policy = ("--policy", "priority") * (command == "simulate")
        file = write(tasks, TWO_DEVICES, open=True)
        assert cli(command, file, *policy, "--plot", plot).status == 0
        assert plot.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("name", "cause"), [("no/such.png", "no folder"), ("plot.txt", ".png"), (".", "is a folder")]
)
def test_an_unwritable_plot_is_refused(cli, tmp_path, name, cause):
    status, out, err = cli("simulate", EXAMPLE, "--plot", tmp_path / name)
    assert (status, out) == (2, "")
    assert cause in err


@pytest.mark.parametrize("flags", [(), ("--json",)])
def test_a_closed_pipe_ends_it_quietly(flags):
    read, closed = os.pipe()
    os.close(read)
    done = subprocess.run([*COVEY, "plan", EXAMPLE, *flags], stdout=closed, stderr=subprocess.PIPE)
    os.close(closed)
    assert done.stderr == b""


def test_listing_the_commands_loads_nothing_heavy():
    code = "import sys, covey_cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "typer" in loaded
    heavy = {"celery", "fastapi", "httpx", "matplotlib", "numba", "numpy", "covey.model", "redis"}
    assert not heavy.intersection(loaded)


def test_the_policy_option_offers_the_models_policies():
    offered = get_args(get_args(options.Policy)[0])[0]
    assert get_args(offered) == get_args(PolicyName)


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(0, "0:00:00"), (2.34, "0:00:02.3"), (59.97, "0:01:00"), (90_061.4, "25:01:01")],
)
def test_times_read_like_a_clock(seconds, text):
    assert clock(seconds) == text
