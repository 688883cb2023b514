"""A reassignment takes effect once, whether its request or its answer is lost."""

import httpx
import pytest

from covey import Refused
from tests.support.tools import wait_for


@pytest.mark.parametrize("spare_devices", [0, 2])
@pytest.mark.parametrize("lost", ["request", "answer"])
def test_a_task_is_taken_from_one_device_only(client, monkeypatch, lost, spare_devices):
    for number in range(1 + spare_devices):
        arrival = {"type": "device_arrived", "device": {"id": f"d{number}"}}
        client.request("POST", f"/v1/fleets/{client.fleet}/events", json=arrival)
    wait_for(lambda: len(list(client.devices())) == 1 + spare_devices)
    client.submit({"tasks": [{"id": "t", "duration": 500}]}, id="m")
    send, faults = httpx.Client.request, [httpx.ReadError("the planner died")]

    def lose_the_first_post(http, method, *arguments, **options):
        losing = method == "POST" and faults
        response = (
            None if losing and lost == "request" else send(http, method, *arguments, **options)
        )
        if losing:
            raise faults.pop()
        return response

    monkeypatch.setattr(httpx.Client, "request", lose_the_first_post)
    attempts = client.reassign("m", "t")["attempts"]

    assert not faults
    assert [leg["outcome"] for leg in attempts if leg["outcome"]] == ["withdrawn"]


def test_a_task_without_a_device_is_refused(client):
    client.submit({"tasks": [{"id": "t", "duration": 1}]}, id="m")
    with pytest.raises(Refused, match="no device has it"):
        client.reassign("m", "t")
