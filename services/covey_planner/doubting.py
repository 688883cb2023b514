"""Warnings about the places of tasks that come through the API, at a bounded cost."""

from collections.abc import Collection, Sequence
from itertools import islice
from typing import TypeVar

from covey.formats.scenarios.geography import Pin, doubts
from covey.model import LatLon, Task
from covey.model.fleet import FleetRecords
from covey.model.specs import entry_of

_Item = TypeVar("_Item")

_MOST_NEW = 1000
# These only show where the mission lies, and every added task pays for them.
_MOST_OTHERS = 200
# About 28 km, which is less than any distance that is doubted.
_CELL_DEGREES = 0.25


def pins_of(tasks: Collection[Task]) -> tuple[Pin, ...]:
    """The places to check. Of many, an even sample, and one from each area that it misses."""
    placed = [(task.id, entry) for task in tasks if isinstance(entry := entry_of(task), LatLon)]
    sample = _sample(placed, _MOST_NEW)
    missed = {_cell(place.lat, place.lon): (id, place) for id, place in placed}
    for _, place in sample:
        missed.pop(_cell(place.lat, place.lon), None)
    chosen = sample + _sample(missed.values(), _MOST_NEW)
    return tuple(Pin(f"task {id!r}", place.lat, place.lon) for id, place in chosen)


def warnings_about(new: Sequence[Pin], records: FleetRecords, mission: str | None) -> list[str]:
    """What looks wrong with these places, beside the mission's others and the fleet's devices."""
    if not new:
        return []
    labels = {pin.label for pin in new}
    known = pins_of(_sample(records.specs.get(mission or "", {}).values(), _MOST_OTHERS))
    others = [pin for pin in known if pin.label not in labels]
    # Of two places, the first is believed. Of many doubted ones, the first few are named.
    found = doubts([*others[:1], *new, *others[1:]], _device_pins(records))
    return [
        sentence
        for sentence in found
        if not sentence.startswith("task ") or any(label in sentence for label in labels)
    ]


def _device_pins(records: FleetRecords) -> list[Pin]:
    """One for each area, since only the nearest device matters."""
    if records.fleet.space != "geo":
        return []
    areas = {
        _cell(*device.place): (id, device.place)
        for id, device in records.devices.items()
        if device.place and device.presence != "left"
    }
    return [Pin(f"device {id!r}", *place) for id, place in areas.values()]


def _sample(items: Collection[_Item], most: int) -> list[_Item]:
    return list(islice(items, 0, None, len(items) // (most + 1) + 1))


def _cell(lat: float, lon: float) -> tuple[float, float]:
    return lat // _CELL_DEGREES, lon // _CELL_DEGREES
