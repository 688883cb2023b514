"""Keeping the embedded stack up until the user stops it."""

import shlex
import time
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from covey.dashboard.tile_file import check_tile_file
from covey_cli.stack.folder import default_data_dir
from covey_cli.stack.stack import Stack
from covey_cli.terminal import note


def base_map(tile_file: Path | None) -> dict[str, str]:
    """The planner's variables for this file, which is checked before anything starts."""
    if tile_file is None:
        return {}
    check_tile_file(tile_file)
    return {"COVEY_TILE_FILE": str(tile_file.absolute())}


def tell_how_to_reach(stack: Stack) -> None:
    if stack.data_dir.resolve() != default_data_dir().resolve():
        where = shlex.quote(str(stack.data_dir.resolve()))
        note(f"For `covey submit` and the like: export COVEY_DATA_DIR={where}")


def keep_up(stack: Stack) -> NoReturn:
    while True:
        for obituary in stack.revive():
            # A reader of our output that has gone away is no reason to stop the platform.
            with suppress(OSError, SystemExit):
                for line in f"{obituary}\nIt has been started again.".split("\n"):
                    note(line)
        time.sleep(0.2)
