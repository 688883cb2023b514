"""The paper's Algorithms 1 to 3: levels, final tasks and the priority sequence."""

from covey.errors import BadInput
from covey.model import Mission, graph_of
from covey.model.fields import Frozen
from covey.model.graph import Graph

_ROUNDING = 1e-9


class Plan(Frozen):
    """What follows from a mission's graph alone, whatever the fleet."""

    levels: dict[str, int]
    final_tasks: list[str]
    priority: list[str]
    critical_path: list[str]
    critical_path_length: float
    # Task id to the seconds by which it is late even with unlimited devices and no travel.
    impossible_deadlines: dict[str, float] = {}  # noqa: RUF012


def plan(mission: Mission) -> Plan:
    """Plan a mission in O((tasks + dependencies) log tasks).

    Algorithm 3 keeps removing the head of a critical sequence. Removing a head changes no chain
    that starts at another task, so that is the order of the longest chain from each task. Ties go
    to the lower level, which keeps a task of zero duration ahead of its successors.
    """
    if not isinstance(mission, Mission):
        raise BadInput(
            f"plan takes a Mission, not a {type(mission).__name__}: "
            "use covey.Mission(**fields) or covey.load_scenario(path)"
        )
    tasks = mission.tasks
    graph = graph_of(mission)
    ids = [task.id for task in tasks]
    durations = [task.duration for task in tasks]
    chains = graph.chains(durations)

    # Stable sorts, least significant key first, are much faster than one sort of tuples.
    sequence = sorted(range(len(tasks)), key=ids.__getitem__)
    sequence.sort(key=graph.levels.__getitem__)
    sequence.sort(key=chains.__getitem__, reverse=True)

    path = sequence[:1]
    while path and (following := graph.successors[path[-1]]):
        path.append(min(following, key=lambda i: (-chains[i], graph.levels[i], ids[i])))

    return Plan.model_construct(
        levels=dict(zip(ids, graph.levels, strict=True)),
        final_tasks=[id for id, after in zip(ids, graph.successors, strict=True) if not after],
        priority=[ids[i] for i in sequence],
        critical_path=[ids[i] for i in path],
        critical_path_length=chains[path[0]] if path else 0.0,
        impossible_deadlines=_impossible_deadlines(graph, durations),
    )


def _impossible_deadlines(graph: Graph, durations: list[float]) -> dict[str, float]:
    if all(task.deadline is None for task in graph.tasks):
        return {}
    finishes = graph.earliest_finishes(durations, [0.0] * len(durations))
    return {
        task.id: finish - task.deadline
        for task, finish in zip(graph.tasks, finishes, strict=True)
        if task.deadline is not None and finish > task.deadline + _ROUNDING
    }
