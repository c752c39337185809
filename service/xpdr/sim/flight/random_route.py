"""Made-up traffic: endless routes that criss-cross around a place, all within one radar's sight."""

from collections.abc import Iterator
from math import sqrt
from random import Random

from xpdr.sim.flight.route import Waypoint
from xpdr.wire.geodesy import NAUTICAL_MILE, Position, Site

RADIUS = 100
"""NM. The lowest level is above the horizon of a radar at the centre."""
_LOWEST, _HIGHEST = 10, 39
"""Thousands of feet."""
_LEVEL_CHANGES = (0, 0, 0, 0, -8, -4, 4, 8)


def random_route(latitude: float, longitude: float, seed: str) -> Iterator[Waypoint]:
    chance = Random(seed)
    centre = Site(Position(latitude, longitude, 0))
    bearing, distance = chance.uniform(0, 360), RADIUS * sqrt(chance.random())
    level, haste = chance.randint(_LOWEST, _HIGHEST), chance.uniform(0.95, 1.05)
    while True:
        speed = round(haste * min(230 + 6.5 * level, 460))
        yield Waypoint(*centre.step(bearing, distance * NAUTICAL_MILE), 1000 * level, speed)
        bearing, distance = bearing + chance.uniform(90, 270), RADIUS * chance.uniform(0.5, 0.9)
        level = max(_LOWEST, min(level + chance.choice(_LEVEL_CHANGES), _HIGHEST))


def made_up_controls(number: int) -> dict[str, str]:
    """No squawk from 4000 to 5777 has a special meaning."""
    return {"flight_id": f"XPD{number % 100_000:03}", "squawk": f"{0o4000 + number % 0o2000:o}"}
