"""Fixtures for every area: servers and an allocator for a run, and a fleet for each test."""

import secrets

import pytest

from covey.store.connection import connect
from covey.store.keys import Keys
from tests.support.servers import Allocator, Server


@pytest.fixture(scope="session")
def redis_url(tmp_path_factory):
    """A shared Valkey. Don't stop or flush it: start a `Server` of your own for that."""
    with Server(tmp_path_factory.mktemp("valkey")) as server:
        yield server.url


@pytest.fixture(scope="session")
def served_url(tmp_path_factory):
    """Another, for `allocator`, which would answer the devices of tests that play its part."""
    with Server(tmp_path_factory.mktemp("valkey")) as server:
        yield server.url


@pytest.fixture(scope="session")
def allocator(served_url, tmp_path_factory):
    """Once started, it serves every fleet on its server."""
    with Allocator(served_url, tmp_path_factory.mktemp("allocator") / "log") as process:
        yield process


@pytest.fixture
def fleet():
    return f"test-{secrets.token_hex(6)}"


@pytest.fixture
def keys(fleet):
    return Keys(fleet)


@pytest.fixture
async def redis(redis_url):
    client = connect(redis_url)
    yield client
    await client.aclose()
