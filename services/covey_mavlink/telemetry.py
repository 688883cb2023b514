"""What a vehicle has said about itself."""

import math
import time
from collections import deque

from pymavlink.dialects.v20 import common as mavlink

from covey.model import LatLon, Location
from covey.model.locations import lacks_fix
from covey.travel.geometry import distance
from covey_mavlink.links import Message

# A report that is older than this many seconds says nothing about the present.
FRESH = 3.0
_FAILSAFES = (
    mavlink.MAV_STATE_CRITICAL,
    mavlink.MAV_STATE_EMERGENCY,
    mavlink.MAV_STATE_FLIGHT_TERMINATION,
)
_STILL = 0.5
# An autopilot counts a waypoint as reached from as far as 10 m.
_NEAR = 15.0
_OFF_THE_GROUND = 1.0
_TEXT_PART = 50
# One vehicle's clock and address don't go back and forth this often within the window.
_TWIN_SIGNS, _TWIN_WINDOW = 4, 10.0
_CLOCK_JITTER_MS = 1500


class Telemetry:
    def __init__(self) -> None:
        self.heartbeat: Message = None
        self.position: LatLon | None = None
        self.home: LatLon | None = None
        self.height = self.speed = 0.0
        self.has_fix = False
        self.battery: float | None = None
        # The item that it is on, and how many it has, if it tells.
        self.item: int | None = None
        self.item_count = 0
        self.restarts = 0
        self._landed_state = mavlink.MAV_LANDED_STATE_UNDEFINED
        self._heard: dict[str, float] = {}
        self._texts: deque[tuple[float, str]] = deque(maxlen=20)
        self._text_goes_on = 0
        self._clock_ms = 0
        self._peer: object = None
        self._twin_signs = deque([-math.inf] * _TWIN_SIGNS, maxlen=_TWIN_SIGNS)

    def take(self, message: Message, peer: object) -> None:
        kind = message.get_type()
        self._heard[kind] = time.monotonic()
        if peer != self._peer:
            self._twin_signs.append(time.monotonic())
            self._peer = peer
        match kind:
            case "HEARTBEAT":
                self.heartbeat = message
            case "GLOBAL_POSITION_INT":
                self._take_position(message)
            case "HOME_POSITION":
                self.home = _place(message.latitude, message.longitude)
            case "GPS_RAW_INT":
                self.has_fix = message.fix_type >= mavlink.GPS_FIX_TYPE_3D_FIX
            case "SYS_STATUS" | "BATTERY_STATUS" if message.battery_remaining >= 0:
                # SYS_STATUS sums up all batteries, so one battery's word counts only without it.
                if kind == "SYS_STATUS" or (message.id == 0 and self.age("charge") > FRESH):
                    self.battery = min(message.battery_remaining, 100)
                    self._heard["battery"] = time.monotonic()
                if kind == "SYS_STATUS":
                    self._heard["charge"] = time.monotonic()
            case "EXTENDED_SYS_STATE":
                self._landed_state = message.landed_state
            case "MISSION_CURRENT":
                self.item = message.seq
                self.item_count = message.total if message.total < 0xFFFF else 0
            case "MISSION_ITEM_REACHED" if message.seq == self.item:
                self.item = message.seq + 1
            case "STATUSTEXT":
                self._take_text(message)

    def age(self, kind: str) -> float:
        return time.monotonic() - self._heard.get(kind, -math.inf)

    @property
    def mode(self) -> int:
        return int(self.heartbeat.custom_mode)

    @property
    def armed(self) -> bool:
        return bool(self.heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)

    @property
    def in_failsafe(self) -> bool:
        return self.heartbeat.system_status in _FAILSAFES

    @property
    def airborne(self) -> bool:
        if not self.armed:
            return False
        if self._landed_state and self.age("EXTENDED_SYS_STATE") < FRESH:
            return bool(self._landed_state != mavlink.MAV_LANDED_STATE_ON_GROUND)
        # ArduCopter is on standby whenever it has landed, and older ones say so in no other way.
        if self.heartbeat.autopilot == mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA:
            return bool(self.heartbeat.system_status != mavlink.MAV_STATE_STANDBY)
        return self.height > _OFF_THE_GROUND

    @property
    def is_still(self) -> bool:
        return self.speed < _STILL and self.age("GLOBAL_POSITION_INT") < FRESH

    @property
    def has_twin(self) -> bool:
        """Whether two vehicles seem to speak under this id."""
        return time.monotonic() - self._twin_signs[0] < _TWIN_WINDOW

    def is_near(self, place: Location | None) -> bool:
        return distance(self.position, place) < _NEAR

    def hovers_at(self, place: Location | None) -> bool:
        return self.is_still and self.is_near(place)

    def lacks(self) -> str | None:
        """What it must still report before it can be given work."""
        if self.age("HEARTBEAT") > FRESH:
            return "a heartbeat"
        if not self.has_fix or self.age("GPS_RAW_INT") > 2 * FRESH:
            return "a 3D fix"
        if self.position is None or self.age("GLOBAL_POSITION_INT") > FRESH:
            return "a position"
        return "a battery level" if self.age("battery") > 3 * FRESH else None

    def words(self, since: float) -> str:
        """What the autopilot has said from then on, as the end of a message."""
        said = dict.fromkeys(_printable(text) for at, text in self._texts if at >= since)
        return f'; the autopilot said "{"; ".join(list(said)[-5:])}"' if said else ""

    def _take_position(self, message: Message) -> None:
        if message.time_boot_ms < self._clock_ms - _CLOCK_JITTER_MS:
            self.restarts += 1
            self._twin_signs.append(time.monotonic())
        self._clock_ms = message.time_boot_ms
        self.position = _place(message.lat, message.lon) or self.position
        self.height = message.relative_alt / 1000
        self.speed = math.hypot(message.vx, message.vy) / 100

    def _take_text(self, message: Message) -> None:
        """A long text comes in parts that share an id."""
        goes_on, self._text_goes_on = self._text_goes_on, message.id
        if message.id and message.id == goes_on and message.chunk_seq and self._texts:
            at, text = self._texts.pop()
            self._texts.append((at, (text + message.text)[: 5 * _TEXT_PART]))
        else:
            self._texts.append((time.monotonic(), message.text))


def _place(lat: int, lon: int) -> LatLon | None:
    degrees = lat / 1e7, lon / 1e7
    if lacks_fix(degrees, "geo") or abs(degrees[0]) > 90 or abs(degrees[1]) > 180:
        return None
    return LatLon(lat=degrees[0], lon=degrees[1])


def _printable(text: str) -> str:
    return "".join(filter(str.isprintable, text)).strip()
