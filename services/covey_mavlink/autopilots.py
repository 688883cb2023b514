"""What differs between PX4 and ArduCopter."""

from collections.abc import Mapping
from math import nan
from typing import NamedTuple

from pymavlink.dialects.v20 import common as mavlink

from covey.formats.exports.mission_items import Firmware


class Autopilot(NamedTuple):
    """Modes are a heartbeat's `custom_mode`."""

    name: Firmware
    mode_names: Mapping[int, str]
    mission_mode: int
    # The mode to arm in. If it isn't the mission mode, `MISSION_START` follows.
    arming_mode: int
    # Modes in which it hovers by itself, so that a pilot can hand it over in one.
    hover_modes: tuple[int, ...]
    # The number of the first real item.
    first_item: int
    # Whether the old mission stays whole until all of the new one is there.
    uploads_at_once: bool
    # The heading that leaves the choice to it. ArduPilot refuses NaN in a loiter.
    any_heading: float

    def mode_name(self, mode: int) -> str:
        return self.mode_names.get(mode, f"mode {mode}")

    def mode_params(self, mode: int) -> tuple[int, ...]:
        """For `DO_SET_MODE`."""
        custom = (mode >> 16 & 0xFF, mode >> 24) if self.name == "px4" else (mode,)
        return mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, *custom


def _px4(main: int, sub: int = 0) -> int:
    return main << 16 | sub << 24


PX4 = Autopilot(
    "px4",
    {
        _px4(1): "Manual",
        _px4(2): "Altitude",
        _px4(3): "Position",
        _px4(3, 1): "Orbit",
        _px4(4, 2): "Takeoff",
        _px4(4, 3): "Hold",
        _px4(4, 4): "Mission",
        _px4(4, 5): "Return",
        _px4(4, 6): "Land",
        _px4(5): "Acro",
        _px4(6): "Offboard",
        _px4(7): "Stabilized",
    },
    mission_mode=_px4(4, 4),
    arming_mode=_px4(4, 4),
    hover_modes=(_px4(4, 3),),
    first_item=0,
    uploads_at_once=True,
    any_heading=nan,
)
ARDUCOPTER = Autopilot(
    "ardupilot",
    {
        0: "STABILIZE",
        1: "ACRO",
        2: "ALT_HOLD",
        3: "AUTO",
        4: "GUIDED",
        5: "LOITER",
        6: "RTL",
        7: "CIRCLE",
        9: "LAND",
        16: "POSHOLD",
        17: "BRAKE",
        21: "SMART_RTL",
        27: "AUTO_RTL",
    },
    mission_mode=3,
    arming_mode=4,
    hover_modes=(4, 17),
    first_item=1,
    uploads_at_once=False,
    any_heading=0.0,
)

_BY_NUMBER = {mavlink.MAV_AUTOPILOT_PX4: PX4, mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: ARDUCOPTER}
# MAV_TYPE: generic, then quadrotor, coaxial, helicopter, and 6, 8, 3, 12 and 10 rotors.
_HOVERING = (0, 2, 3, 4, 13, 14, 15, 29, 35)


def identify(number: int, airframe: int, named: Firmware | None) -> Autopilot | str:
    """From a heartbeat and the file; or else why the bridge can't fly it."""
    if airframe not in _HOVERING:
        return f"it is no multirotor (MAV_TYPE {airframe}), and the bridge flies nothing else"
    found = _BY_NUMBER.get(number)
    if found and named not in (None, found.name):
        return f"it runs {found.name}, but its file says {named}"
    if found or named:
        return found or (PX4 if named == "px4" else ARDUCOPTER)
    return "it is neither PX4 nor ArduPilot; if it behaves like one, set `autopilot` in its file"
