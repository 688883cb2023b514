"""For whatever watches over the planner."""

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from covey.store.platform import live_allocators
from covey_planner.access import READER
from covey_planner.problems import unavailable
from covey_planner.state import ThePlanner

router = APIRouter(tags=["operations"])


@router.get("/healthz")
async def health() -> dict[str, str]:
    """The process answers."""
    return {"status": "ok"}


@router.get("/readyz")
async def readiness(planner: ThePlanner) -> dict[str, str]:
    """A mission would be accepted: Redis answers, and an allocator is alive."""
    async with planner.link.briefly() as redis:
        if not await live_allocators(redis):
            raise unavailable("no allocator is running")
    return {"status": "ok"}


@router.get("/metrics", dependencies=READER, response_class=PlainTextResponse)
async def metrics(planner: ThePlanner) -> PlainTextResponse:
    """Prometheus metrics."""
    text = await planner.metrics.scrape(planner.link, planner.fleet)
    return PlainTextResponse(text, media_type=CONTENT_TYPE_LATEST)
