"""The fleet's zones as a vehicle's fence, beside whatever fence its pilot has set."""

import asyncio
import hashlib
import logging
from collections.abc import Iterator, Sequence
from itertools import chain

from covey.formats.exports.mission_items import FENCE_CORNER, Item, fence_of, shifted
from covey.model import LatLon, Location, Zone
from covey.travel.geometry import distance, point_of
from covey_mavlink.memory import Memory
from covey_mavlink.sorties import Planner
from covey_mavlink.transfers import FENCE, download, upload
from covey_mavlink.vehicle import Declined, Vehicle
from covey_mavlink.vehicle_file import Entry

log = logging.getLogger(__name__)

_CORNERS = (FENCE_CORNER - 1, FENCE_CORNER)
# A fence that comes up closer than this many metres might count as broken at once.
_ROOM = 2.0


class Fence:
    def __init__(self, vehicle: Vehicle, entry: Entry, memory: Memory) -> None:
        self._vehicle, self._entry, self._memory = vehicle, entry, memory
        self._tried: list[Zone] | None = None
        self._failed = False

    async def renew(self, planner: Planner, here: LatLon) -> None:
        """Only while it stands or hovers: PX4 drops a mission that a new fence cuts."""
        zones, notes = self._wanted(planner, here), self._memory.notes
        if self._failed and not self._vehicle.telemetry.airborne:
            # On the ground there is time to try again.
            self._tried = None
        if not self._entry.settings.fence or zones == self._tried or not (zones or notes.fence):
            return
        about = {"device": self._entry.device.id}
        self._tried, self._failed = zones, True
        try:
            if (present := await download(self._vehicle, FENCE)) is None:
                raise Declined("it takes no fence over the mission protocol")
            theirs = {_key(s): s for s in _shapes(present) if _key(s) not in notes.fence}
            ours = {_key(s): s for s in map(fence_of, zones) if _key(s) not in theirs}
            notes.fence = list({*notes.fence, *ours})
            self._memory.save()
            shapes = theirs | ours
            if shapes.keys() != set(map(_key, _shapes(present))):
                await upload(self._vehicle, FENCE, list(chain(*shapes.values())))
        except Declined as error:
            log.warning("no_fence", extra=about | {"error": str(error)})
        except asyncio.CancelledError:
            self._tried = None
            raise
        else:
            notes.fence, self._failed = list(ours), False
            self._memory.save()
            log.info("fence_set", extra=about | {"zones": len(zones)})

    def _wanted(self, planner: Planner, here: LatLon) -> list[Zone]:
        """Those within reach, since room is short; but none that it must first get out of."""
        steps = ((0, 0), (_ROOM, 0), (0, _ROOM), (-_ROOM, 0), (0, -_ROOM))
        around = planner.travel.zones_on([point_of(shifted(here, *step)) for step in steps])
        reach = planner.travel.farthest(self._entry.device.endurance or 0.0) / 2
        return [
            zone
            for zone in planner.world.zones
            if zone.id not in around
            and any(_least_distance(zone, place) < reach for place in planner.landing_places)
        ]


def _least_distance(zone: Zone, place: Location) -> float:
    first = zone.locations[0]
    extent = zone.radius or max(distance(first, corner) for corner in zone.locations)
    return distance(place, first) - extent


def _shapes(items: Sequence[Item]) -> Iterator[Sequence[Item]]:
    """Each corner of a polygon says how many it has."""
    at = 0
    while at < len(items):
        size = max(round(items[at].params[0]), 1) if items[at].command in _CORNERS else 1
        yield items[at : at + size]
        at += size


def _key(shape: Sequence[Item]) -> str:
    """The same after an autopilot has stored it, which may drop a radius's fraction."""
    numbers = [
        (item.command, int(item.params[0] + 0.01), *(round(x * 1e7) for x in item.params[4:6]))
        for item in shape
    ]
    return hashlib.sha256(repr(numbers).encode()).hexdigest()[:16]
