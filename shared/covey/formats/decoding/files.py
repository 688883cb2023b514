"""What every reader is given."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from covey import limits
from covey.errors import BadInput, Problem

SHAPEFILE_SIDECARS = (".dbf", ".prj", ".cpg")


class File(NamedTuple):
    """The name serves for messages and for its suffix. Nothing is ever opened by it.

    `sidecars` has the other files of a shapefile, by their suffixes.
    """

    name: str
    content: bytes
    sidecars: Mapping[str, bytes] = {}


class Options(NamedTuple):
    """`columns` holds FIELD=HEADER pairs. The rest apply where a file doesn't say for itself."""

    columns: Sequence[str] = ()
    sheet: str | None = None
    encoding: str | None = None
    crs: str | None = None
    skip_bad_rows: bool = False
    time_zone: str | None = None
    hours_per_day: float | None = None
    # The command wants devices, so a table that may be either holds those and not sites.
    for_devices: bool = False


class WorldOptions(NamedTuple):
    """What to add to a scenario's world. `roads` has a file for each network's name.

    Lengths are metres, or text with a unit. The two heights may be ranges, such as "30-120".
    """

    zones: Sequence[File] = ()
    zone_margin: float | str | None = None
    flying_height: float | str | None = None
    ground_elevation: float | str | None = None
    wind: str | None = None
    docks: File | None = None
    roads: Mapping[str, File] = {}

    def __bool__(self) -> bool:
        return bool(self.zones or self.wind or self.docks or self.roads)


def open_file(path: Path) -> File:
    content, sidecars = _content(path), {}
    if path.suffix.lower() == ".shp":
        for suffix in SHAPEFILE_SIDECARS:
            spellings = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
            if sidecar := next(filter(Path.exists, spellings), None):
                sidecars[suffix] = _content(sidecar)
    return File(str(path), content, sidecars)


def read_stream(name: str, stream: BinaryIO) -> bytes:
    """Only a pipe, which has no size, must be read before it can be refused."""
    with naming(name):
        with suppress(OSError):
            check_size(os.fstat(stream.fileno()).st_size)
        content = stream.read(limits.MAX_FILE_BYTES + 1)
        check_size(len(content))
        return content


def check_size(size: int) -> None:
    if size > limits.MAX_FILE_BYTES:
        most = limits.MAX_FILE_BYTES / 2**30
        raise BadInput(f"is larger than {most:g} GiB, the most that Covey reads; split it")


def check_count(count: int, things: str) -> None:
    """For a file's rows or features, before any of them is read."""
    if count > limits.MAX_TASKS:
        raise BadInput(
            f"has {count:,} {things}, but a mission may have at most {limits.MAX_TASKS:,} tasks; "
            "split the file"
        )


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return read_stream(str(path), stream)
    except OSError as error:
        raise BadInput(Problem(str(path), (error.strerror or "can't be read").lower())) from None


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Put a file's name before the place of each problem."""
    try:
        yield
    except BadInput as error:
        raise BadInput(*(in_file(name, problem) for problem in error.problems)) from None


def in_file(name: str, problem: Problem) -> Problem:
    if problem.place == name or problem.place.startswith(f"{name}: "):
        return problem
    return Problem(f"{name}: {problem.place}" if problem.place else name, problem.cause)


def shown(value: object) -> str:
    """A user's value, quoted and cut short, for a message."""
    text = repr(str(value) if isinstance(value, str) else value)
    return text if len(text) <= 70 else f"{text[:66]}...{text[-1]}"
