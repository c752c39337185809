"""Cuts a leg into *pieces*, so that a position which moves at steady rates keeps to the geodesic.

Most legs between two rows of a file are one piece. A long leg needs several, and one past a pole hundreds.
"""

from collections.abc import Iterator
from math import atan2, degrees, hypot
from typing import NamedTuple

from xpdr.wire.cpr import LatLon
from xpdr.wire.exact import NEVER, SECOND
from xpdr.wire.geodesy import (
    KNOT,
    POLAR,
    Position,
    Site,
    course_between,
    metres_per_degree,
    polar_swing,
    straight_reach,
    turn_between,
)

_FASTEST = 5000 * KNOT
_SURELY_STRAIGHT = straight_reach(POLAR, 90)


class Piece(NamedTuple):
    time: int
    start: LatLon
    rates: dict[str, float]
    """Of latitude and longitude, in degrees a second."""
    swing: float = 0
    """By how much the true track has changed since the piece before, if it is near a pole."""


def pieces_between(time: int, start: LatLon, end_time: int, end: LatLon) -> Iterator[Piece] | None:
    """None if the end is too far to be flown to in that time, as at the start of a new lap."""
    seconds, rates = (end_time - time) / SECOND, _rates(start, end, end_time - time)
    north_metres, east_metres = metres_per_degree(start[0])
    north, east = rates["latitude"] * north_metres, rates["longitude"] * east_metres
    if _is_one_piece(start, north * seconds, east * seconds) or not _is_on_earth(start, end):
        return iter([Piece(time, start, rates)]) if hypot(north, east) <= _FASTEST else None
    if course_between(start, end).distance > _FASTEST * seconds:
        return None
    return _along_geodesic(time, start, end_time, end)


def pieces_ahead(time: int, start: LatLon, north: float, east: float, longest: int) -> Iterator[Piece]:
    """A leg with no end, at this velocity in knots. It is right for `longest` or more."""
    north, east, seconds = north * KNOT, east * KNOT, longest / SECOND
    can_be_flown = 0 < hypot(north, east) <= _FASTEST and _is_on_earth(start)
    if not can_be_flown or (abs(start[0]) <= POLAR and _is_one_piece(start, north * seconds, east * seconds)):
        north_metres, east_metres = metres_per_degree(start[0])
        rates = {"latitude": north / north_metres, "longitude": east / max(east_metres, 1000)}
        return iter([Piece(time, start, rates)])
    return _along_track(time, start, hypot(north, east), degrees(atan2(east, north)))


def _is_one_piece(start: LatLon, north: float, east: float) -> bool:
    length = hypot(north, east)
    is_short = length <= _SURELY_STRAIGHT and abs(start[0]) <= POLAR
    return is_short or length <= straight_reach(start[0], degrees(atan2(east, north)))


def _is_on_earth(*places: LatLon) -> bool:
    """A latitude beyond 90° is sent as it is, so that the transponder finds it out of range."""
    return all(abs(latitude) <= 90 for latitude, _ in places)


def _along_geodesic(time: int, start: LatLon, end_time: int, end: LatLon) -> Iterator[Piece]:
    swing = 0.0
    while time < end_time:
        distance, azimuth = course_between(start, end)
        reach, span, place = straight_reach(start[0], azimuth), end_time - time, end
        if distance > reach + 1:
            span, place = max(round(span * reach / distance), 1), _step(start, azimuth, reach)
        yield Piece(time, start, _rates(start, place, span), swing)
        time, start, swing = time + span, place, polar_swing(start, place)


def _along_track(time: int, start: LatLon, speed: float, track: float) -> Iterator[Piece]:
    """Near a pole a steady track would be a spiral, so there the aircraft flies straight."""
    swing = 0.0
    while True:
        reach = straight_reach(start[0], track)
        span = round(min(reach / speed * SECOND, NEVER))
        place = _step(start, track, reach)
        yield Piece(time, start, _rates(start, place, span), swing)
        swing = polar_swing(start, place)
        time, start, track = time + span, place, track + swing


def _step(start: LatLon, azimuth: float, distance: float) -> LatLon:
    return Site(Position(*start, 0)).step(azimuth, distance)


def _rates(start: LatLon, end: LatLon, span: int) -> dict[str, float]:
    seconds = span / SECOND
    return {"latitude": (end[0] - start[0]) / seconds, "longitude": turn_between(start[1], end[1]) / seconds}
