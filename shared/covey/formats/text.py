"""Bytes to text: byte-order marks, UTF-16 and code pages."""

import codecs
import re
import unicodedata

from covey.errors import BadInput, Problem
from covey.formats.files import shown

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]
_BLANKS = " \t\r\n\xa0\u2007\u2009\u200b\u202f\u3000\ufeff"
_SAMPLE_BYTES = 100_000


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
    if _is_damaged_utf8(raw):
        return _decode(raw, "utf-8")
    guess = _code_page(raw)
    text = _decode(raw, guess)
    words = (word for word in re.finditer(r"[^\s,;\"<>]+", text) if not word[0].isascii())
    sample = next(words, [""])[0]
    notes.append(
        f"not Unicode, so it was read as {guess}, which gives {shown(sample)}; if that is wrong, "
        "name the code page with `covey import --encoding`, or save the file as UTF-8"
    )
    return text


def trimmed(text: str) -> str:
    """Without stray spaces, and with one form of each accent and of line ends."""
    text = text.strip(_BLANKS)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text if text.isascii() else unicodedata.normalize("NFC", text)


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
            "save the file as UTF-8, or name its code page with `covey import --encoding`"
        )
        raise BadInput(Problem(f"line {line}", cause)) from None
    except (LookupError, ValueError):
        raise BadInput(f"unknown encoding {shown(encoding)}; try one such as cp1250") from None


def _is_damaged_utf8(raw: bytes) -> bool:
    """A code page would garble every accent of a file that has only a few stray bytes."""
    text = raw[:_SAMPLE_BYTES].decode(errors="replace")
    bad = text.count("\ufffd")
    return len(re.findall(r"[^\x00-\x7f]", text)) - bad >= max(bad, 1)


def _code_page(raw: bytes) -> str:
    # Latin scripts have an accent here and there; in the others, whole words lie outside ASCII.
    lines = b"\n".join(line for line in raw.splitlines() if not line.isascii())[:_SAMPLE_BYTES]
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", lines)]
    if 2 * sum(run for run in runs if run > 2) > sum(runs):
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\x7e\x80-\xff]*", lines))
        if best := from_bytes(words, cp_isolation=_OTHER_SCRIPTS).best():
            return best.encoding
    # These five bytes mean nothing in the Western page; the rest would be odd within a word.
    central = rb"[\x81\x8d\x8f\x90\x9d]|[A-Za-z][\xa3\xa5\xaf\xb3\xb9\xbe\xbf][A-Za-z]"
    return "cp1250" if re.search(central, lines) else "cp1252"
