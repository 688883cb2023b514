"""Which sheet of a workbook, or layer of a map, holds the tasks, the sites or the devices."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeVar

from covey.errors import BadInput, some
from covey.formats.decoding.files import shown
from covey.formats.tables.grids import find_header
from covey.formats.tables.table import Layer
from covey.formats.values.columns import Choices, Kind, folded

if TYPE_CHECKING:
    from covey.formats.tables.workbook import Sheet

Named = TypeVar("Named", "Sheet", Layer)

_NAMES: dict[Kind, tuple[str, ...]] = {
    "task": ("tasks", "task", "mission", "template", "steps"),
    "site": ("sites", "site", "locations"),
    "device": ("devices", "device", "fleet", "drones", "uavs", "vehicles"),
}
_PLACES = {"lat", "x", "location"}
_TELLING: dict[Kind, set[str]] = {
    "task": {"duration"},
    "site": _PLACES,
    "device": {"speed", "endurance"},
}


def pick_sheet(sheets: list[Sheet], kind: Kind, choices: Choices, wanted: str | None) -> Sheet:
    """The one asked for, the one with a fitting name, or the only one with fitting columns."""
    if wanted is not None:
        return _named(sheets, wanted, "sheet")
    filled = [sheet for sheet in sheets if sheet.rows]
    if not filled:
        raise BadInput("is empty")
    filled = [sheet for sheet in filled if sheet.visible] or filled
    other_names = {name for other in _NAMES if other != kind for name in _NAMES[other]}
    fitting = [s for s in filled if find_header(s.rows, kind, choices)[1] & _TELLING[kind]]
    found = (
        [sheet for sheet in filled if folded(sheet.name) in _NAMES[kind]]
        or [sheet for sheet in fitting if folded(sheet.name) not in other_names]
        or fitting
        or filled
    )
    return _only(found, kind, "sheet")


def pick_layer(layers: list[Layer], kind: Kind, wanted: str | None) -> Layer:
    if wanted is not None:
        return _named(layers, wanted, "layer")
    fitting = [layer for layer in layers if folded(layer.name) in _NAMES[kind]]
    if kind == "task" and not fitting:
        return pick_layer(layers, "site", None)
    return _only(fitting or layers, kind, "layer")


def has_devices(sheets: list[Sheet]) -> bool:
    return len(sheets) > 1 and any(s.rows and folded(s.name) in _NAMES["device"] for s in sheets)


def names_of(parts: Sequence[Sheet | Layer]) -> str:
    return some([shown(part.name) for part in parts], 20)


def _named(parts: list[Named], wanted: str, word: str) -> Named:
    for part in parts:
        if part.name.casefold() == wanted.casefold():
            return part
    raise BadInput(f"has no {word} {shown(wanted)}; its {word}s are {names_of(parts)}")


def _only(found: list[Named], kind: Kind, word: str) -> Named:
    if len(found) > 1:
        fix = "name it Devices" if kind == "device" else "pick one with --sheet NAME"
        raise BadInput(f"which {word} holds the {kind}s: {names_of(found)}? Please {fix}")
    return found[0]
