"""A mission's graph, by level, with its critical path."""

from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from statistics import fmean
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from covey.formats.plots.canvas import BLUE, GREY, INK, ORANGE, PALE, label, picture
from covey.model import Mission, Task
from covey.planning import Plan

Spot = tuple[float, float]

_MOST_NAMED_ROWS, _MOST_NAMED_LEVELS = 40, 12
_MOST_EDGES = 20_000
_MOST_VECTOR_TASKS = 5_000
_NAME_CHARS = 24


def plot_graph(mission: Mission, plan: Plan, path: Path) -> None:
    levels: dict[int, list[Task]] = defaultdict(list)
    for task in mission.tasks:
        levels[plan.levels[task.id]].append(task)
    tallest = max(map(len, levels.values()), default=1)
    named = tallest <= _MOST_NAMED_ROWS and len(levels) <= _MOST_NAMED_LEVELS
    spots = _lay_out(levels, tallest)
    size = (max(7.5, 2.5 * len(levels)), max(3.0, 1.4 + 0.5 * tallest)) if named else (14.0, 8.5)

    with picture(path, *size) as figure:
        axes = figure.add_subplot()
        edges = [(before, task.id) for task in mission.tasks for before in task.after]
        drawn = edges[:: 1 + len(edges) // _MOST_EDGES]
        critical = list(pairwise(plan.critical_path))
        faint = min(0.8, max(0.04, 12 / (1 + len(drawn)) ** 0.6))
        gap = 0.36 if named else 0.0
        _draw_edges(axes, drawn, spots, gap, GREY, 0.8, faint)
        _draw_edges(axes, critical, spots, gap, ORANGE, 2.4, 1.0)
        if named:
            _draw_boxes(axes, mission, plan, spots)
        else:
            _draw_dots(axes, plan, spots, max(tallest, len(levels)))

        sampled = f"; {len(drawn):,} of them drawn" if len(drawn) < len(edges) else ""
        axes.set_title(
            f"{label(mission.name or 'Mission', 50)}: {len(spots):,} tasks, "
            f"{len(edges):,} dependencies{sampled}",
            loc="left",
            fontweight="bold",
        )
        margin = max(0.6, tallest / 50)
        axes.set(xlabel="Level", yticks=[], ylim=(tallest + margin, -margin))
        axes.set_xlim(0.5 - len(levels) / 100, max(1, len(levels)) * 1.01 + 0.5)
        axes.xaxis.set_major_locator(MaxNLocator(15, integer=True, min_n_ticks=1))
        axes.spines["left"].set_visible(False)
        name = f"Critical path, {plan.critical_path_length:,.6g} s of work"
        key = Line2D([], [], color=ORANGE, linewidth=2.4, label=name)
        figure.legend(handles=[key], loc="outside lower right")


def _lay_out(levels: dict[int, list[Task]], tallest: int) -> dict[str, Spot]:
    """Each level is ordered by where its tasks' predecessors are, which avoids most crossings."""
    spots: dict[str, Spot] = {}
    for level, tasks in sorted(levels.items()):
        if level > 1:
            tasks = sorted(tasks, key=lambda task: fmean(spots[id][1] for id in task.after))
        step = tallest / len(tasks)
        spots.update((task.id, (level, (row + 0.5) * step)) for row, task in enumerate(tasks))
    return spots


def _draw_edges(
    axes: Axes,
    edges: list[tuple[str, str]],
    spots: dict[str, Spot],
    gap: float,
    colour: str,
    width: float,
    alpha: float,
) -> None:
    ends = np.array([(spots[before], spots[after]) for before, after in edges]).reshape(-1, 2, 2)
    ends[:, :, 0] += (gap, -gap)
    dashes: list[Literal["solid", "dashed"]] = ["solid"]
    if gap and edges:
        # An edge that skips a level is bowed and dashed, so it doesn't seem to end on its way.
        share = np.linspace(0, 1, 17)[None, :, None]
        skips = (ends[:, 1, 0] - ends[:, 0, 0] > 1)[:, None]
        dashes = ["dashed" if skip else "solid" for skip in skips.flat]
        ends = ends[:, :1] + share * (ends[:, 1:] - ends[:, :1])
        ends[:, :, 1] += skips * 0.55 * np.sin(np.pi * share[:, :, 0]) ** 0.5
    lines = LineCollection(list(ends), colors=colour, linewidths=width, alpha=alpha, zorder=1)
    lines.set_linestyle(dashes)
    lines.set_rasterized(len(edges) > _MOST_VECTOR_TASKS)
    axes.add_collection(lines)


def _draw_boxes(axes: Axes, mission: Mission, plan: Plan, spots: dict[str, Spot]) -> None:
    on_path = set(plan.critical_path)
    for task in mission.tasks:
        x, y = spots[task.id]
        fill, edge = ("#fdf0d5", ORANGE) if task.id in on_path else (PALE, BLUE)
        axes.barh(y, 0.72, 0.72, x - 0.36, color=fill, edgecolor=edge, linewidth=1, zorder=2)
        text = f"{label(task.id, _NAME_CHARS)}\n{task.duration:,.6g} s"
        axes.text(x, y, text, ha="center", va="center", fontsize=8, color=INK)


def _draw_dots(axes: Axes, plan: Plan, spots: dict[str, Spot], crowd: int) -> None:
    size = min(30.0, max(1.0, (400 / crowd) ** 2))
    many = len(spots) > _MOST_VECTOR_TASKS
    x, y = np.array(list(spots.values())).T
    axes.scatter(x, y, size, color=BLUE, linewidths=0, zorder=2, rasterized=many)
    x, y = np.array([spots[id] for id in plan.critical_path]).T
    axes.scatter(x, y, size + 24, color=ORANGE, linewidths=0, zorder=3, rasterized=many)
