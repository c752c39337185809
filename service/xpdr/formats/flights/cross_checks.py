"""The columns that give one quantity in two ways, as ground speed and positions both give a distance.

A flight is cut into *stretches*. In each, one quantity changes one way: the aircraft flies straight,
climbs, or turns. Noise, stale positions and circling make no such stretch, and so are no evidence. A
*moment* is a stretch of no length, for the columns that can be compared within one row.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import chain, islice
from math import atan2, degrees, exp, hypot, radians
from typing import NamedTuple

from xpdr.sim.flight.atmosphere import airspeeds, indicated_at, speed_of_sound
from xpdr.sim.flight.cues import Sample
from xpdr.sim.flight.derived import turn_rate_at
from xpdr.wire.exact import SECOND
from xpdr.wire.geodesy import KNOT, displacement, turn_between

MOST_SAMPLES = 20_000

_FEWEST_SAMPLES = 3000
_ENOUGH_STRETCHES = 100
_SHORTEST, _LONGEST = 10 * SECOND, 60 * SECOND
_FEWEST_STEPS = 4
"""Over fewer, the jitter of a receiver's times shows as a wrong speed."""
_MOST_STEPS = 30
"""So many steps make a stretch long enough, since the times may be minutes or hours."""
_STRAIGHT = 0.97
_MOST_TURN = 20
"""Degrees. A glider can fly a whole circle between two rows, and only its track shows that."""
_FIRST_MOMENTS = 10

Values = Mapping[str, float]


class Stretch(NamedTuple):
    first: Values
    last: Values
    mean: Values
    """Of the columns that its gauge averages. The others have their first values."""
    seconds: float
    steps: int

    def scaled(self, scales: Values) -> "Stretch":
        """As it would be with these columns, and perhaps `time`, in other units."""
        first, last, mean = (
            {name: value * scales.get(name, 1) for name, value in values.items()} for values in self[:3]
        )
        return Stretch(first, last, mean, self.seconds * scales.get("time", 1), self.steps)


class Gauge(NamedTuple):
    """A quantity whose change makes stretches."""

    names: tuple[str, ...]
    change: Callable[[Values, Values], float]
    enough: float
    averaged: tuple[str, ...]


def _moved(first: Values, last: Values) -> tuple[float, float]:
    return displacement((first["latitude"], first["longitude"]), (last["latitude"], last["longitude"]))


def _height(name: str) -> Gauge:
    return Gauge((name,), lambda first, last: last[name] - first[name], 100, _RATES)


_RATES = "baro_rate", "inertial_rate", "gnss_rate"
_SPEEDS = "ground_speed", "north_velocity", "east_velocity"
POSITION = Gauge(("latitude", "longitude"), lambda first, last: hypot(*_moved(first, last)), 300, _SPEEDS)
_HEIGHTS = _height("altitude"), _height("gnss_height")
_TRACK = Gauge(
    ("true_track",),
    lambda first, last: turn_between(first["true_track"], last["true_track"]),
    enough=10,
    averaged=("roll", "track_rate", "ground_speed"),
)


class CrossCheck(NamedTuple):
    witness: str
    """What a message says the suspects were compared with."""
    gauge: Gauge | None
    """None if it compares moments."""
    needs: tuple[str, ...]
    suspects: tuple[str, ...]
    """The columns whose unit it can find."""
    figures: Callable[[Stretch], tuple[float, float]]
    """They are equal if the units are right."""
    least: float
    """Smaller figures prove nothing."""
    tolerance: float = 0.15
    """For the logarithm of their ratio."""
    is_relative: bool = False
    """Whether the figures are also equal with two suspects in the same wrong unit."""


def _distance(names: tuple[str, ...]) -> CrossCheck:
    def figures(stretch: Stretch) -> tuple[float, float]:
        tracks = stretch.first.get("true_track", 0), stretch.last.get("true_track", 0)
        if abs(turn_between(*tracks)) > _MOST_TURN:
            return 0, 0
        speed = hypot(*(stretch.mean[name] for name in names))
        return speed * KNOT * stretch.seconds, POSITION.change(stretch.first, stretch.last)

    return CrossCheck("positions and speeds", POSITION, names, (names[0], "latitude", "time"), figures, 300)


def _direction(name: str) -> CrossCheck:
    def figures(stretch: Stretch) -> tuple[float, float]:
        north, east = _moved(stretch.first, stretch.last)
        off = turn_between(degrees(atan2(east, north)), stretch.first[name])
        return hypot(north, east) * exp(abs(radians(off))), hypot(north, east)

    # Wind and variation part a heading from the course by tens of degrees.
    return CrossCheck("positions and directions", POSITION, (name,), (name,), figures, 300, tolerance=0.5)


def _climb(rate: str, height: Gauge) -> CrossCheck:
    def figures(stretch: Stretch) -> tuple[float, float]:
        return stretch.mean[rate] * stretch.seconds / 60, height.change(stretch.first, stretch.last)

    suspects = *height.names, rate, "time"
    return CrossCheck("heights and vertical rates", height, (rate,), suspects, figures, 100)


def _turn(names: tuple[str, ...], rate: Callable[..., float]) -> CrossCheck:
    def figures(stretch: Stretch) -> tuple[float, float]:
        turned = rate(*(stretch.mean[name] for name in names)) * stretch.seconds
        return turned, _TRACK.change(stretch.first, stretch.last)

    return CrossCheck("turns", _TRACK, names, names[:1], figures, 10, tolerance=0.4)


def _in_a_row(
    witness: str,
    name: str,
    others: tuple[str, ...],
    expected: Callable[..., float],
    *,
    suspects: tuple[str, ...],
    least: float,
    tolerance: float,
    is_relative: bool = False,
) -> CrossCheck:
    def figures(moment: Stretch) -> tuple[float, float]:
        return moment.mean[name], expected(*(moment.mean[each] for each in others))

    return CrossCheck(
        witness, None, (name, *others), (name, *suspects), figures, least, tolerance, is_relative
    )


# fmt: off
CROSS_CHECKS = (
    _distance(("ground_speed",)),
    _distance(("north_velocity", "east_velocity")),
    *map(_direction, ("true_track", "true_heading", "magnetic_heading")),
    *(_climb(rate, height) for height in _HEIGHTS for rate in _RATES),
    _turn(("track_rate",), float),
    _turn(("roll", "ground_speed"), turn_rate_at),
    _in_a_row("airspeeds and Mach", "indicated_airspeed", ("mach", "altitude"), indicated_at,
              suspects=("altitude",), least=100, tolerance=0.02),
    _in_a_row("airspeeds and Mach", "true_airspeed", ("mach", "altitude"),
              lambda mach, altitude: mach * speed_of_sound(altitude),
              suspects=(), least=100, tolerance=0.05),
    _in_a_row("airspeeds", "indicated_airspeed", ("true_airspeed", "altitude"),
              lambda speed, altitude: airspeeds(speed, altitude)[1],
              suspects=("true_airspeed", "altitude"), least=100, tolerance=0.02, is_relative=True),
    _in_a_row("heights", "gnss_height", ("altitude",), float,
              suspects=("altitude",), least=4000, tolerance=0.15, is_relative=True),
    *(_in_a_row("altitudes and selected altitudes", name, ("altitude",), float,
                suspects=("altitude",), least=4000, tolerance=0.005, is_relative=True)
      for name in ("mcp_altitude", "fms_altitude")),
)
"""The surest come first, since a unit that one finds or confirms holds for those after it."""
# fmt: on


class _Cutter:
    """Cuts a flight into the stretches of one gauge."""

    def __init__(self, gauge: Gauge, used: Collection[str]) -> None:
        self.gauge = gauge
        self.stretches: list[Stretch] = []
        self.full_ones = 0
        self._averaged = [name for name in gauge.averaged if name in used]
        self._first: Values | None = None

    def _begin(self, time: int, values: Values) -> None:
        self._first = self._last = self._before = values
        self._start = self._end = self._time = time
        self._path, self._steps = 0.0, 0
        self._sums = {name: 0.0 for name in self._averaged if name in values}
        self._sums_at_end = self._sums

    def take(self, time: int, values: Values, given: Collection[str]) -> None:
        """`values` are the latest of each column, and `given` the names that this sample has."""
        names = self.gauge.names
        has_reading = names[0] in given and names[-1] in given
        if self._first is None:
            if has_reading:
                self._begin(time, values)
            return
        span, before = time - self._time, self._before
        self._sums = {
            name: sum + (before[name] + values[name]) / 2 * span for name, sum in self._sums.items()
        }
        self._time, self._before = time, values
        if not has_reading or not (step := self.gauge.change(self._last, values)):
            return
        self._last, self._end, self._sums_at_end = values, time, self._sums
        self._path, self._steps = self._path + abs(step), self._steps + 1
        is_long = time - self._start >= _SHORTEST or self._steps >= _MOST_STEPS
        is_full = is_long and self._steps >= _FEWEST_STEPS and self._path >= self.gauge.enough
        lacks_a_column = any(name in values and name not in self._sums for name in self._averaged)
        if is_full or (self._steps > 1 and time - self._start >= _LONGEST):
            self.full_ones += self.end() and is_full
            self._begin(time, values)
        elif lacks_a_column:  # A receiver hears the first position before the first velocity.
            self._begin(time, values)

    def end(self) -> bool:
        """Returns whether the stretch was kept."""
        first, self._first = self._first, None
        if not first or not self._steps or abs(self.gauge.change(first, self._last)) < _STRAIGHT * self._path:
            return False
        span = self._end - self._start
        mean = dict(first) | {name: sum / span for name, sum in self._sums_at_end.items()}
        self.stretches.append(Stretch(first, self._last, mean, span / SECOND, self._steps))
        return True


def stretches_of(
    tracks: Iterable[Iterable[Sample]], used: Collection[str]
) -> dict[Gauge | None, list[Stretch]]:
    """By gauge, and under None the moments. It reads only until it has enough. `used` are the columns."""
    gauges = {
        check.gauge for check in CROSS_CHECKS if check.gauge and {*check.needs, *check.gauge.names} <= {*used}
    }
    cutters = busy = [_Cutter(gauge, used) for gauge in gauges]
    moments: list[Stretch] = []
    latest: dict[str, float] = {}
    next_moment = 0
    samples = chain.from_iterable(chain(track, [None]) for track in tracks)
    for count, sample in enumerate(chain(islice(samples, MOST_SAMPLES), [None])):
        if sample is None:
            for cutter in busy:
                cutter.end()
            latest, next_moment = {}, 0
            continue
        latest = latest | {name: float(value) for name, value in sample.values.items()}
        if count < _FIRST_MOMENTS or sample.time >= next_moment:
            moments.append(Stretch({}, {}, latest, 0, 1))
            next_moment = sample.time + _SHORTEST
            busy = [cutter for cutter in busy if cutter.full_ones < _ENOUGH_STRETCHES]
        for cutter in busy:
            cutter.take(sample.time, latest, sample.values)
        if not busy and count > _FEWEST_SAMPLES:
            break
    return {None: moments} | {cutter.gauge: cutter.stretches for cutter in cutters}
