"""What a device's own code is handed."""

import threading
from copy import copy
from dataclasses import dataclass, field
from typing import Any, Self

from covey.errors import CoveyError
from covey.model import Location, Task
from covey.model.specs import entry_of, path_of


class Cancelled(CoveyError):
    """Raised by `Trip.sleep` once the trip or assignment has been called off."""


@dataclass
class _Cancellation:
    """Shared by a trip and the steps that it is flown in."""

    called_off: threading.Event = field(default_factory=threading.Event)
    # Code that has seen the cancellation may return early, so its result doesn't count.
    seen: bool = False
    # Async code can't help seeing it. Blocking code may run to its end without a look.
    blocking: bool = False


class Trip:
    """An order to go to `location`: a base or a dock, unless this is an `Assignment`.

    `via` holds the turning points on the way there. `passing` is true if `location` is only one of
    those, or a point in the middle of a path, so that the device needn't stop there.
    """

    def __init__(self, id: str, location: Location | None, via: tuple[Location, ...] = ()) -> None:
        self.id, self.location, self.via, self.passing = id, location, via, False
        self._cancellation = _Cancellation()

    @property
    def cancelled(self) -> bool:
        """Whether to stop. Async code needn't ask: it gets `asyncio.CancelledError`."""
        self._cancellation.seen = self._cancellation.called_off.is_set()
        return self._cancellation.seen

    def sleep(self, seconds: float) -> None:
        """Like `time.sleep`, but raises `Cancelled` as soon as it is time to stop."""
        if not self._cancellation.blocking:
            raise RuntimeError("this would block the event loop; await asyncio.sleep instead")
        if self._cancellation.called_off.wait(seconds):
            self._cancellation.seen = True
            raise Cancelled(f"assignment {self.id} was called off")

    def _step_to(self, location: Location, passing: bool = True) -> Self:
        """The same order, as it looks to code that only knows how to go straight."""
        step = copy(self)
        step.location, step.via, step.passing = location, (), passing
        return step

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.id}>"


class Assignment(Trip):
    """One attempt at a task. By the time that work begins, `inputs` has every predecessor.

    `path` is the task's in the order in which to follow it, from `location`; empty if it has none.
    """

    def __init__(
        self,
        id: str,
        mission: str,
        task: Task,
        inputs: dict[str, Any],
        via: tuple[Location, ...] = (),
        reversed: bool = False,
    ) -> None:
        super().__init__(id, entry_of(task, reversed), via)
        self.mission, self.task, self.inputs, self.reversed = mission, task, inputs, reversed
        self.path = path_of(task, reversed) if task.path else ()

    def _step_to(self, location: Location, passing: bool = True) -> Self:
        step = super()._step_to(location, passing)
        # A program that goes to its task's own location must not cut the corner either.
        step.task = self.task.model_copy(update={"location": location})
        return step
