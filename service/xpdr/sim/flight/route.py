"""Flies a route of waypoints on a standard day with no wind, and makes up routes for traffic.

The pilot turns toward the next waypoint in steps of a second, and then flies straight to it, changing
altitude and speed evenly on the way. Each step becomes one cue. Between two cues the position and the
altitude move at steady rates, so a straight and level leg needs few cues. Near a pole such a line soon
leaves the geodesic, and the steps are shorter.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import asin, radians, sin, sqrt
from random import Random
from typing import NamedTuple

from xpdr.sim.flight.atmosphere import airspeeds
from xpdr.sim.flight.cues import GOOD_FIX, Cue
from xpdr.sim.flight.derived import roll_for, turn_rate_at
from xpdr.wire.exact import SECOND, Number
from xpdr.wire.geodesy import (
    KNOT,
    MEAN_RADIUS,
    NAUTICAL_MILE,
    Course,
    Position,
    Site,
    course_between,
    polar_swing,
    straight_reach,
    turn_between,
)

_STEEPEST_BANK = 25
_STANDARD_TURN = 3
"""Degrees a second."""
_ON_COURSE = 1
"""A smaller change of track, in degrees, is made without a bank."""
_TURNING, _STEADY = 1, 30
"""The seconds between two cues, in a turn and in steady flight."""
_KNOTS_IN_A_CUE, _FEET_IN_A_CUE = 2, 250
"""A cue covers at most this change, which moves an airspeed by a step or two of its field."""
USUAL_CUE_GAP = 10 * SECOND
_NEAR = 500_000
"""Metres within which the line of sight to a waypoint keeps to the geodesic, to half a metre."""

_STANDARD_SETTING = 1013.2


class Waypoint(NamedTuple):
    latitude: float
    longitude: float
    altitude: float
    """Feet."""
    speed: float
    """Knots over the ground."""


class _FlownStep(NamedTuple):
    seconds: float
    to: Waypoint
    turn_rate: float = 0


def route_cues(route: Iterable[Waypoint]) -> Iterator[Cue]:
    """After the last waypoint the aircraft flies on, straight and level, or stays if its speed is 0."""
    waypoints = iter(route)
    pilot = _Pilot(next(waypoints))
    time, held = 0, dict[str, Number]()
    for step, goal in pilot.steps(waypoints):
        values = pilot.instruments(step, goal)
        changes = {name: value for name, value in values.items() if held.get(name) != value}
        yield Cue(time, changes, {}, pilot.rates(step))
        time, held = time + round(step.seconds * SECOND), values


@dataclass(slots=True)
class _Pilot:
    at: Waypoint
    track: float | None = None
    is_turning: bool = False

    def steps(self, waypoints: Iterable[Waypoint]) -> Iterator[tuple[_FlownStep, Waypoint]]:
        for goal in waypoints:
            while self.at is not goal:
                step = self._toward(goal)
                if step.seconds:
                    yield step, goal
                self._move(step.to)
        while self.at.speed:
            step = self._ahead(min(_STEADY, self._longest_step(self.at)), self.at, 0)
            yield step, self.at
            self._move(step.to)
        yield _FlownStep(1, self.at), self.at

    def _move(self, to: Waypoint) -> None:
        if self.track is not None and (swing := polar_swing(self.at[:2], to[:2])):
            self.track = (self.track + swing) % 360
        self.at = to

    def _course_to(self, goal: Waypoint) -> Course:
        chord, bearing, _ = self._site.sight(Position(goal.latitude, goal.longitude, 0))
        if chord > _NEAR:
            return course_between(self.at[:2], goal[:2])
        return Course(2 * MEAN_RADIUS * asin(chord / (2 * MEAN_RADIUS)), bearing)

    def _longest_step(self, goal: Waypoint) -> float:
        """In seconds, along the present track."""
        return straight_reach(self.at.latitude, self.track or 0) / (max(self.at.speed, goal.speed) * KNOT)

    def _toward(self, goal: Waypoint) -> _FlownStep:
        at = self.at
        distance, bearing = self._course_to(goal)
        if distance < 1 or not at.speed + goal.speed:
            return _FlownStep(0, goal)
        seconds_left = 2 * distance / ((at.speed + goal.speed) * KNOT)
        error = 0 if self.track is None else turn_between(self.track, bearing)
        if abs(error) > _ON_COURSE and seconds_left > _TURNING:
            seconds = min(_TURNING, self._longest_step(goal))
            turn = self._turn(error, distance, seconds)
            self.track = (bearing - error + turn) % 360
            return self._ahead(seconds, goal, seconds / seconds_left, turn / seconds)
        self.track, self.is_turning = bearing, False
        cues = max(
            abs(goal.speed - at.speed) / _KNOTS_IN_A_CUE, abs(goal.altitude - at.altitude) / _FEET_IN_A_CUE
        )
        seconds = max(_TURNING, min(int(seconds_left / cues), _STEADY)) if cues else _STEADY
        seconds = min(seconds, self._longest_step(goal))
        if seconds_left <= seconds:
            return _FlownStep(seconds_left, goal)
        return self._ahead(seconds, goal, seconds / seconds_left)

    def _turn(self, error: float, distance: float, seconds: float) -> float:
        """The degrees to turn in this step.

        A waypoint inside the turning circle cannot be reached by turning, so it flies straight on until the
        waypoint is outside.
        """
        speed = max(self.at.speed, 1)
        rate = min(_STANDARD_TURN, turn_rate_at(_STEEPEST_BANK, speed) or _STANDARD_TURN)
        diameter = 2 * speed * KNOT / radians(rate)
        # The margin to start a turn is wider than that to keep it up, or the choice would flip at each step.
        margin = 0.7 if self.is_turning else 1.1
        self.is_turning = distance > margin * diameter * abs(sin(radians(error)))
        return max(-rate * seconds, min(error, rate * seconds)) if self.is_turning else 0

    def _ahead(self, seconds: float, goal: Waypoint, share: float, turn_rate: float = 0) -> _FlownStep:
        """A step along the present track, in which altitude and speed make this share of their change."""
        _, _, altitude, speed = self.at
        next_speed = speed + share * (goal.speed - speed)
        place = self._site.step(self.track or 0, seconds * KNOT * (speed + next_speed) / 2)
        return _FlownStep(
            seconds, Waypoint(*place, altitude + share * (goal.altitude - altitude), next_speed), turn_rate
        )

    @property
    def _site(self) -> Site:
        return Site(Position(self.at.latitude, self.at.longitude, 0))

    def rates(self, step: _FlownStep) -> dict[str, float]:
        at, (seconds, to, _) = self.at, step
        climb = (to.altitude - at.altitude) / seconds
        return {
            "latitude": (to.latitude - at.latitude) / seconds,
            "longitude": turn_between(at.longitude, to.longitude) / seconds,
            "altitude": climb,
            "gnss_height": climb,
        }

    def instruments(self, step: _FlownStep, goal: Waypoint) -> dict[str, Number]:
        at, (seconds, to, turn_rate) = self.at, step
        speed, track = round((at.speed + to.speed) / 2, 1), round(self.track or 0, 2) % 360
        climb = round(60 * (to.altitude - at.altitude) / seconds)
        mach, indicated = airspeeds(speed, at.altitude)
        return {
            "latitude": at.latitude,
            "longitude": at.longitude,
            "altitude": at.altitude,
            "gnss_height": at.altitude,
            "mcp_altitude": max(goal.altitude, 0),
            "ground_speed": speed,
            "true_airspeed": speed,
            "mach": round(mach, 4),
            "indicated_airspeed": round(indicated, 1),
            "true_track": track,
            "true_heading": track,
            "magnetic_heading": track,
            "track_rate": round(turn_rate, 3),
            "roll": round(roll_for(turn_rate, speed), 2),
            "baro_rate": climb,
            "inertial_rate": climb,
            "baro_setting": _STANDARD_SETTING,
            **GOOD_FIX,
        }


# Made-up traffic

RADIUS = 100
"""In NM. Within it, a radar at the centre can see even the lowest level."""
_LOWEST, _HIGHEST = 10, 39
"""Levels, in thousands of feet."""
_LEVEL_CHANGES = (0, 0, 0, 0, -8, -4, 4, 8)


def random_route(latitude: float, longitude: float, seed: str) -> Iterator[Waypoint]:
    """An endless route that criss-crosses the circle around a place."""
    chance = Random(seed)
    centre = Site(Position(latitude, longitude, 0))
    bearing, distance = chance.uniform(0, 360), RADIUS * sqrt(chance.random())
    level, speed_factor = chance.randint(_LOWEST, _HIGHEST), chance.uniform(0.95, 1.05)
    while True:
        speed = round(speed_factor * min(230 + 6.5 * level, 460))
        yield Waypoint(*centre.step(bearing, distance * NAUTICAL_MILE), 1000 * level, speed)
        bearing, distance = bearing + chance.uniform(90, 270), RADIUS * chance.uniform(0.5, 0.9)
        level = max(_LOWEST, min(level + chance.choice(_LEVEL_CHANGES), _HIGHEST))


def made_up_controls(number: int) -> dict[str, str]:
    """The squawk is from 4000 to 5777, because none of those has a special meaning."""
    return {"flight_id": f"XPD{number % 100_000:03}", "squawk": f"{0o4000 + number % 0o2000:o}"}
