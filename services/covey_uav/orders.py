"""What a squadron is told. It holds no address and no secret: those are the worker's own."""

from typing import Annotated, Literal

from pydantic import Field

from covey.model import Device
from covey.model.fields import Frozen, Seconds
from covey.simulation.actual import Actual
from covey.simulation.noise import Noise


class Orders(Frozen):
    fleet: str
    devices: tuple[Device, ...]
    # Until the fleet's own is known.
    speedup: Annotated[float, Field(gt=0)] = 1.0
    noise: Noise = Noise()
    actual: Actual = Actual()
    # When each of these falls silent for good, in simulated seconds from the first command.
    dropouts: dict[str, Seconds] = {}  # noqa: RUF012
    over: Literal["redis", "http"] = "redis"
