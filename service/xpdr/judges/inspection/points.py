"""How well a reply's bits fit register 40, 50, 53 or 60.

Points go to values that are plausible, that agree with each other and with other sources, and that continue
the register's last reply. No test is a veto, so that a wrong value cannot hide the register that it is in.
"""

from collections.abc import Callable
from typing import Any

from xpdr.judges.inspection import physics
from xpdr.judges.inspection.readings import (
    DataRegister,
    HeadingAndSpeed,
    Intention,
    StateVector,
    TrackAndTurn,
)
from xpdr.judges.inspection.series import MEMORY
from xpdr.judges.inspection.state import RECENT, AircraftState

_FASTEST_AIRSPEED = 650


def _vote(value: float | None, expected: float | None, limit: float, gain: float, loss: float) -> float:
    """The gain if the value is within the limit of what is expected. Nothing if either is unknown."""
    if value is None or expected is None:
        return 0
    return gain if -limit <= value - expected <= limit else -loss


def _vote_on_angle(value: float | None, expected: float | None, limit: float, gain: float) -> float:
    if value is None or expected is None:
        return 0
    return gain if (value - expected + limit) % 360 <= 2 * limit else -1


def _vote_on_airspeed(true_airspeed: float | None, mach: float | None, gain: float, loss: float) -> float:
    """Sound travels at 530 to 710 kt."""
    return _vote(true_airspeed, 620 * mach, 90 * mach, gain, loss) if mach else 0


def _selected(altitude: float | None) -> float:
    """Crews select hundreds of feet, and mostly thousands."""
    if altitude is None:
        return 0
    if altitude > 52_000:
        return -1.5
    return 3 if (altitude + 16) % 500 <= 32 else 1 if (altitude + 16) % 100 <= 32 else -1


def _intention(now: Intention, last: Intention, _: AircraftState) -> float:
    return (
        _selected(now.mcp_altitude)
        + _selected(now.fms_altitude) / 2
        + _vote(now.baro_setting, 1000, 60, 4, 1)
        + _vote(now.mcp_altitude, last.mcp_altitude, 0, 2, 0)
        + _vote(now.fms_altitude, last.fms_altitude, 0, 2, 0)
        + _vote(now.baro_setting, last.baro_setting, 0, 2, 0)
    )


def _track_and_turn(now: TrackAndTurn, last: TrackAndTurn, state: AircraftState) -> float:
    roll, track, speed, rate, airspeed = now
    recent = state.now - RECENT
    velocity, air = state.velocity.since(recent), state.heading_and_speed.since(recent)
    knots = airspeed if airspeed and airspeed <= _FASTEST_AIRSPEED else speed
    turn = physics.turn_rate(roll, knots) if roll is not None and knots else None
    return (
        _vote(roll, 0, 35, 1, 1)
        + _vote(speed, 0, 800, 0.5, 2)
        + _vote(airspeed, 0, _FASTEST_AIRSPEED, 0.5, 2)
        + _vote(speed, airspeed, 0.3 * (airspeed or 0), 2, 0.5)
        + _vote(rate, turn, 0.5, 2, 1)
        + _vote(speed, velocity.ground_speed or state.speed.since(recent), 20, 2, 0.5)
        + _vote_on_airspeed(airspeed, air.mach, 1.5, 0)
        + _vote_on_angle(track, velocity.track, 15, 2)
        + _vote_on_angle(track, air.magnetic_heading, 35, 1)
        + _vote(roll, last.roll, 10, 1, 0)
        + _vote_on_angle(track, last.true_track, 20, 1.5)
        + _vote(speed, last.ground_speed, 30, 1, 1)
        + _vote(airspeed, last.true_airspeed, 30, 1.5, 1)
    )


def _air_data(now: HeadingAndSpeed | StateVector, last: HeadingAndSpeed, state: AircraftState) -> float:
    """The fields that 53 and 60 share."""
    heading, airspeed, mach = now[:3]
    rate = now.baro_rate if isinstance(now, HeadingAndSpeed) else now.altitude_rate
    recent = state.now - RECENT
    turn = state.track_and_turn.since(recent)
    track = state.velocity.since(recent).track or turn.true_track
    points = (
        _vote(airspeed, 0, 500, 0.5, 2)
        + _vote(mach, 0, 1, 0.5, 2)
        + _vote_on_airspeed(turn.true_airspeed, mach, 1, 0)
        + _vote_on_angle(heading, track, 35, 1.5)
        + _vote_on_angle(heading, last.magnetic_heading, 20, 1.5)
        + _vote(airspeed, last.indicated_airspeed, 20, 1.5, 1)
        + _vote(mach, last.mach, 0.04, 1, 1)
    )
    if mach is None or airspeed is None:
        return points
    if strand := state.latest_altitude(RECENT):
        age = state.now - strand.time
        altitude = max(-2000, min(strand.value + (rate or 0) * age / 60, 70_000))
        limit = 4 if age <= 1 else 8
        return points + _vote(airspeed, physics.calibrated_airspeed(mach, altitude), limit, 4, 1)
    is_possible = physics.calibrated_airspeed(mach, 52_000) - 4 < airspeed < 700 * mach + 4
    return points + (1 if is_possible else -2)


def _heading_and_speed(now: HeadingAndSpeed, last: HeadingAndSpeed, state: AircraftState) -> float:
    baro, inertial = now[3:]
    return (
        _air_data(now, last, state)
        + _vote(baro, 0, 6000, 0.5, 1)
        + _vote(inertial, 0, 6000, 0.5, 1)
        + _vote(baro, inertial, 600, 2, 0.5)
        + _vote(baro, inertial, 2000, 0, 1)
        + _vote(inertial, last.inertial_rate, 600, 1, 0)
    )


def _state_vector(now: StateVector, last: StateVector, state: AircraftState) -> float:
    """Few aircraft have it, so it starts behind."""
    return (
        _air_data(now, state.heading_and_speed.since(state.now - MEMORY), state)
        + _vote_on_airspeed(now.true_airspeed, now.mach, 4, 4)
        + _vote(now.altitude_rate, 0, 6000, 0.5, 1)
        + _vote(now.true_airspeed, last.true_airspeed, 30, 1, 1)
        - 2
    )


_POINTS: dict[int, Callable[[Any, Any, AircraftState], float]] = {
    0x40: _intention,
    0x50: _track_and_turn,
    0x53: _state_vector,
    0x60: _heading_and_speed,
}


def points_for(layout: DataRegister[Any], mb: int, state: AircraftState) -> float:
    latest, since = state.registers[layout.bds], state.now - MEMORY
    points = _POINTS[layout.bds](layout.read(mb), latest.since(since), state)
    if latest.time >= since:  # a field seldom comes or goes
        points += -1.5 if (mb ^ latest.bits) & layout.status_mask else 1
    return points
