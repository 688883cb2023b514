"""Distances, work times, dice, and sorting."""

import math

import numpy as np

from covey.search.kernels.compiler import inlined, kernel
from covey.search.layout import USUAL_TIME, Array

# Forgives rounding. It is below the dispatcher's, so that what fits here fits there.
TOLERANCE = 1e-7

_MULTIPLIER, _INCREMENT = np.uint64(6364136223846793005), np.uint64(1442695040888963407)
_LOW_BITS = np.uint64(11)


@inlined
def uniform(dice: Array) -> float:
    """In [0, 1), from a linear congruential generator."""
    dice[0] = dice[0] * _MULTIPLIER + _INCREMENT
    share: float = np.int64(dice[0] >> _LOW_BITS) * 2.0**-53
    return share


@inlined
def below(dice: Array, count: float) -> int:
    return int(uniform(dice) * count)


@inlined
def distance(points: Array, curvature: float, a: int, b: int) -> float:
    """As `covey.travel.geometry.span`: none if either point is absent."""
    p, q = points[a], points[b]
    x, y, z = p.x - q.x, p.y - q.y, p.z - q.z
    square = x * x + y * y + z * z
    line = math.sqrt(square if square > 0 else 0.0)
    sine = line * curvature
    if sine < 0.01:
        # The arcsine's series, which is exact to rounding this close by.
        sine *= sine
        return line * (1 + sine * (1 / 6 + sine * (3 / 40)))
    return math.asin(min(sine, 1.0)) / curvature


@inlined
def work_time(times: Array, tasks: Array, devices: Array, task: int, device: int) -> float:
    """Infinite if the device can't do the task."""
    time: float = times[tasks[task].row, devices[device].column]
    time = tasks[task].duration if time == USUAL_TIME else time
    factor: float = max(
        tasks[task].factor * devices[device].work_factor, devices[device].least_factor
    )
    return time * factor


@inlined
def excess(length: float, level: float) -> float:
    """The square of how far a path reaches above the level."""
    over = max(length - level, 0.0)
    return over * over


@kernel
def copy(source: Array, target: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def sort_few(items: Array, count: int, keys: Array) -> None:
    for i in range(1, count):
        item, j = items[i], i
        while j and keys[items[j - 1]] > keys[item]:
            items[j] = items[j - 1]
            j -= 1
        items[j] = item


@kernel
def sort_many(items: Array, begin: int, end: int, keys: Array, spare: Array) -> None:
    """A merge sort of `items[begin:end]`, which keeps the order of equals."""
    width = 1
    while width < end - begin:
        for first in range(begin, end - width, 2 * width):
            right = first + width
            if keys[items[right - 1]] <= keys[items[right]]:
                continue
            for i in range(width):
                spare[i] = items[first + i]
            left, to, stop = 0, first, min(right + width, end)
            while left < width:
                if right < stop and keys[items[right]] < keys[spare[left]]:
                    items[to] = items[right]
                    right += 1
                else:
                    items[to] = spare[left]
                    left += 1
                to += 1
        width *= 2
