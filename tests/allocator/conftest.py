import pytest

from tests.support.store_driver import Fleet


@pytest.fixture
async def served(allocator, redis, fleet):
    """A fleet on the shared allocator, under a policy that sends no device ahead."""
    served = Fleet(redis, fleet)
    await served.configure(policy="priority")
    return served


@pytest.fixture(scope="session")
def redis_url(served_url):
    return served_url
