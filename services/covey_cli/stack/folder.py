"""The private folder of a deployment: its secrets, its lock and its addresses."""

import os
import secrets
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from covey.errors import BadInput

_LOCK_PATIENCE = 10.0


def default_data_dir() -> Path:
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Application Support" / "covey"
    return Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share") / "covey"


def new_api_key() -> str:
    return f"covey_k_{secrets.token_urlsafe(32)}"


def new_password() -> str:
    return secrets.token_hex(24)


def make_private(folder: Path) -> Path:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    folder.chmod(0o700)
    return folder


@contextmanager
def private_draft(path: Path) -> Iterator[IO[bytes]]:
    """Write a file whole or not at all, for its owner's eyes only."""
    descriptor, name = tempfile.mkstemp(prefix=f".{path.name}.", dir=path.parent)
    try:
        with open(descriptor, "wb") as file:
            yield file
            file.flush()
            os.fsync(descriptor)
        os.replace(name, path)
    finally:
        Path(name).unlink(missing_ok=True)


def write_private(path: Path, text: str) -> None:
    with private_draft(path) as file:
        file.write(text.encode())


class Secrets:
    """A folder with a file `covey_NAME` for each value, as `COVEY_SECRETS_DIR` expects it."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def get(self, name: str) -> str | None:
        try:
            return (self.folder / f"covey_{name}").read_text(encoding="utf-8").strip() or None
        except (FileNotFoundError, NotADirectoryError):
            return None

    def set(self, name: str, value: str) -> str:
        if self.get(name) != value:
            write_private(self.folder / f"covey_{name}", value)
        return value

    def get_or_make(self, name: str, make: Callable[[], str]) -> str:
        return self.get(name) or self.set(name, make())

    def first_key(self, chosen: str | None) -> str:
        """Chosen only once: later, `COVEY_API_KEY` may hold a weaker key, meant for a client."""
        return self.get_or_make("api_key", lambda: (chosen or "").strip() or new_api_key())


def lock(folder: Path) -> int:
    """Claim a data folder, for as long as any process holds the descriptor that is returned."""
    import fcntl

    import psutil

    descriptor = os.open(folder / "lock", os.O_RDWR | os.O_CREAT, 0o600)
    deadline = time.monotonic() + _LOCK_PATIENCE
    while True:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            break
        except BlockingIOError:
            owner = os.pread(descriptor, 20, 0).decode(errors="replace").strip()
            try:
                alive = psutil.Process(int(owner)).status() != psutil.STATUS_ZOMBIE
            except (psutil.Error, ValueError):
                alive = False
            # If the owner has just been killed, its Valkey needs a moment to stop.
            if alive or time.monotonic() > deadline:
                os.close(descriptor)
                who = f"process {owner}" if alive else "a server of an earlier start"
                raise BadInput(
                    f"{folder} is in use by {who}; stop that, or choose another --data-dir"
                ) from None
            time.sleep(0.05)
    os.pwrite(descriptor, f"{os.getpid():<20}".encode(), 0)
    return descriptor


def in_use(folder: Path) -> bool:
    if os.name != "posix" or not (folder / "lock").is_file():
        return False
    import fcntl

    with open(folder / "lock", "rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False
