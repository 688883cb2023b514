"""What the bridge must still know of a vehicle after a restart."""

import fcntl
import hashlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec

from covey.errors import BadInput, Problem
from covey.model import Place
from covey_mavlink.sorties import Sortie


class Notes(msgspec.Struct):
    base: Place | None = None
    # Why the bridge has let go of it.
    grounded: str | None = None
    # The bridge has sent it up, and hasn't seen it land.
    flying: bool = False
    # The mission that it has, and what was left of one that a restart broke off.
    sortie: Sortie | None = None
    rest: Sortie | None = None
    # The shapes of its fence that the bridge has put there.
    fence: list[str] = []


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Two bridges would give one vehicle different orders."""
    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / "lock").open("ab")
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise BadInput(Problem(str(folder), "is in use by another bridge")) from None
        yield


class Memory:
    """One file for each device, which is replaced whole."""

    def __init__(self, folder: Path, fleet: str, device: str) -> None:
        name = hashlib.sha256(f"{fleet}\n{device}".encode()).hexdigest()[:16]
        self._path, self.results_file = folder / f"{name}.json", folder / f"{name}.results.json"
        try:
            with _writing(folder):
                raw = self._path.read_bytes() if self._path.exists() else b"{}"
                self.notes = msgspec.json.decode(raw, type=Notes)
                self.save()
        except msgspec.DecodeError as error:
            cause = f"is damaged ({error}); remove it while {device} is on the ground"
            raise BadInput(Problem(str(self._path), cause)) from None

    def save(self) -> None:
        draft = self._path.with_suffix(".new")
        with draft.open("wb") as file:
            file.write(msgspec.json.encode(self.notes))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self._path)


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = f"{error.strerror}; name a folder that can be written with COVEY_MAVLINK_STATE"
        raise BadInput(Problem(str(folder), cause)) from None
