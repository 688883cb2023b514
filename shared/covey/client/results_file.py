"""The file in which a device's outcomes outlast its restart."""

import json
import os
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Literal

from covey.client.link import log
from covey.errors import BadInput, Problem
from covey.model.fields import Frozen
from covey.model.messages import Recharged, TaskCompleted, TaskFailed
from covey.model.validation import decode_json, parse, parse_event

Outcome = TaskCompleted | TaskFailed | Recharged


class _Contents(Frozen):
    format: Literal[1]
    fleet: str
    device: str
    # The last one that the platform took. A command from before that may still be on its way.
    sent: list[Any]
    unsent: list[Any]


class ResultsFile:
    """Holds events as they are sent. It is replaced whole, so a kill leaves the old or the new."""

    def __init__(self, path: str | os.PathLike[str], fleet: str, device: str) -> None:
        self._path, self._fleet, self._device = Path(path).resolve(), fleet, device
        self._sent: list[bytes] = []
        self.unsent: list[bytes] = []
        self._lock = ExitStack()

    def open(self) -> list[Outcome]:
        """Returns all that it holds. Raises `BadInput`, and changes nothing, if it is unfit."""
        try:
            if self._path.exists() and not self._path.is_file():
                raise self._unfit("must be an ordinary file")
            self._take_lock()
            outcomes = self._read()
            # So that a folder that can't be written to shows now, and not with the first result.
            self._write()
        except OSError as error:
            raise self._unfit(f"can't be used: {error.strerror or error}") from None
        return outcomes

    def close(self) -> None:
        self._lock.close()

    def keep(self, event: bytes) -> None:
        self.unsent.append(event)
        self._save()

    def mark_sent(self, events: Sequence[bytes]) -> None:
        if sent := [event for event in self.unsent if event in events]:
            self.unsent = [event for event in self.unsent if event not in sent]
            self._sent = sent[-1:]
            self._save()

    def _take_lock(self) -> None:
        if sys.platform == "win32":
            return
        import fcntl

        lock = self._lock.enter_context(self._beside("lock").open("ab"))
        try:
            # Unlike `flock`, this isn't held on by a child that outlives the client.
            fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise self._unfit("is in use by a client that is still running") from None

    def _read(self) -> list[Outcome]:
        raw = self._path.read_bytes() if self._path.exists() else b""
        if not raw:
            return []
        try:
            contents = parse(_Contents, decode_json(raw))
            self._sent = list(map(_encode, contents.sent))
            self.unsent = list(map(_encode, contents.unsent))
            outcomes = [_outcome(event, contents.device) for event in self._sent + self.unsent]
        except BadInput as error:
            cause = f"is damaged, or no results file ({error.problems[0]}); repair or remove it"
            raise self._unfit(cause) from None
        if (contents.fleet, contents.device) != (self._fleet, self._device):
            owner = f"device {contents.device!r} of fleet {contents.fleet}"
            raise self._unfit(f"belongs to {owner}; give each device a file of its own")
        return outcomes

    def _save(self) -> None:
        """A full disk must not keep the result from being sent."""
        try:
            self._write()
        except OSError as error:
            extra = {"action": "results_unsaved", "device": self._device, "error": str(error)}
            log.error("can't write %s: %s", self._path, error, extra=extra)

    def _write(self) -> None:
        sent, unsent = (list(map(decode_json, events)) for events in (self._sent, self.unsent))
        owner = {"format": 1, "fleet": self._fleet, "device": self._device}
        draft = self._beside("new")
        with open(draft, "wb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
            file.write(_encode(owner | {"sent": sent, "unsent": unsent}) + b"\n")
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self._path)
        if sys.platform != "win32":
            folder = os.open(self._path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def _beside(self, suffix: str) -> Path:
        return Path(f"{self._path}.{suffix}")

    def _unfit(self, cause: str) -> BadInput:
        return BadInput(Problem("results_file", f"{self._path} {cause}"))


def _outcome(raw: bytes, device: str) -> Outcome:
    event = parse_event(raw)
    if not isinstance(event, Outcome) or event.device != device:
        raise BadInput(f"a {event.type} event is not an outcome of {device!r}")
    return event


def _encode(value: Any) -> bytes:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")).encode()
