"""Bytes to text: byte-order marks, UTF-16 and code pages."""

import codecs
import re
import unicodedata

from covey.errors import BadInput, Problem
from covey.formats.decoding.code_pages import guess_code_page, is_damaged_utf8
from covey.formats.decoding.files import shown

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BLANKS = " \t\r\n\xa0\u2007\u2009\u200b\u202f\u3000\ufeff"


def decode(raw: bytes, encoding: str | None, notes: list[str]) -> str:
    """`encoding` counts only where the bytes aren't Unicode. A guess is always noted."""
    if known := _unicode_encoding(raw):
        return _decode(raw, known).lstrip("\ufeff")
    try:
        return raw.decode()
    except UnicodeDecodeError:
        pass
    if encoding:
        return _decode(raw, encoding)
    if is_damaged_utf8(raw):
        return _decode(raw, "utf-8")
    guess = guess_code_page(raw)
    text = _decode(raw, guess)
    words = (word for word in re.finditer(r"[^\0- ,;\"<>]+", text) if not word[0].isascii())
    sample = next(words, [""])[0]
    notes.append(
        f"not Unicode, so it was read as {guess}, which gives {shown(sample)}; if that is wrong, "
        "name the code page with --encoding, or save the file as UTF-8"
    )
    return text


def trimmed(text: str) -> str:
    """Without stray spaces, and with one form of each accent and of line ends."""
    text = text.strip(_BLANKS)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text if text.isascii() else unicodedata.normalize("NFC", text.replace("\xa0", " "))


def _unicode_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zeros that pad commas, digits and line ends.
    even, odd = raw[0:2000:2].count(0), raw[1:2000:2].count(0)
    if max(even, odd) > max(1, len(raw[:2000]) // 10, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(raw: bytes, encoding: str) -> str:
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw[: error.start].decode(encoding, "replace").count("\n") + 1
        cause = (
            f"the byte 0x{raw[error.start]:02X} is not valid {encoding}; "
            "save the file as UTF-8, or name its code page with --encoding"
        )
        raise BadInput(Problem(f"line {line}", cause)) from None
    except (LookupError, ValueError):
        raise BadInput(f"unknown encoding {shown(encoding)}; try one such as cp1250") from None
