"""Smaller instances that are made from a large one."""

import numpy as np

from covey.search.kernels.measuring import measure_ways
from covey.search.layout import POINT, Array, Instance
from covey.search.neighbours import with_neighbours


def with_tasks(
    instance: Instance, tasks: Array, entries: Array, exits: Array, devices: Array
) -> Instance:
    """Some of the devices with other tasks, which lead between these of the instance's points."""
    n, m, routes = instance.n, instance.m, np.append(devices, instance.m)
    nodes = np.concatenate([entries, n + routes, n + m + 1 + routes])
    fleet, tasks = instance.devices[routes], tasks.copy()
    docks = np.arange(n + 2 * (m + 1), fleet["end_dock"].max())
    for field in ("base", "end_dock"):
        fleet[field][:-1] += len(nodes) - (n + 2 * (m + 1))
    with_paths, tasks["far"] = np.flatnonzero(tasks["path"]), np.arange(len(tasks))
    tasks["far"][with_paths] = len(nodes) + len(docks) + np.arange(len(with_paths))
    points = np.asarray(instance.points[np.concatenate([nodes, docks, exits[with_paths]])], POINT)
    part = instance._replace(n=len(tasks), m=len(devices), tasks=tasks, devices=fleet)
    return with_neighbours(part._replace(points=points))


def movers_of(instance: Instance) -> tuple[Array, Array]:
    """One of each kind of device, by its times; and each device's kind."""
    fields = [instance.devices[name] for name in ("pace", "table", "mover", "work_factor")]
    _, examples, kinds = np.unique(np.c_[*fields], True, True, axis=0)
    return examples, kinds.reshape(-1)


def times_between(instance: Instance, device: int, origins: Array, targets: Array) -> Array:
    times = np.empty(len(origins))
    measure_ways(instance, int(device), origins.astype("u4"), targets.astype("u4"), times)
    return times
