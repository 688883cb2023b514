"""Where a link leads, in the spellings of pymavlink and of MAVSDK."""

import re
from typing import NamedTuple

_NETWORK = re.compile(r"(udpin|udpout|tcp|tcpout):(?://)?(\[[^\]]+\]|[^\s:/]+):([0-9]{1,5})")
_SERIAL = re.compile(r"serial:(?://)?(.+?)(?::([1-9][0-9]{2,6}))?")
_USUAL_BAUD = 57_600


class Address(NamedTuple):
    """A host and its port, or a serial device and its baud rate."""

    kind: str
    name: str
    number: int

    def __str__(self) -> str:
        return f"{self.kind}:{self.name}:{self.number}"


def address_in(text: str) -> Address:
    if found := _SERIAL.fullmatch(text):
        return Address("serial", found[1], int(found[2] or _USUAL_BAUD))
    if (found := _NETWORK.fullmatch(text)) and 0 < int(found[3]) < 2**16:
        return Address(found[1].replace("tcpout", "tcp"), found[2].strip("[]"), int(found[3]))
    raise ValueError(
        "must be udpin:HOST:PORT to listen, udpout:HOST:PORT, tcp:HOST:PORT, or serial:DEVICE:BAUD"
    )
