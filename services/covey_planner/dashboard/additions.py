"""What a dropped file adds to a fleet's world. It removes nothing, least of all a zone."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from covey.errors import some
from covey.model import World


class Addition(NamedTuple):
    # The keys of the world that change, with their new values.
    changes: dict[str, Any]
    # The same for people, each to follow "it".
    clauses: list[str]


def added_to(world: World, given: World) -> Addition:
    """A zone, a dock or a network replaces the fleet's own of that name."""
    addition = Addition({}, [])
    for key in ("zones", "docks", "networks"):
        old, new = (_by_name(getattr(each, key)) for each in (world, given))
        if clauses := list(_clauses(key, old, new)):
            addition.changes[key] = old | new if key == "networks" else [*(old | new).values()]
            addition.clauses.extend(clauses)
    if given.wind and given.wind != world.wind:
        addition.changes["wind"] = given.wind
        addition.clauses.append("changes the wind" if world.wind else "sets the wind")
    return addition


def of_a_scenario(world: World, given: World) -> World:
    """A scenario's wind is a guess from when it was written, so the fleet's own comes first."""
    return given.replaced(wind=world.wind or given.wind)


def _by_name(items: Any) -> dict[str, Any]:
    return items if isinstance(items, dict) else {item.id: item for item in items}


def _clauses(plural: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    added = [repr(name) for name in new if name not in old]
    replaced = [repr(name) for name, item in new.items() if old.get(name, item) != item]
    for verb, names in (("adds", added), ("replaces", replaced)):
        if names:
            yield f"{verb} the {plural if len(names) > 1 else plural[:-1]} {some(names)}"
