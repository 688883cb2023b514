"""One planner, allocator and Redis for all the tests that leave them running."""

from functools import cache

import pytest

from covey import Client
from tests.support.stack import Stack


@cache
def _started(config):
    stack = Stack(optimizer=False).start()
    config.add_cleanup(stack.stop)
    return stack


@pytest.fixture
def stack(pytestconfig):
    return _started(pytestconfig)


@pytest.fixture
def client(stack, fleet):
    """A requester on a fleet of its own, whose policy does nothing unexpected."""
    with Client(stack.url, stack.api_key, fleet) as client:
        client.configure(policy="priority")
        yield client
