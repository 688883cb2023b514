"""For whatever watches over the planner."""

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from covey.store.connection import min_replicas
from covey.store.keys import ALLOCATORS
from covey.store.platform import allocator_is_alive
from covey.store.replication import check_writable
from covey_planner.access import READER
from covey_planner.problems import unavailable
from covey_planner.state import ThePlanner

router = APIRouter(tags=["operations"])


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def health() -> dict[str, str]:
    """The process answers."""
    return {"status": "ok"}


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz")
async def readiness(planner: ThePlanner) -> dict[str, str]:
    """A mission would be accepted: Redis takes writes, and an allocator is alive."""
    async with planner.link.briefly() as redis:
        if not await allocator_is_alive(redis):
            raise unavailable("no allocator is running")
        if min_replicas(redis):
            await check_writable(redis, ALLOCATORS)
    return {"status": "ok"}


@router.get("/metrics", dependencies=READER, response_class=PlainTextResponse)
async def metrics(planner: ThePlanner) -> PlainTextResponse:
    """Prometheus metrics."""
    text = await planner.metrics.scrape(planner.link, planner.fleet)
    return PlainTextResponse(text, media_type=CONTENT_TYPE_LATEST)
