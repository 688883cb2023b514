"""The device client for ordinary, blocking code."""

import asyncio
import os
import signal
import threading
from collections.abc import Awaitable, Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

from covey.client.assignment import Assignment, Cancelled, Trip
from covey.client.device import AsyncDeviceClient
from covey.client.profile import Gauge, Locator
from covey.model import Device
from covey.model.settings import HEARTBEAT

_T = TypeVar("_T", bound=Trip)


class DeviceClient:
    """Like `AsyncDeviceClient`, for functions that block.

    They are called on the thread that calls `run`, while a second thread keeps the device alive.
    That one calls `location` and `endurance_left`. The other methods are safe from any thread.
    """

    def __init__(
        self,
        url: str,
        device: Device | Mapping[str, Any],
        *,
        key: str | None = None,
        fleet: str = "default",
        location: Locator | None = None,
        endurance_left: Gauge | None = None,
        heartbeat: float = HEARTBEAT,
        results_file: str | os.PathLike[str] | None = None,
    ) -> None:
        self._client = AsyncDeviceClient(
            url,
            device,
            key=key,
            fleet=fleet,
            location=location,
            endurance_left=endurance_left,
            heartbeat=heartbeat,
            results_file=results_file,
        )
        self.id = self._client.id
        self._calls: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        self._loop: asyncio.AbstractEventLoop | None = None

    def run(
        self,
        work: Callable[[Assignment], Any],
        *,
        travel: Callable[[Trip], object] | None = None,
        recharge: Callable[[Trip], object] | None = None,
        whole_way: bool = False,
    ) -> None:
        """Serve until `leave`, `stop`, Ctrl-C or SIGTERM.

        Blocking code can't be interrupted, so it is told: see `Trip.cancelled` and `Trip.sleep`.
        """
        if self._loop:
            raise RuntimeError("a device client runs only once; make a new one")
        for function in (work, travel, recharge):
            if asyncio.iscoroutinefunction(function):
                raise TypeError("async functions need AsyncDeviceClient")
        self._loop = loop = asyncio.new_event_loop()
        serving = self._client.run(
            self._relay(work),
            travel=self._relay(travel) if travel else None,
            recharge=self._relay(recharge) if recharge else None,
            whole_way=whole_way,
        )
        ended: Future[None] = Future()

        def keep_alive() -> None:
            try:
                with asyncio.Runner(loop_factory=lambda: loop) as runner:
                    runner.run(serving)
                ended.set_result(None)
            except BaseException as error:
                ended.set_exception(error)
            self._calls.put(None)

        threading.Thread(target=keep_alive, name=f"covey device {self.id}", daemon=True).start()
        with suppress(KeyboardInterrupt), _sigterm_as_interrupt():
            self._make_calls()
        ended.result()

    def update(self, **changes: Any) -> None:
        """Change fields of the device, such as `interests` or `skills`, and tell the fleet."""
        self._client._profile.update(changes)
        self._on_loop(self._client.update)

    @property
    def grounded(self) -> bool:
        """Whether it has grounded itself, and no operator has released it since."""
        return self._client.grounded

    def ground(self, reason: str) -> None:
        """Break off, and take no orders until an operator releases it. An alert shows `reason`."""
        self._on_loop(partial(self._client.ground, reason))

    def leave(self) -> None:
        """Finish the task under way, deliver its result, and leave the fleet."""
        self._on_loop(self._client.leave)

    def stop(self, *, silently: bool = False) -> None:
        """Break off and leave now. `silently` keeps its place and its task, for a quick restart."""
        self._on_loop(partial(self._client.stop, silently=silently))

    def _make_calls(self) -> None:
        outcome: Future[Any] | None = None
        try:
            while call := self._calls.get():
                function, outcome = call
                try:
                    outcome.set_result(function())
                except Exception as error:
                    outcome.set_exception(error)
        except BaseException:
            # Ctrl-C or sys.exit(): the device leaves, and the attempt doesn't count as failed.
            self.stop()
            if outcome and not outcome.done():
                outcome.set_exception(Cancelled())
            while call := self._calls.get():
                call[1].set_exception(Cancelled())
            raise

    def _relay(self, function: Callable[[_T], Any]) -> Callable[[_T], Awaitable[Any]]:
        def unless_cancelled(trip: _T) -> Any:
            trip.sleep(0)
            try:
                return function(trip)
            except StopIteration as error:
                # No asyncio future can carry this one.
                raise RuntimeError("StopIteration") from error

        async def relayed(trip: _T) -> Any:
            trip._cancellation.blocking = True
            outcome: Future[Any] = Future()
            self._calls.put((partial(unless_cancelled, trip), outcome))
            returned = asyncio.wrap_future(outcome)
            # The device isn't free until the function has returned, cancelled or not.
            while not returned.done():
                with suppress(asyncio.CancelledError):
                    await asyncio.wait([returned])
            return returned.result()

        return relayed

    def _on_loop(self, action: Callable[[], None]) -> None:
        if self._loop is None:
            action()
            return
        with suppress(RuntimeError):  # The loop is closed: the device has already gone.
            self._loop.call_soon_threadsafe(action)


@contextmanager
def _sigterm_as_interrupt() -> Iterator[None]:
    """Unless the program has a use of its own for SIGTERM."""
    ours = threading.current_thread() is threading.main_thread()
    ours = ours and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    if ours:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
