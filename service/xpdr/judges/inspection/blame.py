"""Says which value of a failed cross-check is the wrong one, where a third source shows that.

A cross-check compares two values, and cannot tell which is wrong. So at each failure an arbiter asks a
witness that depends on neither. The witness must be close to one value and far from the other. Otherwise
nothing is blamed.
"""

from collections.abc import Callable
from typing import NamedTuple

from xpdr.judges.inspection.readings import (
    calibrated_airspeed,
    standard_true_airspeed,
    turn_rate,
)
from xpdr.judges.inspection.state import RECENT, ObservedState
from xpdr.judges.inspection.tally import Blame
from xpdr.wire.decoder import squitter_values
from xpdr.wire.geodesy import turn_between

Arbiter = Callable[[ObservedState, float, float], Blame | None]
"""Is given the value that was sent, and the one that it should have agreed with."""

_VELOCITY = "09.velocity"
"""The squitter's speed and track come from the same two components, so they are blamed as one."""
_OTHER_CODING = "its reading as a sign and a magnitude"
_NEGATIVE_LIMITS = {
    "50.roll": -90,
    "50.track_rate": -16,
    "50.true_track": -180,
    "60.magnetic_heading": -180,
    "60.baro_rate": -16_384,
    "60.inertial_rate": -16_384,
}
"""The signed fields, and the value of each one's most negative code."""


def blamed_as(field: str) -> str:
    """The name under which a field of a rule is blamed."""
    return _VELOCITY if field in ("09.track", "09.ground_speed") else field


class _Witness(NamedTuple):
    name: str
    value: float | None
    error: float
    is_angle: bool = False

    def is_within(self, errors: float, of: float) -> bool:
        if self.value is None:
            return False
        miss = turn_between(self.value, of) if self.is_angle else of - self.value
        return abs(miss) <= errors * self.error


def _course(state: ObservedState) -> _Witness:
    """The course that was made good is some seconds old, so in a turn it is less sure."""
    course = state.made_good.since(state.now - RECENT).track
    return _Witness(_made_good_by(state), course, error=5 + RECENT * state.rate_of_turn(), is_angle=True)


def _speed(state: ObservedState) -> _Witness:
    speed = state.made_good.since(state.now - RECENT).ground_speed
    return _Witness(_made_good_by(state), speed, error=5 + 0.03 * (speed or 0))


def _made_good_by(state: ObservedState) -> str:
    return "the radar's track" if state.plot else "the change of position"


def _climb(name: str, rate: float | None) -> _Witness:
    return _Witness(name, rate, error=400 + 0.15 * abs(rate or 0))


def _altitude_trend(state: ObservedState) -> _Witness:
    return _climb("the change of altitude", state.altitude_trend.per_minute(state.now - 5))


def _gnss_rate(state: ObservedState) -> _Witness:
    """A barometric rate in the squitter would come from the same source as that of register 60."""
    is_geometric = squitter_values(state.velocity.bits).get("rate_source") == 0
    rate = state.velocity.since(state.now - 2).vertical_rate
    return _climb("the squitters' geometric rate", rate if is_geometric else None)


def _turn(state: ObservedState) -> _Witness:
    rates = state.turn_rates()
    return _Witness("the change of track", rates[-1] if rates else None, error=0.5)


def _as_sign_and_magnitude(field: str, value: float) -> float:
    """What was meant, if a negative value was sent as a sign and a magnitude."""
    limit = _NEGATIVE_LIMITS.get(field)
    if limit == -180:
        value = turn_between(0, value)
    return value if limit is None or value >= 0 else limit - value


def _decide(witness: _Witness, one: tuple[str, float], other: tuple[str, float]) -> Blame | None:
    """Each side is a field and its value."""
    for (field, value), (_, counterpart) in ((one, other), (other, one)):
        if witness.is_within(1, of=counterpart) and not witness.is_within(2, of=value):
            is_miscoded = witness.is_within(1, of=_as_sign_and_magnitude(field, value))
            return Blame(field, witness.name, miscoded=(field,) if is_miscoded else ())
    return None


def _between(sent: str, counterpart: str, *, ask: Callable[[ObservedState], _Witness]) -> Arbiter:
    return lambda state, seen, expected: _decide(ask(state), (sent, seen), (counterpart, expected))


def _baro_rate_or_altitude(state: ObservedState, rate: float, trend: float) -> Blame | None:
    if _climb("", trend).is_within(1, of=_as_sign_and_magnitude("60.baro_rate", rate)):
        return Blame("60.baro_rate", _OTHER_CODING, miscoded=("60.baro_rate",))
    return _decide(_gnss_rate(state), ("60.baro_rate", rate), ("altitude", trend))


def _roll_or_track_rate(state: ObservedState, rate: float, rate_by_roll: float) -> Blame | None:
    turn = state.track_and_turn.value
    blame = _decide(_turn(state), ("50.track_rate", rate), ("50.roll", rate_by_roll))
    meant_roll = _as_sign_and_magnitude("50.roll", turn.roll or 0)
    meant_by_roll = turn_rate(meant_roll, turn.true_airspeed or turn.ground_speed or 1)
    if abs(_as_sign_and_magnitude("50.track_rate", rate) - meant_by_roll) > 0.5:
        return blame and blame._replace(miscoded=())
    # If both are coded in that way, the witness agrees with neither. But they then agree with each other.
    if rate < 0 and rate_by_roll < 0:
        return Blame("50.track_rate", _OTHER_CODING, miscoded=("50.roll", "50.track_rate"))
    return blame and blame._replace(miscoded=(blame.field,))


def _air_speeds(state: ObservedState, *_: float) -> Blame | None:
    """Any of the three speeds gives the other two, to within what the weather makes of the temperature."""
    air, altitude = state.heading_and_speed.value, state.recent_altitude()
    true_airspeed = state.track_and_turn.since(state.now - 5).true_airspeed
    if altitude is None or true_airspeed is None or air.mach is None or air.indicated_airspeed is None:
        return None
    by_mach = calibrated_airspeed(air.mach, altitude)
    by_true_airspeed = calibrated_airspeed(true_airspeed / standard_true_airspeed(1, altitude), altitude)
    indicated = _Witness("the indicated airspeed", air.indicated_airspeed, error=0.07 * by_mach)
    # A wrong indicated airspeed is never named, since a wrong altitude would look the same.
    return _decide(indicated, ("60.mach", by_mach), ("50.true_airspeed", by_true_airspeed))


ARBITERS: dict[str, Arbiter] = {
    "track_against_adsb": _between("50.true_track", _VELOCITY, ask=_course),
    "heading_against_adsb": _between("60.magnetic_heading", _VELOCITY, ask=_course),
    "heading_against_track": _between("60.magnetic_heading", "50.true_track", ask=_course),
    "ground_speed_against_adsb": _between("50.ground_speed", _VELOCITY, ask=_speed),
    "ground_speed_against_airspeed": _between("50.ground_speed", "50.true_airspeed", ask=_speed),
    "baro_rate_against_adsb": _between("60.baro_rate", "09.vertical_rate", ask=_altitude_trend),
    "baro_rate_against_inertial": _between("60.baro_rate", "60.inertial_rate", ask=_altitude_trend),
    "baro_rate_against_altitude": _baro_rate_or_altitude,
    "track_rate_against_roll": _roll_or_track_rate,
    "wild_track_rate": _roll_or_track_rate,
    "roll_sign": _roll_or_track_rate,
    "true_airspeed_against_mach": _air_speeds,
}
"""By the name of the rule."""
