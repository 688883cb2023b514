"""A picture of one run, and one of the table."""

from collections.abc import Sequence
from itertools import pairwise
from math import inf
from pathlib import Path

from matplotlib.axes import Axes

from covey.formats.plots.canvas import BLUE, GREEN, GREY, INK, ORANGE, PINK, SKY, VERMILION, picture
from load_tests.load.measures import Figures
from load_tests.load.table import Row

_COLOURS = (VERMILION, GREY, GREEN, PINK, BLUE, ORANGE, SKY, INK)
# How far from its requirement a bar may reach, either way.
_WIDEST = 8.0


def plot_run(report: Figures, title: str, path: Path) -> None:
    run, bare = report["allocator"], report.get("bare_loop")
    samples = run["paced"]["samples"]
    with picture(path, 12, 6.5) as figure:
        figure.suptitle(title)
        (progress, latency, lag), (cpu, memory, rates) = figure.subplots(2, 3)
        for key, label, colour in (("events", "events", GREY), ("tasks_done", "tasks", BLUE)):
            progress.plot(*_slopes(samples, [s[key] for s in samples]), label=label, color=colour)
        _finish(progress, "Events and tasks a second")
        _plot_latency(latency, run, bare)
        lag.plot([s["seconds"] for s in samples], [s["lag_entries"] for s in samples], color=BLUE)
        _finish(lag, "Stream lag, entries", legend=False)
        for number, name in enumerate(samples[0]["usage"]):
            used = [100 * sample["usage"][name]["cpu_seconds"] for sample in samples]
            cpu.plot(*_slopes(samples, used), label=name, color=_COLOURS[number % len(_COLOURS)])
        _finish(cpu, "CPU, % of a core")
        _plot_memory(memory, samples, list(samples[0]["usage"]), "Memory, MB")
        _plot_rates(rates, report)


def plot_table(rows: Sequence[Row], runs: Figures, path: Path) -> None:
    heights = [1 + 0.22 * len(rows), *[2.6] * ("soak" in runs)]
    with picture(path, 11, sum(heights)) as figure:
        parts = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
        axes = parts[0].subplots()
        margins = [min(_WIDEST, max(1 / _WIDEST, _margin(row))) for row in rows]
        colours = [BLUE if row.met else VERMILION for row in rows]
        axes.barh(range(len(rows)), [margin - 1 for margin in margins], left=1, color=colours)
        axes.set_yticks(range(len(rows)), [f"{row.measure} ({row.policy})" for row in rows])
        for y, (row, margin) in enumerate(zip(rows, margins, strict=True)):
            text = f" {row.value:.3g}; {row.bound} {row.required:.3g}"
            axes.text(max(1, margin), y, text + ("" if row.met else ": missed"), va="center")
        axes.axvline(1, color=INK, linewidth=0.8)
        axes.set_xscale("log", base=2)
        axes.set_xticks([0.25, 0.5, 1, 2, 4, 8], ["1/4", "1/2", "1", "2", "4", "8 or more"])
        axes.set(xlim=(min(0.5, *margins), 3 * _WIDEST), ylim=(len(rows) - 0.4, -0.6))
        axes.set_title("How many times better than required", loc="left")
        if "soak" in runs:
            samples = runs["soak"]["samples"]
            names = [name for name in samples[0]["usage"] if name != "load test"]
            _plot_memory(parts[1].subplots(), samples, names, "Memory in the soak, MB")


def _margin(row: Row) -> float:
    if row.bound == "at least":
        return row.value / row.required
    return row.required / row.value if row.value > 0 else inf


def _plot_latency(axes: Axes, run: Figures, bare: Figures | None) -> None:
    lines = [(run, "max", "max", SKY), (run, "p99", "p99", BLUE), (run, "p50", "p50", GREEN)]
    for figures, key, label, colour in lines + [(bare, "p99", "bare p99", GREY)] * bool(bare):
        seconds = figures["paced"]["latency_ms"]["by_second"] if figures else []
        middles, values = [s["second"] + 0.5 for s in seconds], [s[key] for s in seconds]
        axes.plot(middles, values, ".-", label=label, color=colour)
    _finish(axes, "Completion to next assignment, ms")


def _plot_memory(axes: Axes, samples: Sequence[Figures], names: list[str], title: str) -> None:
    for number, name in enumerate(names):
        megabytes = [sample["usage"][name]["megabytes"] for sample in samples]
        colour = _COLOURS[number % len(_COLOURS)]
        axes.plot([sample["seconds"] for sample in samples], megabytes, label=name, color=colour)
    _finish(axes, title)


def _plot_rates(axes: Axes, report: Figures) -> None:
    bars = []
    for name, key, colour in (("allocator", "allocator", BLUE), ("bare loop", "bare_loop", GREY)):
        if backlog := report.get(key, {}).get("backlog"):
            bars.append((f"events: {name}", backlog["events_a_second"], colour))
    if "end_to_end" in report:
        bars.append(("tasks: Covey", report["end_to_end"]["tasks_a_second"], BLUE))
    bars += [
        (f"tasks: Celery, {way}", rate, GREY) for way, rate in report.get("celery", {}).items()
    ]
    for name, rate, colour in bars:
        axes.bar_label(axes.barh(name, rate, color=colour), fmt=" {:,.0f}")
    axes.invert_yaxis()
    axes.set(xticks=[], xmargin=0.3)
    axes.spines["bottom"].set_visible(False)
    axes.set_title("At full speed, a second", loc="left")


def _slopes(samples: Sequence[Figures], totals: Sequence[float]) -> tuple[list[float], list[float]]:
    """The last sample is left out, since it may follow the one before by next to no time."""
    points = list(zip((sample["seconds"] for sample in samples), totals, strict=True))
    steps = list(pairwise(points[:-1] if len(points) > 2 else points))
    return [b[0] for _, b in steps], [(b[1] - a[1]) / (b[0] - a[0]) for a, b in steps]


def _finish(axes: Axes, title: str, legend: bool = True) -> None:
    axes.set_title(title, loc="left")
    axes.set(xlabel="seconds", xlim=(0, None), ylim=(0, 1.3 * axes.get_ylim()[1]))
    if legend:
        axes.legend(loc="upper left", ncols=3, columnspacing=1.0, handlelength=1.2)
