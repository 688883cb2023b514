"""Delete a fleet."""

import logging
from typing import Annotated

from fastapi import APIRouter, Query

from covey.errors import Refused, some
from covey.store import deletion
from covey_planner.access import OPERATOR_OF_ALL, Caller
from covey_planner.fleet import Fleet
from covey_planner.paths import FLEET
from covey_planner.state import TheFleet, ThePlanner

router = APIRouter(tags=["fleets"])
log = logging.getLogger(__name__)


@router.delete(FLEET, status_code=204, dependencies=OPERATOR_OF_ALL)
async def delete_fleet(
    planner: ThePlanner,
    fleet: TheFleet,
    caller: Caller,
    force: Annotated[bool, Query(description="Even if it is in use, or can't be read")] = False,
) -> None:
    """Delete a fleet with its missions, results and journal, and revoke the keys limited to it."""
    redis, name = fleet.link.redis, fleet.keys.fleet
    if not await deletion.fleet_exists(redis, fleet.keys):
        raise Refused("not_found", f"there is no fleet {name}")
    if not force:
        await _refuse_if_in_use(fleet)
    # First, or its devices would bring it back with their next events.
    await planner.keyring.revoke_all_of(name)
    await deletion.delete_fleet(redis, fleet.keys)
    log.info("fleet_deleted", extra={"fleet": name, "by": caller.id})


async def _refuse_if_in_use(fleet: Fleet) -> None:
    devices = (await fleet.current()).records.devices
    present = sorted(id for id, device in devices.items() if device.presence == "present")
    if missions := fleet.unfinished():
        cause = f"missions that haven't ended: {some(missions)}. Cancel them"
    elif present:
        cause = f"devices that are present: {some(present)}. Stop them"
    else:
        return
    raise Refused("conflict", f"fleet {fleet.keys.fleet} has {cause}, or delete it by force")
