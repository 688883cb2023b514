"""Plans and results, for people."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

from covey.errors import some
from covey_cli.terminal import clock, counted, print_facts, print_table, say, span

if TYPE_CHECKING:
    from covey.model import Mission
    from covey.model.results import Result, TaskLeg
    from covey.planning import Plan


def print_plan(mission: Mission, plan: Plan, rows: int) -> None:
    by_level: dict[int, list[str]] = defaultdict(list)
    for id, level in plan.levels.items():
        by_level[level].append(id)
    size = f"{counted(len(mission.tasks), 'task')} on {counted(len(by_level), 'level')}"
    named = min(rows, 8)
    say(f"{mission.name or 'Mission'}: {size}", "bold")
    print_facts(
        [
            ("Critical path", some(plan.critical_path, named, " -> ")),
            ("Its length", span(plan.critical_path_length)),
            ("Final tasks", some(plan.final_tasks, named)),
        ]
    )
    levels = ((n, f"{len(ids):,}", some(ids, min(rows, 4))) for n, ids in sorted(by_level.items()))
    print_table("Levels", (">Level", ">Tasks", "Ids"), levels, len(by_level), rows)

    shown = plan.priority[: rows or None]
    wanted = set(shown)
    tasks = {task.id: task for task in mission.tasks if task.id in wanted}
    sequence = (
        (rank, id, plan.levels[id], clock(tasks[id].duration), some(tasks[id].after, 3))
        for rank, id in enumerate(shown, 1)
    )
    columns = (">#", "Task", ">Level", ">Duration", "After")
    print_table("Priority sequence", columns, sequence, len(plan.priority), rows)
    print_lateness("Deadlines that no fleet can meet", plan.impossible_deadlines, rows)


def print_result(title: str, result: Result, rows: int, by_other_means: int = 0) -> None:
    routes: dict[str, list[TaskLeg]] = defaultdict(list)
    for leg in result.assignments:
        routes[leg.device].append(leg)
    done = f"{len(result.assignments):,}, by {counted(len(routes), 'device')}"
    late = f"{counted(len(result.late), 'task')}, by {span(sum(result.late.values()))} in all"
    say(title, "bold")
    print_facts(
        [
            ("Makespan", span(result.makespan)),
            ("Lower bound", span(result.lower_bound)),
            ("Tasks done", done),
            ("Marked as done", f"{by_other_means:,}" if by_other_means > 0 else None),
            ("Recharges", f"{len(result.recharges):,}" if result.recharges else None),
            ("Late", late if result.late else None),
        ]
    )
    devices = (
        (
            id,
            len(legs),
            clock(sum(leg.start - leg.depart for leg in legs)),
            clock(sum(leg.finish - leg.start for leg in legs)),
            clock(max(leg.finish for leg in legs)),
        )
        for id, legs in sorted(routes.items())
    )
    columns = ("Device", ">Tasks", ">Travel and waiting", ">Work", ">Last finish")
    print_table("Devices", columns, devices, len(routes), rows)
    schedule = (
        (leg.task, leg.device, clock(leg.depart), clock(leg.start), clock(leg.finish))
        for leg in result.assignments
    )
    columns = ("Task", "Device", ">Depart", ">Start", ">Finish")
    print_table("Schedule", columns, schedule, len(result.assignments), rows)
    print_lateness("Late tasks", result.late, rows)


def print_lateness(title: str, late: dict[str, float], rows: int) -> None:
    worst_first = ((id, clock(late[id])) for id in sorted(late, key=lambda id: -late[id]))
    print_table(title, ("Task", ">Late by"), worst_first, len(late), rows)
