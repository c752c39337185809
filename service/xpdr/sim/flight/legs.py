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
_SHORTEST_PIECE = SECOND // 1000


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
    if _is_one_piece(start, north * seconds, east * seconds):
        return iter([Piece(time, start, rates)]) if hypot(north, east) <= _FASTEST else None
    if course_between(start, end).distance > _FASTEST * seconds:
        return None
    return _along_geodesic(time, start, end_time, end)


def pieces_ahead(time: int, start: LatLon, north: float, east: float, longest: int) -> Iterator[Piece]:
    """A leg with no end, at this velocity in knots. It is right for `longest` or more."""
    north, east, seconds = north * KNOT, east * KNOT, longest / SECOND
    if not (north or east):
        return iter([Piece(time, start, {"latitude": 0.0, "longitude": 0.0})])
    if abs(start[0]) <= POLAR and _is_one_piece(start, north * seconds, east * seconds):
        north_metres, east_metres = metres_per_degree(start[0])
        return iter([Piece(time, start, {"latitude": north / north_metres, "longitude": east / east_metres})])
    return _along_track(time, start, hypot(north, east), degrees(atan2(east, north)))


def _is_one_piece(start: LatLon, north: float, east: float) -> bool:
    return hypot(north, east) <= straight_reach(start[0], degrees(atan2(east, north)))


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
        span = max(round(min(reach / speed * SECOND, NEVER)), _SHORTEST_PIECE)
        place = _step(start, track, reach)
        yield Piece(time, start, _rates(start, place, span), swing)
        swing = polar_swing(start, place)
        time, start, track = time + span, place, track + swing


def _step(start: LatLon, azimuth: float, distance: float) -> LatLon:
    return Site(Position(*start, 0)).step(azimuth, distance)


def _rates(start: LatLon, end: LatLon, span: int) -> dict[str, float]:
    seconds = span / SECOND
    return {"latitude": (end[0] - start[0]) / seconds, "longitude": turn_between(start[1], end[1]) / seconds}
