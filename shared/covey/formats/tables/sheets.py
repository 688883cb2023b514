"""Which sheet of a workbook holds the tasks, the sites or the devices."""

from covey.errors import BadInput, some
from covey.formats.decoding.files import shown
from covey.formats.tables.grids import find_header
from covey.formats.tables.workbook import Sheet
from covey.formats.values.columns import Choices, Kind, folded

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
        found = [sheet for sheet in sheets if sheet.name.casefold() == wanted.casefold()]
        if not found:
            raise BadInput(f"has no sheet {shown(wanted)}; its sheets are {names_of(sheets)}")
        return found[0]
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
    if len(found) > 1:
        fix = "name it Devices" if kind == "device" else "pick one with `covey import --sheet NAME`"
        raise BadInput(f"which sheet holds the {kind}s: {names_of(found)}? Please {fix}")
    return found[0]


def has_devices(sheets: list[Sheet]) -> bool:
    return len(sheets) > 1 and any(s.rows and folded(s.name) in _NAMES["device"] for s in sheets)


def names_of(sheets: list[Sheet]) -> str:
    return some([shown(sheet.name) for sheet in sheets], 20)
