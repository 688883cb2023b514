"""The usual case in a large fleet: a device comes free, and ready tasks abound."""

from covey.policies.lookahead import weights
from covey.policies.lookahead.costs import Costs, Option
from covey.policies.lookahead.pool import Pool
from covey.rules.availability import availability
from covey.rules.nodes import DeviceNode
from covey.rules.reach import reach_now


def plain_choice(
    device: DeviceNode, now: float, pool: Pool, costs: Costs, seekers: int
) -> Option | None:
    """The cheapest of each bucket's nearest and most urgent ready tasks, with no matching.

    None where that might overlook something, or take a scarce task from one of the other `seekers`.
    """
    if device.interests is not None:
        return None
    origin, point, space = availability(device, now), device.point, device.travel.space
    reach = reach_now(origin)
    best: Option | None = None
    supply = 0
    for bucket in pool.buckets_for(device.skills):
        if not bucket.ready or (best and bucket.priority < best.pooled.bucket.priority):
            break
        nearest = bucket.closest(point, space, reach) if point and bucket.located else None
        if bucket.promised:
            best = costs.cheaper(best, origin, nearest)
            continue
        first = bucket.first()
        # If this one is ruled out, the device may be short of charge, or fit a task further on.
        telling = nearest if point and not bucket.unlocated else first
        if telling is None:
            continue
        supply += bucket.located + bucket.unlocated
        if not (best and costs.is_outdone(best, telling)):
            if (option := costs.option(origin, pool.offered[telling])) is None:
                return None
            if best is None or option.cost < best.cost:
                best = option
        for task in (nearest, first, bucket.first_due()):
            if task and task is not telling:
                best = costs.cheaper(best, origin, task)
    if best is None or supply < weights.PLENTY * seekers:
        return None
    return costs.cheaper(best, origin, costs.bargain(best))
