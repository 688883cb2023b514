"""An event's way: it is checked, counts as a sign of life, and goes to the handler of its type."""

from collections.abc import Callable
from typing import Any

from covey.dispatch.handlers import presence, reports
from covey.dispatch.state import FleetState
from covey.dispatch.transitions import devices
from covey.errors import BadInput, Refused
from covey.model import messages
from covey.model.consistency import missing_from
from covey.model.messages import DeviceArrived, DeviceLost, Event
from covey.rules.nodes import DeviceNode

_Handlers = dict[type, Callable[[FleetState, DeviceNode, Any], None]]

# These name their assignment, which tells a copy or a latecomer from news.
_REPORTS: _Handlers = {
    messages.TaskStarted: reports.started,
    messages.TaskCompleted: reports.completed,
    messages.TaskFailed: reports.failed,
    messages.TaskDeclined: reports.declined,
    messages.TaskCancelled: reports.cancelled,
    messages.Recharged: reports.recharged,
}
# These count only if no later event has overtaken them.
_NEWS: _Handlers = {
    messages.Heartbeat: presence.heartbeat,
    messages.DeviceLeft: presence.left,
    messages.DeviceGrounded: presence.grounded,
}


def apply(state: FleetState, event: Event, via: str | None) -> None:
    if isinstance(event, DeviceArrived):
        if missing := list(missing_from(state.records.world, event.device)):
            raise Refused("invalid", f"{BadInput(*missing)}. Set the fleet's world first")
        devices.settle_space(state, event.device.location or event.device.base)
        presence.arrived(state, event, via)
        return
    device = state.devices.get(event.device)
    if device is None:
        cause = f"unknown device {event.device!r}: it must send device_arrived first"
        raise Refused("not_found", cause)
    # A model is slow to say that it lacks an attribute.
    devices.settle_space(state, event.__dict__.get("location"))
    if isinstance(event, DeviceLost):
        presence.link_dropped(state, device, event)
        return
    newest = presence.hear(state, device, event, via)
    if report := _REPORTS.get(type(event)):
        report(state, device, event)
    elif newest and device.record.presence != "left":
        _NEWS[type(event)](state, device, event)
