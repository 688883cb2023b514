"""The search's parameters. They follow from an instance's shape, and are relative to its scale."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from covey.search.layout import Instance

# From the start of a cooling to its end.
Range = tuple[float, float]


@dataclass(frozen=True)
class Tuning:
    # In steps, a step being a task's mean travel and a quarter of its mean work. The temperature
    # is shared among the devices. The softness, how far ends stand above the level, is for each.
    temperature: Range = (15.0, 0.4)
    softness: Range = (3.0, 0.3)
    # The weights of the devices' mean busy time and of lateness, beside the makespan's 1.
    busy_weight: Range = (1.5, 0.5)
    strictness: Range = (0.3, 10.0)
    # A device's time costs e times less for each `spread` by which its strain is below the highest.
    # That is its own load, or else the mean over its kind of the loads or of their tasks' paths.
    spread: float = 0.08
    strain: Literal["own load", "loads", "paths"] = "loads"
    # The same for each `idle_spread` by which its route ends below the level.
    idle_spread: float = 0.5

    # A first schedule begins with the tasks that fewest devices can do.
    scarce_first: bool = False

    # The most tasks removed at once, and in one string.
    removed: float = 10
    string: float = 5
    # The chances that a change begins at a critical task, that it is preceded by an exchange, and
    # that it takes the strings of like devices, `kin` times as many, with their relatives.
    critical: float = 0.5
    exchange: float = 0.1
    kindred: float = 0.5
    kin: float = 0.5
    # That critical task is the most critical of up to this many.
    draws: int = 1
    # Between independent routes, an exchange is tried if it seems to cost at most this many times
    # the temperature and the ways at the seam, which the ruin may win back.
    hope: float = 3.0
    # The chances that the next string is at a predecessor or successor, or else near in place.
    by_link: float = 0.3
    by_place: float = 0.6

    # The chance of overlooking a place, and the weight of the delay that it causes.
    blink: float = 0.02
    haste: float = 0.3
    # A task that may go anywhere among more than `scan` others is tried beside its `near` nearest
    # and the `near_alike` nearest of its sort, at the ends of `reach` routes, and by chance among
    # the `scan` around its own time.
    scan: int = 150
    near: int = 16
    near_alike: int = 8
    # Either list is left once it has given this many places.
    enough: int = 32
    reach: int = 8
    scan_chance: float = 0.2
    # From one reordering to the next: an iteration for this many tasks, but at least `period`.
    tasks_an_iteration: int = 8
    period: int = 40
    # From this many tasks on, a change is first worked out only along the routes that it edits.
    local_from: int = 500


# Without waiting, all turns on the shape of the routes.
_FOR_TOURS = Tuning(
    temperature=(6.0, 0.15),
    spread=0.3,
    strain="own load",
    removed=16,
    string=8,
    exchange=0.25,
    kindred=0.0,
    haste=0.0,
    near=40,
    enough=16,
)


def tuning_for_a_bottleneck() -> Tuning:
    """Its routes are short and tightly packed, so only large changes lead anywhere."""
    return replace(
        _FOR_TOURS,
        temperature=(2.0, 0.2),
        softness=(0.5, 0.1),
        removed=24,
        string=10,
        critical=0.7,
        enough=28,
        scan=20,
        scan_chance=0.0,
    )


def tuning_for(instance: Instance) -> Tuning:
    general = Tuning()
    if not instance.neighbours.shape[1]:
        # Without travel, all turns on the order and on who is quickest at what.
        return replace(
            general,
            temperature=(4.0, 0.4),
            busy_weight=(1.0, 0.3),
            removed=7,
            critical=0.7,
            exchange=0.02,
            kin=0.8,
        )
    if instance.independent:
        return _FOR_TOURS
    if not is_site_by_site(instance):
        # A task's relatives are elsewhere, so little is gained by moving them with it.
        return replace(
            general,
            temperature=(4.0, 0.2),
            busy_weight=(2.5, 0.7),
            spread=0.2,
            kindred=0.15,
            by_place=0.3,
        )
    # The devices with a scarce skill set the pace, and the others must fit in around them.
    return replace(
        general,
        temperature=(15.0, 0.3),
        softness=(8.0, 0.08),
        spread=0.04,
        strain="paths",
        removed=7,
        critical=0.7,
        scarce_first=True,
        draws=6,
        exchange=0.05,
        kindred=0.6,
        kin=0.7,
        near=12,
        scan_chance=0.05,
    )


def is_site_by_site(instance: Instance) -> bool:
    """A task's predecessors and successors are often among its very nearest tasks."""
    tasks = instance.tasks
    owners = np.repeat(np.arange(instance.n), tasks["end"] - tasks["before"])
    nearest = instance.neighbours[owners, :4] == instance.links[:, None]
    return bool(len(owners) and nearest.any(axis=1).mean() >= 0.3)
