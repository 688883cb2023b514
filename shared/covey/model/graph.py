"""The precedence graph of some tasks, by their position in the sequence."""

from collections.abc import Sequence
from itertools import chain, repeat

from covey.errors import BadInput, Problem
from covey.model.links import ready_time
from covey.model.specs import Task

_MOST_SHOWN = 50


class Graph:
    """Successors, levels and a topological order. Predecessors not in `tasks` are `outside`."""

    def __init__(self, tasks: Sequence[Task], index: dict[str, int] | None = None) -> None:
        self.tasks = tasks
        self.index = index = index or {task.id: i for i, task in enumerate(tasks)}
        self.outside: set[str] = set()
        self.successors: list[list[int]] = [[] for _ in tasks]
        afters = [task.after for task in tasks]
        successors, unmet = self.successors, list(map(len, afters))
        # In a big graph each look-up misses the cache, and only a tight loop lets those overlap.
        names = list(chain.from_iterable(afters))
        owners = chain.from_iterable(map(repeat, range(len(tasks)), tuple(unmet)))
        for name, before, i in zip(names, list(map(index.get, names)), owners, strict=True):
            if before is None:
                self.outside.add(name)
                unmet[i] -= 1
            else:
                successors[before].append(i)

        # Algorithm 1. The queue is in order of level, so a task's last predecessor is its deepest.
        self.levels = levels = [1] * len(tasks)
        self.order = order = [i for i, count in enumerate(unmet) if not count]
        for i in order:
            for successor in successors[i]:
                unmet[successor] -= 1
                if not unmet[successor]:
                    levels[successor] = levels[i] + 1
                    order.append(successor)
        if len(order) < len(tasks):
            raise BadInput(Problem("tasks", f"cycle: {self._cycle(unmet)}"))

    def chains(self, durations: Sequence[float]) -> list[float]:
        """For each task, the length of the longest chain of work that starts with it."""
        chains, successors = list(durations), self.successors
        chain_of = chains.__getitem__
        for i in reversed(self.order):
            if following := successors[i]:
                chains[i] += max(map(chain_of, following))
        return chains

    def earliest_finishes(
        self, durations: Sequence[float], arrivals: Sequence[float]
    ) -> list[float]:
        """When each task could finish with unlimited devices, the first of them there by then."""
        finishes, index = [0.0] * len(self.tasks), self.index

        def finish_of(id: str) -> float:
            return finishes[index[id]] if id in index else 0.0

        for i in self.order:
            finishes[i] = max(arrivals[i], ready_time(self.tasks[i], 0.0, finish_of)) + durations[i]
        return finishes

    def _cycle(self, unmet: list[int]) -> str:
        """Walk back through unmet predecessors until a task repeats."""
        seen: dict[int, int] = {}
        i = next(i for i, count in enumerate(unmet) if count)
        while i not in seen:
            seen[i] = len(seen)
            known = (self.index[name] for name in self.tasks[i].after if name in self.index)
            i = next(before for before in known if unmet[before])
        names = [self.tasks[j].id for j in [*list(seen)[seen[i] :], i]][::-1]
        if len(names) > _MOST_SHOWN:
            names[_MOST_SHOWN - 1 : -1] = [f"({len(names) - _MOST_SHOWN} more)"]
        return " -> ".join(names)
