"""A program that was written against a release keeps working."""

from pathlib import Path

import pytest

import covey
from covey.model import messages
from covey.store.keys import Keys
from tests.released.surface import breaches, from_text, surface, to_text

RELEASES = sorted(Path(__file__).parent.glob("*.txt"))


@pytest.fixture(scope="module")
def present(redis_url):
    return surface(redis_url)


def test_nothing_that_was_released_is_gone_or_asks_for_more(present):
    assert RELEASES
    for path in RELEASES:
        found = breaches(from_text(path.read_text()), present)
        assert not found, "\n".join([f"since {path.stem}:", *found])


def test_a_list_is_read_as_it_was_written(present):
    assert from_text(to_text(present)) == present


def test_changes_to_the_code_are_found(present, redis_url, monkeypatch):
    def plan(scenario, depth): ...

    monkeypatch.setitem(vars(covey), "plan", plan)
    monkeypatch.delattr(covey.Client, "keys")
    monkeypatch.setitem(covey.simulate.__kwdefaults__, "seed", 1)
    monkeypatch.setattr(messages, "Command", messages.Assign | messages.Start | messages.Cancel)
    monkeypatch.setattr(Keys, "commands", lambda keys, device: f"{keys.prefix}orders:{device}")
    assert set(breaches(present, surface(redis_url))) >= {
        "command go_home: is gone",
        "python covey.Client.keys: is gone",
        "python covey.plan depth: is now required",
        "python covey.simulate seed: no longer has default=0",
        "redis covey:{FLEET}:commands:DEVICE: is gone",
    }


@pytest.mark.parametrize(
    ("now", "breach"),
    [
        ("f\nf a -- position=0; required\nf b\nf c -- default=1", None),
        ("f\nf a -- default=1; position=0\nf b", None),
        ("f\nf a -- position=0; required\nf b\ng\ng a -- required", None),
        ("f\nf a -- position=0; required", "f b: is gone"),
        ("f\nf a -- position=1; required\nf b", "f a: no longer has position=0"),
        ("f\nf a -- position=0; required\nf b -- required", "f b: is now required"),
        ("f\nf a -- position=0; required\nf b\nf c -- required", "f c: is now required"),
    ],
)
def test_only_what_a_program_can_ignore_may_change(now, breach):
    released = from_text("f\nf a -- position=0; required\nf b")
    assert breaches(released, from_text(now)) == ([breach] if breach else [])
