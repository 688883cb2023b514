"""What the commands show of a fleet's learning, and how they stop and reset it."""

import re

from covey_cli.terminal import clock
from tests.support.learning import teach
from tests.support.scenarios import task


def test_the_status_shows_corrections_until_they_are_reset(live, client):
    learned = teach(client, "[red]thermal\u202e")
    client.submit({"tasks": [task("t", 600, kind="[red]thermal\u202e")]}, id="m")

    for arguments in (["status"], ["status", "m"]):
        line = r"\[red\]thermal\\u202e tasks take 1.9 times their estimate +1\n"
        assert re.search(line, live(*arguments).out)
        assert live(*arguments, "--json").json["learned"] == learned
    assert "Learned" not in live("status", "lesson").out
    assert re.search(r"Kind +\[red\]thermal\\u202e\n", live("status", "m", "t").out)

    assert live("fleet", "--reset-learning", "--speedup", -1).status == 2
    assert list(client.learned()) == learned
    reset = live("fleet", "--reset-learning", "--json")
    assert reset.json["learning"] and "forgotten" in reset.err
    assert "Learned" not in live("status").out


def test_only_a_running_mission_has_a_range(live, client, send):
    send(type="device_arrived", device={"id": "uav"})
    client.submit({"tasks": [task("t", 600)]}, id="m")
    # With the clock stopped, every request gets the same forecast.
    client.configure(clock_stopped=True)
    low, high = map(clock, client.status("m")["expected_range"])

    assert re.search(f"Likely range +{low} to {high}\n", live("status", "m").out)
    assert f"({low} to {high})" in live("status").out
    client.cancel("m")
    assert "Likely range" not in live("status", "m").out


def test_the_settings_say_when_learning_is_off(live, client):
    assert re.search("Learning +off", live("fleet", "--no-learning").out)
    assert live("fleet", "--reset-learning", "--json").json["learning"] is False
    assert "Learning" not in live("fleet", "--learning").out
    assert client.settings()["learning"] is True
