"""The benchmark's readers and peers."""

import pytest

from benchmarks import peers
from benchmarks.instances import find_instances
from covey import BadInput, simulate
from covey.verify import schedule_faults

# Each with its optimum.
SETS = {
    "fjsp": ("2 2 1.5\n2  2 1 3 2 5  1 2 4\n1  2 1 6 2 2\n", 7),
    "fjsp_dag": ("# a join\n3 2 2\n0 2\n1 2\n1 0 4\n2 0 1 1 3\n2 0 2 1 9\n", 6),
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
