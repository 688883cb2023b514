"""What OpenStreetMap's tags mean for a car, and for someone on foot."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from covey.formats.values.quantities import SPEED_UNITS

Tags = Mapping[str, str]

_KMH = SPEED_UNITS["km/h"]
_ALLOWED = ("yes", "designated", "permissive")
_ONLY_TO_GET_THERE = ("destination", "delivery", "customers")
_FORBIDDEN = {"no", "private", "permit", "agricultural", "forestry", "emergency", "military"}
_FORBIDDEN |= {"psv", "bus", "use_sidepath"}

# In km/h, as driven between junctions.
_CAR_SPEEDS = {"motorway": 95, "trunk": 80, "primary": 60, "secondary": 55, "tertiary": 40}
_CAR_SPEEDS |= {f"{kind}_link": speed // 2 for kind, speed in _CAR_SPEEDS.items()}
_CAR_SPEEDS |= {"unclassified": 25, "residential": 25, "road": 25, "service": 15}
_CAR_SPEEDS |= {"living_street": 10}
_SLOWEST_CAR = 10
_SHARE_OF_THE_LIMIT = 0.8
_SURFACE_SPEEDS = dict.fromkeys(("unpaved", "gravel", "compacted", "sett", "cobblestone"), 30)
_SURFACE_SPEEDS |= dict.fromkeys(("dirt", "earth", "ground", "grass", "sand", "mud"), 15)
_CAR_ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")
_OPEN_TO_CARS = {"gate", "lift_gate", "swing_gate", "sliding_gate", "entrance", "no", "kerb"}
_OPEN_TO_CARS |= {"cattle_grid", "toll_booth", "border_control", "height_restrictor"}

_WALKING_SPEED, _CLIMBING_SPEED = 5.0, 2.5
_FOOTPATHS = ("footway", "path", "pedestrian", "steps", "track", "corridor", "platform", "cycleway")
_FOOT_ACCESS = ("foot", "access")
_CLOSED_TO_WALKERS = ("wall", "fence", "hedge", "retaining_wall")


class Profile(NamedTuple):
    """`speeds` gives a way's metres a second forwards and backwards, 0 where it is closed.

    The rest are seconds: for each kind of node, for crossing a junction, more for a right angle
    there, and for turning back.
    """

    name: str
    speeds: Callable[[Tags], tuple[float, float]]
    blocks: Callable[[Tags], bool]
    delays: Mapping[str, float]
    junction: float
    right_angle: float
    turning_back: float
    obeys_restrictions: bool


def _access(tags: Tags, keys: tuple[str, ...]) -> str:
    """The most specific key decides. Of several values, the most generous one does."""
    values = next((tags[key] for key in keys if key in tags), "").replace(" ", "").split(";")
    if all(value in _FORBIDDEN for value in values):
        return "no"
    if any(value in _ALLOWED for value in values):
        return "yes"
    return "destination" if any(value in _ONLY_TO_GET_THERE for value in values) else ""


def _car_speeds(tags: Tags) -> tuple[float, float]:
    kind, access = tags["highway"], _access(tags, _CAR_ACCESS)
    is_good_track = kind == "track" and tags.get("tracktype") in ("grade1", "grade2")
    is_opened = kind in ("track", "pedestrian") and _access(tags, _CAR_ACCESS[:2]) != ""
    usual = _CAR_SPEEDS.get(kind, _SLOWEST_CAR if is_good_track or is_opened else 0)
    one_way = next((tags[key] for key in ("oneway:motorcar", "oneway") if key in tags), None)
    if not usual or access == "no" or tags.get("area") == "yes" or one_way == "reversible":
        return 0.0, 0.0
    if one_way is None and (
        kind == "motorway" or tags.get("junction") in ("roundabout", "circular")
    ):
        one_way = "yes"
    most = _SURFACE_SPEEDS.get(tags.get("surface", ""), 130)
    if access == "destination" or kind in ("track", "service"):
        most = min(most, _CAR_SPEEDS["service"])
    forwards, backwards = (
        min(most, _limit(tags.get(f"maxspeed:{way}") or tags.get("maxspeed", "")) or usual) * _KMH
        for way in ("forward", "backward")
    )
    return _directed(forwards, backwards, one_way)


def _limit(text: str) -> float:
    found = re.fullmatch(r"([0-9]{1,3})(?:\.0)? ?(mph|km/h)?", text)
    return (
        int(found[1]) * SPEED_UNITS[found[2] or "km/h"] / _KMH * _SHARE_OF_THE_LIMIT if found else 0
    )


def _blocks_cars(tags: Tags) -> bool:
    access = _access(tags, _CAR_ACCESS)
    return access == "no" or not (access or tags["barrier"] in _OPEN_TO_CARS)


def _walking_speeds(tags: Tags) -> tuple[float, float]:
    kind, trail = tags["highway"], tags.get("sac_scale", "")
    is_for_cars = kind.startswith("motorway") or tags.get("motorroad") == "yes"
    is_usual = (kind in _CAR_SPEEDS or kind in _FOOTPATHS) and not is_for_cars
    is_opened = tags.get("foot") in _ALLOWED and kind not in ("construction", "proposed")
    if not (is_usual or is_opened) or _access(tags, _FOOT_ACCESS) == "no" or "alpine" in trail:
        return 0.0, 0.0
    speed = (_CLIMBING_SPEED if kind == "steps" or "mountain" in trail else _WALKING_SPEED) * _KMH
    return _directed(speed, speed, tags.get("oneway:foot"))


def _blocks_walkers(tags: Tags) -> bool:
    access = _access(tags, _FOOT_ACCESS)
    return access == "no" or (not access and tags["barrier"] in _CLOSED_TO_WALKERS)


def _directed(forwards: float, backwards: float, one_way: str | None) -> tuple[float, float]:
    return forwards * (one_way != "-1"), backwards * (one_way not in ("yes", "true", "1"))


CAR = Profile(
    "cars",
    _car_speeds,
    _blocks_cars,
    {"traffic_signals": 6.0, "stop": 3.0, "give_way": 1.0, "mini_roundabout": 2.0},
    junction=0.5,
    right_angle=4.0,
    turning_back=20.0,
    obeys_restrictions=True,
)
FOOT = Profile(
    "walking",
    _walking_speeds,
    _blocks_walkers,
    {"traffic_signals": 6.0},
    junction=0.5,
    right_angle=0.0,
    turning_back=0.0,
    obeys_restrictions=False,
)
PROFILES = {"car": CAR, "van": CAR, "driving": CAR, "foot": FOOT, "walk": FOOT, "walking": FOOT}
