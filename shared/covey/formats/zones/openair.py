"""OpenAir, the text in which airspace is published for pilots."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import shapely
from pyproj import Geod

from covey.errors import BadInput, Problem, some
from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.files import shown
from covey.formats.values.coordinates import degrees, place_on_earth
from covey.formats.values.world_fields import NAUTICAL_MILE
from covey.formats.zones.heights import height_in
from covey.formats.zones.volumes import Volume
from covey.limits import MAX_ZONE_RADIUS
from covey.travel.geometry import EARTH_RADIUS

Position = tuple[float, float]

_EARTH = Geod(a=EARTH_RADIUS, b=EARTH_RADIUS)
_RECORD = re.compile(r"([A-Z]{2}|V)(?:\s+(.*))?", re.I)
_BEGINS = re.compile(r"(?:^|[\r\n])[ \t]*AC[ \t]+\w", re.I)
_POSITION = re.compile(r"([0-9][0-9:., ]{0,30}[NS])[ ,]*([0-9][0-9:., ]{0,30}[EW])")
_TERRAIN, _DRAWING = ("TO", "TC"), ("SP", "SB")
_ONLY_INFORMATION = ("FIR", "UIR", "FIS", "ACCSEC")
# An arc's chords stray from it by at most this many metres, so the zone is widened by as much.
_ARC_METRES = 10.0


@dataclass
class _Block:
    """The records from one AC to the next."""

    place: str
    about: dict[str, str]
    corners: list[Position] = field(default_factory=list)
    airway: list[Position] = field(default_factory=list)
    circles: list[tuple[Position, float]] = field(default_factory=list)
    width: float = 0.0
    is_clockwise: bool = True
    has_arcs: bool = False


def is_openair(text: str) -> bool:
    return bool(_BEGINS.search(text))


def read_openair(text: str, notes: list[str]) -> list[Volume]:
    blocks: list[_Block] = []
    block, center, unknown = None, None, []
    for n, line in enumerate(text.splitlines(), 1):
        line = " ".join(line.partition("*")[0].replace("\x1a", "").split())
        if not line or line.startswith(("#", ";", "//")):
            continue
        record = _RECORD.fullmatch(line)
        key, value = (record[1].upper(), record[2] or "") if record else ("", "")
        try:
            if key == "AC":
                blocks.append(block := _Block(f"line {n}", {key: value}))
            elif key in _TERRAIN:
                block = None
            elif key == "V" and value.upper().startswith("X"):
                # Files rely on a center that holds on into the next airspace.
                [center] = _positions(value, 1)
            elif block and key.startswith("A"):
                if key in ("AL", "AH") and key in block.about:
                    raise Unreadable(f"a second {key}; each airspace must begin with its own AC")
                block.about[key] = value
            elif block and key.startswith(("D", "V")):
                _draw(block, key, value, center)
            elif _POSITION.search(line.upper()) and (not key or not blocks):
                raise Unreadable(f"{shown(line)} is no record of an airspace, which begins with AC")
            elif not key or (block and key not in _DRAWING):
                unknown.append(f"line {n}")
        except Unreadable as error:
            raise BadInput(Problem(f"line {n}", str(error))) from None
    if unknown:
        notes.append(f"left out, since they are no OpenAir records: {some(unknown)}")
    return [volume for block in blocks for volume in _volumes(block)]


def _draw(block: _Block, key: str, value: str, center: Position | None) -> None:
    if key == "V":
        variable, _, setting = value.replace(" ", "").upper().partition("=")
        if variable == "D":
            block.is_clockwise = not setting.startswith("-")
        elif variable == "W":
            block.width = _radius(*_numbers(setting, 1))
    elif key in ("DP", "DY"):
        (block.corners if key == "DP" else block.airway).extend(_positions(value, 1))
    elif key not in ("DA", "DB", "DC"):
        raise Unreadable(f"unknown record {key}; an outline has DP, DA, DB, DC or DY")
    elif center is None:
        raise Unreadable(f"{key} needs a center before it, as V X=39:29.7 N 119:46.5 W")
    elif key == "DC":
        block.circles.append((center, _radius(*_numbers(value, 1))))
    elif key == "DA":
        miles, begin, end = _numbers(value, 3)
        _add_arc(block, center, (begin, end), (_radius(miles),) * 2)
    else:
        ends = (_EARTH.inv(*center, *position) for position in _positions(value, 2))
        bearings, _, radii = zip(*ends, strict=True)
        _add_arc(block, center, bearings, radii)


def _add_arc(
    block: _Block, center: Position, bearings: tuple[float, ...], radii: tuple[float, ...]
) -> None:
    """The radius changes evenly, since a DB's ends are rarely at quite the same distance."""
    sense = 1 if block.is_clockwise else -1
    turn = (sense * (bearings[1] - bearings[0])) % 360 or 360
    step = math.degrees(2 * math.acos(1 - _ARC_METRES / max(*radii, 10 * _ARC_METRES)))
    shares = np.linspace(0, 1, math.ceil(turn / step) + 1)
    lons, lats, _ = _EARTH.fwd(
        np.full_like(shares, center[0]),
        np.full_like(shares, center[1]),
        bearings[0] + sense * turn * shares,
        radii[0] + (radii[1] - radii[0]) * shares,
    )
    block.corners += zip(lons.tolist(), lats.tolist(), strict=True)
    block.has_arcs = True


def _volumes(block: _Block) -> Iterator[Volume]:
    about = block.about
    name = about.get("AN") or about.get("AI") or block.place
    shapes: list[tuple[shapely.Geometry, float]] = [(shapely.Point(c), r) for c, r in block.circles]
    if len(set(block.corners)) >= 3:
        shapes.append((shapely.Polygon(block.corners), _ARC_METRES * block.has_arcs))
    if len(block.airway) > 1 and block.width:
        shapes.append((shapely.LineString(block.airway), block.width / 2))
    if not shapes:
        cause = f"{shown(name)} needs three corners, an arc, a circle, or an airway with its width"
        raise BadInput(Problem(block.place, cause))
    is_information = (about.get("AY") or about["AC"]).upper() in _ONLY_INFORMATION
    for shape, radius in shapes:
        yield Volume(
            name,
            block.place,
            shape,
            radius,
            floor=height_in(about.get("AL"), "ft", "amsl"),
            ceiling=height_in(about.get("AH"), "ft", "amsl"),
            is_published=True,
            is_part_time="AA" in about,
            harmless="it is a region of flight information" if is_information else "",
        )


def _positions(text: str, count: int) -> list[Position]:
    """Whatever follows them is a comment."""
    found = _POSITION.findall(text[:200].upper())[:count]
    if len(found) < count:
        wanted = "a position" if count == 1 else "two positions"
        raise Unreadable(f"{shown(text)} is not {wanted} such as 39:29:42 N 119:46:30 W")
    places = [place_on_earth(_angle(lat), _angle(lon)) for lat, lon in found]
    return [(place["lon"], place["lat"]) for place in places]


def _angle(text: str) -> float:
    # Programs that round write 60 seconds.
    plain, carried = re.subn(r"(:[0-9]+):60(?:\.0+)? ?(?=[NSEW])", r"\1:59", text)
    angle = degrees(plain, "lat" if text[-1] in "NS" else "lon")
    return round(angle + math.copysign(carried / 3600, angle), 8)


def _numbers(text: str, count: int) -> list[float]:
    parts = re.sub("(?i)nm", "", text.partition(";")[0]).split(",")
    try:
        numbers = [float(part) for part in parts]
    except ValueError:
        numbers = []
    if len(numbers) != count or not all(map(math.isfinite, numbers)):
        wanted = "a number such as 2.5" if count == 1 else "a radius and two bearings: 5,90,180"
        raise Unreadable(f"{shown(text)} is not {wanted}")
    return numbers


def _radius(miles: float) -> float:
    if not 0 < miles * NAUTICAL_MILE <= MAX_ZONE_RADIUS:
        most = MAX_ZONE_RADIUS / NAUTICAL_MILE
        raise Unreadable(f"{miles:g} nautical miles must be above 0, and at most {most:.0f}")
    return miles * NAUTICAL_MILE
