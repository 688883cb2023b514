from math import inf
from random import Random

from covey.dispatch.indexes.timers import Timers


def test_they_fall_due_as_from_a_sorted_list_and_keep_little_that_was_replaced():
    random, timers, plain, fallen = Random(0), Timers(), {}, 0
    for now in range(5000):
        item, time = random.randrange(30), random.choice([inf, now + random.randrange(99), 10**6])
        timers.set(item, time)
        if plain.get(item) != time:
            plain.pop(item, None)
            plain |= {item: time} if time < inf else {}
        if now % 7 == 0:
            due = [each for each in sorted(plain, key=plain.get) if plain[each] <= now]
            assert list(timers.due(now)) == due
            plain, fallen = {k: v for k, v in plain.items() if v > now}, fallen + len(due)
        assert timers.first == min(plain.values(), default=inf)
        assert (item in timers) == (item in plain) and len(timers._heap) <= 2 * len(plain)
    assert fallen > 100
