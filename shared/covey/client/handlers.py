"""The device's own functions, and the calls that take it along a way."""

from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass
from typing import Any

from covey.client.assignment import Assignment, Cancelled, Trip


@dataclass(frozen=True)
class Handlers:
    work: Callable[[Assignment], Awaitable[Any]]
    travel: Callable[[Trip], Awaitable[object]] | None
    recharge: Callable[[Trip], Awaitable[object]] | None
    # Whether `travel` follows the turning points itself, and `work` a task's path.
    whole_way: bool = False

    async def go_to(self, trip: Trip) -> None:
        if self.whole_way:
            await self._take([trip])
            return
        await self._take(map(trip._step_to, trip.via))
        # A task with a path has no location of its own, at which a program might look.
        path = isinstance(trip, Assignment) and trip.path
        await self._take([trip._step_to(path[0], False) if path else trip])

    async def work_on(self, assignment: Assignment) -> Any:
        result = await self.work(assignment)
        if assignment.path and not self.whole_way:
            await self._take(map(assignment._step_to, assignment.path[1:-1]))
            await self._take([assignment._step_to(assignment.path[-1], False)])
        return result

    async def _take(self, steps: Iterable[Trip]) -> None:
        if self.travel is None:
            return
        for step in steps:
            if step.cancelled:
                raise Cancelled
            await self.travel(step)
