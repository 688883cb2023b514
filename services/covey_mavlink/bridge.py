"""All links and vehicles of one file."""

import asyncio
import json
import logging
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from covey_mavlink.links import Link
from covey_mavlink.members import Member
from covey_mavlink.settings import STATUS_FILE
from covey_mavlink.vehicle_file import VehicleFile

log = logging.getLogger(__name__)

_STATUS_EVERY = 1.0


class Bridge:
    def __init__(self, file: VehicleFile, url: str, key: str | None, folder: Path) -> None:
        addresses = {entry.settings.address for entry in file.vehicles}
        self._links = {address: Link(address, file.ground_station) for address in addresses}
        self.members = [
            Member(entry, self._links[entry.settings.address], url, key, file.fleet, folder)
            for entry in file.vehicles
        ]
        self._status = folder / STATUS_FILE

    async def run(self) -> None:
        """Until it is cancelled, or fails."""
        jobs = [link.run() for link in self._links.values()]
        tasks = [asyncio.create_task(job) for job in (*jobs, self._write_status())]
        members = [asyncio.create_task(self._serve(member)) for member in self.members]
        try:
            done, _ = await asyncio.wait(tasks + members, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            for group in (members, tasks):
                for task in group:
                    task.cancel()
                await asyncio.gather(*group, return_exceptions=True)

    async def _serve(self, member: Member) -> None:
        """One device's failure, such as a revoked key, must not cut off the others in flight."""
        try:
            await member.run()
        except Exception as error:
            log.error("vehicle_dropped", extra={"device": member.id, "error": str(error)})
            while any(other.is_airborne for other in self.members if other is not member):
                await asyncio.sleep(_STATUS_EVERY)
            raise

    async def _write_status(self) -> NoReturn:
        draft = self._status.with_suffix(".new")
        try:
            while True:
                status = {
                    "links": {str(address): link.trouble for address, link in self._links.items()},
                    "vehicles": {member.id: member.state for member in self.members},
                }
                # On a full disk the health check fails, which is all that should.
                with suppress(OSError):
                    draft.write_text(json.dumps(status))
                    draft.replace(self._status)
                await asyncio.sleep(_STATUS_EVERY)
        finally:
            with suppress(OSError):
                self._status.unlink()
