"""Guesses the Windows code page of text that isn't Unicode.

A table has a few names and no prose, which is too little for the statistical detectors.
"""

import re

_SAMPLE_BYTES = 100_000
_VOWELS = {"cp1251": "аеёиоуыэюяіє", "cp1253": "αεηιουωάέήίόύώ"}
# Each page, its strict core, and what all the words of a text in it look like. The first fit wins.
_SCRIPTS = (
    ("cp932", "cp932", r"(?=.*[\u3041-\u30ff])[^\uff61-\uff9f]+"),
    ("cp1255", "cp1255", r"[\u05d0-\u05ea -~]+"),
    ("cp949", "euc_kr", r"(?=.*[\uac00-\ud7a3] [\uac00-\ud7a3])[\uac00-\ud7a3 -~]+"),
    ("gbk", "gb2312", r".+"),
    ("cp1256", "cp1256", r"[\u0600-\u06ff -~]+"),
    ("cp950", "cp950", r".+"),
)


def is_damaged_utf8(raw: bytes) -> bool:
    """A code page would garble every accent of a file that has only a few stray bytes."""
    runs = re.findall(r"[^\x00-\x7f]+", raw[:_SAMPLE_BYTES].decode(errors="replace"))
    # Text in a two-byte code page is valid UTF-8 here and there by chance, but rarely a whole run.
    return bool(runs) and 2 * sum("\ufffd" not in run for run in runs) >= len(runs)


def guess_code_page(raw: bytes) -> str:
    lines = [line for line in raw.splitlines() if not line.isascii()]
    sample = b" | ".join(lines[:1000]).replace(b"\t", b"|")
    # Latin scripts have an accent here and there; in the others, whole words lie outside ASCII.
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    if 2 * sum(run for run in runs if run > 2) > sum(runs) and (page := _other_script(sample)):
        return page
    # Five bytes mean nothing in the Western page; the rest would be odd within a word.
    central = rb"[\x81\x8d\x8f\x90\x9d]|[A-Za-z][\xa3\xa5\xaf\xb3\xb9\xbe\xbf][A-Za-z]"
    return "cp1250" if re.search(central, sample) else "cp1252"


def _other_script(sample: bytes) -> str | None:
    # Hebrew letters lie where Greek has its small ones, but Greek needs accents or capitals too.
    like_hebrew = not re.search(rb"[\x80-\xdf\xfb-\xff]", sample)
    for page, vowels in _VOWELS.items():
        if page == "cp1253" and like_hebrew:
            continue
        words = [run.decode(page, "replace") for run in re.findall(rb"[\x80-\xff]+", sample)]
        cased = sum(word.isalpha() and (word.islower() or word.istitle()) for word in words)
        regular = max(cased, sum(word.isalpha() and word.isupper() for word in words))
        letters = "".join(words).lower()
        if regular > 0.8 * len(words) and 4 * sum(map(letters.count, vowels)) > len(letters):
            return page
    for page, core, pattern in _SCRIPTS:
        text = sample.decode(core, "replace")
        if "\ufffd" not in text and re.fullmatch(pattern, text):
            return page
    return None
