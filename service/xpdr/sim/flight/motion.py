"""A flight's position between its samples, and the true values at any instant."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from math import cos, hypot, radians, sin
from typing import Any, NamedTuple

from xpdr.sim.flight.cues import Cue, HeldValues
from xpdr.sim.flight.samples import Sample
from xpdr.wire.exact import SECOND, Number
from xpdr.wire.geodesy import KNOT, metres_per_degree, turn_between

GOOD_FIX: Mapping[str, Number] = {
    "integrity_limit": 0.05,
    "horizontal_accuracy": 0.01,
    "vertical_accuracy": 30,
}
"""What a healthy GNSS receiver says of its position: NIC 8, NACp 9 and GVA 2."""

_POSITION = "latitude", "longitude"
_FASTEST = 5000 * KNOT
"""A fix that could only be reached faster than this is jumped to, as at the start of a new lap."""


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
            # A position that stands still against its velocity needs fresh words too, or it is carried off.
            if name in values and (rate or (name in _POSITION and any(_velocity(values)))):
                ramps[name] = Ramp(float(values[name]), rate, cue.time)
        self.controls |= cue.controls

    def value_at(self, name: str, time: int) -> Number | None:
        """A longitude that has moved may lie beyond 180°."""
        return self.ramps[name].at(time) if name in self.ramps else self.values.get(name)

    def rate_of(self, name: str) -> float:
        return self.ramps[name].rate if name in self.ramps else 0

    def at(self, time: int) -> dict[str, Any]:
        """The values and the controls."""
        return self.values | self.controls | {name: ramp.at(time) for name, ramp in self.ramps.items()}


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
    """A sample with a position comes with the next such, unless its own runs out first."""
    waiting: deque[Sample] = deque()  # a fix, and the samples after it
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
