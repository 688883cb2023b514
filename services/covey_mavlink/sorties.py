"""An assignment as the mission that carries it out.

A mission never runs out in the air, since an autopilot may then change its mode by itself. It
stops at gates, where the vehicle hovers until the bridge moves it on: one at the front of a mission
that is sent in flight, one at a task's entry, and one after its work.
"""

from collections.abc import Sequence
from math import ceil

from msgspec import Struct

from covey import Assignment, Trip
from covey.errors import BadInput
from covey.formats.exports import mission_items as items
from covey.formats.exports.mission_items import Course, Item
from covey.model import LatLon, Location, World, to_location
from covey.travel.atlas import atlas_of, travel_of
from covey.travel.geometry import distance, point_of
from covey.travel.ways import Travel
from covey_mavlink.vehicle_file import Entry

_SAME_PLACE = 1.0


class Sortie(Struct, frozen=True):
    """Items are counted from 0, without ArduPilot's home. Work begins after the item `gate`."""

    assignment: str
    items: list[Item]
    gate: int

    @property
    def last(self) -> int:
        return len(self.items) - 1

    @property
    def lands(self) -> bool:
        return self.items[-1].command == items.LAND

    @property
    def end(self) -> LatLon | None:
        return self.items[-1].place

    @property
    def films(self) -> bool:
        return any(item.command == items.PHOTOS_BY_DISTANCE for item in self.items)

    def after(self, done: int) -> "Sortie":
        """What is left after so many items, with the speed and the camera as they had set them."""
        # The first item is a take-off or a gate, and neither is to be repeated.
        done = min(max(done, 1), self.last)
        settings = {
            item.command: item
            for item in self.items[:done]
            if item.command in (items.CHANGE_SPEED, items.PHOTOS_BY_DISTANCE)
        }
        gate = self.gate - done + len(settings) if self.gate >= done else -1
        return Sortie(self.assignment, [*settings.values(), *self.items[done:]], gate)


class Planner:
    """For one vehicle, in the world as it is now."""

    def __init__(self, entry: Entry, base: Location, world: World) -> None:
        self._settings, self.world = entry.settings, world
        self.travel: Travel = travel_of(entry.device, "geo", atlas_of(world))
        docks = (dock.location for dock in world.docks if dock.id in entry.device.docks)
        self.landing_places = (base, *docks)

    def lands_at(self, place: Location | None) -> bool:
        """A trip may also just lead out of a zone, to a place where nothing should land."""
        return any(distance(place, each) < _SAME_PLACE for each in self.landing_places)

    def sortie(self, trip: Trip, here: LatLon, airborne: bool) -> Sortie:
        course, target = self._course(here, airborne), trip.location or here
        course.fly(self._way(here, trip.via, target), target)
        if not isinstance(trip, Assignment):
            course.land() if self.lands_at(target) else course.wait()
            return Sortie(trip.id, course.items, len(course.items) - 1)
        course.wait()
        gate, path = len(course.items) - 1, trip.path
        if obstacle := self.travel.obstacle_along([point_of(p) for p in path], trip.task.speed):
            raise BadInput(f"its path can't be flown: {obstacle}")
        # ArduPilot holds for whole seconds, and would round down.
        course.work(trip.task, path, ceil(trip.task.duration))
        course.wait()
        return Sortie(trip.id, course.items, gate)

    def resumed(self, rest: Sortie, here: LatLon) -> Sortie:
        front = self._course(here, airborne=True).items
        gate = rest.gate + len(front) if rest.gate >= 0 else 0
        return Sortie(rest.assignment, front + rest.items, gate)

    def halt(self, here: LatLon) -> list[Item]:
        return self._course(here, airborne=True).items[:1]

    def _course(self, here: LatLon, airborne: bool) -> Course:
        course = Course(self.travel, here, self._settings.height, self._settings.clearance)
        if airborne:
            course.wait()
            course.set_out()
        else:
            course.take_off()
        return course

    def _way(self, here: LatLon, via: Sequence[Location], target: Location) -> Sequence[Location]:
        """The fleet's way, unless it enters a zone from where the vehicle really is."""
        if not self.travel.zones_on([point_of(each) for each in (here, *via, target)]):
            return via
        if obstacle := self.travel.obstacle(point_of(here), point_of(target)):
            raise BadInput(f"there is no way there: {obstacle}")
        turns = self.travel.via(point_of(here), point_of(target))
        return [turn for place in turns if (turn := to_location(place, "geo"))]
