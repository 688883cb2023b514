"""Smaller instances that are made from a large one."""

import numpy as np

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
    own = np.arange(len(tasks))
    tasks["far"] = np.where(tasks["path"] > 0, len(nodes) + len(docks) + own, own)
    points = np.asarray(instance.points[np.concatenate([nodes, docks, exits])], POINT)
    part = instance._replace(n=len(tasks), m=len(devices), tasks=tasks, devices=fleet)
    return with_neighbours(part._replace(points=points))
