"""The answer of OSRM's table service."""

from typing import Any

from covey.errors import BadInput, Problem
from covey.formats.decoding.cells import Unreadable
from covey.formats.decoding.files import shown
from covey.formats.values.coordinates import Place, place_on_earth
from covey.formats.values.quantities import number


def read_table(answer: Any, notes: list[str]) -> tuple[list[Place], Any]:
    """Its places, and the seconds between them."""
    if not isinstance(answer, dict) or not answer.keys() & {"code", "durations"}:
        raise BadInput("is neither an OpenStreetMap extract nor an answer of OSRM's table service")
    if answer.get("code", "Ok") != "Ok":
        raise BadInput(f"is an error from OSRM: {shown(answer.get('message') or answer['code'])}")
    if not isinstance(rows := answer.get("durations"), list):
        raise BadInput("has no `durations`; ask OSRM's table service, with annotations=duration")
    sources, destinations = (_places(answer, key) for key in ("sources", "destinations"))
    if sources != destinations:
        raise BadInput(
            "its sources aren't its destinations; ask OSRM for the table of all places, "
            "without `sources` or `destinations`"
        )
    if guessed := answer.get("fallback_speed_cells"):
        count = len(guessed) if isinstance(guessed, list) else 1
        notes.append(f"OSRM found no road for {count:,} pairs, and guessed their times")
    return sources, rows


def _places(answer: dict[str, Any], key: str) -> list[Place]:
    if not isinstance(waypoints := answer.get(key), list) or not waypoints:
        raise BadInput(
            f"has no `{key}`, which say where its places are; ask without skip_waypoints"
        )
    places = []
    for i, waypoint in enumerate(waypoints):
        pair = waypoint.get("location") if isinstance(waypoint, dict) else None
        try:
            if not isinstance(pair, list) or len(pair) != 2:
                raise Unreadable("needs a `location`, as [longitude, latitude]")
            places.append(place_on_earth(number(pair[1]), number(pair[0])))
        except Unreadable as error:
            raise BadInput(Problem(f"{key}[{i}]", str(error))) from None
    return places
