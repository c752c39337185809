"""What is known of one aircraft at one instant. Registers are named by it, and rules look at it."""

from math import inf
from typing import Any, Literal, NamedTuple

from xpdr.judges.inspection.physics import standard_true_airspeed
from xpdr.judges.inspection.positions import Positions
from xpdr.judges.inspection.readings import (
    HeadingAndSpeed,
    Intention,
    StateVector,
    TargetState,
    TrackAndTurn,
    Velocity,
)
from xpdr.judges.inspection.series import Latest, Series, Strand, Trend
from xpdr.wire.asterix import ItemValues
from xpdr.wire.squitters import NO_POSITION, Message

RECENT = 10
"""Seconds for which a value gives a rough idea of the flight."""
ALTITUDE_STEP = 500
"""Feet that an altitude may step by at once."""
_FASTEST_CLIMB = 200
"""Feet a second, beyond the rate that the aircraft reports."""
_HALF_G = 16
_IN_FLIGHT = 100
"""Knots. Below it the cross-checks of speeds and rates have not been measured."""

_TAXIING = 50

AltitudeCode = Literal["valid", "all zeros", "illegal"]


class Motion(NamedTuple):
    direction: float | None
    speed: float | None
    altitude: float | None


class AircraftState:
    def __init__(self, address: int, settings_around: dict[int, tuple[float, float]]) -> None:
        self.address = address
        self.settings_around = settings_around
        """The time and the baro setting of each aircraft that was lately low."""
        self.now = -inf

        # Of the frame in hand.
        self.fs = self.dr = self.ca = self.bds = self.mb = 0
        self.says_ground: bool | None = None
        self.altitude_code: AltitudeCode = "valid"
        self.message: Message = NO_POSITION
        self.flight_id = ""
        self.plot: ItemValues = {}
        self.scans_missed: float | None = None
        """Since this radar's last plot. −1 for a second plot in one scan."""
        self.looks_like: int | None = None
        """The register that a reply seems to hold, where the one asked for is known."""

        self.altitude = Series(self._climbs)
        self.adsb_altitude = Series(self._climbs)
        self.squawk: Series[str] = Series(_is_same)
        self.flight_ids: dict[int, Series[str]] = {0x20: Series(_is_same), 0x08: Series(_is_same)}
        self.climb, self.baro_rates = Trend(), Trend()
        self.positions = Positions()

        self.intention = Latest(Intention())
        self.track_and_turn = Latest(TrackAndTurn())
        self.heading_and_speed = Latest(HeadingAndSpeed())
        self.registers: dict[int, Latest[Any]] = {
            0x40: self.intention,
            0x50: self.track_and_turn,
            0x53: Latest(StateVector()),
            0x60: self.heading_and_speed,
        }
        self.velocity = Latest(Velocity())
        self.target = Latest(TargetState())
        self.speed: Latest[float | None] = Latest(None)
        """Over the ground, from whichever source is best."""

        self.listed: Latest[int | None] = Latest(None)
        """Register 17."""
        self.sent: dict[int, float] = {}
        """When each register last came with data."""
        self.squittered: dict[int, int] = {}
        self.unchanged: dict[int, tuple[float, Motion]] = {}
        """For a register that repeats bit for bit: since when, and what other sources said then."""
        self.on_ground: bool | None = None
        self.knows_ground = True
        self.top_speed = 0.0
        self.comm_b_replies = 0
        self.adsb_version = 0
        self.category: str | None = None
        self.position_gap: float | None = None
        self.squawk_change: tuple[float, float] = -inf, -inf
        """The last time of the old squawk, and the first of the new."""

    def _climbs(self, old: float, new: float, seconds: float) -> bool:
        if abs(new - old) <= ALTITUDE_STEP:
            return True
        rates = self.heading_and_speed.value.baro_rate, self.velocity.value.vertical_rate
        reported = max(abs(rate or 0) for rate in rates) / 60
        return abs(new - old) <= ALTITUDE_STEP + (_FASTEST_CLIMB + reported + _HALF_G * seconds) * seconds

    def has_sent(self, bds: int, seconds: float) -> bool:
        return self.sent.get(bds, -inf) >= self.now - seconds

    def latest_altitude(self, seconds: float) -> Strand[float] | None:
        """The replies', if it is no older, or else the squitters'."""
        for series in (self.altitude, self.adsb_altitude):
            if series.believed and series.believed.time >= self.now - seconds:
                return series.believed
        return None

    def altitude_within(self, seconds: float) -> float | None:
        strand = self.latest_altitude(seconds)
        return strand.value if strand else None

    def recent_speed(self) -> float | None:
        speed = self.speed.since(self.now - RECENT)
        return self.heading_and_speed.since(self.now - RECENT).indicated_airspeed if speed is None else speed

    def top_recent_speed(self) -> float:
        """Of any source. A surface squitter cannot show more than 175 kt."""
        recent = self.now - RECENT
        speeds = (
            self.velocity.since(recent).ground_speed,
            self.track_and_turn.since(recent).ground_speed,
            self.heading_and_speed.since(recent).indicated_airspeed,
        )
        return max(speed or 0 for speed in speeds)

    def is_airborne(self) -> bool:
        """Whether it says so, and nothing speaks against it."""
        if not self.knows_ground:
            return self.is_flying()
        speed = self.recent_speed()
        return self.on_ground is False and (speed is None or speed > _TAXIING)

    def is_flying(self) -> bool:
        """Whether its speed or height shows it."""
        if self.on_ground:
            return False
        return (self.recent_speed() or 0) > _IN_FLIGHT or (self.altitude_within(RECENT) or 0) > 15_000

    def motion_without(self, bds: int) -> Motion:
        """The flight as the other sources show it."""
        recent = self.now - RECENT
        velocity, altitude = self.velocity.since(recent), self.altitude_within(RECENT)
        if velocity.track is not None:
            return Motion(velocity.track, velocity.ground_speed, altitude)
        if bds == 0x60:
            turn = self.track_and_turn.since(recent)
            return Motion(turn.true_track, turn.true_airspeed, altitude)
        air = self.heading_and_speed.since(recent)
        speed = standard_true_airspeed(air.mach, altitude) if air.mach and altitude is not None else None
        return Motion(air.magnetic_heading, speed, altitude)


def _is_same(old: str, new: str, _: float) -> bool:
    return old == new
