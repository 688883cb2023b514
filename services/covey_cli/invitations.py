"""The link that holds a join key, and its QR code."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote, urlencode, urlsplit

from covey_cli.terminal import console, note

if TYPE_CHECKING:
    from segno import QRCode

QR_SUFFIXES = (".png", ".svg", ".pdf")

# By whether the upper and the lower of two modules is dark.
_BLOCKS = {(0, 0): " ", (1, 0): "▀", (0, 1): "▄", (1, 1): "█"}


def join_link(url: str, key: str, fleet: str) -> str:
    """Browsers send what follows the # to no server, and put it in no referrer."""
    return f"{url}/join#{urlencode({'key': key, 'fleet': fleet}, quote_via=quote)}"


def show_invitation(link: str) -> None:
    note()
    if sys.stderr.encoding.lower().startswith("utf"):
        _draw(_qr_code(link))
    else:
        note("This terminal can't draw the QR code. Write it to a file with --qr.")
    note(link)


def save_qr_code(link: str, path: Path) -> None:
    # It is as secret as the key, until its owner hands it out.
    with open(path, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        _qr_code(link).save(file, kind=path.suffix[1:].lower(), scale=10, light="white")


def note_what_phones_lack(url: str) -> None:
    parts = urlsplit(url)
    local = parts.hostname == "localhost"
    with suppress(ValueError):
        address = ip_address(parts.hostname or "")
        local = address.is_loopback or address.is_unspecified
    if local:
        note(f"warning: no phone can reach {url}. Give the address that they can with --public-url")
    elif parts.scheme != "https":
        note("warning: without HTTPS, keys travel unprotected and browsers give no location")


def _qr_code(link: str) -> QRCode:
    import segno

    return segno.make_qr(link)


def _draw(code: QRCode) -> None:
    # Without colours, the text is taken to be light on a dark terminal.
    light_ink = console(stderr=True).color_system is None or console(stderr=True).no_color
    rows = [[bool(dark) ^ light_ink for dark in row] for row in code.matrix_iter()]
    for upper, lower in zip(rows[::2], [*rows[1::2], rows[0]], strict=True):
        line = "".join(_BLOCKS[pair] for pair in zip(upper, lower, strict=True))
        note(line, None if light_ink else "color(16) on color(231)")
