import json
import socket
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import psutil
import pytest

from covey import limits
from tests.planner.helpers import KEY, ok, problem, task
from tests.support.tools import wait_for


def chain(length):
    return [task("t0"), *(task(f"t{i}", after=[f"t{i - 1}"]) for i in range(1, length))]


def test_a_body_that_declares_too_much_is_refused_unread(planner):
    address = urlsplit(planner.url)
    head = f"POST /v1/plans HTTP/1.1\r\nHost: covey\r\nAuthorization: Bearer {KEY}\r\n"
    with socket.create_connection((address.hostname, address.port), timeout=60) as connection:
        connection.sendall(f"{head}Content-Length: {2**28 + 1}\r\n\r\n".encode())
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_a_chunked_body_is_cut_off_at_the_limit(api):
    refused = api.post("events", content=(b" " * 2**20 for _ in range(5)))
    assert str(limits.MAX_EVENT_BYTES) in problem(refused, 413)["detail"]


def test_too_many_tasks_are_refused_before_any_is_looked_at(api):
    (fault,) = problem(api.post("missions", json={"tasks": [0] * 500_001}), 422)["errors"]
    assert fault == {"place": "tasks", "cause": "a mission has at most 500000 tasks"}


@pytest.mark.parametrize(
    ("payload", "cause"),
    [(json.loads("[" * 40 + "]" * 40), "nested"), ("x" * 300_000, "larger than")],
    ids=["deep", "large"],
)
def test_a_payload_has_limits(api, payload, cause):
    refused = api.post("missions", json={"tasks": [task("a", payload=payload)]})
    (fault,) = problem(refused, 422)["errors"]
    assert fault["place"] == "task 'a', payload" and cause in fault["cause"]


def test_other_requests_are_answered_while_a_big_body_is_read(planner, api):
    small = api.submit(task("a"))
    with ThreadPoolExecutor(1) as pool:
        big = pool.submit(api.submit, *chain(10_000))
        (worker,) = wait_for(psutil.Process(planner.process.pid).children, "the worker")
        # Once it has a command line of its own, the planner isn't waiting for it to start.
        wait_for(lambda: "-c" in worker.cmdline())
        worker.suspend()
        try:
            assert ok(api.post(f"{small}/cancel"))["state"] == "cancelled"
            assert not big.done()
        finally:
            worker.resume()
        assert api.json(big.result())["lower_bound"] == 100_000
