"""Files that commands write."""

import os
from pathlib import Path

from covey.errors import BadInput, Problem

PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def check_writable(path: Path | None, suffixes: tuple[str, ...] = ()) -> None:
    """Say what is wrong with an output file before the work, not after it."""
    if path is None:
        return
    if path.is_dir():
        cause = "is a folder"
    elif suffixes and path.suffix.lower() not in suffixes:
        cause = f"the name must end in one of {', '.join(suffixes)}"
    elif not path.parent.is_dir():
        cause = f"there is no folder {path.parent}"
    elif not os.access(path if path.exists() else path.parent, os.W_OK):
        cause = "can't be written: permission denied"
    else:
        return
    raise BadInput(Problem(str(path), cause))
