"""A world on its way to a fleet, and whether a fleet has the one that a scenario expects."""

from collections.abc import Mapping
from typing import Any, Protocol

from covey.errors import BadInput, Refused
from covey.model import World
from covey.model.consistency import lacking
from covey.model.validation import parse
from covey.model.world import Outline, emptied
from covey.model.world_json import encode_world


class _Fleet(Protocol):
    def world(self, networks: bool) -> dict[str, Any]: ...

    def settings(self) -> dict[str, Any]: ...


def as_world(given: World | Mapping[str, Any]) -> World:
    if not isinstance(given, World | Mapping):
        raise BadInput(f"a world must be a World or a dict, not a {type(given).__name__}")
    return given if isinstance(given, World) else parse(World, emptied(given))


def world_body(given: World | Mapping[str, Any]) -> bytes:
    return b"".join(encode_world(as_world(given)))


def outline_of(fleet: _Fleet) -> Outline:
    # A later platform may add fields.
    world = World.model_validate(fleet.world(networks=False), extra="ignore")
    return Outline(world, fleet.settings()["networks"])


def require(wanted: World, fleets: Outline, remedy: str) -> None:
    if cause := lacking(Outline.of(wanted), fleets):
        raise Refused("conflict", f"{cause}. Set it first, with {remedy}")
