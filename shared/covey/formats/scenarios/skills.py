"""One spelling for each skill, where tables have several. Scenario files keep theirs."""

from collections import Counter, defaultdict
from typing import Any

from covey.errors import some
from covey.formats.decoding.files import shown


def match_skills(tasks: Any, devices: Any, notes: list[str]) -> None:
    """Skills that differ only in case become one, and "rgb thermal" two if both are known."""
    needed, offered = _lists(tasks, "requires"), _lists(devices, "skills")
    needs, offers = (Counter(s for skills in side for s in skills) for side in (needed, offered))
    spellings: dict[str, str] = {}
    for skill in sorted(needs | offers, key=lambda s: (offers[s], needs[s], s)):
        spellings[skill.casefold()] = skill
    on_both_sides = {s.casefold() for s in needs} & {s.casefold() for s in offers}

    meanings = {}
    for skill in needs | offers:
        key = skill.casefold()
        words = key.split()
        apart = words and key not in on_both_sides and all(word in spellings for word in words)
        meanings[skill] = [spellings[word] for word in (words if apart else [key])]
    changes = [
        f"{shown(skill)} as {' and '.join(map(shown, meant))}"
        for skill, meant in meanings.items()
        if meant != [skill]
    ]
    if changes:
        notes.append(f"skills were matched with each other: read {some(changes)}")
        for skills in needed + offered:
            # A template's steps share their lists, so this may see one twice.
            skills[:] = [meant for skill in skills for meant in meanings.get(skill, [skill])]


def skills_in_other_case(skills: set[str]) -> list[str]:
    spellings = defaultdict(list)
    for skill in sorted(skills):
        spellings[skill.casefold()].append(shown(skill))
    if twins := [" and ".join(found) for found in spellings.values() if len(found) > 1]:
        return [f"skills that differ only in letter case are different skills: {some(twins)}"]
    return []


def _lists(items: Any, field: str) -> list[list[str]]:
    if not isinstance(items, list):
        return []
    found = (item.get(field) for item in items if isinstance(item, dict))
    return [s for s in found if isinstance(s, list) and all(isinstance(name, str) for name in s)]
