"""A fleet's world, from the command line."""

import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from covey.errors import BadInput, Problem, Refused
from covey_cli import options as o
from covey_cli.terminal import counted, note

if TYPE_CHECKING:
    from covey.client.requester import Client
    from covey.model import Scenario, World
    from covey.model.world import Outline

_PANEL = "The world"


def _option(metavar: str, help: str, *flags: str) -> object:
    return typer.Option(*flags, metavar=metavar, help=help, rich_help_panel=_PANEL)


@dataclass
class WorldChanges:
    world: Annotated[
        Path | None, _option("FILE", "Replace it with that of a scenario, or with a bare one.")
    ] = None
    clear_world: Annotated[bool, _option("", "Remove all of it.", "--clear-world")] = False
    zones: Annotated[
        Path | None, _option("FILE", "Replace only its zones, from any file that has some.")
    ] = None
    zone_margin: Annotated[str | None, _option("METRES", "Widen the file's zones.")] = None
    flying_height: Annotated[
        str | None, _option("METRES", "Above ground; only zones there are kept. By default, 0-120.")
    ] = None
    ground_elevation: Annotated[
        str | None, _option("METRES", "Above the sea, for zones that count from it.")
    ] = None
    wind: Annotated[str | None, _option("WIND", 'Such as "8 m/s from 225", or none.')] = None
    print_world: Annotated[
        bool, _option("", "Print it as JSON, in place of the settings.", "--print-world")
    ] = False

    def keys(self) -> dict[str, Any]:
        """Those of the world that are to be replaced."""
        from covey.model import NO_WORLD

        if self.world and self.clear_world:
            raise BadInput("give --world or --clear-world, not both")
        for_files = self.zone_margin or self.flying_height or self.ground_elevation
        if for_files and not (self.world or self.zones):
            raise BadInput("a margin and heights are for the zones of --zones or --world")
        keys: dict[str, Any] = dict(NO_WORLD) if self.clear_world else {}
        if self.world:
            keys = dict(self._read(self.world, "world"))
        if self.zones:
            keys["zones"] = self._read(self.zones, "zones").zones
        if self.wind is not None:
            keys["wind"] = _wind(self.wind)
        return keys

    def _read(self, path: Path, what: str) -> "World":
        from covey.formats.reading import read_world
        from covey_cli.inputs import open_input

        world, notes = read_world(
            open_input(path),
            self.flying_height,
            self.zone_margin or 0.0,
            ground_elevation=self.ground_elevation,
        )
        for line in notes:
            note(f"note: {line}")
        if what == "world" and not world.model_fields_set:
            raise BadInput(Problem(str(path), "has no world; --clear-world removes the fleet's"))
        if what == "zones" and "zones" not in world.model_fields_set:
            raise BadInput(Problem(str(path), "has no zones"))
        return world


def _wind(text: str) -> dict[str, float] | None:
    from covey.formats.decoding.cells import Unreadable
    from covey.formats.values.world_fields import wind_in

    try:
        return None if text.strip().lower() == "none" else wind_in(text)
    except Unreadable as error:
        raise BadInput(Problem("--wind", str(error))) from None


def require_world(client: "Client", wanted: "World", file: Path | None) -> None:
    """Refuse a scenario whose world the fleet lacks."""
    from covey.client.worlds import outline_of, require

    if not wanted:
        return
    outline = outline_of(client)
    name = "FILE" if file is None or str(file) == "-" else shlex.quote(str(file))
    which = "" if client.fleet == o.FLEET else f" --fleet {client.fleet}"
    require(wanted, outline, f"`covey fleet{which} --world {name}`")
    if wanted.wind and (wind := outline.world.wind) and wind != wanted.wind:
        note(f"note: the fleet's wind counts, which is {wind.speed:g} from {wind.from_:g}°")


def require_for_devices(client: "Client", scenario: "Scenario", file: Path | None) -> None:
    """Devices can't join without their docks and networks. The rest can wait for a mission."""
    from covey.model import NO_WORLD
    from covey.model.consistency import missing_from

    try:
        require_world(client, scenario.world, file)
    except Refused as refusal:
        if any(any(missing_from(NO_WORLD, device)) for device in scenario.devices):
            raise
        note(f"note: {refusal.reason}")


def summary(outline: "Outline") -> str | None:
    world = outline.world
    speed = " m/s" if world.space != "plane" else ""
    parts = [
        counted(len(world.zones), "no-fly zone") if world.zones else "",
        f"wind of {world.wind.speed:g}{speed} from {world.wind.from_:g}°" if world.wind else "",
        counted(len(world.docks), "dock") if world.docks else "",
        *(f"network {name}" for name in outline.digests),
    ]
    return ", ".join(filter(None, parts)) or None
