"""Arguments and options that several commands share."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from functools import wraps
from inspect import Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

import typer

if TYPE_CHECKING:
    from covey.simulation.noise import Noise

Number = TypeVar("Number", int, float)

_FILES, _NOISE, _PLATFORM = "Input files", "Noise", "Finding the platform"


def within(least: float, most: float) -> Callable[[Number | None], Number | None]:
    """Unlike Typer's own ranges, this refuses NaN, and doesn't crowd the help."""

    def check(value: Number | None) -> Number | None:
        if value is not None and not least <= value <= most:
            raise typer.BadParameter(f"must be from {least:,} to {most:,}")
        return value

    return check


def text(value: str | None) -> str | None:
    """Bytes that aren't UTF-8 reach Python as lone surrogates, which nothing can send."""
    if value is not None and (not value or any("\ud800" <= c <= "\udfff" for c in value)):
        raise typer.BadParameter("must be text, and not empty")
    return value


File = Annotated[
    Path, typer.Argument(metavar="FILE", help="A mission or scenario; - for standard input.")
]
ScenarioOrExample = Annotated[
    Path | None,
    typer.Argument(metavar="SCENARIO", help="Tasks and devices; without it, a bundled example."),
]
MissionId = Annotated[str, typer.Argument(metavar="MISSION", help="Its id.", callback=text)]

Json = Annotated[
    bool, typer.Option("--json", metavar="", help="Print only JSON on standard output.")
]
Rows = Annotated[
    int,
    typer.Option(metavar="N", callback=within(0, 10**9), help="Most rows in a table; 0 for all."),
]
ROWS = 20


# Spelt out here, since the model takes longer to import than all of `covey --help`.
Policy = Annotated[
    Literal["priority", "lookahead", "search"] | None,
    typer.Option(metavar="P", help="priority, lookahead or search; by default, the best."),
]
SendAhead = Annotated[
    bool, typer.Option(metavar="", help="Let devices leave before their task is ready.")
]
Budget = Annotated[
    float,
    typer.Option(callback=within(0, 10**6), metavar="SECONDS", help="Wall time for the search."),
]
Seed = Annotated[
    int,
    typer.Option(callback=within(0, 2**32 - 1), metavar="N", help="For the search and the noise."),
]
ActualFile = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="The scenario as it turns out: devices take its durations and speeds.",
        rich_help_panel=_NOISE,
    ),
]
Speedup = Annotated[
    float | None,
    typer.Option(
        callback=within(0.001, 10**6), metavar="X", help="How much faster the clock runs."
    ),
]

TileFile = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        envvar="COVEY_TILE_FILE",
        help="A PMTiles file: the dashboard's base map, for work offline.",
    ),
]


def _where(flag: str, metavar: str, help: str) -> object:
    variable = f"COVEY_{flag[2:].replace('-', '_').upper()}"
    return typer.Option(
        flag, metavar=metavar, envvar=variable, callback=text, help=help, rich_help_panel=_PLATFORM
    )


Fleet = Annotated[str, _where("--fleet", "NAME", "The fleet.")]
FLEET = "default"
DataDir = Annotated[
    Path | None,
    typer.Option(
        metavar="FOLDER",
        envvar="COVEY_DATA_DIR",
        help="The folder of a local `covey up`, if it was given one.",
        rich_help_panel=_PLATFORM,
    ),
]


def _share(help: str) -> object:
    return typer.Option(callback=within(0, 1), metavar="SHARE", help=help, rich_help_panel=_NOISE)


def _input(metavar: str, help: str, *flags: str) -> object:
    return typer.Option(*flags, metavar=metavar, help=help, rich_help_panel=_FILES)


def _world(metavar: str, help: str) -> object:
    return typer.Option(metavar=metavar, help=help, rich_help_panel="The world")


@dataclass
class TaskFiles:
    template: Annotated[Path | None, _input("FILE", "Tasks to repeat at each site.")] = None
    columns: Annotated[
        list[str] | None,
        _input("FIELD=HEADER", "The column that holds a field. Can be repeated.", "--column"),
    ] = None
    sheet: Annotated[str | None, _input("NAME", "The workbook's sheet, or the map's layer.")] = None
    encoding: Annotated[
        str | None, _input("NAME", "The code page of text that isn't Unicode, such as cp1250.")
    ] = None
    crs: Annotated[
        str | None, _input("CODE", "The coordinate system, such as EPSG:27700.", "--crs")
    ] = None
    time_zone: Annotated[
        str | None, _input("ZONE", "For dates that name none, such as Europe/Zurich.")
    ] = None
    hours_per_day: Annotated[
        float | None, _input("HOURS", "The hours of work in a duration of one day.")
    ] = None
    skip_bad_rows: Annotated[
        bool, _input("", "Leave out rows that can't be read, with a note.", "--skip-bad-rows")
    ] = False


@dataclass
class Files(TaskFiles):
    devices: Annotated[Path | None, _input("FILE", "The devices, from another file.")] = None
    zones: Annotated[
        list[Path] | None,
        _world("FILE", "No-fly zones: a map, .plan, ED-269, ED-318 or OpenAir. Can be repeated."),
    ] = None
    zone_margin: Annotated[str | None, _world("METRES", "Widen those zones by this much.")] = None
    flying_height: Annotated[
        str | None, _world("METRES", "Above ground; only zones there are kept. By default, 0-120.")
    ] = None
    ground_elevation: Annotated[
        str | None,
        _world("METRES", "Above the sea, such as 400-650, for zones that count from it."),
    ] = None
    wind: Annotated[str | None, _world("WIND", 'Such as "8 m/s from 225".')] = None
    docks: Annotated[Path | None, _world("FILE", "Places to recharge: a table or a map.")] = None
    roads: Annotated[
        list[str] | None,
        _world(
            "[NAME=]FILE",
            "An OpenStreetMap extract or OSRM table; NAME is car or foot. Can be repeated.",
        ),
    ] = None

    def road_files(self) -> list[tuple[str, Path]]:
        """With the name of each network. A file's own name may hold an equals sign."""
        pairs = (
            given.split("=", 1) if "=" in given and not Path(given).exists() else ("car", given)
            for given in self.roads or ()
        )
        # A shell doesn't expand a tilde after the equals sign.
        return [(name, Path(os.path.expanduser(path))) for name, path in pairs]

    def paths(self) -> list[Path | None]:
        roads = (path for _, path in self.road_files())
        return [self.template, self.devices, self.docks, *(self.zones or ()), *roads]


@dataclass
class Noises:
    work_noise: Annotated[float, _share("Work times are off by up to this share.")] = 0.0
    travel_noise: Annotated[float, _share("The same for travel times.")] = 0.0
    dropouts: Annotated[float, _share("This share of the devices falls silent on the way.")] = 0.0

    def seeded(self, seed: int) -> Noise | None:
        from covey.simulation.noise import Noise

        shares = {"work": self.work_noise, "travel": self.travel_noise, "dropouts": self.dropouts}
        return Noise(**shares, seed=seed) if any(shares.values()) else None


@dataclass
class ToPlatform:
    url: Annotated[
        str | None, _where("--url", "URL", "By default, that of the local `covey up`.")
    ] = None
    key: Annotated[
        str | None,
        _where("--api-key", "KEY", "The variable is safer: other users can see a command line."),
    ] = None
    data_dir: DataDir = None


@dataclass
class ToFleet(ToPlatform):
    fleet: Fleet = FLEET


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Typer wants a parameter for each option. This lets a command take a dataclass of them."""
    own = signature(command, eval_str=True).parameters
    groups: dict[str, Any] = {
        name: p.annotation for name, p in own.items() if is_dataclass(p.annotation)
    }
    members = {name: signature(group, eval_str=True).parameters for name, group in groups.items()}
    spread = [p for name, p in own.items() if name not in groups]
    spread += (p for parameters in members.values() for p in parameters.values())

    @wraps(command)
    def gather(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{option: given.pop(option) for option in members[name]})
        command(**given)

    gather.__annotations__ = {p.name: p.annotation for p in spread}
    vars(gather)["__signature__"] = Signature([p.replace(kind=p.KEYWORD_ONLY) for p in spread])
    return gather
