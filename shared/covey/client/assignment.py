"""What a device's own code is handed."""

import threading
from typing import Any

from covey.errors import CoveyError
from covey.model import Location, Task


class Cancelled(CoveyError):
    """Raised by `Trip.sleep` once the trip or assignment has been called off."""


class Trip:
    """An order to go to `location`: the device's base, unless this is an `Assignment`."""

    def __init__(self, id: str, location: Location | None) -> None:
        self.id, self.location = id, location
        self._called_off = threading.Event()
        # Code that has seen the cancellation may return early, so its result doesn't count.
        self._cancel_seen = False
        # Async code can't help seeing it. Blocking code may run to its end without a look.
        self._blocking = False

    @property
    def cancelled(self) -> bool:
        """Whether to stop. Async code needn't ask: it gets `asyncio.CancelledError`."""
        self._cancel_seen = self._called_off.is_set()
        return self._cancel_seen

    def sleep(self, seconds: float) -> None:
        """Like `time.sleep`, but raises `Cancelled` as soon as it is time to stop."""
        if not self._blocking:
            raise RuntimeError("this would block the event loop; await asyncio.sleep instead")
        if self._called_off.wait(seconds):
            self._cancel_seen = True
            raise Cancelled(f"assignment {self.id} was called off")

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.id}>"


class Assignment(Trip):
    """One attempt at a task. By the time that work begins, `inputs` has every predecessor."""

    def __init__(self, id: str, mission: str, task: Task, inputs: dict[str, Any]) -> None:
        super().__init__(id, task.location)
        self.mission, self.task, self.inputs = mission, task, inputs
