"""A batch goes through the dispatcher and comes out as a commit. No I/O, so any thread will do."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from covey.dispatch.dispatcher import Dispatcher
from covey.errors import BadInput, Refused
from covey.model.fields import Origin
from covey.model.fleet import Changes, FleetRecords
from covey.model.messages import (
    AddTasks,
    Control,
    Recharged,
    SubmitMission,
    TaskCompleted,
    TaskFailed,
)
from covey.model.validation import parse_event, who_arrives
from covey.store.batches import Batch, Message
from covey.store.commits import Commit, Packed, VerdictKind
from covey.store.keys import GATEWAYS, Gateway
from covey_allocator.quarantine import Bug, Quarantine

_VIA: dict[bytes | None, Gateway] = {via.encode(): via for via in GATEWAYS}
_ANSWERS = {TaskCompleted, TaskFailed, Recharged}


class Rejection(NamedTuple):
    """The verdict on a control message that doesn't reach the dispatcher."""

    kind: VerdictKind
    reason: str


@dataclass
class Applied:
    # None if there is nothing to write.
    commit: Packed | None = None
    set_aside: list[tuple[Message, str]] = field(default_factory=list)
    # The last assignment that each device reported on.
    answered: dict[str, str] = field(default_factory=dict)
    retries: int = 0
    forgotten_tasks: int = 0


class BatchApplier:
    def __init__(self, commit: Commit, dispatcher: Dispatcher, quarantine: Quarantine) -> None:
        self._dispatcher, self._quarantine = dispatcher, quarantine
        self._commit, self._outcome = commit, Applied()
        self._in_policy = False

    def apply(
        self,
        batch: Batch,
        controls: Mapping[str, Control | Rejection],
        excuses: Mapping[Gateway | None, float],
        not_before: float,
    ) -> Applied:
        """Raises nothing but `Bug`, after which the dispatcher is unusable."""
        dispatcher, commit, outcome = self._dispatcher, self._commit, self._outcome
        try:
            for message in batch.messages:
                wall = max(message.wall, not_before)
                if reason := self._quarantine.charge(message):
                    self._set_aside(message, reason)
                elif message.stream == "events":
                    self._apply_event(message, wall)
                else:
                    self._apply_control(message, controls[message.id], wall)
            for via, until in excuses.items():
                dispatcher.excuse_silence(until, via)
            if not self._quarantine.undecided_for:
                self._decide(batch)
            changes = dispatcher.flush()
            commit.add_changes(dispatcher.records, changes)
            outcome.commit = commit.pack() if commit or batch.messages else None
            outcome.retries = _retries(dispatcher.records, changes)
            outcome.forgotten_tasks = sum(
                sum(m.counts.values()) for m in changes.forgotten_missions
            )
        except Exception as error:
            raise Bug(batch, self._in_policy) from error
        return outcome

    def _apply_event(self, message: Message, wall: float) -> None:
        raw = message.fields.get(b"event")
        if raw is None:
            self._set_aside(message, "an entry needs a field named event")
            return
        speedup = self._dispatcher.records.fleet.settings.speedup
        try:
            event = parse_event(raw, Origin(message.wall, 0, speedup))
        except BadInput as error:
            self._refuse(message, raw, str(error), wall)
            return
        try:
            self._dispatcher.apply_event(event, wall, _VIA.get(message.fields.get(b"via")))
        except Refused as error:
            self._refuse(message, raw, str(error), wall)
            return
        if type(event) in _ANSWERS:
            self._outcome.answered[event.device] = event.assignment  # type: ignore[index, union-attr]

    def _refuse(self, message: Message, raw: bytes, reason: str, wall: float) -> None:
        self._set_aside(message, reason)
        if arrival := who_arrives(raw):
            self._dispatcher.refuse_arrival(*arrival, reason[:1000], wall)

    def _apply_control(self, message: Message, control: Control | Rejection, wall: float) -> None:
        if isinstance(control, Rejection):
            self._set_aside(message, control.reason, control.kind)
            return
        try:
            self._dispatcher.apply_control(control, wall)
        except Refused as refusal:
            self._commit.add_verdict(message, refusal.kind, refusal.reason)
            return
        self._commit.add_verdict(message, "accepted")
        if isinstance(control, SubmitMission | AddTasks):
            mission = self._dispatcher.records.missions[control.mission]
            if control.upload in mission.uploads:
                self._commit.adopt_upload(mission.id, control.upload)

    def _decide(self, batch: Batch) -> None:
        fleet = self._dispatcher.records.fleet
        settings = fleet.settings
        if self._quarantine.plain_policy:
            fleet.settings = settings.model_copy(update={"policy": "priority"})
        self._in_policy = fleet.settings.policy != "priority"
        self._dispatcher.decide(batch.now, batch.heard_until)
        fleet.settings, self._in_policy = settings, False

    def _set_aside(self, message: Message, reason: str, verdict: VerdictKind = "invalid") -> None:
        self._commit.set_aside(message, reason)
        self._outcome.set_aside.append((message, reason))
        if message.stream == "control":
            self._commit.add_verdict(message, verdict, reason)


def _retries(records: FleetRecords, changes: Changes) -> int:
    retries = 0
    for entry in changes.journal:
        if entry.type == "task_assigned" and entry.mission and entry.task:
            earlier = records.tasks[entry.mission][entry.task].attempts[:-1]
            retries += bool(earlier) and earlier[-1].outcome != "withdrawn"
    return retries
