"""The allocator with bugs planted in it, each set off by a word."""

from covey.dispatch.dispatcher import Dispatcher
from covey.model.fleet import FleetRecords
from covey_allocator import standby
from covey_allocator.main import main

apply_event, apply_control = Dispatcher.apply_event, Dispatcher.apply_control
decide, encode, make_policy = Dispatcher.decide, FleetRecords.encode, standby.make_policy


def buggy_apply_event(self, event, *rest):
    apply_event(self, event, *rest)
    assert "bug-in-apply" not in repr(event), "planted"


def buggy_apply_control(self, message, wall):
    apply_control(self, message, wall)
    assert getattr(message, "name", None) != "bug-in-control", "planted"


def buggy_decide(self, *times):
    decide(self, *times)
    assert "bug-in-decide" not in self.records.devices, "planted"
    for mission in self.records.missions.values():
        old = self.state.now > mission.started + 100
        assert not (mission.name == "bug-in-time" and mission.state == "running" and old), "planted"


def buggy_encode(self, key):
    assert key != ("devices", "bug-in-encode"), "planted"
    return encode(self, key)


class BuggyPolicy:
    def decide(self, board):
        raise ZeroDivisionError("planted")


if __name__ == "__main__":
    Dispatcher.apply_event, Dispatcher.apply_control = buggy_apply_event, buggy_apply_control
    Dispatcher.decide, FleetRecords.encode = buggy_decide, buggy_encode
    standby.make_policy = lambda name: BuggyPolicy() if name == "search" else make_policy(name)
    main()
