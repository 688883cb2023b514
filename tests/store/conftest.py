import pytest

from covey.store.connection import connect
from tests.support.servers import Server


@pytest.fixture(scope="package", params=["valkey", "redis-7"])
def server(request, tmp_path_factory):
    """A server that no allocator serves, so that these tests can play its part."""
    with Server(tmp_path_factory.mktemp("store"), debian=request.param != "valkey") as server:
        yield server


@pytest.fixture
async def redis(server):
    server.call("FLUSHALL")
    client = connect(server.url)
    yield client
    await client.aclose()
