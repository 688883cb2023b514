"""Which airspace becomes a zone, within the limits of a world."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

import shapely

from covey import limits
from covey.errors import BadInput, Problem, some
from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.files import shown
from covey.formats.values.planes import Plane, Positions
from covey.formats.zones.heights import Flying
from covey.formats.zones.outlines import Outline, coarsened, frame_of, outlines_of, without_holes
from covey.formats.zones.volumes import Volume

_MOST_NAMED = 20
_NO_AREA = "left out, as points or lines without a width, which a `radius` or --zone-margin gives"
# In metres: how far from the work a zone can still matter, and the steps of simplifying.
_NEAR = 10_000.0
_TOLERANCES = (1, 2, 5, 10, 20, 50, 100, 200)


def outlines_in_the_way(
    volumes: Sequence[Volume], flying: Flying, margin: float, notes: list[str]
) -> list[Outline]:
    """Of one file. The notes list what is left out."""
    outlines: list[Outline] = []
    remarks: defaultdict[str, list[str]] = defaultdict(list)
    repaired = remarks["taken with all that they enclose, since their outlines cross themselves"]
    problems = []
    for volume in (each for each in volumes if not each.is_inclusion):
        name, floor, ceiling = shown(volume.name), volume.floor, volume.ceiling
        if volume.harmless:
            remarks[f"left out, since {volume.harmless}"].append(name)
        elif flying.is_below(floor):
            remarks[f"left out, as above {_flights(flying)}"].append(f"{name} (from {floor.text})")
        elif flying.is_above(ceiling):
            remark = f"left out, as below {_flights(flying)}, so don't take off or land there"
            remarks[remark].append(f"{name} (up to {ceiling.text})")
        else:
            try:
                crossed: list[str] = []
                outlines += (found := list(outlines_of(volume, margin, crossed)))
                repaired += [name] if crossed else []
                for remark in _doubts(volume, flying) if found else [_NO_AREA]:
                    remarks[remark].append(name)
            except Unreadable as error:
                named = "" if volume.name == volume.place else f", {name}"
                problems.append(Problem(volume.place + named, str(error)))
    try:
        if fences := [each for each in volumes if each.is_inclusion]:
            outlines.append(frame_of(fences, margin, notes))
    except Unreadable as error:
        problems.append(Problem("geofence", str(error)))
    if problems:
        raise BadInput(*problems)
    notes += (f"{remark}: {_listed(names)}" for remark, names in remarks.items() if names)
    return outlines


def fitted(outlines: list[Outline], work: Positions, room: int, notes: list[str]) -> list[Outline]:
    """Without holes, and with at most `room` corners. `work` has the mission's positions."""
    if _corners(simple := _simple(outlines)) <= room:
        return simple
    limit = f"a world has at most {limits.MAX_CORNERS:,} corners"
    if len(work):
        is_near = _are_near(outlines, work)
        if far := [shown(o.name) for o, near in zip(outlines, is_near, strict=True) if not near]:
            distance = f"over {_NEAR / 1000:g} km from the work"
            notes.append(f"{limit}, so zones {distance} are left out: {_listed(far)}")
        outlines = [outline for outline, near in zip(outlines, is_near, strict=True) if near]
        if _corners(simple := _simple(outlines)) <= room:
            return simple
    for metres in _TOLERANCES:
        if _corners(simple := _simple([coarsened(o, metres) for o in outlines])) <= room:
            notes.append(f"{limit}, so zones were simplified, and grew by about {2 * metres} m")
            return simple
    advice = "" if len(work) else "; `covey import` with --zones keeps those near a mission"
    raise BadInput(
        f"too many corners: even simplified, the zones have {_corners(simple):,}, and {limit}; "
        f"give a file with fewer zones{advice}"
    )


def zones_of(outlines: Sequence[Outline], taken: Collection[str]) -> list[dict[str, Any]]:
    """Those that share a name, such as the parts of one airspace, are numbered from the second."""
    zones, ids = [], set(taken)
    for outline in outlines:
        name = re.sub(r"[\0-\x1f\x7f]+", " ", outline.name).strip() or "zone"
        id = name = name[: limits.MAX_ID_CHARS - 10]
        number = 1
        while id in ids:
            id = f"{name} ({(number := number + 1)})"
        ids.add(id)
        zones.append(outline.zone(id))
    return zones


def _doubts(volume: Volume, flying: Flying) -> list[str]:
    doubts = {
        "kept, since their floors count from sea level; with --ground-elevation METRES, those "
        "above the flights are left out": flying.may_be_below(volume.floor),
        "kept at all times, although they apply only at some": volume.is_part_time,
    }
    return [doubt for doubt, applies in doubts.items() if applies]


def _flights(flying: Flying) -> str:
    low, high = flying.height
    return f"the flying height of {'' if low == high else f'{low:g} to '}{high:g} m"


def _listed(names: list[str]) -> str:
    return some(list(dict.fromkeys(names)), _MOST_NAMED)


def _simple(outlines: list[Outline]) -> list[Outline]:
    return [part for outline in outlines for part in without_holes(outline)]


def _corners(outlines: list[Outline]) -> int:
    return sum(outline.corner_count for outline in outlines)


def _are_near(outlines: list[Outline], work: Positions) -> list[bool]:
    """Near the work, or near a way round the zones that lie across it."""
    plane = Plane.around(work)
    if not plane.shows(work):
        return [True] * len(outlines)
    hulls = []
    for outline in outlines:
        hull = outline.shape.buffer(outline.radius) if outline.radius else outline.shape.convex_hull
        positions = outline.plane.unproject(shapely.get_coordinates(hull))
        is_shown = plane.shows(positions)
        hulls.append(shapely.Polygon(plane.project(positions) if is_shown else None))
    area = shapely.MultiPoint(plane.project(work)).convex_hull
    across = [hull for hull in hulls if hull.intersects(area) and not hull.covers(area)]
    area = shapely.GeometryCollection([area, *across]).convex_hull
    return [not hull.is_empty and hull.distance(area) <= _NEAR for hull in hulls]
