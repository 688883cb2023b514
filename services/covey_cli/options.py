"""Arguments and options that several commands share."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TypeVar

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

Template = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Tasks to repeat at each site.", rich_help_panel=_FILES),
]
Devices = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="The devices, from another file.", rich_help_panel=_FILES),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="FIELD=HEADER",
        help="The column that holds a field. Can be repeated.",
        rich_help_panel=_FILES,
    ),
]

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
Speedup = Annotated[
    float | None,
    typer.Option(
        callback=within(0.001, 10**6), metavar="X", help="How much faster the clock runs."
    ),
]


def _share(help: str) -> object:
    return typer.Option(callback=within(0, 1), metavar="SHARE", help=help, rich_help_panel=_NOISE)


WorkNoise = Annotated[float, _share("Work times are off by up to this share, either way.")]
TravelNoise = Annotated[float, _share("Travel times are off by up to this share, either way.")]
Dropouts = Annotated[float, _share("This share of the devices falls silent on the way.")]

Url = Annotated[
    str | None,
    typer.Option(
        "--url",
        metavar="URL",
        envvar="COVEY_URL",
        callback=text,
        help="By default, that of the local `covey up`.",
        rich_help_panel=_PLATFORM,
    ),
]
Key = Annotated[
    str | None,
    typer.Option(
        "--api-key",
        metavar="KEY",
        envvar="COVEY_API_KEY",
        callback=text,
        help="The variable is safer: other users can see a command line.",
        rich_help_panel=_PLATFORM,
    ),
]
Fleet = Annotated[
    str,
    typer.Option(
        metavar="NAME",
        envvar="COVEY_FLEET",
        callback=text,
        help="The fleet.",
        rich_help_panel=_PLATFORM,
    ),
]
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


def noise(work: float, travel: float, dropouts: float, seed: int) -> Noise | None:
    from covey.simulation.noise import Noise

    wanted = work or travel or dropouts
    return Noise(work=work, travel=travel, dropouts=dropouts, seed=seed) if wanted else None
