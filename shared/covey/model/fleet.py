"""All records of one fleet: their tables, their encoding, and what a commit changes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import msgspec
from pydantic import BaseModel

from covey.model.consistency import check_one_space
from covey.model.locations import to_place
from covey.model.messages import Command
from covey.model.missions import Scenario
from covey.model.records import (
    UNTOUCHED,
    Advice,
    AdvisedRoute,
    DeviceRecord,
    FleetRecord,
    JournalEntry,
    Leg,
    MissionRecord,
    Pace,
    TaskRecord,
    WorldRecord,
)
from covey.model.settings import FleetSettings
from covey.model.specs import Device, Task, base_of
from covey.model.world import NO_WORLD, Network, World, digest_of

FORMAT_VERSION = 2

# The tables that a fleet has besides "tasks:MISSION" and "trips:MISSION".
FLEET_TABLES = ("fleet", "missions", "devices", "device_specs", "routes")
# A table and a field in it.
RecordKey = tuple[str, str]
WORLD: RecordKey = ("fleet", "world")


@dataclass
class FleetRecords:
    """All records of one fleet. `specs`, `tasks` and `trips` are keyed by mission first."""

    fleet: FleetRecord = field(default_factory=lambda: FleetRecord(FleetSettings()))
    advice: Advice | None = None
    missions: dict[str, MissionRecord] = field(default_factory=dict)
    specs: dict[str, dict[str, Task]] = field(default_factory=dict)
    tasks: dict[str, dict[str, TaskRecord]] = field(default_factory=dict)
    trips: dict[str, dict[str, Leg]] = field(default_factory=dict)
    devices: dict[str, DeviceRecord] = field(default_factory=dict)
    device_specs: dict[str, Device] = field(default_factory=dict)
    routes: dict[str, AdvisedRoute] = field(default_factory=dict, kw_only=True)
    # By kind of task, the one that was last learned about coming last.
    kinds: dict[str, Pace] = field(default_factory=dict)
    # Replaced as a whole, never changed.
    world: World = field(default_factory=lambda: NO_WORLD)
    # By the name of each of its networks.
    network_uploads: dict[str, str] = field(default_factory=dict)

    def encode(self, key: RecordKey) -> bytes | None:
        """A record as JSON, or none if it is gone."""
        table, name = key
        if key == WORLD:
            stored = WorldRecord(self.world.replaced(networks={}), self.network_uploads)
            return _ENCODER.encode(stored)
        record = getattr(self, name) if table == "fleet" else self._table(table).get(name)
        return None if record is None else _ENCODER.encode(record)

    def put(self, key: RecordKey, raw: bytes | None) -> None:
        """The inverse of `encode`. A mission must be put before its tasks and trips."""
        table, name = key
        kind = name if table == "fleet" else table.partition(":")[0]
        record = None if raw is None else _DECODERS[kind].decode(raw)
        if key == WORLD:
            stored, known = record or WorldRecord(NO_WORLD), self.networks_by_upload()
            self.world, self.network_uploads = stored.world, stored.network_uploads
            self.add_networks(known)
        elif table == "fleet":
            setattr(self, name, record)
        elif table == "missions" and record is None:
            self.drop_mission(name)
        elif record is None:
            self._table(table).pop(name, None)
        elif table == "missions":
            self.add_mission(record)
        else:
            self._table(table)[name] = record
            if kind == "tasks" and record.spec:
                self._apply_edits(table.partition(":")[2], [name])

    def add_mission(self, mission: MissionRecord) -> None:
        self.missions[mission.id] = mission
        self.specs.setdefault(mission.id, {})
        self.tasks.setdefault(mission.id, {})
        self.trips.setdefault(mission.id, {})

    def add_specs(self, mission: str, tasks: Iterable[Task]) -> None:
        """Add one upload's tasks. Uploads go in the order that the mission lists them."""
        self.specs[mission].update((task.id, task) for task in tasks)
        if self.missions[mission].edits:
            self._apply_edits(mission, self.tasks[mission])

    def add_networks(self, by_upload: Mapping[str, Network]) -> None:
        """Complete the world with those of these that it lacks."""
        uploads, networks = self.network_uploads, self.world.networks
        new = {n: by_upload[u] for n, u in uploads.items() if n not in networks and u in by_upload}
        if new:
            self.world = self.world.replaced(networks=networks | new)

    def network_digests(self) -> dict[str, str]:
        return {name: digest_of(upload) for name, upload in self.network_uploads.items()}

    def networks_by_upload(self) -> dict[str, Network]:
        networks = self.world.networks
        return {u: networks[name] for name, u in self.network_uploads.items() if name in networks}

    def edition(self, mission: str) -> str:
        """It changes whenever the mission's tasks are added to or edited."""
        record = self.missions[mission]
        return f"{record.started_wall}:{len(self.specs[mission])}+{record.edits}:{mission}"

    def pending(self, mission: str) -> list[Task]:
        states = self.tasks[mission]
        specs = self.specs[mission].values()
        return [spec for spec in specs if states.get(spec.id, UNTOUCHED).state == "pending"]

    def drop_mission(self, mission: str) -> None:
        for table in (self.missions, self.specs, self.tasks, self.trips):
            table.pop(mission, None)

    def _apply_edits(self, mission: str, ids: Iterable[str]) -> None:
        specs, states = self.specs.get(mission, {}), self.tasks.get(mission, {})
        for id in ids:
            if id in specs and (edited := states[id].spec):
                specs[id] = edited

    def _table(self, table: str) -> dict[str, Any]:
        kind, _, mission = table.partition(":")
        rows: dict[str, Any] = getattr(self, kind)
        return rows.get(mission, {}) if mission else rows


def _encode_model(value: BaseModel) -> msgspec.Raw:
    # Settings are stored in full, so that a later default doesn't change an existing fleet.
    in_full = isinstance(value, FleetSettings)
    return msgspec.Raw(value.model_dump_json(exclude_unset=not in_full))


def _decode_model(model: type[BaseModel], data: Any) -> BaseModel:
    return model.model_validate(data)


_ENCODER = msgspec.json.Encoder(enc_hook=_encode_model)
_DECODERS: dict[str, msgspec.json.Decoder[Any]] = {
    kind: msgspec.json.Decoder(record, dec_hook=_decode_model)
    for kind, record in {
        "fleet": FleetRecord,
        "advice": Advice,
        "world": WorldRecord,
        "kinds": dict[str, Pace],
        "missions": MissionRecord,
        "tasks": TaskRecord,
        "trips": Leg,
        "devices": DeviceRecord,
        "device_specs": Device,
        "routes": AdvisedRoute,
    }.items()
}


def scenario_mission_id(scenario: Scenario) -> str:
    """The id under which a scenario's devices can name its mission in their `interests`."""
    return scenario.name or "mission"


def records_at_start(scenario: Scenario) -> FleetRecords:
    """A fleet at the moment when a scenario's mission is submitted and its devices arrive."""
    records, mission = FleetRecords(), scenario_mission_id(scenario)
    records.fleet.space = check_one_space(scenario.tasks, scenario.devices, scenario.world)
    records.world = scenario.world
    records.add_mission(MissionRecord(mission, "running", 0.0, 0.0, []))
    records.add_specs(mission, scenario.tasks)
    for device in scenario.devices:
        place, base = to_place(device.location), to_place(base_of(device))
        records.devices[device.id] = DeviceRecord(device.id, 0.0, 0.0, place=place, base=base)
        records.device_specs[device.id] = device
    return records


@dataclass
class Changes:
    """What one atomic commit must hold."""

    # To be written with `FleetRecords.encode`, which gives none for one that is gone.
    records: dict[RecordKey, None] = field(default_factory=dict)
    commands: list[tuple[str, Command]] = field(default_factory=list)
    journal: list[JournalEntry] = field(default_factory=list)
    # Past retention: a mission's tables and uploads can go, and so can a device's commands.
    forgotten_missions: list[MissionRecord] = field(default_factory=list)
    forgotten_devices: list[str] = field(default_factory=list)
    # The uploads of networks that the world has gained, and of those that it has lost.
    new_networks: list[str] = field(default_factory=list)
    forgotten_networks: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.records or self.commands or self.journal)
