"""`covey serve`."""

import os
from importlib import import_module
from pathlib import Path
from typing import Annotated, Literal

import typer

from covey.errors import BadInput

ServiceName = Literal["planner", "allocator", "optimizer", "uav", "mqtt", "mavlink", "redis"]
_MODULES: dict[ServiceName, str] = {
    "planner": "covey_planner.main",
    "allocator": "covey_allocator.main",
    "optimizer": "covey_optimizer.main",
    "uav": "covey_uav.main",
    "mqtt": "covey_mqtt.main",
    "mavlink": "covey_mavlink.main",
    "redis": "covey_cli.stack.redis_service",
}


def serve(
    name: Annotated[ServiceName, typer.Argument(help="The service.")],
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="For mavlink: the file of vehicles.")
    ] = None,
) -> None:
    """Run one service, set up by COVEY_* variables."""
    if name == "mavlink":
        _prepare_mavlink(file)
    elif file:
        raise BadInput(f"only mavlink takes a file; {name} is set up by COVEY_* variables")
    import_module(_MODULES[name]).main()


def _prepare_mavlink(file: Path | None) -> None:
    """Like a device, it runs wherever its radio is, so it finds a platform as the clients do."""
    from covey_cli.connection import find_platform, setting
    from covey_cli.options import ToPlatform

    if file:
        os.environ["COVEY_MAVLINK_FILE"] = str(file)
    if setting("mavlink_file") and not (setting("url") or setting("redis_url")):
        data_dir = os.environ.get("COVEY_DATA_DIR")
        try:
            platform = find_platform(ToPlatform(data_dir=Path(data_dir) if data_dir else None))
        except BadInput as error:
            raise BadInput(str(error).replace("--data-dir", "COVEY_DATA_DIR")) from None
        os.environ.update(COVEY_URL=platform.url, COVEY_API_KEY=platform.key)
