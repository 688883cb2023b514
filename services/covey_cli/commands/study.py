"""`covey study` and `covey generate`."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, get_args

import typer

from covey_cli import options as o
from covey_cli.outputs import check_writable
from covey_cli.terminal import console, note, print_json, print_table, say

if TYPE_CHECKING:
    from covey.study.runner import Outcomes
    from covey.study.table import Row

_BOTH = ("priority", "lookahead")
_READING = "What the paper leaves unsaid"

# Typer takes a repeated choice only as an enum.
Policies = StrEnum("Policies", ["priority", "lookahead", "search"])
Cases = StrEnum("Cases", {"A": "A", "B": "B", "C": "C", "D": "D", "E": "E", "F": "F"})

Seed = Annotated[
    int, typer.Option(callback=o.within(0, 2**32 - 1), metavar="N", help="For all that is random.")
]
Speed = Annotated[
    float,
    typer.Option(
        callback=o.within(0.01, 10**6),
        metavar="X",
        help="Distance that a user covers in a time unit.",
        rich_help_panel=_READING,
    ),
]


def _count(most: int, help: str, least: int = 1) -> object:
    return typer.Option(callback=o.within(least, most), metavar="N", help=help)


def study(
    policy: Annotated[
        list[Policies] | None,
        typer.Option(metavar="P", help="Can be repeated; by default, priority and lookahead."),
    ] = None,
    instances: Annotated[int, _count(2000, "Random graphs a cell; the paper used 2,000.")] = 10,
    seed: Seed = 0,
    case: Annotated[
        list[Cases] | None,
        typer.Option(metavar="A-F", help="Only this case. Can be repeated."),
    ] = None,
    send_ahead: o.SendAhead = True,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FOLDER",
            help="For table.csv and the figures; by default ./study, or none with --json.",
        ),
    ] = None,
    processes: Annotated[int | None, _count(1024, "By default, one for each core.")] = None,
    broker_url: Annotated[
        str | None,
        typer.Option(metavar="URL", callback=o.text, help="Run on this broker's Celery workers."),
    ] = None,
    json: o.Json = False,
    speed: Speed = 8.0,
    patience: Annotated[
        float,
        typer.Option(
            callback=o.within(0.05, 1000),
            metavar="X",
            help="A user left idle for this many mean task durations arrives anew.",
            rich_help_panel=_READING,
        ),
    ] = 0.9,
) -> None:
    """Repeat the experiments of Wu et al. (2019), and compare with the published table."""
    from covey.model import PolicyName
    from covey.study.design import PUBLISHED
    from covey.study.runner import make_trials, run_locally
    from covey.study.table import write_csv
    from covey.study.trials import Reading

    folder = output or (None if json else Path("study"))
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
        check_writable(folder / "table.csv")
    cells = [cell for cell in PUBLISHED if not case or cell.case in case]
    policies = [name for name in get_args(PolicyName) if name in (policy or _BOTH)]
    reading = Reading(speed=speed, patience=patience)
    trials = make_trials(cells, policies, instances, seed, reading, send_ahead)
    if broker_url:
        from covey_uav.study_tasks import run_on_workers

        outcomes = run_on_workers(broker_url, trials)
    else:
        outcomes = run_locally(trials, processes)
    rows = _collect(outcomes, len(cells) * len(policies) * instances)
    if json:
        print_json({"cells": [row.as_data() for row in rows]})
    else:
        _print_rows(rows)
    if folder:
        from covey.study.figures import draw_figures

        write_csv(rows, folder / "table.csv")
        note(f"Wrote table.csv and {len(draw_figures(rows, folder))} figures to {folder}")


def generate(
    case: Annotated[
        Literal["A", "B", "C", "D", "E", "F"],
        typer.Option(metavar="A-F", help="The paper's case: tasks, durations and locations."),
    ] = "A",
    tasks: Annotated[int | None, _count(10**6, "By default, as in the case.")] = None,
    users: Annotated[int, _count(10**5, "Devices.")] = 70,
    levels: Annotated[int, _count(10**6, "Levels of the graph.")] = 6,
    skills: Annotated[int, _count(1000, "A task needs one; a device has one or two.", 0)] = 0,
    speed: Speed = 8.0,
    seed: Seed = 0,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="By default, standard output."),
    ] = None,
) -> None:
    """Write a random graph of the paper's kind as a scenario, with a standing fleet."""
    from random import Random

    from pydantic_core import to_json

    from covey.study.design import CASES
    from covey.study.generator import generate

    check_writable(output, (".json",))
    shape = CASES[case]._replace(tasks=tasks or CASES[case].tasks)
    scenario = {"name": f"layered-{shape.tasks}x{users}"}
    scenario |= generate(Random(seed), shape, users, levels, speed, skills)
    if output:
        output.write_bytes(to_json(scenario) + b"\n")
        note(f"Wrote {output}")
    else:
        print_json(scenario)


def _collect(outcomes: Outcomes, total: int) -> list[Row]:
    from rich.progress import MofNCompleteColumn, Progress

    from covey.study.table import tabulate

    screen, found, done = console(stderr=True), [], 0
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    bar = Progress(*columns, console=screen, transient=True, disable=not screen.is_terminal)
    with closing(outcomes), bar:
        runs = bar.add_task("Simulating", total=total)
        for trial, ratios in outcomes:
            found.append((trial, ratios))
            before, done = done, done + len(ratios)
            bar.update(runs, completed=done)
            if bar.disable and 10 * done // total > 10 * before // total:
                note(f"Simulated {done:,} of {total:,}")
    return tabulate(found)


def _print_rows(rows: Sequence[Row]) -> None:
    from covey.study.design import PUBLISHED
    from covey.study.table import CLOSE, agreement, gain

    policies = list(dict.fromkeys(row.policy for row in rows))
    lines = {row.cell: [*row.cell, f"{PUBLISHED[row.cell]:.3f}"] for row in rows}
    for row in rows:
        interval = "" if row.margin is None else f" ± {row.margin:.3f}"
        lines[row.cell].append(f"{row.ratio:.3f}{interval}")
    columns = ["Case", "Sweep", ">Users", ">Levels", ">Published", *(f">{p}" for p in policies)]
    title = "Makespan / critical path, with 95% confidence intervals"
    print_table(title, columns, lines.values(), len(lines), 0)
    if "priority" not in policies:
        return
    error, close = agreement(rows)
    say()
    say(
        f"priority is within {error:.1%} of the published table on average, "
        f"and within {CLOSE:.0%} in {close} of {len(lines)} cells."
    )
    for policy in policies[1:]:
        share, worse = gain(rows, policy)
        say(f"{policy}'s mean ratio is {share:.3f} of priority's; clearly worse cells: {worse}.")
