"""A flight is a series of *samples*, such as a file's rows. It is flown as *cues*: what changes, and when.

A value holds until the next sample. A position, and for traffic a height, can also get a rate, so that it
moves in a straight line to the next sample. `TrueState` follows cues, and gives the true values at any
instant.
"""

from collections import deque
from collections.abc import Container, Iterable, Iterator, Mapping
from itertools import count, groupby, takewhile
from math import cos, hypot, radians, sin
from operator import itemgetter
from typing import Any, NamedTuple, Protocol

from xpdr.wire.exact import SECOND, Number
from xpdr.wire.geodesy import KNOT, metres_per_degree, turn_between

DEFAULT_HOLD = 30
"""Seconds for which an empty cell keeps the last value."""

GOOD_FIX: Mapping[str, Number] = {
    "integrity_limit": 0.05,
    "horizontal_accuracy": 0.01,
    "vertical_accuracy": 30,
}
"""What a healthy GNSS receiver says of its position: NIC 8, NACp 9 and GVA 2."""

_POSITION = "latitude", "longitude"
_FASTEST = 5000 * KNOT
"""A fix that could only be reached faster than this is jumped to, as at the start of a new lap."""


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

    def expire(self, before: Sample) -> Iterator[Cue]:
        for name in self._last.values.keys() - before.values.keys():
            self._ends[name] = self._last.time + self._hold
        run_out = sorted(
            (end, name)
            for name, end in self._ends.items()
            if end < before.time or (end == before.time and name not in before.values)
        )
        for end, together in groupby(run_out, itemgetter(0)):
            names = [name for _, name in together]
            for name in names:
                del self._ends[name], self.values[name]
            yield Cue(end, dict.fromkeys(names))

    def take(self, sample: Sample) -> Cue:
        self._last = sample
        self._ends = {name: end for name, end in self._ends.items() if name not in sample.values}
        return Cue(sample.time, _update(self.values, sample.values), _update(self._controls, sample.controls))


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


def moving_cues(
    samples: Iterable[Sample], hold: int, with_fix: Mapping[str, Number] = {}, with_heights: bool = False
) -> Iterator[Cue]:
    """Cues whose position goes straight to the next fix or, if none comes in time, on by its velocity.

    `with_fix` are values to add to each sample that has a position. `with_heights` lets those move too.
    """
    held = HeldValues(hold)
    for sample, next_fix in _with_next_fix(samples, hold):
        if not _has_fix(sample):
            yield from held.expire(before=sample)
            yield held.take(sample)
            continue
        sample = Sample(sample.time, {**with_fix, **sample.values}, sample.controls)
        yield from held.expire(before=sample)
        time, values, controls, _ = held.take(sample)
        fix = {name: sample.values[name] for name in _POSITION}
        climbs = _climbs(sample, next_fix) if with_heights and next_fix else {}
        yield Cue(time, {**values, **fix}, controls, _rates(sample, next_fix, held.values) | climbs)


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


def _rates(fix: Sample, next_fix: Sample | None, values: Mapping[str, Number]) -> dict[str, float]:
    """In degrees a second."""
    latitude, longitude = float(fix.values["latitude"]), float(fix.values["longitude"])
    north_metres, east_metres = metres_per_degree(latitude)
    if next_fix:
        seconds = (next_fix.time - fix.time) / SECOND
        north = (float(next_fix.values["latitude"]) - latitude) / seconds
        east = turn_between(longitude, float(next_fix.values["longitude"])) / seconds
        if hypot(north * north_metres, east * east_metres) <= _FASTEST:
            return {"latitude": north, "longitude": east}
    north, east = _velocity(values)
    return {"latitude": north * KNOT / north_metres, "longitude": east * KNOT / max(east_metres, 1000)}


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
