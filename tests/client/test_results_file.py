"""Results that outlast a restart of the client."""

import asyncio
import json
import os
import signal
import sys
from contextlib import closing

import pytest

from covey import AsyncDeviceClient, BadInput
from covey.client.results_file import ResultsFile
from tests.support.wire import until

# It is killed in the step that its argument names, with a result in hand.
DOOMED = """
import os, signal, sys, covey
from covey.client.outbox import Outbox

url, key, fleet, path, step = sys.argv[1:]

def work(_):
    owner = Outbox if step == "enqueue" else os
    setattr(owner, step, lambda *_: os.kill(os.getpid(), signal.SIGKILL))
    return {"cracks": "é"}

covey.DeviceClient(url, {"id": "d"}, key=key, fleet=fleet, results_file=path).run(work)
"""


def doomed(url, key, fleet, path, step):
    return asyncio.create_subprocess_exec(sys.executable, "-c", DOOMED, url, key, fleet, path, step)


async def anew(_):
    return "done again"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "results.json"


@pytest.mark.parametrize(
    ("over", "step", "result"),
    [
        ("redis", "enqueue", {"cracks": "é"}),
        ("http", "enqueue", {"cracks": "é"}),
        ("redis", "fsync", "done again"),
    ],
)
async def test_a_kill_loses_no_result_that_was_written(
    stack, client, start, path, over, step, result
):
    url = stack.redis_url if over == "redis" else stack.url
    mission = client.submit({"tasks": [{"id": "t", "duration": 1}]})["id"]
    process = await doomed(url, stack.api_key, client.fleet, path, step)
    assert await process.wait() == -signal.SIGKILL
    await start(anew, url=url, key=stack.api_key, results_file=path)
    await asyncio.to_thread(client.wait, mission, 60)
    task = client.task(mission, "t")
    assert (task["result"], len(task["attempts"])) == (result, 1)
    await until(lambda: json.loads(path.read_text())["unsent"] == [])


async def test_a_kept_result_goes_first_and_answers_a_repeated_assign(wire, start, path):
    kept = {"type": "task_completed", "device": "d", "assignment": "a1", "result": 7}
    kept |= {"available": False, "boot": 1, "seq": 9}
    contents = {"format": 1, "fleet": wire.fleet, "device": "d", "sent": [], "unsent": [kept]}
    path.write_text(json.dumps(contents))
    # The second start finds it sent, but the fleet may not have got to it yet.
    for count in (2, 3):
        device = await start(anew, results_file=path)
        wire.assign("a1")
        again = await wire.event("task_completed", count)
        assert again["result"] == 7 and "available" not in again
        device.stop(silently=True)
        await device.running
    assert wire.events()[0] == kept
    assert wire.reports() == [("task_completed", "a1")] * 3


UNFIT = {
    "cut short": (lambda text: text[:-9], "is damaged"),
    "another kind of file": (lambda _: '{"tasks": []}', "no results file"),
    "no outcome": (lambda text: text.replace('"unsent":[]', '"unsent":[{}]'), "is damaged"),
    "another device": (lambda text: text.replace('"d"', '"e"'), "belongs to device 'e'"),
    "another fleet": (lambda text: text.replace('"test-', '"other-'), "of fleet other-"),
}


@pytest.mark.parametrize("case", UNFIT)
async def test_an_unfit_file_is_named_and_left_alone(wire, start, path, case):
    first = await start(results_file=path)
    first.stop()
    await first.running
    spoil, cause = UNFIT[case]
    path.write_text(text := spoil(path.read_text()))
    events = wire.events()
    device = AsyncDeviceClient(wire.url, {"id": "d"}, fleet=wire.fleet, results_file=path)
    with pytest.raises(BadInput, match=f"results.json .*{cause}"):
        await device.run(anew)
    assert (path.read_text(), wire.events()) == (text, events)


async def test_a_file_that_is_in_use_or_out_of_reach_is_named(wire, path):
    async def run(path):
        await AsyncDeviceClient(wire.url, {"id": "d"}, fleet=wire.fleet, results_file=path).run(
            anew
        )

    with pytest.raises(BadInput, match="No such file or directory"):
        await run(path / "below")
    with pytest.raises(BadInput, match="must be an ordinary file"):
        await run(path.parent)
    holder = await doomed(wire.url, "", wire.fleet, path, "enqueue")
    try:
        await wire.event("device_arrived")
        with pytest.raises(BadInput, match="is in use"):
            await run(path)
    finally:
        holder.kill()
        await holder.wait()


async def test_a_full_disk_does_not_keep_a_result_back(wire, start, path, monkeypatch, caplog):
    def full(_):
        raise OSError("No space left on device")

    await start(anew, results_file=path)
    monkeypatch.setattr(os, "fsync", full)
    wire.assign("a1")
    await wire.event("task_completed", result="done again")
    assert "No space left" in caplog.text
    assert json.loads(path.read_text())["device"] == "d"


def test_a_file_of_format_1_opens(path):
    event = {"type": "task_completed", "device": "d", "assignment": "a-1", "result": [1]}
    contents = {"format": 1, "fleet": "f", "device": "d", "sent": [], "unsent": [event]}
    path.write_text(json.dumps(contents))
    with closing(ResultsFile(path, "f", "d")) as file:
        assert [(each.assignment, each.result) for each in file.open()] == [("a-1", [1])]
