"""`covey serve`."""

from importlib import import_module
from typing import Annotated, Literal

import typer

ServiceName = Literal["planner", "allocator", "optimizer", "uav", "mqtt", "redis"]
_MODULES: dict[ServiceName, str] = {
    "planner": "covey_planner.main",
    "allocator": "covey_allocator.main",
    "optimizer": "covey_optimizer.main",
    "uav": "covey_uav.main",
    "mqtt": "covey_mqtt.main",
    "redis": "covey_cli.stack.redis_service",
}


def serve(name: Annotated[ServiceName, typer.Argument(help="The service.")]) -> None:
    """Run one service, set up by COVEY_* variables."""
    import_module(_MODULES[name]).main()
