"""The file that says which vehicle is which device, and what the bridge may do with it."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import combinations
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from covey.errors import BadInput, Problem, some
from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.files import Options, naming, open_file, shown
from covey.formats.decoding.text import decode
from covey.formats.decoding.yaml_text import load_yaml
from covey.formats.exports.mission_items import Firmware
from covey.formats.scenarios.objects import tidy
from covey.formats.values.columns import folded
from covey.formats.values.fields import json_value, truth_in
from covey.formats.values.quantities import LENGTH_UNITS, measure
from covey.model import Device, LatLon
from covey.model.fields import Frozen, Id
from covey.model.validation import parse
from covey.model.world import AIR
from covey_mavlink.addresses import Address, address_in

# An autopilot's own battery failsafe begins well before the battery is empty.
_USUAL_RESERVE = 0.2
# A barometer drifts by a metre or two, so heights that are closer count as one.
_LEAST_SEPARATION = 3.0
_TEXTS = ("fleet", "link", "key")
_SYNONYMS = {"device": "id", "systemid": "system", "sysid": "system", "cruiseheight": "height"}

_SystemId = Annotated[int, Field(strict=True, ge=1, le=255)]
_Link = Annotated[str, AfterValidator(lambda text: str(address_in(text)))]


class Settings(Frozen):
    """What the bridge knows of a vehicle, besides the device that the fleet sees."""

    system: _SystemId
    link: _Link
    height: Annotated[float, Field(strict=True, ge=2, le=10_000)]
    arm: bool = False
    autopilot: Firmware | None = None
    fence: bool = True
    clearance: Annotated[float, Field(strict=True, ge=0, le=100)] = 3.0
    charged: Annotated[float, Field(strict=True, ge=1, le=100)] = 95.0
    key: str | None = Field(None, repr=False)

    @property
    def address(self) -> Address:
        return address_in(self.link)


class Entry(Frozen):
    settings: Settings
    device: Device


class VehicleFile(Frozen):
    fleet: Id = "default"
    # The bridge's own system id. ArduCopter's failsafe watches for heartbeats from 255.
    ground_station: _SystemId = 255
    link: _Link | None = None
    vehicles: tuple[Entry, ...] = ()

    def warnings(self) -> Iterator[str]:
        for a, b in combinations(self.vehicles, 2):
            if abs(a.settings.height - b.settings.height) < _LEAST_SEPARATION:
                yield (
                    f"{a.device.id} and {b.device.id} share a cruise height "
                    f"({a.settings.height:g} m and {b.settings.height:g} m), and nothing else "
                    f"keeps them apart; make the heights differ by {_LEAST_SEPARATION:g} m or more"
                )
            if a.settings.system == b.settings.system:
                yield (
                    f"{a.device.id} and {b.device.id} share the system id {a.settings.system}, "
                    "and only their links tell them apart; give each its own"
                )


def read_vehicle_file(path: Path) -> VehicleFile:
    content = open_file(path).content
    with naming(str(path)):
        data = _keyed(load_yaml(decode(content, None, []))[0], VehicleFile)
        listed = data.pop("vehicles", None) if isinstance(data, dict) else None
        if not isinstance(listed, list) or not listed:
            raise BadInput("needs a list of `vehicles`")
        head = parse(VehicleFile, {key: _value(key, value) for key, value in data.items()})
        entries, problems = [], []
        for number, written in enumerate(listed, 1):
            try:
                entries.append(_entry(written, head))
            except BadInput as error:
                for place, cause in error.problems:
                    field = place.rpartition(", ")[2] if "[0]" in place else place
                    problems.append(Problem(f"vehicle {number}, {field}".rstrip(", "), cause))
        problems += _clashes(entries, lambda e: f"are the device {shown(e.device.id)}")
        problems += _clashes(
            entries, lambda e: f"have the system id {e.settings.system} on {e.settings.link}"
        )
        if problems:
            raise BadInput(*problems)
    return head.model_copy(update={"vehicles": tuple(entries)})


def _entry(written: Any, head: VehicleFile) -> Entry:
    fields = _keyed(written, Settings)
    if not isinstance(fields, dict):
        raise BadInput("must be a mapping, with `system`, `device`, `speed` and so on")
    own = {key: _value(key, fields.pop(key)) for key in Settings.model_fields if key in fields}
    settings = parse(Settings, ({"link": head.link} if head.link else {}) | own)
    if settings.system == head.ground_station:
        raise BadInput(Problem("system", "is the bridge's own id; change `ground_station`"))
    spec = tidy({"devices": [fields]}, Options())["devices"][0]
    for key in ("id", "speed", "endurance"):
        if key not in spec:
            raise BadInput(Problem("device" if key == "id" else key, "is required"))
    if "location" in spec:
        raise BadInput(Problem("location", "comes from the vehicle; `base` says where it lands"))
    device = parse(Device, {"return_to_base": True} | spec)
    if device.travel != AIR or not isinstance(device.base, LatLon | None):
        raise BadInput("a vehicle flies, and its base has a latitude and a longitude")
    if "reserve" not in spec:
        device = device.model_copy(update={"reserve": _USUAL_RESERVE * (device.endurance or 0)})
    return Entry(settings=settings, device=device)


def _keyed(written: Any, model: type[Frozen]) -> Any:
    """With keys in any letter case. Two spellings of one key must not let either win."""
    if not isinstance(written, dict):
        return written
    known = {folded(name): name for name in model.model_fields} | _SYNONYMS
    found: dict[str, Any] = {}
    for key, value in written.items():
        if (name := known.get(folded(key)) or str(key)) in found:
            raise BadInput(Problem(name, f"is given twice, once as {shown(key)}; remove one"))
        found[name] = value
    return {name: value for name, value in found.items() if value is not None}


def _value(key: str, written: Any) -> Any:
    if key in ("arm", "fence"):
        # Not the "x" or the "1" that would do in a table: arming takes a plain word.
        if str(written).lower() not in ("true", "false", "yes", "no"):
            raise BadInput(Problem(key, f"must be true or false (got {shown(written)})"))
        return truth_in(written)
    if key in ("height", "clearance"):
        try:
            return measure(written, LENGTH_UNITS, None, "likely point")
        except Unreadable as error:
            raise BadInput(Problem(key, str(error))) from None
    if isinstance(written, str) and key in (*_TEXTS, "autopilot"):
        return written.lower() if key == "autopilot" else str(written)
    is_whole = isinstance(written, str) and re.fullmatch("[0-9]{1,3}", written)
    return int(written) if is_whole else json_value(written)


def _clashes(entries: list[Entry], trait: Callable[[Entry], str]) -> list[Problem]:
    owners = defaultdict(list)
    for entry in entries:
        owners[trait(entry)].append(entry.device.id)
    return [
        Problem("", f"{len(ids)} vehicles {what} ({some(ids)}); give each its own")
        for what, ids in owners.items()
        if len(ids) > 1
    ]
