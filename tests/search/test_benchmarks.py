"""The benchmark's readers and peers."""

import pytest

from benchmarks import peers
from benchmarks.checking import Checker
from benchmarks.instances import find_instances
from covey import BadInput, simulate
from covey.verify import schedule_faults

# Each with its optimum.
SETS = {
    "fjsp": ("2 2 1.5\n2  2 1 3 2 5  1 2 4\n1  2 1 6 2 2\n", 7),
    "fjsp_dag": ("# a join\n3 2 2\n0 2\n1 2\n1 0 4\n2 0 1 1 3\n2 0 2 1 9\n", 6),
    "jsp": ("2 2\n0 3 1 2\n1 2 0 4\n", 7),
    "mtsp": ("line EUC_2D 4 2\n\n1 0 0\n2\t3\t4\n3 6 8\n4 -5 0\nEOF\n", 20),
}


def write(tmp_path, kind, text):
    (tmp_path / kind).mkdir()
    (tmp_path / kind / "one.txt").write_text(text)
    (tmp_path / kind / "best_known.csv").write_text("instance,best_known\none,1\n")


@pytest.mark.parametrize("kind", SETS)
def test_each_format_is_read_and_solved(tmp_path, kind):
    text, optimum = SETS[kind]
    write(tmp_path, kind, text)
    [instance] = find_instances(tmp_path)
    result = simulate(instance.scenario)
    assert result.makespan == pytest.approx(optimum)
    sequences = {}
    for visit in result.assignments:
        sequences.setdefault(visit.device, []).append(visit.task)
    retimed = peers.timed(instance.scenario, sequences)
    assert retimed.makespan == pytest.approx(optimum)
    assert not schedule_faults(instance.scenario, retimed)


@pytest.mark.parametrize("kind", SETS)
@pytest.mark.parametrize("text", ["", "2 2\n1 1", "x y z\n1 2 3"])
def test_a_damaged_file_is_named(tmp_path, kind, text):
    write(tmp_path, kind, text)
    with pytest.raises(BadInput, match=r"one\.txt"):
        list(find_instances(tmp_path))


def test_lines_are_flown_in_the_wind_and_a_second_checker_can_refuse_a_result(tmp_path):
    (folder := tmp_path / "lines" / "one").mkdir(parents=True)
    (folder / "node_data").write_text("a 0 0 50\nb 100 -100 50\n")
    (folder / "req_edge_list").write_text("a b\n")
    (folder.parent / "best_known.csv").write_text("instance,best_known\none,1\n")
    [instance] = find_instances(tmp_path)
    result = peers.timed(instance.scenario, {"uav": ["e0"]}, backwards={"e0"})
    # The wind of 2 blows across the line, which is flown at 7 and flown to at 10.
    assert result.makespan == pytest.approx(20_000**0.5 * (45**-0.5 + 96**-0.5))
    Checker()("one", instance.scenario, result)
    (script := tmp_path / "check.py").write_text("raise SystemExit('too slow')")
    with pytest.raises(SystemExit, match="one is invalid: too slow"):
        Checker(script)("one", instance.scenario, result)
