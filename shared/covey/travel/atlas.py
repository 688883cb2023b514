"""A world as travel sees it, and how each device gets about in it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING
from weakref import finalize

from covey.model import Device, Location, Space, World
from covey.model.world import AIR, GROUND
from covey.travel.flying import AirTravel
from covey.travel.geometry import point_of, to_point
from covey.travel.roads import Roads, RoadTravel
from covey.travel.ways import Travel, Way
from covey.travel.wind import velocity_of

if TYPE_CHECKING:
    from covey.travel.zones.airspace import Airspace


class Atlas:
    """Holds what has been worked out about one world. Nothing is, until it is asked for.

    From `previous` it takes over the zones and each network, if they haven't changed.
    Threads may share it.
    """

    def __init__(self, world: World, previous: Atlas | None = None) -> None:
        self.zones, self.wind, self._networks = world.zones, velocity_of(world.wind), world.networks
        self._airspace: Airspace | None = None
        self._roads: dict[str, Roads] = {}
        if previous:
            if previous.zones == world.zones:
                self._airspace = previous._airspace
            for name, roads in list(previous._roads.items()):
                if roads.network == world.networks.get(name):
                    self._roads[name] = roads

    @property
    def airspace(self) -> Airspace | None:
        if self._airspace is None and self.zones:
            from covey.travel.zones.airspace import Airspace

            self._airspace = Airspace(self.zones)
        return self._airspace

    def roads(self, name: str) -> Roads | None:
        if name not in self._roads and name in self._networks:
            self._roads.setdefault(name, Roads(self._networks[name]))
        return self._roads.get(name)


# By the world's identity, since hashing one would read all of its networks.
_atlases: dict[int, Atlas] = {}


def atlas_of(world: World, previous: Atlas | None = None) -> Atlas:
    """The same one for as long as this world object lives."""
    if (atlas := _atlases.get(id(world))) is None:
        atlas = _atlases.setdefault(id(world), Atlas(world, previous))
        finalize(world, _atlases.pop, id(world), None)
    return atlas


def travel_of(device: Device, space: Space | None, atlas: Atlas | None = None) -> Travel:
    speed = device.speed
    if atlas is None or device.travel == GROUND:
        return Travel(speed, space, speed)
    if device.travel != AIR:
        roads = atlas.roads(device.travel)
        top_speed = max(speed, roads.top_speed) if roads else speed
        return RoadTravel(speed, space, top_speed, device.travel, roads)
    if atlas.wind or atlas.zones:
        return AirTravel(speed, space, speed + abs(atlas.wind), atlas.airspace, atlas.wind / speed)
    return Travel(speed, space, speed)


def set_out(
    device: Device,
    origin: Location | None,
    target: Location | None,
    now: float,
    slowness: float = 1.0,
    atlas: Atlas | None = None,
    via: Sequence[Location] | None = None,
) -> Way:
    """By the quickest way, or else through `via`. Without a target it stays where it is.

    The way takes `slowness` times its estimate. If there is none, the device never arrives.
    """
    travel = travel_of(device, origin.space if origin else None, atlas)
    if origin and target and via is not None and not travel.finds_own_way:
        seconds = travel.through([point_of(each) for each in (origin, *via, target)])
    else:
        seconds = travel.time(to_point(origin), to_point(target))
    return travel.way(origin, target, now, now + seconds * slowness, via)
