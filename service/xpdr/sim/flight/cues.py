"""A flight is a series of *samples*, such as a file's rows. It is flown as *cues*: what changes, and when.

A value holds until the next sample. A position, and for traffic a height, can also get a rate, so that it
moves along the geodesic to the next sample. `TrueState` follows cues, and gives the true values at any
instant.
"""

from cmath import rect
from collections import deque
from collections.abc import Container, Iterable, Iterator, Mapping
from itertools import count, groupby, takewhile
from math import cos, hypot, inf, radians, sin
from operator import itemgetter
from typing import Any, NamedTuple, Protocol

from xpdr.schemas.adsb import FLYING_FEET, FLYING_KNOTS
from xpdr.sim.flight.legs import Piece, pieces_ahead, pieces_between
from xpdr.wire.cpr import LatLon
from xpdr.wire.exact import NEVER, SECOND, Number

DEFAULT_HOLD = 30
"""Seconds for which an empty cell keeps the last value."""

GOOD_FIX: Mapping[str, Number] = {
    "integrity_limit": 0.05,
    "horizontal_accuracy": 0.01,
    "vertical_accuracy": 30,
}
"""What a healthy GNSS receiver says of its position: NIC 8, NACp 9 and GVA 2."""

_POSITION = "latitude", "longitude"
_DIRECTIONS = "true_track", "true_heading", "magnetic_heading"
_SIGNS_OF_FLIGHT = {
    ("indicated_airspeed",): FLYING_KNOTS,
    ("true_airspeed",): FLYING_KNOTS,
    ("north_velocity", "east_velocity"): FLYING_KNOTS,
    ("radio_height",): FLYING_FEET,
}


class Sample(NamedTuple):
    time: int
    """Nanoseconds from the first sample."""
    values: Mapping[str, Number]
    """By parameter. One that is absent is an empty cell."""
    controls: Mapping[str, Any]
    """Any of `squawk`, `flight_id` and `on_ground`."""


class Flight(Protocol):
    """Its samples have rising times. It can be iterated many times, and by several readers at once."""

    @property
    def duration(self) -> int:
        """The time of the last sample."""

    def __iter__(self) -> Iterator[Sample]: ...


class Cue(NamedTuple):
    time: int
    """Nanoseconds from the flight's start."""
    values: Mapping[str, Number | None] = {}
    """The parameters that change. None: the aircraft no longer has it."""
    controls: Mapping[str, Any] = {}
    rates: Mapping[str, float] = {}
    """By how much a second these parameters move from here on."""


class Ramp(NamedTuple):
    value: float
    rate: float
    """In a second."""
    since: int

    def at(self, time: int) -> float:
        return self.value + self.rate * (time - self.since) / SECOND


class TrueState:
    """Follows cues. A parameter that a cue gives a rate moves until another gives it a value or a rate."""

    __slots__ = ("controls", "ramps", "values")

    def __init__(self) -> None:
        self.values: dict[str, Number] = {}
        """As the cues gave them."""
        self.ramps: dict[str, Ramp] = {}
        self.controls: dict[str, Any] = {}

    def take(self, cue: Cue) -> None:
        values, ramps = self.values, self.ramps
        for name, value in cue.values.items():
            if value is None:
                values.pop(name, None)
            else:
                values[name] = value
            if name in ramps:
                del ramps[name]
        for name, rate in cue.rates.items():
            if name in ramps:
                values[name] = ramps.pop(name).at(cue.time)
            # A position that stands still gets a ramp too if the aircraft has a velocity. Otherwise ADS-B
            # would carry the last fix forward by that velocity.
            if name in values and (rate or (name in _POSITION and any(_velocity(values)))):
                ramps[name] = Ramp(float(values[name]), rate, cue.time)
        self.controls |= cue.controls

    def value_at(self, name: str, time: int) -> Number | None:
        """A longitude that has moved may lie beyond 180°."""
        return self.ramps[name].at(time) if name in self.ramps else self.values.get(name)

    def rate_of(self, name: str) -> float:
        return self.ramps[name].rate if name in self.ramps else 0


def cues_for(
    samples: Iterable[Sample], wired: Container[str], hold: int, with_fix: Mapping[str, Number] = {}
) -> Iterator[Cue]:
    """The position moves between samples only if the wiring has labels for it."""
    has_position = "latitude" in wired and "longitude" in wired
    return moving_cues(samples, hold, with_fix) if has_position else stepped_cues(samples, hold)


def stepped_cues(samples: Iterable[Sample], hold: int) -> Iterator[Cue]:
    """One cue for each sample, and one for each instant at which values run out."""
    held = HeldValues(hold)
    for sample in samples:
        yield from held.expire(before=sample)
        yield held.take(sample)


class HeldValues:
    """The values in force. A value runs out `hold` after its last row, but only if the next row lacks it."""

    def __init__(self, hold: int) -> None:
        self._hold = hold
        self._last = Sample(0, {}, {})
        self.values: dict[str, Number] = {}
        self._controls: dict[str, Any] = {}
        self._ends: dict[str, int] = {}

    def expire(self, before: Sample, until: int = NEVER) -> Iterator[Cue]:
        for name in self._last.values.keys() - before.values.keys():
            if name in self.values:
                self._ends[name] = self._last.time + self._hold
        run_out = sorted(
            (end, name)
            for name, end in self._ends.items()
            if end <= until and (end < before.time or (end == before.time and name not in before.values))
        )
        for end, together in groupby(run_out, itemgetter(0)):
            names = [name for _, name in together]
            for name in names:
                del self._ends[name], self.values[name]
            yield Cue(end, dict.fromkeys(names))

    def take(self, sample: Sample) -> Cue:
        self._last = sample
        self._ends = {name: end for name, end in self._ends.items() if name not in sample.values}
        controls = _update(self._controls, sample.controls)
        values: dict[str, Number | None] = _update(self.values, sample.values)
        for name in self._left_from_the_air(sample):
            del self.values[name]
            self._ends.pop(name, None)
            values[name] = None
        return Cue(sample.time, values, controls)

    def _left_from_the_air(self, sample: Sample) -> list[str]:
        """The held values that would overrule the ground switch of a row that has the aircraft taxiing.

        A track has no airspeed once it is on the surface, so its last one is that of the approach.
        """
        if not self._controls.get("on_ground") or sample.values.get("ground_speed", inf) > FLYING_KNOTS:
            return []
        held = {name: value for name, value in self.values.items() if name not in sample.values}
        return [
            name
            for names, limit in _SIGNS_OF_FLIGHT.items()
            if hypot(*(held.get(each, 0) for each in names)) > limit
            for name in names
            if name in held
        ]


def _update(held: dict[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Takes the given values, and returns those that have changed."""
    changed = {name: value for name, value in given.items() if held.get(name) != value}
    held |= changed
    return changed


def laps(flight: Flight, period: int) -> Iterator[Sample]:
    """The flight again and again, starting at each period."""
    for start in count(0, period):
        for time, values, controls in takewhile(lambda sample: sample.time < period, flight):
            yield Sample(start + time, values, controls)


class _LegAhead:
    """The way from one fix to the next. The first piece goes into the fix's own cue."""

    def __init__(self, pieces: Iterator[Piece]) -> None:
        self._pieces = pieces
        self.rates = next(pieces).rates
        self.next = next(pieces, None)

    def cues_before(self, time: int, held: HeldValues, next_sample: Sample | None) -> Iterator[Cue]:
        while (piece := self.next) and piece.time < time:
            if next_sample:
                yield from held.expire(before=next_sample, until=piece.time)
            if not held.values.keys() >= set(_POSITION):
                self.next = None
                return
            self.next = next(self._pieces, None)
            turned = _update(held.values, _turned(held.values, piece.swing)) if piece.swing else {}
            yield Cue(piece.time, dict(zip(_POSITION, piece.start, strict=True)) | turned, {}, piece.rates)


def moving_cues(
    samples: Iterable[Sample],
    hold: int,
    with_fix: Mapping[str, Number] = {},
    with_heights: bool = False,
    flies_on: int = 0,
) -> Iterator[Cue]:
    """Cues whose position follows the geodesic to the next fix or, if none comes in time, its velocity.

    `with_fix` are values to add to each sample that has a position. `with_heights` lets those move too.
    `flies_on` is how long the aircraft stays after the last sample.
    """
    held, leg, time = HeldValues(hold), None, 0
    for sample, next_fix in _with_next_fix(samples, hold):
        time, has_fix = sample.time, _has_fix(sample)
        if has_fix:
            sample = Sample(time, {**with_fix, **sample.values}, sample.controls)
        if leg and leg.next:
            yield from leg.cues_before(time, held, sample)
        yield from held.expire(before=sample)
        cue = held.take(sample)
        if has_fix:
            leg = _LegAhead(_pieces(sample, next_fix, held.values, max(hold, flies_on)))
            fix = {name: sample.values[name] for name in _POSITION}
            climbs = _climbs(sample, next_fix) if with_heights and next_fix else {}
            cue = Cue(time, {**cue.values, **fix}, cue.controls, leg.rates | climbs)
        yield cue
    if leg:
        yield from leg.cues_before(time + flies_on, held, None)


def _has_fix(sample: Sample) -> bool:
    return "latitude" in sample.values and "longitude" in sample.values


def _with_next_fix(samples: Iterable[Sample], hold: int) -> Iterator[tuple[Sample, Sample | None]]:
    """Pairs each sample that has a position with the next that has one, if that comes within `hold`."""
    waiting: deque[Sample] = deque()  # A fix, and the samples after it.
    for sample in samples:
        if waiting:
            is_late = sample.time > waiting[0].time + hold
            if _has_fix(sample) and (len(waiting) == 1 or not is_late):
                yield waiting.popleft(), sample
            if _has_fix(sample) or is_late:
                while waiting:
                    yield waiting.popleft(), None
        if waiting or _has_fix(sample):
            waiting.append(sample)
        else:
            yield sample, None
    yield from ((sample, None) for sample in waiting)


def _place_of(fix: Sample) -> LatLon:
    return float(fix.values["latitude"]), float(fix.values["longitude"])


def _pieces(
    fix: Sample, next_fix: Sample | None, values: Mapping[str, Number], longest: int
) -> Iterator[Piece]:
    """A fix that is too far to be flown to is jumped to."""
    start = _place_of(fix)
    if next_fix is None:
        return pieces_ahead(fix.time, start, *_velocity(values), longest)
    between = pieces_between(fix.time, start, next_fix.time, _place_of(next_fix))
    return between or pieces_ahead(fix.time, start, *_velocity(values), next_fix.time - fix.time)


def _turned(values: Mapping[str, Number], swing: float) -> dict[str, Number]:
    """The directions among the values, once north has swung round under an aircraft that flies straight."""
    turned: dict[str, Number] = {
        name: round(float(values[name]) + swing, 6) % 360 for name in _DIRECTIONS if name in values
    }
    if "north_velocity" in values and "east_velocity" in values:
        velocity = complex(*_velocity(values)) * rect(1, radians(swing))
        turned |= {"north_velocity": round(velocity.real, 6), "east_velocity": round(velocity.imag, 6)}
    return turned


def _climbs(fix: Sample, next_fix: Sample) -> dict[str, float]:
    """In feet a second."""
    seconds = (next_fix.time - fix.time) / SECOND
    return {
        name: (float(next_fix.values[name]) - float(fix.values[name])) / seconds
        for name in ("altitude", "gnss_height")
        if name in fix.values and next_fix.values.get(name, fix.values[name]) != fix.values[name]
    }


def _velocity(values: Mapping[str, Number]) -> tuple[float, float]:
    if "north_velocity" in values and "east_velocity" in values:
        return float(values["north_velocity"]), float(values["east_velocity"])
    if "ground_speed" in values and "true_track" in values:
        speed, track = float(values["ground_speed"]), radians(values["true_track"])
        return speed * cos(track), speed * sin(track)
    return 0, 0
