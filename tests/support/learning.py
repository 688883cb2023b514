"""Gives a live fleet something to learn."""

from tests.support.scenarios import task
from tests.support.tools import wait_for

# Long enough to be told from the delay of messages.
_ESTIMATE = 0.5


def teach(client, *kinds):
    """Has a device for each kind take over twice its estimate. Returns the corrections.

    One sample is capped and then doubted a little, so the factor is 1.9 on any machine.
    """

    def send(type, **fields):
        client.request("POST", f"/v1/fleets/{client.fleet}/events", json={"type": type, **fields})

    devices = {f"uav{number}": kind for number, kind in enumerate(kinds, 1)}
    for id in devices:
        send("device_arrived", device={"id": id})
    wait_for(lambda: len(list(client.devices())) == len(devices), "the devices")
    tasks = [task(id, _ESTIMATE, kind=kind, pinned_to=id) for id, kind in devices.items()]
    client.submit({"tasks": tasks}, id="lesson")
    wait_for(lambda: all(each["attempts"] for each in client.tasks("lesson")), "the assignments")
    legs = {each["id"]: each["attempts"][0]["assignment"] for each in client.tasks("lesson")}
    for id, assignment in legs.items():
        send("task_started", device=id, assignment=assignment)
    wait_for(lambda: len(list(client.tasks("lesson", "running"))) == len(legs), "the starts")
    overdue = client.settings()["now"] + 2.2 * _ESTIMATE
    wait_for(lambda: client.settings()["now"] > overdue, "twice the estimate")
    for id, assignment in legs.items():
        send("task_completed", device=id, assignment=assignment)
    client.wait("lesson", timeout=60)
    return list(client.learned())
