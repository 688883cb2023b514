from covey.store import keys as names
from covey.store.connection import run_at
from covey.store.platform import live_allocators


async def fleet_owners(redis):
    """The allocator that holds each fleet's lease, for the leases that haven't run out."""
    alive = await live_allocators(redis)
    leases = await run_at(redis, names.LEASES, "HGETALL", names.LEASES)
    owners = {fleet.decode(): lease.decode().partition(" ")[2] for fleet, lease in leases.items()}
    return {fleet: owner for fleet, owner in owners.items() if owner in alive}
