"""Topics are `covey/FLEET/DEVICE/KIND`. The topic, which a broker can guard, says who speaks."""

import json
import re
import reprlib
from dataclasses import dataclass, field
from urllib.parse import unquote

from covey import limits
from covey.errors import BadInput
from covey.model.fields import ID_PATTERN
from covey.model.messages import Refuse, encode
from covey.model.validation import decode_json
from covey.store.keys import Keys

ALL_EVENTS = "covey/+/+/events"


@dataclass(frozen=True)
class Address:
    fleet: str
    device: str
    # Some characters may be written either way, and a device listens as it spells itself.
    spelling: str = field(compare=False)

    def topic(self, kind: str) -> str:
        return f"covey/{self.fleet}/{self.spelling}/{kind}"


def address_of(fleet: str, spelling: str) -> Address:
    try:
        device = unquote(spelling, errors="strict")
    except UnicodeDecodeError:
        raise BadInput("the device's id in the topic is not percent-encoded UTF-8") from None
    if not 0 < len(device) <= limits.MAX_ID_CHARS or not re.fullmatch(ID_PATTERN, device):
        most = limits.MAX_ID_CHARS
        raise BadInput(f"a device's id has 1 to {most} characters, and no control characters")
    return Address(Keys(fleet).fleet, device, spelling)


def sender_of(topic: str) -> Address:
    steps = topic.split("/")
    if len(steps) != 4 or (steps[0], steps[3]) != ("covey", "events"):
        raise BadInput("events go to covey/FLEET/DEVICE/events")
    return address_of(steps[1], steps[2])


def signed(payload: bytes, device: str) -> bytes:
    """An event with its sender filled in. One that names another is refused.

    It is written anew, so that the allocator can't read the text differently than this check did.
    """
    if len(payload) > limits.MAX_EVENT_BYTES:
        raise BadInput(f"an event has at most {limits.MAX_EVENT_BYTES} bytes")
    event = decode_json(payload)
    if not isinstance(event, dict):
        raise BadInput("an event must be a JSON object")
    owner, name = event, "device"
    if event.get("type") == "device_arrived":
        owner, name = event.setdefault("device", {}), "id"
        if not isinstance(owner, dict):
            raise BadInput("device: must be an object")
    if str(claimed := owner.get(name, device)) != device:
        raise BadInput(f"this topic speaks for {device!r}, not for {reprlib.repr(claimed)}")
    owner[name] = device
    return json.dumps(event, ensure_ascii=False, separators=(",", ":")).encode()


def refusal_of(payload: bytes, reason: str) -> bytes | None:
    """The command that answers a message which can't be passed on, if that is an arrival."""
    try:
        event = decode_json(payload)
    except BadInput:
        return None
    if not isinstance(event, dict) or event.get("type") != "device_arrived":
        return None
    boot = event.get("boot")
    return encode(Refuse(assignment="", reason=reason, boot=boot if type(boot) is int else None))
