"""The client for blocking code."""

import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest

from covey import DeviceClient
from tests.support.tools import wait_for


@contextmanager
def running(wire, work, **options):
    device = DeviceClient(wire.url, {"id": "d"}, fleet=wire.fleet, **options)
    device.thread = threading.Thread(target=device.run, args=[work])
    device.thread.start()
    try:
        wait_for(lambda: wire.events("device_arrived"))
        yield device
    finally:
        device.stop()
        device.thread.join()


def test_heartbeats_go_on_while_the_work_blocks_the_callers_thread(wire):
    def work(_):
        wait_for(lambda: len(wire.events("heartbeat", doing="a1")) >= 3)
        return threading.current_thread().name

    with running(wire, work, heartbeat=0.02) as device:
        wire.assign("a1")
        assert wait_for(lambda: wire.events("task_completed"))[0]["result"] == device.thread.name


@pytest.mark.parametrize("told_by", ["sleep", "cancelled"])
def test_blocking_code_is_told_of_a_cancel(wire, told_by):
    began = threading.Event()

    def work(assignment):
        began.set()
        assignment.sleep(600) if told_by == "sleep" else wait_for(lambda: assignment.cancelled)
        return "only a part"

    with running(wire, work):
        wire.assign("a1")
        began.wait(60)
        wire.command("cancel", "a1")
        wait_for(lambda: wire.events("task_cancelled"))
    assert wire.reports() == [("task_started", "a1"), ("task_cancelled", "a1")]


async def test_work_that_never_looked_up_is_whole_and_is_reported(wire):
    began, finish = threading.Event(), threading.Event()

    def work(_):
        began.set()
        return finish.wait(60)

    with running(wire, work):
        wire.assign("a1")
        began.wait(60)
        wire.command("cancel", "a1")
        await wire.settle()
        assert wire.reports() == [("task_started", "a1")]
        finish.set()
        await wire.event("task_cancelled")
    assert wire.reports()[1:] == [("task_completed", "a1"), ("task_cancelled", "a1")]


@pytest.mark.parametrize("error", [OSError("no camera"), StopIteration()])
def test_an_exception_fails_the_attempt(wire, error):
    def work(_):
        raise error

    with running(wire, work):
        wire.assign("a1")
        assert type(error).__name__ in wait_for(lambda: wire.events("task_failed"))[0]["reason"]


def test_work_can_change_the_device_and_make_it_leave(wire):
    def work(_):
        device.update(skills=["thermal"])
        wait_for(lambda: len(wire.events("device_arrived")) == 2)
        device.leave()
        return "last"

    with running(wire, work) as device:
        wire.assign("a1")
        device.thread.join(60)
    assert wire.events("device_arrived")[-1]["device"]["skills"] == ["thermal"]
    assert wire.events("task_completed", result="last", available=False)


def test_sigterm_interrupts_the_work_and_the_device_leaves(wire):
    program = f"""
import sys, time, covey
def work(_):
    heavy = {{"numpy", "httpx", "celery", "fastapi", "covey.dispatch"}}
    print(heavy & sys.modules.keys(), flush=True)
    time.sleep(600)
covey.DeviceClient({wire.url!r}, {{"id": "d"}}, fleet={wire.fleet!r}).run(work)
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", program], **pipes) as process:
        try:
            wait_for(lambda: wire.events("device_arrived"))
            wire.assign("a1")
            assert process.stdout.readline() == "set()\n"
            process.terminate()
            assert (process.wait(60), process.stderr.read()) == (0, "")
        finally:
            process.kill()
    assert wire.reports() == [("task_started", "a1")]
    assert wire.events()[-1]["type"] == "device_left"
