"""Writing a command's product to a file or to standard output."""

import sys
from pathlib import Path

from covey.errors import BadInput, Problem
from covey_cli.outputs import check_writable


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
