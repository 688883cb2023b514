"""The graphs of a fleet's missions, built ahead: they are the dearer half of a dispatcher."""

import asyncio
import time
from collections.abc import Collection

from covey.model.fleet import FleetRecords
from covey.rules.linking import connect
from covey.rules.nodes import MissionNode
from covey_allocator import memory

# A large mission that keeps changing costs a standby at most a fifth of its time.
_REST_PER_SECOND_OF_WORK = 4


class SpareGraphs:
    """The records must not change during a call."""

    def __init__(self) -> None:
        self._by_edition: dict[str, MissionNode] = {}
        self._resting_until = 0.0

    async def keep_up(self, records: FleetRecords) -> bool:
        """Says whether it had anything to build."""
        editions = {records.edition(id): id for id in records.missions}
        await self.drop(but=editions)
        missing = editions.keys() - self._by_edition.keys()
        if not missing or (begun := time.monotonic()) < self._resting_until:
            return False
        built = {edition: MissionNode(records, editions[edition]) for edition in missing}
        with memory.building():
            await asyncio.to_thread(_connect_all, records, built.values())
            memory.grew(_size_of(built.values()))
        self._by_edition |= built
        now = time.monotonic()
        self._resting_until = now + _REST_PER_SECOND_OF_WORK * (now - begun)
        return True

    async def take(self, records: FleetRecords) -> list[MissionNode]:
        """Those that fit the records, for a dispatcher to keep."""
        await self.drop(but=set(map(records.edition, records.missions)))
        return self._remove(list(self._by_edition))

    async def drop(self, but: Collection[str] = ()) -> None:
        for mission in self._remove([each for each in self._by_edition if each not in but]):
            await asyncio.to_thread(memory.disconnect, mission)

    def _remove(self, editions: list[str]) -> list[MissionNode]:
        missions = list(map(self._by_edition.pop, editions))
        memory.shrank(_size_of(missions))
        return missions


def _connect_all(records: FleetRecords, missions: Collection[MissionNode]) -> None:
    for mission in missions:
        connect(mission, list(records.specs[mission.id].values()))


def _size_of(missions: Collection[MissionNode]) -> int:
    return sum(len(mission.tasks) for mission in missions)
