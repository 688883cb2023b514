import pytest

from tests.planner.helpers import Planner


@pytest.fixture(scope="session")
def planner(redis_url, allocator, tmp_path_factory):
    with Planner(redis_url, tmp_path_factory.mktemp("planner") / "log") as process:
        with process.client() as root:
            root.until("/healthz", lambda _: root.get("/readyz").is_success)
        yield process
        assert "Traceback" not in process.log.read_text()


@pytest.fixture
def root(planner):
    with planner.client() as client:
        yield client


@pytest.fixture
def api(planner, fleet):
    """On a fleet of its own, whose policy is the paper's, so that the order of work is known."""
    with planner.client(f"/v1/fleets/{fleet}") as client:
        client.configure(policy="priority")
        yield client


@pytest.fixture(scope="session")
def redis_url(served_url):
    return served_url
