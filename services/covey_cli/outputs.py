"""Files that commands write."""

import os
import sys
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


def check_output(path: Path | None, *inputs: Path | None, suffixes: tuple[str, ...] = ()) -> None:
    if path is None or str(path) == "-":
        return
    check_writable(path, suffixes)
    if path.exists() and any(other and other.exists() and path.samefile(other) for other in inputs):
        raise BadInput(Problem(str(path), "is one of the input files, which would be lost"))


def write_output(path: Path | None, content: bytes) -> None:
    if path is None or str(path) == "-":
        sys.stdout.flush()
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
    else:
        path.write_bytes(content)
