"""Works out the values that a recorded track lacks, so that its registers are full and agree with each other.

Samples stream through three stages. Formulas first give what follows from a sample's own values. Then the
velocity, the rate of climb and the rate of turn come from the change over some seconds on either side. Last,
more formulas give the airspeeds, the heading and the roll.

It assumes the standard atmosphere, no wind, no magnetic variation and coordinated turns. A value that the
track gives is never replaced.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from math import atan, atan2, degrees, hypot, radians, tan
from typing import Any, NamedTuple

from xpdr.sim.flight.atmosphere import indicated_at, mach_at, speed_of_sound
from xpdr.sim.flight.cues import Flight, Sample
from xpdr.wire.cpr import LatLon
from xpdr.wire.exact import SECOND
from xpdr.wire.geodesy import (
    KNOT,
    POLAR,
    course_between,
    metres_per_degree,
    polar_swing,
    turn_between,
)

NOTE = (
    "what a track lacks (airspeeds, Mach, roll, heading, rates) is worked out from it "
    "by the standard atmosphere, with no wind"
)

_GRAVITY = 9.80665 / KNOT
"""In knots a second."""
_HOLD = 30 * SECOND
"""A value that the track gave counts as still known for so long."""
_HALF_SPAN = 5 * SECOND
"""A rate is taken over at least so long before and after, which smooths altitude's steps of 25 ft."""
_LEAST_SPAN = SECOND // 2
"""No rate is taken over a shorter time than this."""
_STEEPEST_ROLL = 45
"""A faster turn than this allows is a glitch in the track."""
_SLOWEST_FLIGHT = 40
"""In knots. A slower aircraft is taxiing or hovering, and turns without rolling."""

_FIX = {"latitude", "longitude"}

Values = Mapping[str, float]
_FromChange = Callable[[Values, Values, float, Values], Values]
"""Takes the first and the last values, the seconds between them, and the values of the sample in hand."""


class _Draft(NamedTuple):
    """A sample that is being completed."""

    time: int
    values: dict[str, float]
    controls: Mapping[str, Any]
    known: dict[str, float]
    """Its values, and those that still hold from earlier samples."""


def _velocity(first: Values, last: Values, seconds: float, now: Values) -> Values:
    if abs(first["latitude"]) > POLAR:
        distance, azimuth = course_between(_place(first), _place(last))
        speed = {"ground_speed": distance / seconds / KNOT}
        return speed | {"true_track": (azimuth + _swing(first, now)) % 360} if distance else speed
    to_north, to_east = metres_per_degree((first["latitude"] + last["latitude"]) / 2)
    north = (last["latitude"] - first["latitude"]) * to_north
    east = turn_between(first["longitude"], last["longitude"]) * to_east
    speed = {"ground_speed": hypot(north, east) / seconds / KNOT}
    return speed | {"true_track": _bearing(north, east)} if north or east else speed


def _climb(first: Values, last: Values, seconds: float, now: Values) -> Values:
    return {"baro_rate": (last["altitude"] - first["altitude"]) / seconds * 60}


def _turn(first: Values, last: Values, seconds: float, now: Values) -> Values:
    rate = turn_between(first["true_track"] + _swing(first, last), last["true_track"]) / seconds
    fastest = turn_rate_at(_STEEPEST_ROLL, last.get("ground_speed", 0)) or abs(rate)
    return {"track_rate": max(-fastest, min(rate, fastest))}


def _place(values: Values) -> LatLon:
    return values["latitude"], values["longitude"]


def _swing(first: Values, last: Values) -> float:
    """Near a pole the true track changes with no turn."""
    if abs(first.get("latitude", 0)) <= POLAR or not all(each.keys() >= _FIX for each in (first, last)):
        return 0
    return polar_swing(_place(first), _place(last))


def _bearing(north: float, east: float) -> float:
    return degrees(atan2(east, north)) % 360


def turn_rate_at(roll: float, speed: float) -> float:
    """Degrees a second, in a coordinated turn."""
    return degrees(_GRAVITY * tan(radians(roll)) / speed) if speed >= _SLOWEST_FLIGHT else 0.0


def roll_for(track_rate: float, speed: float) -> float:
    return degrees(atan(radians(track_rate) * speed / _GRAVITY)) if speed >= _SLOWEST_FLIGHT else 0.0


def _same(value: float) -> float:
    return value


class _Formula(NamedTuple):
    name: str
    needs: tuple[str] | tuple[str, str]
    compute: Callable[..., float]


_BEFORE_RATES = (
    _Formula("altitude", ("gnss_height",), _same),
    _Formula("ground_speed", ("north_velocity", "east_velocity"), hypot),
    _Formula("true_track", ("north_velocity", "east_velocity"), _bearing),
    _Formula("baro_rate", ("inertial_rate",), _same),
    _Formula("baro_rate", ("gnss_rate",), _same),
    _Formula("track_rate", ("roll", "ground_speed"), turn_rate_at),
)
_AFTER_RATES = (
    _Formula("inertial_rate", ("gnss_rate",), _same),
    _Formula("inertial_rate", ("baro_rate",), _same),
    _Formula("mach", ("indicated_airspeed", "altitude"), mach_at),
    _Formula("true_airspeed", ("mach", "altitude"), lambda mach, altitude: mach * speed_of_sound(altitude)),
    _Formula("true_airspeed", ("ground_speed",), _same),
    _Formula("mach", ("true_airspeed", "altitude"), lambda speed, altitude: speed / speed_of_sound(altitude)),
    _Formula("indicated_airspeed", ("mach", "altitude"), indicated_at),
    _Formula("magnetic_heading", ("true_heading",), _same),
    _Formula("magnetic_heading", ("true_track",), _same),
    _Formula("roll", ("track_rate", "ground_speed"), roll_for),
)
"""The first formula that can give a value does so, and later ones can use that value."""


@dataclass(frozen=True)
class CompletedFlight:
    """A flight, with what it lacks worked out."""

    flight: Flight

    @property
    def duration(self) -> int:
        return self.flight.duration

    def __iter__(self) -> Iterator[Sample]:
        return completed(self.flight)


def completed(samples: Iterable[Sample]) -> Iterator[Sample]:
    """The samples with their missing values added, and all values as floats. It reads 5 s ahead."""
    drafts = _by_formulas(_drafts(samples), _BEFORE_RATES)
    drafts = _by_change(drafts, _FIX, {"ground_speed", "true_track"}, _velocity)
    drafts = _by_change(drafts, {"altitude"}, {"baro_rate"}, _climb)
    drafts = _by_change(drafts, {"true_track"}, {"track_rate"}, _turn)
    return (Sample(each.time, each.values, each.controls) for each in _by_formulas(drafts, _AFTER_RATES))


def _drafts(samples: Iterable[Sample]) -> Iterator[_Draft]:
    latest: dict[str, float] = {}
    given_at: dict[str, int] = {}
    for time, given, controls in samples:
        values = {name: float(value) for name, value in given.items()}
        latest |= values
        given_at |= dict.fromkeys(values, time)
        known = {name: value for name, value in latest.items() if time - given_at[name] < _HOLD}
        yield _Draft(time, values, controls, known)


def _by_formulas(drafts: Iterator[_Draft], formulas: Iterable[_Formula]) -> Iterator[_Draft]:
    for draft in drafts:
        known = draft.known
        for name, needs, compute in formulas:
            if name not in known and needs[0] in known and needs[-1] in known:
                draft.values[name] = known[name] = compute(*[known[each] for each in needs])
        yield draft


def _by_change(
    drafts: Iterator[_Draft], needs: set[str], gives: set[str], rate: _FromChange
) -> Iterator[_Draft]:
    """Adds the values `gives`, which `rate` works out from the change in the values `needs`.

    A draft waits until the drafts of the next 5 s have come. `window` holds the drafts around it that have
    those values, and the change is that from its first to its last.
    """
    waiting: deque[_Draft] = deque()
    window: deque[_Draft] = deque()

    def finish(draft: _Draft) -> _Draft:
        while len(window) > 2 and window[1].time <= draft.time - _HALF_SPAN:
            window.popleft()
        is_wanted = needs <= draft.known.keys() and not gives <= draft.known.keys()
        if is_wanted and window and window[-1].time - window[0].time >= _LEAST_SPAN:
            first, last = window[0], window[-1]
            seconds = (last.time - first.time) / SECOND
            for name, value in rate(first.known, last.known, seconds, draft.known).items():
                if name not in draft.known:
                    draft.values[name] = draft.known[name] = value
        return draft

    for draft in drafts:
        waiting.append(draft)
        if needs <= draft.values.keys():
            window.append(draft)
        while waiting[0].time <= draft.time - _HALF_SPAN:
            yield finish(waiting.popleft())
    yield from map(finish, waiting)
