"""A dispatcher driven by hand, whose invariants and stored records are checked at every step."""

import copy
import json
from dataclasses import replace
from typing import get_args

from covey.dispatch.dispatcher import Dispatcher
from covey.model import NewTasks, PolicyName, World, messages
from covey.model.fleet import FleetRecords
from covey.model.validation import parse, parse_event
from covey.model.world import digest
from covey.policies import make_policy
from covey.status.alerts import alerts
from covey.status.forecast import forecast
from covey.status.viewing import Viewer
from covey.status.waiting import Explainer
from tests.support.invariants import validate

POLICIES = get_args(PolicyName)


class Fleet:
    def __init__(self, policy="priority", **settings):
        self.dispatcher = Dispatcher(make_policy)
        self.wall = 0.0
        self.stored, self.uploads, self.journal = {}, {}, []
        self.networks = {}
        # Every command so far, by device.
        self.commands = {}
        self._loads = 0
        self.control(messages.ChangeSettings(changes={"policy": policy, **settings}))

    @property
    def records(self):
        return self.dispatcher.records

    def submit(self, tasks, mission="m", **fields):
        self._upload(messages.SubmitMission, tasks, mission=mission, **fields)

    def add(self, tasks, mission="m"):
        self._upload(messages.AddTasks, tasks, mission=mission)

    def edit(self, task, mission="m", **changes):
        self.control(messages.EditTask(mission=mission, task=task, changes=changes))

    def change_world(self, edition=None, **keys):
        world, uploads, networks = parse(World, keys), None, {}
        if keys.pop("networks", None) is not None:
            uploads = {name: digest(network) for name, network in world.networks.items()}
            networks = {uploads[name]: network for name, network in world.networks.items()}
        self.networks |= networks
        fields = {"uploads": uploads, "networks": networks, "edition": edition}
        self.control(messages.ChangeWorld(changes=parse(World, keys), **fields))

    def set_devices(self, action, device=None):
        self.control(messages.ChangeDevices(action=action, device=device))

    def change(self, action, task=None, mission="m", **fields):
        if task is None:
            self.control(messages.ChangeMission(mission=mission, action=action))
        else:
            self.control(messages.ChangeTask(mission=mission, task=task, action=action, **fields))

    def control(self, message):
        self.dispatcher.apply_control(message, self.wall)
        self.step()

    def event(self, type, device, decide=True, via=None, **fields):
        event = parse_event(json.dumps({"type": type, "device": device, **fields}))
        self.dispatcher.apply_event(event, self.wall, via)
        if decide:
            self.step()

    def arrive(self, *devices, **fields):
        for device in devices:
            self.event("device_arrived", device, decide=False, **fields)
        self.step()

    def answer(self, device, type="task_completed", **fields):
        """Answer the device's latest command."""
        self.event(type, device, assignment=self.last(device).assignment, **fields)

    def last(self, device):
        return self.commands[device][-1]

    def task_of(self, device):
        node = self.dispatcher.state.devices[device].task
        return node.id if node else None

    def state(self, task=None, mission="m"):
        node = self.dispatcher.state.missions[mission]
        return (node.tasks[task] if task else node).record.state

    def why(self, task, mission="m"):
        return Explainer(self.records, self.dispatcher.state.now).why(mission, task)

    def view(self, device):
        return Viewer(self.records, self.dispatcher.state.now).device(device)

    def alerts(self):
        """Each one's kind, with its task or else its device."""
        found = alerts(self.records, self.wall, forecast(self.records, self.dispatcher.state.now))
        return {(alert.kind, alert.task or alert.device) for alert in found}

    def noted(self, type):
        return [entry for entry in self.journal if entry.type == type]

    def wait(self, seconds):
        """Let wall time pass, waking the dispatcher whenever it asks."""
        until = self.wall + seconds
        for _ in range(10_000):
            if self.wall >= until:
                return
            self.wall = min(until, max(self.wall + 1e-9, self.dispatcher.next_wakeup()))
            self.step()
        raise AssertionError("the dispatcher keeps asking to be woken")

    def step(self):
        self.dispatcher.decide(self.wall)
        changes = self.dispatcher.flush()
        for key in changes.records:
            self.stored[key] = self.records.encode(key)
        for device, command in changes.commands:
            self.commands.setdefault(device, []).append(command)
        self.journal += changes.journal
        validate(self.dispatcher.state)
        assert self.load() == self.records

    def load(self):
        records = FleetRecords()
        for key in sorted(self.stored, key=lambda key: key[0] != "missions"):
            records.put(key, self.stored[key])
        for mission in records.missions.values():
            for upload in mission.uploads:
                records.add_specs(mission.id, self.uploads[upload])
        records.add_networks(self.networks)
        return records

    def restart(self):
        self._loads += 1
        self.dispatcher = Dispatcher(make_policy, self.load(), id_prefix=f"load{self._loads}")
        self.dispatcher.excuse_silence(self.wall)
        self.step()

    def snapshot(self):
        """The records as they are, less what any sign of life changes."""
        devices = copy.deepcopy(self.records.devices)
        for record in devices.values():
            record.seen_wall = 0.0
            if record.assignment:
                record.assignment.sent_wall = 0.0
        return replace(self.load(), devices=devices)

    def _upload(self, kind, tasks, **fields):
        name = f"upload{len(self.uploads)}"
        self.uploads[name] = specs = parse(NewTasks, {"tasks": tasks}).tasks if tasks else ()
        self.control(kind(upload=name, tasks=specs, **fields))
