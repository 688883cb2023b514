"""Tables of travel times, for the devices that zones, wind or roads keep from going straight."""

from bisect import bisect_right
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from threading import Lock

import numpy as np

from covey.rules.nodes import DeviceNode
from covey.search.layout import Array
from covey.travel.bulk import time_table
from covey.travel.geometry import Point
from covey.travel.ways import Travel

# With more places, the search takes all ways as straight. The dispatcher never does.
MOST_PLACES = 6_000
# Each speed in the wind needs a table of its own. Beyond these limits, like speeds share one.
_MOST_TABLES = 8
_MOST_CELLS = 12_000_000
# The seconds that stand for no way at all.
NO_WAY = 1e7

# The next search of a fleet needs much the same tables. By `Travel.shape`, the oldest first.
_known: OrderedDict[Hashable, tuple[dict[Point | None, int], Array]] = OrderedDict()
_known_lock = Lock()


class Ways:
    """As `Instance.ways`. Place 0 is that of no location."""

    def __init__(self, points: Iterable[Point | None], devices: Sequence[DeviceNode]) -> None:
        self.places: dict[Point | None, int] = {None: 0}
        bound = [device for device in devices if not device.goes_straight]
        for point in points if bound else ():
            self.places.setdefault(point, len(self.places))
        if len(self.places) > MOST_PLACES:
            self.places, bound = {None: 0}, []
        count = len(self.places)
        most = min(_MOST_TABLES, _MOST_CELLS // count**2)
        models = stand_ins(bound, lambda device: device.travel.shape, most)
        travels = {model.travel.shape: model.travel for model in models.values()}
        self.tables = np.empty((len(travels), count, count))
        for table, travel in zip(self.tables, travels.values(), strict=True):
            self._fill(table, travel)
        # The number of each device's table, if it has one.
        numbers = {shape: number for number, shape in enumerate(travels)}
        self.numbers = {device: numbers[model.travel.shape] for device, model in models.items()}

    def places_of(self, points: Iterable[Point | None]) -> Array:
        return np.array([self.places.get(point, 0) for point in points], np.uint32)

    def _fill(self, table: Array, travel: Travel) -> None:
        points = list(self.places)
        with _known_lock:
            old_places, old_table = _known.pop(travel.shape, ({}, np.empty((0, 0))))
        was = np.array([old_places.get(point, -1) for point in points])
        old, new = np.flatnonzero(was >= 0), np.flatnonzero(was < 0)
        table[np.ix_(old, old)] = old_table[np.ix_(was[old], was[old])]
        fresh, kept = [points[i] for i in new], [points[i] for i in old]
        for rows, columns, times in (
            (new, np.arange(len(points)), time_table(travel, fresh, points)),
            (old, new, time_table(travel, kept, fresh)),
        ):
            table[np.ix_(rows, columns)] = np.minimum(times, NO_WAY, out=times) / travel.pace
        with _known_lock:
            _known[travel.shape] = self.places, table
            while len(_known) > 1 and sum(t.size for _, t in _known.values()) > 2 * _MOST_CELLS:
                _known.popitem(last=False)
            while len(_known) > 8 * _MOST_TABLES:
                _known.popitem(last=False)


def stand_ins(
    devices: Sequence[DeviceNode], likeness: Callable[[DeviceNode], Hashable], most: int
) -> dict[DeviceNode, DeviceNode]:
    """For each device, one with the same `likeness` whose times serve for it.

    If that takes more than `most`, it is one that travels in the same manner, at a like speed.
    """
    models: dict[Hashable, DeviceNode] = {}
    chosen = {device: models.setdefault(likeness(device), device) for device in devices}
    manners: dict[Hashable, list[DeviceNode]] = defaultdict(list)
    for model in sorted(models.values(), key=lambda model: model.spec.speed):
        manners[model.spec.travel, model.travel.stays_down].append(model)
    replaced: dict[DeviceNode, DeviceNode] = {}
    for alike in manners.values() if len(models) > most else ():
        kept = alike[:: -(-len(alike) // max(1, most // len(manners)))]
        speeds = [model.spec.speed for model in kept]
        replaced |= {model: kept[bisect_right(speeds, model.spec.speed) - 1] for model in alike}
    return {device: replaced.get(model, model) for device, model in chosen.items()}
