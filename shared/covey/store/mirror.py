"""A read-only copy of a fleet's records, kept up to date from the log of its commits."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager
from typing import NamedTuple

import msgspec
from redis.exceptions import TryAgainError

from covey.model import Network, Task
from covey.model.fleet import FLEET_TABLES, WORLD, FleetRecords, RecordKey
from covey.model.records import FleetRecord, MissionRecord
from covey.model.validation import paused_collector
from covey.store.connection import Client, min_replicas, run_at
from covey.store.errors import Damaged, check_format
from covey.store.keys import Keys
from covey.store.replication import read_replicated
from covey.store.scripts import run_script
from covey.store.streams import START, read_stream
from covey.store.uploads import decode_chunk, download
from covey.store.worlds import download_networks
from covey.store.writes import TableChange, decode_part
from covey.travel.atlas import atlas_of

_CHANGES = msgspec.msgpack.Decoder(list[TableChange])
_MISSION = msgspec.json.Decoder(MissionRecord)
_COMMITS_AT_ONCE = 50
_ROWS_AT_ONCE = 1000
_KEYS_AT_ONCE = 50
_ROWS_OF_SMALL_TABLE = 100
_MOST_RELOADS = 5
_Uploads = dict[tuple[str, str], list[Task]]


class _Networks(msgspec.Struct):
    """The part of a `WorldRecord` that names them."""

    network_uploads: dict[str, str] = {}


_NETWORKS = msgspec.json.Decoder(_Networks)


class Update(NamedTuple):
    """What a refresh changed. After a reload, anything may have, and `changed` is empty."""

    reloaded: bool
    changed: set[RecordKey]


class FleetMirror:
    """Between two awaits, `records` is exactly what some commit left. Don't change it.

    A reload replaces the `records` object. New tasks show as a change of their mission's record.
    `on_change` is called at the moment of each change, whoever asked for the refresh.
    """

    def __init__(
        self, redis: Client, keys: Keys, on_change: Callable[[Update], None] | None = None
    ) -> None:
        self.keys = keys
        self.records = FleetRecords()
        # The id of the last commit that `records` holds; `START` for a fleet that has had none.
        self.head = START
        # The server's time at the last refresh, for `records.fleet.time_at`.
        self.wall = 0.0
        self._redis, self._on_change = redis, on_change
        self._loaded = False
        self._uploads: dict[str, dict[str, list[Task]]] = {}
        self._expected: _Uploads = {}
        self._expected_networks: dict[str, Network] = {}
        self._lock = asyncio.Lock()
        self._begun = self._finished = 0

    async def refresh(self) -> Update:
        """Catch up with every commit made before this call. Concurrent calls share the work."""
        asked = self._begun
        async with self._lock:
            if self._finished > asked:
                return Update(False, set())
            self._begun += 1
            changed = await self._catch_up(self.records, self.head) if self._loaded else None
            update = Update(changed is None, changed or set())
            if changed is None:
                await self._reload()
            self._finished = self._begun
            if self._on_change and (update.reloaded or update.changed):
                self._on_change(update)
            return update

    async def wait(self, timeout: float) -> Update:
        """Refresh as soon as there is a new commit, or after `timeout` seconds."""
        if self._loaded:
            await read_stream(self._redis, self.keys.changes, self.head, 1, timeout)
        return await self.refresh()

    @asynccontextmanager
    async def expecting(self, mission: str, upload: str) -> AsyncIterator[None]:
        """Parse an upload before it is committed: within a refresh, every reader would wait."""
        if (tasks := await download(self._redis, self.keys, mission, upload)) is not None:
            self._expected[mission, upload] = tasks
        try:
            yield
        finally:
            self._expected.pop((mission, upload), None)

    @asynccontextmanager
    async def expecting_networks(self, uploads: list[str]) -> AsyncIterator[None]:
        """The same for networks."""
        networks = await download_networks(self._redis, self.keys, uploads)
        self._expected_networks |= networks
        try:
            yield
        finally:
            for upload in networks:
                del self._expected_networks[upload]

    async def _reload(self) -> None:
        for _ in range(_MOST_RELOADS):
            if await self._load() is not None:
                return
        raise Damaged(f"fleet {self.keys.fleet}: its log of commits doesn't fit its records")

    async def _load(self) -> set[RecordKey] | None:
        """The scan sees rows of different ages. Replaying the commits made since evens them out."""
        meta = self.keys.meta
        asking = "HMGET", meta, "format", "head", "parts"
        stored_format, head, parts = await run_at(self._redis, meta, *asking)
        check_format(self.keys.fleet, stored_format)
        # The tables may lack some rows of the last commit as yet, unless its parts are gone.
        unwritten = (await self._read_parts(parts) if parts else None) or []
        records = FleetRecords()
        await self._read_tables(records, list(FLEET_TABLES))
        tables = [f"{kind}:{id}" for id in records.missions for kind in ("tasks", "trips")]
        await self._read_tables(records, tables)
        with paused_collector():
            _apply(records, unwritten)
        return await self._catch_up(records, head.decode() if head else START)

    async def _read_parts(self, name: bytes) -> list[TableChange] | None:
        """The rows of a commit that was made in parts; none if those have expired."""
        key, changes = self.keys.parts(name.decode()), []
        count = await run_at(self._redis, key, "LLEN", key)
        for index in range(count):
            if not (part := await run_at(self._redis, key, "LINDEX", key, index)):
                return None
            changes += decode_part(part).tables
        return changes if count else None

    async def _read_small(self, keys: list[str]) -> AsyncIterator[tuple[int, list[bytes] | None]]:
        """A fleet may keep thousands of small missions: too many for a round trip each."""
        for first in range(0, len(keys), _KEYS_AT_ONCE):
            some = keys[first : first + _KEYS_AT_ONCE]
            contents = await run_script(self._redis, "read_small", some, _ROWS_OF_SMALL_TABLE)
            for item in enumerate(contents, first):
                yield item

    async def _read_tables(self, records: FleetRecords, tables: list[str]) -> None:
        async for index, rows in self._read_small([self.keys.table(table) for table in tables]):
            if rows is None:
                await self._scan(records, tables[index])
            else:
                for name, raw in zip(rows[::2], rows[1::2], strict=True):
                    records.put((tables[index], name.decode()), raw)

    async def _scan(self, records: FleetRecords, table: str) -> None:
        key, cursor = self.keys.table(table), 0
        while True:
            command = ("HSCAN", key, cursor, "COUNT", _ROWS_AT_ONCE)
            cursor, rows = await run_at(self._redis, key, *command)
            with paused_collector():
                for name, raw in rows.items():
                    records.put((table, name.decode()), raw)
            if not cursor:
                return

    async def _catch_up(self, records: FleetRecords, head: str) -> set[RecordKey] | None:
        """Fetch all that is needed, then apply it in one go. None if the log doesn't reach back."""
        fresh = records is not self.records
        missions: dict[str, MissionRecord | None] = dict(records.missions) if fresh else {}
        changes: list[TableChange] = []
        fetched: _Uploads = {}
        networks = self.records.networks_by_upload()
        missing = None
        while True:
            if (log := await self._read_log(head)) is None:
                return None
            if missing and log[0] == head:
                raise Damaged(f"fleet {self.keys.fleet}: {missing} are gone")
            head = log[0]
            changes += log[1]
            for table, written, deleted in log[1]:
                if table == "missions":
                    missions.update(
                        zip(written[::2], map(_MISSION.decode, written[1::2]), strict=True)
                    )
                    missions.update(dict.fromkeys(deleted))
            # An upload is missing if it has been forgotten meanwhile: the log will say so.
            missing = await self._fetch_uploads(missions.values(), fetched)
            missing = missing or await self._fetch_networks(records, changes, networks)
            if not missing:
                break
        former = self.records.world
        with paused_collector():
            changed = _apply(records, changes)
            self._attach_specs(records, missions, fetched)
        records.add_networks(networks)
        if records.world is not former:
            # So that the ways round unchanged zones needn't be found again.
            atlas_of(records.world, previous=atlas_of(former))
        if fresh:
            self._uploads = {mission: self._uploads[mission] for mission in records.missions}
        self.records, self.head, self._loaded = records, head, True
        return changed

    async def _read_log(self, head: str) -> tuple[str, list[TableChange]] | None:
        changes: list[TableChange] = []
        goal = None
        while True:
            stored_format, latest, seconds, microseconds, commits = await run_script(
                self._redis,
                "read_changes",
                [self.keys.meta, self.keys.changes],
                head,
                _COMMITS_AT_ONCE,
            )
            check_format(self.keys.fleet, stored_format)
            self.wall = int(seconds) + int(microseconds) / 1e6
            goal = goal or latest.decode()
            reached = head == goal
            for id, (_, previous, form, content) in commits:
                # Trimming, or a failover that undid commits, breaks the chain.
                if previous.decode() != head:
                    return None
                head = id.decode()
                reached |= head == goal
                if form == b"tables":
                    changes += _CHANGES.decode(content)
                elif (rows := await self._read_parts(content)) is not None:
                    changes += rows
                else:
                    return None
            if reached:
                return head, changes
            if not commits:
                return None

    async def _fetch_uploads(
        self, missions: Iterable[MissionRecord | None], fetched: _Uploads
    ) -> str | None:
        """Returns what is missing, if anything is."""
        fetched |= self._expected
        wanted = [
            (mission.id, name)
            for mission in filter(None, missions)
            for name in mission.uploads
            if name not in self._uploads.get(mission.id, ()) and (mission.id, name) not in fetched
        ]
        missing = None
        async for index, chunks in self._read_small([self.keys.upload(*it) for it in wanted]):
            upload = wanted[index]
            if chunks:
                fetched[upload] = await decode_chunk(chunks[0])
            elif (tasks := await download(self._redis, self.keys, *upload)) is not None:
                fetched[upload] = tasks
            else:
                missing = f"the tasks of mission {upload[0]}"
        return missing

    async def _fetch_networks(
        self, records: FleetRecords, changes: list[TableChange], fetched: dict[str, Network]
    ) -> str | None:
        """Those that the world has after these changes. Returns what is missing, if anything is."""
        uploads = records.network_uploads
        for table, written, _ in changes:
            if table == WORLD[0] and WORLD[1] in (names := written[::2]):
                row = written[2 * names.index(WORLD[1]) + 1]
                uploads = _NETWORKS.decode(row).network_uploads
        fetched |= self._expected_networks
        wanted = {*uploads.values()} - fetched.keys()
        fetched |= await download_networks(self._redis, self.keys, wanted)
        gone = (name for name, upload in uploads.items() if upload not in fetched)
        return next((f"the times of network {name!r}" for name in gone), None)

    def _attach_specs(
        self, records: FleetRecords, missions: Iterable[str], fetched: _Uploads
    ) -> None:
        for id in missions:
            known = self._uploads.pop(id, {})
            if mission := records.missions.get(id):
                uploads = self._uploads[id] = {}
                for name in mission.uploads:
                    tasks = uploads[name] = known[name] if name in known else fetched[id, name]
                    if tasks and tasks[0].id not in records.specs[id]:
                        records.add_specs(id, tasks)


def _apply(records: FleetRecords, changes: Iterable[TableChange]) -> set[RecordKey]:
    changed: set[RecordKey] = set()
    for table, written, deleted in changes:
        for name, raw in zip(written[::2], written[1::2], strict=True):
            records.put((table, name), raw.encode())
            changed.add((table, name))
        for name in deleted:
            records.put((table, name), None)
            changed.add((table, name))
    return changed


async def confirm_uploads(redis: Client, keys: Keys, mission: MissionRecord) -> None:
    """A mirror shows a commit before the replicas have it. Wait until they have these tasks."""
    if min_replicas(redis):
        table = keys.table("missions")
        raw = await read_replicated(redis, table, "HGET", table, mission.id)
        if not raw or not {*mission.uploads} <= {*_MISSION.decode(raw).uploads}:
            raise TryAgainError("the mission has changed meanwhile")


async def read_fleet(redis: Client, keys: Keys) -> FleetRecord:
    records, table = FleetRecords(), keys.table("fleet")
    if raw := await run_at(redis, table, "HGET", table, "fleet"):
        records.put(("fleet", "fleet"), raw)
    return records.fleet
