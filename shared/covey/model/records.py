"""A fleet's state as it is stored: plain data, from which every index and view is derived.

Times are seconds on the fleet's clock, unless a name ends in `_wall` (Unix time).
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import msgspec
from msgspec import Struct
from pydantic import BaseModel

from covey.model.consistency import check_one_space
from covey.model.locations import Place, Space, to_place
from covey.model.messages import Command
from covey.model.missions import Scenario
from covey.model.settings import FleetSettings
from covey.model.specs import Device, Task, base_of
from covey.model.world import NO_WORLD, Network, World, digest_of

FORMAT_VERSION = 2

# The tables that a fleet has besides "tasks:MISSION" and "trips:MISSION".
FLEET_TABLES = ("fleet", "missions", "devices", "device_specs", "routes")
# A table and a field in it.
RecordKey = tuple[str, str]
WORLD: RecordKey = ("fleet", "world")

MissionState = Literal["running", "paused", "completed", "failed", "cancelled"]
# Whether a pending task is ready follows from its predecessors, and isn't stored.
TaskState = Literal["pending", "assigned", "completed", "failed", "skipped", "cancelled"]
# Tasks in these states will not run, unless an operator retries one.
DEAD = frozenset(("failed", "skipped", "cancelled"))
UNDER_WAY_OR_DONE = frozenset(("assigned", "completed"))
Outcome = Literal["completed", "failed", "lost", "cancelled", "withdrawn"]
Presence = Literal["present", "lost", "left"]


class _Record(Struct, omit_defaults=True, gc=False):
    pass


class Pace(_Record):
    """How real times compare with estimates. A sample is the logarithm of one such ratio."""

    samples: list[float] = []
    # From legs that are still under way, by assignment.
    provisional: dict[str, float] = {}
    # What to multiply an estimate by: as a best guess, and on the safe side.
    factor: float = 1.0
    cautious: float = 1.0
    # How far samples typically lie from their middle.
    spread: float = 0.0


# Stands in for the pace of whatever has no samples yet. Never changed.
AS_DECLARED = Pace()


class RefusedArrival(_Record):
    reason: str
    wall: float


class FleetRecord(_Record):
    settings: FleetSettings
    space: Space | None = None
    # The clock read `clock` at `clock_wall`. Until the first message, it has no anchor.
    clock: float = 0.0
    clock_wall: float | None = None
    # Grows when a schedule may no longer fit: missions, devices or settings changed, a task failed.
    revision: int = 0
    # The last `MissionRecord.turn` given out.
    turns: int = 0
    # An operator has recalled the whole fleet, which holds for later arrivals too.
    recalled: bool = False
    # How often its world was changed, and when it last was.
    world_edition: int = 0
    world_changed: float = 0.0
    # The latest few, by device, oldest first.
    refused: dict[str, RefusedArrival] = {}

    def time_at(self, wall: float) -> float:
        if self.clock_wall is None or self.settings.clock_stopped:
            return self.clock
        return self.clock + max(0.0, wall - self.clock_wall) * self.settings.speedup


class MissionRecord(_Record):
    id: str
    state: MissionState
    started: float
    started_wall: float
    uploads: list[str]
    name: str | None = None
    priority: int = 0
    open: bool = False
    # Every `TaskState` that occurs, with its number of tasks.
    counts: dict[str, int] = {}
    # Among missions of equal priority, the one with the lowest turn is served next.
    turn: int = 0
    ended: float | None = None
    ended_wall: float | None = None
    # How often one of its tasks was edited.
    edits: int = 0
    # It counts as cancelled only because each of its tasks was, so a retry may reopen it.
    emptied: bool = False
    # An optimizer was ready when it came, and none of its tasks has been given out yet.
    awaits_advice: bool = False


class Leg(_Record):
    """A device's travel to one place, and what it does there: a task, a recharge or nothing."""

    assignment: str
    kind: Literal["task", "recharge", "go_home"]
    device: str
    depart: float
    # `arrive` is always an estimate. `start` is one until `started`, `finish` until `outcome`.
    arrive: float
    start: float
    finish: float
    origin: Place | None = None
    # Where it leads, or where it ended if it was cut short.
    target: Place | None = None
    # When work was allowed to begin; none while the device holds.
    allowed: float | None = None
    started: bool = False
    outcome: Outcome | None = None
    reason: str | None = None
    # The flight home from here, for a device with `return_to_base`; and its legs, in seconds from
    # `finish`, unless it is one straight line.
    way_home: float = 0.0
    legs_home: tuple["Leg", ...] = ()
    # The turning points on the way there. If it was cut short: all points that the device had
    # passed, those of a path too, and the rest of them.
    via: tuple[Place, ...] = ()
    unreached: tuple[Place, ...] = ()
    # Where it enters its task's path, and whether that is the path's last point.
    entry: Place | None = None
    reversed: bool = False
    # A recharge elsewhere than at the base.
    at_dock: bool = False


class TaskRecord(_Record):
    """Stored only once something has happened to the task."""

    state: TaskState = "pending"
    attempts: list[Leg] = []
    # The devices that failed it since it was submitted or last retried by an operator.
    failed_on: list[str] = []
    # Those of the failures that were put down to the device, and use up no attempt.
    excused: list[str] = []
    # An operator took it from this device, which doesn't get it back.
    taken_from: str | None = None
    # Nor do the devices that have declined it.
    declined_by: list[str] = []
    # The task as edited, and how many attempts were at an earlier form of its work.
    spec: Task | None = None
    outdated_attempts: int = 0
    result: Any = None
    # Why it failed, was skipped or was cancelled, and when.
    cause: str | None = None
    ended: float | None = None
    # A hold on it came to nothing, so from now on it waits until it is ready.
    no_hold: bool = False

    @property
    def attempts_used(self) -> int:
        return len(self.failed_on) - len(self.excused)

    @property
    def completion(self) -> Leg | None:
        """None unless a device completed it."""
        return next((leg for leg in self.attempts if leg.outcome == "completed"), None)


# Stands in for the record of every task to which nothing has happened. Never changed.
UNTOUCHED = TaskRecord()


class AssignmentRecord(_Record):
    """What a device is, or was, told to do. A trip carries its leg; a task's is in its record."""

    id: str = msgspec.field(name="assignment")
    mission: str | None = None
    task: str | None = None
    trip: Leg | None = None
    # A hold is withdrawn at this time at the latest.
    patience: float | None = None
    # Set once it is cancelled: the device is reserved until it confirms or times out.
    cancelled_wall: float | None = None
    sent_wall: float = 0.0
    # How far reported positions have moved the leg's estimates.
    slip: float = 0.0
    # The device has named it in a heartbeat. Kept only for one with a `max_silence`.
    acknowledged: bool = False


class Grounding(_Record):
    """A device's own word that it takes no orders."""

    id: str
    reason: str


class DeviceRecord(_Record):
    id: str
    # The zero of the times in its spec.
    arrived: float
    seen_wall: float
    presence: Presence = "present"
    # The gateway that it speaks through, if any.
    via: str | None = None
    boot: int | None = None
    seq: int | None = None
    # Where it was last known to be, and when it said so itself; none for an estimate.
    place: Place | None = None
    placed_at: float | None = None
    base: Place | None = None
    assignment: AssignmentRecord | None = msgspec.field(default=None, name="job")
    # When its battery runs out; none between a recharge and leaving.
    empty_at: float | None = None
    # What it will have on leaving, if it reported less than its endurance.
    charge: float | None = None
    # When it was last full, until a reading has shown how full; and the last two short fills.
    filled_at: float | None = None
    fills: list[float] = []
    # Attempts that were cut short, for which a late result may still come.
    unanswered: list[AssignmentRecord] = msgspec.field(default_factory=list, name="lost")
    last_mission: str | None = None
    # The mission and the task for which it is going from dock to dock.
    hops_for: tuple[str, str] | None = None
    # It has been to its base since its last task.
    went_home: bool = False
    # Only an operator ends this.
    grounded: Literal["grounded", "recalled"] | None = None
    # If it grounded itself, it is sent nowhere. The id of the last one released tells a repeat.
    grounding: Grounding | None = None
    released: str | None = None
    # What it has failed since it last completed a task, and how often it was rested for that.
    failures: list[AssignmentRecord] = []
    rests: int = 0
    rested_until: float | None = None
    # The `boot` and `seq` before its last restart, and when an earlier start last spoke.
    earlier_start: tuple[int, int] | None = None
    duplicate_wall: float | None = None
    travel_pace: Pace | None = None
    work_pace: Pace | None = None

    @property
    def takes_work(self) -> bool:
        return self.presence == "present" and not self.grounded and self.rested_until is None


class AdvisedLeg(_Record, array_like=True):
    """One leg of an advised route: a task, or a recharge if it names none."""

    mission: str | None
    task: str | None
    depart: float
    start: float
    finish: float
    # The task's path is entered at its last point.
    reversed: bool = False
    # Where to recharge; none leaves the choice to the rules.
    dock: Place | None = None


class Advice(_Record):
    routes: dict[str, list[AdvisedLeg]]
    revision: int
    received: float
    # It came for some devices at a time, whose routes are in `FleetRecords.routes` instead.
    by_route: bool = False


class AdvisedRoute(_Record):
    legs: list[AdvisedLeg]
    revision: int
    received: float


class WorldRecord(_Record):
    """A world as it is stored. Networks are large, so each lies apart, in an upload."""

    world: World
    network_uploads: dict[str, str] = {}


class JournalEntry(_Record):
    """Something that happened, for people and dashboards."""

    type: str
    at: float
    mission: str | None = None
    task: str | None = None
    device: str | None = None
    assignment: str | None = None
    detail: str | None = None
    # The id of the key that made the change.
    key: str | None = None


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
