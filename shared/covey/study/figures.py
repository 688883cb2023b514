"""The paper's Figures 4 to 11, with the measured curves beside the published ones."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes

from covey.formats.plots.canvas import BLUE, GREEN, GREY, PALE, VERMILION, picture
from covey.study.design import PUBLISHED, USUAL_LEVELS, USUAL_USERS, CaseName, Sweep
from covey.study.table import Row

# What each pair of figures varies, and how its cases are labelled.
_COMPARISONS: list[tuple[str, dict[CaseName, str]]] = [
    ("the number of tasks", {"A": "200 tasks", "B": "300 tasks", "C": "400 tasks"}),
    ("the size of a user's interests", {"C": "4 to 10 tasks", "D": "8 to 14 tasks"}),
    ("the spread of locations", {"B": "U(0, 100)", "F": "N(50, 3)"}),
    ("the tasks' durations", {"B": "U(20, 40)", "E": "U(30, 50)"}),
]
_SWEEPS: dict[Sweep, str] = {
    "users": f"Users (with {USUAL_LEVELS} levels)",
    "levels": f"Levels (with {USUAL_USERS} users)",
}
_STYLES = {"priority": (BLUE, "o"), "lookahead": (VERMILION, "s"), "search": (GREEN, "^")}
_FIRST_NUMBER = 4


def draw_figures(rows: Sequence[Row], folder: Path) -> list[Path]:
    """Draw every figure for which there are results, a panel to a case."""
    paths = []
    figures = [(*comparison, sweep) for comparison in _COMPARISONS for sweep in _SWEEPS]
    for number, (subject, cases, sweep) in enumerate(figures, _FIRST_NUMBER):
        panels = {
            f"Case {case}: {label}": found
            for case, label in cases.items()
            if (found := [row for row in rows if row.cell[:2] == (case, sweep)])
        }
        if not panels:
            continue
        paths.append(folder / f"figure-{number}.png")
        with picture(paths[-1], 1.6 + 2.4 * max(len(panels), 2), 3.1) as figure:
            figure.suptitle(f"Figure {number}: the effect of {subject}", fontweight="bold")
            axes = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
            for panel, (title, found) in zip(axes, panels.items(), strict=True):
                _draw_case(panel, title, found, sweep)
            axes[0].set_ylabel("Makespan / critical path")
            axes[0].set_ylim(bottom=1)
            figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return paths


def _draw_case(panel: Axes, title: str, rows: Sequence[Row], sweep: Sweep) -> None:
    published = {getattr(row.cell, sweep): PUBLISHED[row.cell] for row in rows}
    panel.plot(list(published), list(published.values()), "x--", color=GREY, label="published")
    for policy, (colour, marker) in _STYLES.items():
        if curve := [row for row in rows if row.policy == policy]:
            panel.errorbar(
                [getattr(row.cell, sweep) for row in curve],
                [row.ratio for row in curve],
                [row.margin or 0.0 for row in curve],
                color=colour,
                marker=marker,
                markersize=3.5,
                capsize=2,
                label=f"{policy}, with 95% interval" if curve[0].margin is not None else policy,
            )
    panel.set(title=title, xlabel=_SWEEPS[sweep], xticks=list(published))
    panel.grid(axis="y", color=PALE)
