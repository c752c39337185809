"""What an aircraft's instruments make of its true flight: their own errors, and interference with GNSS.

They turn a true cue into the one that sets the labels. So an error reaches a frame only through the GFM, and
the journal holds all that a replay needs.
"""

from collections.abc import Mapping, Sequence
from math import hypot, log, sin, sqrt, tau
from random import Random
from typing import NamedTuple

from xpdr.schemas.weather import Interference
from xpdr.sim.flight.cues import GOOD_FIX, Cue, TrueState
from xpdr.wire.exact import NEVER, SECOND, Number, clamp
from xpdr.wire.geodesy import MEAN_RADIUS, NAUTICAL_MILE, Position, Site, metres_per_degree

_REDRAW = 5 * SECOND
"""Errors change at least so often."""
_SOONEST_REDRAW = 3 * SECOND
"""Each change costs a cue, so after this long they change with one that comes anyway."""
_SOONEST_LOOK = SECOND // 2
"""A position is held against the edge of an area no oftener than this."""


class _Noise(NamedTuple):
    sigma: float
    seconds: float
    """After so long its correlation has fallen to 1/e."""
    offset: float = 0
    """The standard deviation, among aircraft, of a part that never changes."""


# docs/realism.md gives the source of each figure.
_NOISE = {
    "north": _Noise(1, 300),  # These three are in standard deviations of the accuracy that GNSS claims.
    "east": _Noise(1, 300),
    "up": _Noise(1, 120),
    "airspeed": _Noise(0.0024, 10),  # A share. One computer gives all three airspeeds, so they err together.
    "heading": _Noise(0.12, 10, offset=0.6),
    "roll": _Noise(0.21, 3, offset=0.23),
    "true_track": _Noise(0.055, 7),
    "track_rate": _Noise(0.01, 2),
    "ground_speed": _Noise(0.3, 10),
    "baro_rate": _Noise(38, 5),
    "inertial_rate": _Noise(29, 6),
    "altitude": _Noise(5, 8),
}
_AIRSPEEDS = frozenset(("true_airspeed", "indicated_airspeed", "mach"))
_DIRECTIONS = frozenset(("true_track", "true_heading", "magnetic_heading"))
_WITH_OWN_NOISE = "roll", "true_track", "track_rate", "ground_speed", "baro_rate", "inertial_rate", "altitude"
_CIRCLE_OF_95, _SPAN_OF_95 = sqrt(-2 * log(0.05)), 1.96
"""In standard deviations: what holds 95 % of a normal error in two axes, and in one."""
_PACES = 0.21, 0.68, 1.5
"""The mean of each third of a half-normal distribution. Waves of these paces have a normal correlation."""

_FROM_GNSS = (
    *("latitude", "longitude", "gnss_height", "north_velocity", "east_velocity", "gnss_rate"),
    *GOOD_FIX,
)


class _Wander:
    """An error that changes smoothly. It is a sum of waves, so it depends on the time alone."""

    __slots__ = ("_amplitude", "_offset", "_waves")

    def __init__(self, noise: _Noise, chance: Random) -> None:
        pace = sqrt(2) / noise.seconds / SECOND
        self._amplitude = noise.sigma * sqrt(2 / len(_PACES))
        self._waves = [(each * pace * chance.uniform(0.8, 1.2), tau * chance.random()) for each in _PACES]
        self._offset = noise.offset and clamp(chance.gauss(), -3, 3) * noise.offset

    def at(self, time: int) -> float:
        total = 0.0
        for pace, start in self._waves:
            total += sin(pace * time + start)
        return self._offset + self._amplitude * total


class InterferenceArea:
    def __init__(self, keys: Interference, start: int) -> None:
        self.keys = keys
        self.start, self.end = start, NEVER if keys.duration is None else start + keys.duration
        self._site = Site(Position(keys.latitude, keys.longitude, 0))
        self.shift = _shift(keys.latitude, keys.north * NAUTICAL_MILE, keys.east * NAUTICAL_MILE)
        self.is_lost = keys.gnss == "lost"

    def outside_by(self, latitude: float, longitude: float) -> float:
        """The metres to its edge. Negative inside."""
        chord = self._site.sight(Position(latitude, longitude, 0)).range
        return chord - 2 * MEAN_RADIUS * sin(self.keys.radius * NAUTICAL_MILE / (2 * MEAN_RADIUS))


class Instruments:
    def __init__(self, areas: Sequence[InterferenceArea], seed: str | None) -> None:
        """`areas` is the airspace's own list. With no `seed` the instruments have no errors of their own."""
        self._areas = areas
        chance = Random(seed or 0)
        self._wanders = {name: _Wander(noise, chance) for name, noise in _NOISE.items()} if seed else {}
        self.longest_gap = _REDRAW if seed else NEVER
        """Between two readings, away from any area."""
        self.restart()

    def restart(self) -> None:
        """For a new flight."""
        self.due = NEVER
        """The aircraft's time at which they must be read, even if no cue comes."""
        self._errors: dict[str, float] = {}
        self._drawn = -NEVER
        self._area: InterferenceArea | None = None

    def read(self, cue: Cue, truth: TrueState, now: int) -> Cue:
        """`truth` has taken the cue, and `now` is the cue's time on the aircraft's clock."""
        names = {*cue.values, *cue.rates}
        if self._wanders and now >= self._drawn + _SOONEST_REDRAW:
            self._errors, self._drawn = self._draw(truth, cue.time, now), now
            names.update(self._errors)
        self.due = self._drawn + _REDRAW if self._wanders and truth.values else NEVER
        if self._areas or self._area:
            before, self._area = self._area, self._area_around(truth, cue.time, now)
            if self._area is not before:
                names.update(_FROM_GNSS)
            elif before and before.is_lost:
                names.difference_update(_FROM_GNSS)
        values, rates = dict[str, Number | None](), dict[str, float]()
        for name in sorted(names):
            is_lost = self._area and self._area.is_lost and name in _FROM_GNSS
            if (true := truth.value_at(name, cue.time)) is not None and not is_lost:
                values[name] = self._shown(name, true)
                if name in truth.ramps:
                    rates[name] = truth.ramps[name].rate
            elif true is not None or name in cue.values:
                values[name] = None
        return Cue(cue.time, values, cue.controls, rates)

    def _shown(self, name: str, true: Number) -> Number:
        error = self._errors.get(name, 0)
        if self._area:
            error += self._area.shift.get(name, 0)
        if not error:
            return true
        value = float(true)
        if name in _AIRSPEEDS:
            return value * (1 + error)
        if name in _DIRECTIONS:
            return (value + error) % 360
        if name == "ground_speed":
            return abs(value + error) if value else 0
        return clamp(value + error, -90, 90) if name == "latitude" else value + error

    def _draw(self, truth: TrueState, time: int, now: int) -> dict[str, float]:
        """By parameter. A position is off by as much as its claimed accuracy allows."""
        noise, claims = {name: wander.at(now) for name, wander in self._wanders.items()}, truth.values
        metres = float(claims.get("horizontal_accuracy", 0)) * NAUTICAL_MILE / _CIRCLE_OF_95
        return {
            **_shift(
                float(truth.value_at("latitude", time) or 0), metres * noise["north"], metres * noise["east"]
            ),
            "gnss_height": noise["up"] * float(claims.get("vertical_accuracy", 0)) / _SPAN_OF_95,
            **dict.fromkeys(_AIRSPEEDS, noise["airspeed"]),
            **dict.fromkeys(("true_heading", "magnetic_heading"), noise["heading"]),
            **{name: noise[name] for name in _WITH_OWN_NOISE},
        }

    def _area_around(self, truth: TrueState, time: int, now: int) -> InterferenceArea | None:
        """Of several, the one given last. It brings `due` forward to when the answer could change."""
        latitude, longitude = truth.value_at("latitude", time), truth.value_at("longitude", time)
        if latitude is None or longitude is None:
            return None
        north, east = metres_per_degree(float(latitude))
        speed = hypot(north * truth.rate_of("latitude"), east * truth.rate_of("longitude"))
        found = None
        for area in self._areas:
            if now < area.start:
                self.due = min(self.due, area.start)
            elif now < area.end:
                metres = area.outside_by(float(latitude), float(longitude))
                to_edge = max(int(abs(metres) / speed * SECOND), _SOONEST_LOOK) if speed else NEVER
                self.due = min(self.due, area.end, now + to_edge)
                found = area if metres <= 0 else found
        return found


def _shift(latitude: float, north: float, east: float) -> Mapping[str, float]:
    """Metres as degrees. At a pole a degree of longitude has no length, so a least one is taken."""
    to_north, to_east = metres_per_degree(latitude)
    return {"latitude": north / to_north, "longitude": east / max(to_east, 1000)}
