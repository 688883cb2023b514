"""What a device says about itself."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from covey.client.link import log
from covey.model import Device, Location, dump, to_place
from covey.model.fields import Origin
from covey.model.locations import lacks_fix
from covey.model.messages import Heartbeat
from covey.model.validation import parse

Locator = Callable[[], Location | Mapping[str, float] | None]
Gauge = Callable[[], float | None]


class Profile:
    """The device's description, and its readings of position and battery."""

    def __init__(
        self, device: Device | Mapping[str, Any], locator: Locator | None, gauge: Gauge | None
    ) -> None:
        self.spec = device if isinstance(device, Device) else _parse(device)
        self._locator, self._gauge = locator, gauge
        first = self.spec.location
        # The fleet believes an explicit base, but would doubt such a first location.
        doubtful = first is not None and lacks_fix(to_place(first), first.space)
        self._base = self.spec.base or (None if doubtful else first)
        self._faulty: set[str] = set()
        # Once the fleet has moved the device, the location in its description is out of date.
        self.moved = False

    @property
    def has_battery(self) -> bool:
        return self.spec.endurance is not None or self._gauge is not None

    def update(self, changes: Mapping[str, Any]) -> None:
        self.spec = _parse({**dump(self.spec), **changes, "id": self.spec.id})
        self._base = self.spec.base or self._base
        self.moved &= "location" not in changes

    def description(self) -> Device:
        """For `device_arrived`. The hours stay as they were, or they would count from now."""
        spec = self.spec
        here = self.position().get("location", None if self.moved else spec.location)
        if here == spec.location:
            return spec
        return _parse({**dump(spec), "location": here, "base": self._base})

    def position(self) -> dict[str, Any]:
        return self._read("location", self._locator)

    def readings(self) -> dict[str, Any]:
        return self.position() | self._read("endurance_left", self._gauge)

    def _read(self, name: str, sensor: Callable[[], Any] | None) -> dict[str, Any]:
        """A sensor that fails costs its reading, and not the event that was to carry it."""
        try:
            value = sensor() if sensor else None
            if value is None:
                return {}
            if name == "endurance_left":
                # An overdrawn battery is empty. NaN is left for the check below.
                value = max(value, 0.0)
            checked = parse(Heartbeat, {"device": self.spec.id, name: value})
        except Exception as error:
            if name not in self._faulty:
                extra = {"action": "reading_failed", "device": self.spec.id, "error": str(error)}
                log.warning("can't read the device's %s: %s", name, error, extra=extra)
            self._faulty.add(name)
            return {}
        self._faulty.discard(name)
        return {name: getattr(checked, name)}


def _parse(fields: Mapping[str, Any]) -> Device:
    return parse(Device, dict(fields), Origin(time.time()))
