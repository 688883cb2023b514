"""What every reader is given."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from covey.errors import BadInput, Problem
from covey.limits import MAX_FILE_BYTES


class File(NamedTuple):
    """The name serves for messages and for its suffix. Nothing is ever opened by it."""

    name: str
    content: bytes


class Options(NamedTuple):
    """`columns` holds FIELD=HEADER pairs. `encoding` is for text that isn't Unicode."""

    columns: Sequence[str] = ()
    sheet: str | None = None
    encoding: str | None = None


def open_file(path: Path) -> File:
    try:
        with path.open("rb") as stream:
            return File(str(path), stream.read(MAX_FILE_BYTES + 1))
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
