"""A look at a fleet that costs next to nothing, however many tasks and devices it has."""

from dataclasses import dataclass

from covey.model.fleet import FleetRecords
from covey.model.records import FleetRecord
from covey.store.connection import Client, run_at
from covey.store.errors import check_format
from covey.store.keys import Keys
from covey.store.mirror import read_fleet
from covey.store.streams import START


@dataclass(frozen=True)
class Glance:
    # The last commit before the glance.
    head: str
    fleet: FleetRecord
    missions: int = 0
    # Tasks of running missions, and of all missions.
    pending: int = 0
    completed: int = 0
    # Absent ones too, until they are forgotten.
    devices: int = 0


async def glance_at(redis: Client, keys: Keys) -> Glance:
    stored_format, head = await run_at(redis, keys.meta, "HMGET", keys.meta, "format", "head")
    check_format(keys.fleet, stored_format)
    head, fleet = head.decode() if head else START, await read_fleet(redis, keys)
    if fleet.settings.policy != "search":
        return Glance(head, fleet)
    records, table, cursor = FleetRecords(), keys.table("missions"), 0
    while True:
        cursor, rows = await run_at(redis, table, "HSCAN", table, cursor, "COUNT", 200)
        for name, raw in rows.items():
            records.put(("missions", name.decode()), raw)
        if not cursor:
            break
    missions = records.missions.values()
    pending = sum(m.counts.get("pending", 0) for m in missions if m.state == "running")
    completed = sum(mission.counts.get("completed", 0) for mission in missions)
    devices = await run_at(redis, keys.table("devices"), "HLEN", keys.table("devices"))
    return Glance(head, fleet, len(missions), pending, completed, devices)
