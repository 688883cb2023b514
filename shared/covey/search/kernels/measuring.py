"""The kernels' travel times, for Python."""

from covey.search.kernels.basics import way
from covey.search.kernels.compiler import entry_point
from covey.search.layout import Array, Instance


@entry_point
def measure_ways(p: Instance, device: int, origins: Array, targets: Array, times: Array) -> None:
    for i in range(len(times)):
        times[i] = way(p, p.devices[device], origins[i], targets[i])
