"""The commands that use a running platform."""

import re
from datetime import UTC, datetime, timedelta

import pytest

from covey import Impossible
from covey_cli import connection, watching
from covey_cli.connection import Platform
from covey_cli.flying import unused_fleet
from tests.support.scenarios import SIX_TASKS, device, task
from tests.support.tools import free_port, wait_for


def assignment_of(client, mission, id):
    def under_way():
        return [leg for leg in client.task(mission, id)["attempts"] if not leg["outcome"]]

    return wait_for(under_way)[0]["assignment"]


def test_submit_wait_follows_a_mission_that_fly_completes(live, write, start, stack, client):
    file = write(SIX_TASKS, [device("a"), device("b")])
    flags = ("--speedup", 100, "--until-done", "--fleet", client.fleet)
    flight = start("fly", file, *flags, COVEY_URL=stack.url, COVEY_API_KEY=stack.api_key)
    flight.wait_until(lambda: "Flying 2 devices" in flight.err)

    result = live("submit", file, "--wait", "--json").json

    assert sorted(visit["task"] for visit in result["assignments"]) == [t["id"] for t in SIX_TASKS]
    assert flight.process.wait(60) == 0
    wait_for(lambda: client.settings()["devices"].get("left") == 2)


def test_status_says_why_each_task_waits(live, write, send, client):
    send(type="device_arrived", device={"id": "uav"})
    tasks = [
        task("first", 500),
        task("next", 1, "first"),
        task("queued", 1),
        task("dive", 1, requires=["sonar"]),
        task("later", 1, earliest_start=9000),
    ]
    assert live("submit", write(tasks), "--id", "a/b [m]").status == 0
    assignment_of(client, "a/b [m]", "first")

    out = live("status", "a/b [m]").out

    assert re.search(r"first +running +uav", out)
    assert re.search(r"next +waiting +waits for 'first'", out)
    assert re.search(r"queued +ready +all eligible devices are busy", out)
    assert re.search(r"dive +ready +no device has the skill 'sonar'", out)
    assert re.search(r"later +\w+ +not before 9000 s", out)
    assert re.search(r"a/b \[m\] +running +0/5", live("status").out)
    assert len(live("status", "a/b [m]", "--json").json["tasks"]) == 5
    assert [found["id"] for found in live("status", "--json").json["devices"]] == ["uav"]


def test_a_failure_shows_in_the_history_and_can_be_retried(live, write, send, client):
    send(type="device_arrived", device={"id": "uav"})
    live("submit", write([task("a", 600, max_attempts=1), task("b", 600, "a")]), "--id", "m")
    assignment = assignment_of(client, "m", "a")
    assert re.search(r"Expected finish +0:2\d:\d\d", live("status", "m").out)
    send(type="task_failed", device="uav", assignment=assignment, reason="[red]gust\x1b")

    status, _, err = live("result", "m", "--wait")

    assert status == 1
    assert re.search(r"task 'a': .*\[red\]gust\\x1b", err)
    assert re.search(r"1 +uav .* failed: \[red\]gust", live("status", "m", "a").out)
    assert live("retry", "m", "a").status == 0
    assert assignment_of(client, "m", "a") != assignment


def test_live_changes(live, write, client):
    mission = live("submit", write([task("a")]), "--open", "--priority", 4, "--json").json["id"]
    assert client.status(mission)["priority"] == 4
    assert live("pause", mission).out == f"Mission {mission} is paused\n"
    assert live("resume", mission, "--json").json["state"] == "running"
    assert live("add", mission, write([task("b", 1, "a")]), "--json").json["total"] == 2

    status, _, err = live("add", mission, write([task("c", 1, "d"), task("d", 1, "c")]))
    assert (status, client.status(mission)["total"]) == (2, 2)
    assert "cycle" in err

    assert live("cancel", mission, "b").out == "Task b is cancelled\n"
    assert live("close", mission, "--json").json["open"] is False
    assert live("cancel", mission, "--json").json["state"] == "cancelled"
    assert live("pause", mission).status == 2


def test_clock_times_are_left_to_the_platform(live, write, client):
    live("fleet", "--speedup", 10)
    in_an_hour = (datetime.now(UTC) + timedelta(hours=1)).isoformat()
    live("submit", write([task("a", deadline=in_an_hour)]), "--id", "m")
    assert client.task("m", "a")["task"]["deadline"] == pytest.approx(36_000, rel=0.05)


def test_fleet_changes_only_the_given_settings(live, client):
    live("fleet", "--no-send-ahead", "--device-timeout", 45, "--stop-clock")
    settings = live("fleet", "--start-clock", "--json").json
    expected = {"send_ahead": False, "device_timeout": 45, "clock_stopped": False, "speedup": 1}
    assert settings | expected == settings
    assert "priority, no sending ahead" in live("fleet").out


def test_a_reader_key_only_reads_and_a_revoked_one_not_even_that(live, write):
    made = live("keys", "create", "reader", "--name", "wall screen", "--json").json
    listed = live("keys", "list").out
    assert "wall screen" in listed
    assert made["key"] not in listed
    assert live("status", "--api-key", made["key"]).status == 0
    assert live("submit", write([task("a")]), "--api-key", made["key"]).status == 2

    assert live("keys", "revoke", made["id"]).status == 0

    wait_for(lambda: live("status", "--api-key", made["key"]).status == 2)


def test_a_token_is_for_one_device_in_one_fleet(live, client):
    token = live("keys", "create", "device", "uav 1", "--json").json
    assert (token["fleet"], token["device"]) == (client.fleet, "uav 1")
    assert live("keys", "create", "device").status == 2


def test_credentials_come_with_a_signed_in_link(live, stack, client):
    assert live("credentials", "--json").json == {
        "url": stack.url,
        "redis_url": stack.redis_url,
        "api_key": stack.api_key,
        "dashboard": f"{stack.url}/#key={stack.api_key}&fleet={client.fleet}",
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("status", "nope"), "no mission 'nope'"),
        (("status", "--api-key", "wrong"), "key is unknown"),
        (("status", "--url", "localhost:8000"), "not a platform's URL"),
        (("status", "--fleet", "a}b"), "fleet"),
        (("status", "\udcff"), "must be text"),
    ],
)
def test_mistakes_are_status_2(live, arguments, message):
    status, out, err = live(*arguments)
    assert (status, out) == (2, "")
    assert message in err


def test_a_proxy_is_not_used_for_this_machine(live, monkeypatch):
    monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{free_port()}")
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(name, "intranet")
    assert live("fleet").status == 0


def test_the_local_key_is_not_sent_to_another_url(live):
    assert "no key for" in live("status", "--url", f"http://127.0.0.1:{free_port()}").err


def test_without_a_platform_it_says_how_to_start_one(cli, monkeypatch):
    for command in ("status", "credentials"):
        status, _, err = cli(command)
        assert status == 2
        assert "covey up" in err
    url = f"http://127.0.0.1:{free_port()}"
    monkeypatch.setattr(connection, "_PATIENCE", 0.0)
    status, _, err = cli("status", "--url", url, "--api-key", "k")
    assert status == 2
    assert f"can't reach {url}" in err


def test_following_gives_up_on_a_stuck_mission_if_no_device_can_come(cli, client, monkeypatch):
    monkeypatch.setattr(watching, "_STUCK_SECONDS", 0.1)
    mission = client.submit({"tasks": [task("dive", requires=["sonar"])]})["id"]
    with pytest.raises(Impossible, match=r"dive.*sonar"):
        watching.follow(client, mission, closed_fleet=True)


def test_an_attached_run_keeps_out_of_a_fleet_that_is_in_use(stack, client):
    platform = Platform(stack.url, stack.api_key)
    assert unused_fleet(platform, client.fleet) == client.fleet
    client.submit({"tasks": [task("a")]})
    assert unused_fleet(platform, client.fleet) == f"{client.fleet}-2"
