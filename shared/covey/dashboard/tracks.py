"""When a device is where on a leg, for a page that moves it straight from each fix to the next."""

from covey.model import Location, Place, Task, to_location, to_place
from covey.model.records import Leg
from covey.model.specs import path_of
from covey.travel.ways import Travel, Way

# A time, and the place that the device has reached by then.
Fix = tuple[float, Place]


def track_of(leg: Leg, task: Task | None, travel: Travel) -> list[Fix]:
    """Empty if it goes straight from its origin to its target."""

    def located(*places: Place | None) -> list[Location]:
        return [at for place in places if (at := to_location(place, travel.space))]

    whole = leg.entry is not None and leg.outcome in (None, "completed")
    ends = located(leg.origin or leg.entry, leg.entry if whole else leg.target)
    if len(ends) < 2:
        return []
    # One that was cut short on its path has the points that it had passed among its turns.
    arrive = leg.finish if leg.entry and not whole and leg.start < leg.finish else leg.arrive
    fixes = _fixes(travel.way(ends[0], ends[1], leg.depart, arrive, located(*leg.via)))
    if whole and task and task.path:
        path = path_of(task, leg.reversed)
        fixes += _fixes(travel.way_along(path, leg.start, leg.finish, task.speed))
    return fixes if len(fixes) > 2 else []


def _fixes(way: Way) -> list[Fix]:
    points = zip((0.0, *way.shares, 1.0), (way.origin, *way.via, way.target), strict=True)
    seconds = way.arrive - way.depart
    return [(way.depart + share * seconds, to_place(at)) for share, at in points if at]
