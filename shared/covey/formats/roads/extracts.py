"""The roads in an OpenStreetMap extract that one kind of traveller may use."""

from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import osmium
from numpy.typing import NDArray

from covey.errors import BadInput
from covey.formats.roads.profiles import Profile

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

CREDIT = "© OpenStreetMap contributors"

_FORMATS = {b"\x1f\x8b": "osm.gz", b"BZh": "osm.bz2"}


class Restriction(NamedTuple):
    """Traffic must take the way `onto` if it `is_only`, and else must not."""

    onto: int
    is_only: bool


@dataclass
class Streets:
    """Runs of nodes, one after another. A segment leads from each node to the next of its run.

    `speeds` has each segment's forwards and backwards; both are 0 at the end of a run.
    `restrictions` are by the way and the node at which they apply.
    """

    nodes: Integers
    positions: Floats
    ways: Integers
    speeds: Floats
    may_stop: NDArray[np.bool_]
    delays: dict[int, float]
    restrictions: dict[tuple[int, int], list[Restriction]]


class Box(NamedTuple):
    """In degrees. It may reach across the antimeridian."""

    lon: float
    lat: float
    half_width: float
    half_height: float

    def holds(self, location: Any) -> bool:
        """A node that the extract lacks might be inside."""
        return not location.valid() or (
            abs(location.lat - self.lat) <= self.half_height
            and abs((location.lon - self.lon + 180) % 360 - 180) <= self.half_width
        )


def packed_format(raw: bytes) -> str | None:
    """As osmium names it, unless the file is text."""
    if b"OSMHeader" in raw[:32]:
        return "pbf"
    return next((name for start, name in _FORMATS.items() if raw.startswith(start)), None)


def read_streets(raw: bytes, format: str, profile: Profile, box: Box) -> Streets:
    try:
        return _streets(osmium.io.FileBuffer(raw, format), profile, box)
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise BadInput(f"not a valid OpenStreetMap extract: {str(error)[:200]}") from None


def _streets(source: Any, profile: Profile, box: Box) -> Streets:
    # Nodes have a pass of their own, since Overpass may write them after their ways.
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    delays, barriers = {}, set()
    for node in _objects(source, osmium.osm.NODE, locations, "highway", "barrier"):
        if delay := profile.delays.get(node.tags.get("highway")):
            delays[node.id] = delay
        if "barrier" in node.tags and profile.blocks(dict(node.tags)):
            barriers.add(node.id)

    nodes, positions = array("q"), array("d")
    runs: list[tuple[int, int, float, float, bool]] = []
    for way in _objects(source, osmium.osm.WAY, locations, "highway"):
        if len(way.nodes) < 2 or not any(box.holds(way.nodes[i].location) for i in (0, -1)):
            continue
        if not any(speeds := profile.speeds(tags := dict(way.tags))):
            continue
        may_stop = tags.get("tunnel", "no") == "no" and not tags["highway"].startswith("motorway")
        for run in _runs(way.nodes, barriers):
            for id, lon, lat in run:
                # Each side of a barrier gets a node of its own.
                nodes.append(-len(nodes) - 1 if id in barriers else id)
                positions.extend((lon, lat))
            runs.append((len(run), way.id, *speeds, may_stop))

    counts, ways, forwards, backwards, stops = zip(*runs, strict=True) if runs else ((),) * 5
    lengths = np.array(counts, dtype=np.int64)
    by_node = np.repeat(np.column_stack((forwards, backwards)), lengths, axis=0)
    by_node[np.cumsum(lengths) - 1] = 0
    return Streets(
        np.array(nodes, dtype=np.int64),
        np.array(positions).reshape(-1, 2),
        np.repeat(np.array(ways, dtype=np.int64), lengths),
        by_node,
        np.repeat(np.array(stops, dtype=bool), lengths),
        delays,
        _restrictions(source) if profile.obeys_restrictions else {},
    )


def _objects(source: Any, kind: Any, locations: Any, *keys: str) -> Iterator[Any]:
    objects = osmium.FileProcessor(source, kind)
    objects = objects.with_filter(locations) if locations else objects
    yield from objects.with_filter(osmium.filter.KeyFilter(*keys))


def _runs(nodes: Any, barriers: set[int]) -> list[list[tuple[int, float, float]]]:
    """A way, broken at its barriers and where the extract was cut off."""
    runs: list[list[tuple[int, float, float]]] = [[]]
    for node in nodes:
        if not (location := node.location).valid():
            runs.append([])
        elif not runs[-1] or runs[-1][-1][0] != node.ref:
            runs[-1].append(entry := (node.ref, location.lon, location.lat))
            if entry[0] in barriers:
                runs.append([entry])
    return [run for run in runs if len(run) > 1]


def _restrictions(source: Any) -> dict[tuple[int, int], list[Restriction]]:
    """Only those at one node, and not those across several ways."""
    found: defaultdict[tuple[int, int], list[Restriction]] = defaultdict(list)
    keys = ("restriction:motorcar", "restriction")
    for relation in _objects(source, osmium.osm.RELATION, None, *keys):
        rule = next(relation.tags[key] for key in keys if key in relation.tags)
        members = defaultdict(list)
        for member in relation.members:
            members[member.role, member.type].append(member.ref)
        is_rule = rule.startswith(("no_", "only_")) and not rule.endswith("_on_red")
        if is_rule and "motorcar" not in relation.tags.get("except", ""):
            for way in members["from", "w"]:
                for node in members["via", "n"]:
                    onto = members["to", "w"]
                    found[way, node] += (Restriction(to, rule.startswith("only_")) for to in onto)
    return dict(found)
