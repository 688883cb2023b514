"""A schedule: the devices' routes, and a Gantt chart."""

import math
import re
from collections import defaultdict
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from matplotlib.typing import ColorType

from covey.formats.exports.flights import flights_of
from covey.formats.plots.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    SKY,
    VERMILION,
    label,
    picture,
)
from covey.model import XY, Device, LatLon, Location, Scenario
from covey.model.results import Result
from covey.model.specs import base_of
from covey.travel.atlas import set_out

Kind = Literal["Travel", "Waiting", "Work", "Late work", "Recharging"]

# Each kind's colour, and the share of a row's height that it fills.
_LOOKS: dict[Kind, tuple[str, float]] = {
    "Travel": (GREY, 0.22),
    "Waiting": (ORANGE, 0.22),
    "Work": (BLUE, 0.74),
    "Late work": (VERMILION, 0.74),
    "Recharging": (SKY, 0.48),
}
_ROUTE_COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, VERMILION, INK, "#7a5fb0")
_MOST_NAMED_DEVICES = 50
_MOST_NAMED_TASKS = 80
_MOST_VECTOR_SHAPES = 10_000
_WIDTH = 14.0
# How many characters of a task's name fit across the whole chart.
_CHARS_ACROSS = 190


class _Bar(NamedTuple):
    kind: Kind
    begin: float
    end: float
    task: str = ""


class _Route(NamedTuple):
    device: Device
    bars: list[_Bar]
    places: list[Location]


def plot_schedule(scenario: Scenario, result: Result, title: str, path: Path) -> None:
    routes = _routes(scenario, result)
    mapped = any(task.location for task in scenario.tasks)
    chart_height = min(9.0, 1.3 + 0.46 * len(routes))
    with picture(path, _WIDTH, chart_height + 6.5 * mapped + 0.5) as figure:
        figure.suptitle(label(title, 110), x=0.01, ha="left", fontweight="bold", fontsize=12)
        if mapped:
            above, below = figure.subplots(2, height_ratios=(6.5, chart_height))
            _draw_map(above, scenario, routes)
        else:
            below = figure.add_subplot()
        _draw_chart(below, routes, result)


def _routes(scenario: Scenario, result: Result) -> list[_Route]:
    routes = {d.id: _Route(d, [], [d.location] if d.location else []) for d in scenario.devices}
    for flight in flights_of(scenario, result):
        _, bars, places = routes[flight.device.id]
        for kind, task, place, depart, arrive, start, finish, *_ in flight.legs:
            if task:
                work: Kind = "Late work" if task.id in result.late else "Work"
                bars.append(_Bar(work, start, finish, task.id))
            elif kind == "recharge":
                bars.append(_Bar("Recharging", start, finish))
            bars += _Bar("Travel", depart, arrive), _Bar("Waiting", arrive, start)
            places += [place] if place else []
    for device, bars, places in routes.values():
        if device.return_to_base and bars and (base := base_of(device)) and places[-1:] != [base]:
            home = set_out(device, places[-1] if places else None, base, max(b.end for b in bars))
            bars.append(_Bar("Travel", home.depart, home.arrive))
            places.append(base)
    return list(routes.values())


def _draw_map(axes: Axes, scenario: Scenario, routes: list[_Route]) -> None:
    sites = [task.location for task in scenario.tasks if task.location]
    anchor = sites[0]

    def points(places: list[Location]) -> np.ndarray:
        return np.array([_project(place, anchor) for place in places]).reshape(-1, 2)

    colours: list[ColorType] = list(_ROUTE_COLOURS[: len(routes)])
    if len(routes) > len(colours):
        colours = [colormaps["tab20"](number % 20) for number in range(len(routes))]
    thin = min(1.6, max(0.3, 14 / len(sites) ** 0.5))
    many = len(sites) > _MOST_VECTOR_SHAPES
    paths = [points(route.places) for route in routes]
    axes.add_collection(
        LineCollection(paths, colors=colours, linewidths=thin, alpha=0.8, rasterized=many)
    )
    x, y = points(sites).T
    dots = axes.scatter(x, y, 12 * thin**2, color=INK, linewidths=0, zorder=3, rasterized=many)
    x, y = points([home for d in scenario.devices if (home := base_of(d))]).T
    bases = axes.scatter(x, y, 70, marker="^", color="white", edgecolors=INK, zorder=4)

    keys = [(dots, "Task"), (bases, "Base")]
    named = zip(routes, colours, strict=True) if len(routes) <= 20 else ()
    lines = [(Line2D([], [], color=colour), label(route.device.id, 24)) for route, colour in named]
    axes.legend(*zip(*keys, *lines, strict=True), loc="upper left", bbox_to_anchor=(1, 1))
    axes.autoscale()
    axes.ticklabel_format(useOffset=False)
    if isinstance(anchor, LatLon):
        latitude = float(np.mean(points(sites)[:, 1]))
        axes.set_aspect(1 / max(0.05, math.cos(math.radians(latitude))), adjustable="datalim")
        axes.set(xlabel="Longitude", ylabel="Latitude")
    else:
        axes.set_aspect("equal", adjustable="datalim")
        axes.set(xlabel="x", ylabel="y")


def _project(place: Location, anchor: Location) -> tuple[float, float]:
    if isinstance(place, XY):
        return place.x, place.y
    # Within half a turn of the anchor, so that a mission on the date line stays in one piece.
    middle = anchor.lon if isinstance(anchor, LatLon) else 0.0
    return (place.lon - middle + 180) % 360 - 180 + middle, place.lat


def _draw_chart(axes: Axes, routes: list[_Route], result: Result) -> None:
    end = max([result.makespan, *(bar.end for route in routes for bar in route.bars)]) or 1.0
    unit, unit_name = (
        (3600, "Hours") if end > 6 * 3600 else (60, "Minutes") if end > 900 else (1, "Seconds")
    )
    few = len(result.assignments) <= _MOST_NAMED_TASKS and len(routes) <= 16
    shapes: dict[Kind, list[list[tuple[float, float]]]] = defaultdict(list)
    instants = []
    for row, route in enumerate(routes):
        for bar in route.bars:
            left, right, half = bar.begin / unit, bar.end / unit, _LOOKS[bar.kind][1] / 2
            share = (bar.end - bar.begin) / end
            if bar.task and not share:
                instants.append((left, row))
            elif share > 1e-9:
                top, bottom = row - half, row + half
                shapes[bar.kind].append(
                    [(left, top), (right, top), (right, bottom), (left, bottom)]
                )
            if few and bar.task and (room := int(share * _CHARS_ACROSS)) >= 4:
                text = _in_lines(bar.task, room)
                axes.text((left + right) / 2, row, text, ha="center", va="center", size=6.5, c="w")

    keys: list[Patch | Line2D] = []
    seam = 0.5 if len(routes) <= _MOST_NAMED_DEVICES and len(result.assignments) < 2000 else 0.0
    for kind, (colour, _) in _LOOKS.items():
        if boxes := shapes[kind]:
            bars = PolyCollection(boxes, facecolors=colour, edgecolors="white", linewidths=seam)
            bars.set_rasterized(len(boxes) > _MOST_VECTOR_SHAPES)
            axes.add_collection(bars)
            keys.append(Patch(color=colour, label=kind))
    if instants:
        x, y = np.array(instants).T
        keys += axes.plot(x, y, "|", color=BLUE, markersize=10, label="Work of no duration")
    for name, time, dashes in (
        ("Lower bound", result.lower_bound, "--"),
        ("Makespan", result.makespan, "-"),
    ):
        text = f"{name}, {time:,.6g} s"
        keys.append(axes.axvline(time / unit, color=INK, linewidth=1, linestyle=dashes, label=text))

    axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(1, 1))
    axes.set(xlim=(0, 1.01 * end / unit), ylim=(len(routes) - 0.4, -0.6))
    axes.set_xlabel(f"{unit_name} from the mission's start")
    axes.xaxis.set_major_locator(MaxNLocator(12, steps=[1, 2, 5, 10]))
    rows = range(0, len(routes), math.ceil(len(routes) / _MOST_NAMED_DEVICES) or 1)
    axes.set_yticks(rows, [label(routes[row].device.id, 24) for row in rows], fontsize=8)


def _in_lines(name: str, room: int) -> str:
    """A name on up to three lines, broken only after its punctuation."""
    lines = [""]
    for part in re.split(r"(?<=[\W_])", name):
        if lines[-1] and len(lines[-1] + part) > room and len(lines) < 3:
            lines.append("")
        lines[-1] += part
    return "\n".join(label(line, room) for line in lines if line)
