"""What a batch of messages has changed, on its way from the dispatcher to the store."""

from dataclasses import dataclass, field

from covey.model.messages import Command
from covey.model.records import JournalEntry, MissionRecord, RecordKey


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

    def __bool__(self) -> bool:
        return bool(self.records or self.commands or self.journal)
