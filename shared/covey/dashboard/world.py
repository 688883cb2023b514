"""A world as the page draws it. frontend/src/model/world.ts has the same types."""

import hashlib

from covey.model import Place, Wind, World, Zone, to_place


def fingerprint(part: Zone | Wind | None) -> str | None:
    """Changes whenever the zone or the wind does."""
    return hashlib.sha256(part.model_dump_json().encode()).hexdigest()[:16] if part else None


def drawn(world: World, edition: str = "") -> dict[str, object]:
    """It is sent again only when it has changed, and never with its networks' tables."""
    wind = world.wind
    return {
        "edition": edition,
        "zones": [_zone(zone) for zone in world.zones],
        "wind": wind and {"speed": wind.speed, "from": wind.from_, "edition": fingerprint(wind)},
        "docks": [{"id": dock.id, "place": to_place(dock.location)} for dock in world.docks],
        "networks": [
            {"name": name, "places": len(network.places), "credit": network.credit}
            for name, network in world.networks.items()
        ],
    }


def _zone(zone: Zone) -> dict[str, object]:
    named = {"id": zone.id, "edition": fingerprint(zone)}
    places: list[Place] = [to_place(location) for location in zone.locations]
    if zone.radius:
        return named | {"center": places[0], "radius": zone.radius}
    # A ring may end with its first corner, which would then have two handles.
    return named | {"corners": places[:-1] if places[0] == places[-1] else places}
