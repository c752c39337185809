"""What is known of one aircraft at one instant. The rules read it, and so does the inference of registers."""

from dataclasses import dataclass, field
from math import inf
from typing import Any, Literal, NamedTuple

from xpdr.judges.inspection.readings import (
    HeadingAndSpeed,
    StateVector,
    TargetState,
    TrackAndTurn,
    Velocity,
    VerticalIntention,
    standard_true_airspeed,
)
from xpdr.judges.inspection.series import Latest, PositionSeries, Series, SeriesSegment, Trend
from xpdr.wire.asterix import ItemValues
from xpdr.wire.squitters import NO_POSITION, Message

RECENT = 10
"""Seconds for which a value still gives a rough idea of the flight."""
FLYING_SPEED = 100
"""Knots. Below this speed the cross-checks of speeds and rates have not been measured."""

_TAXI_SPEED = 50
_ABOVE_ANY_AIRPORT = 15_000
_ALTITUDE_STEP = 500
"""Feet by which an altitude may change at once."""
_FASTEST_CLIMB = 200
"""Feet a second, on top of the rate that the aircraft reports."""
_HALF_G = 16
"""In ft/s². A pull of 1 g adds this much height, times the square of the seconds."""

AltitudeCode = Literal["valid", "all zeros", "illegal"]
BaroSettings = dict[int, tuple[float, float]]
"""By address: when an aircraft last sent its baro setting at a low altitude, and that setting."""


class FlightSummary(NamedTuple):
    """Enough to tell whether the flight has changed. The direction is a track or a heading."""

    direction: float | None
    speed: float | None
    altitude: float | None


def _is_same(old: str, new: str, _seconds: float) -> bool:
    return old == new


@dataclass(slots=True, eq=False)
class ObservedState:
    address: int
    baro_settings: BaroSettings
    """Those of all the aircraft, which share this one dict."""
    now: float = -inf

    # The frame or the plot that is being judged.
    fs: int = 0
    dr: int = 0
    ca: int = 0
    says_on_ground: bool | None = None
    """None if this frame does not say."""
    altitude_code: AltitudeCode = "valid"
    mb: int = 0
    """The MB field of a reply, or the ME field of a squitter."""
    bds: int = 0
    """The register that the rule in hand is about, or 0."""
    swapped_register: int | None = None
    """The register that a reply clearly holds, if the recording says that another was asked for."""
    message: Message = NO_POSITION
    flight_id: str = ""
    plot: ItemValues = field(default_factory=dict)
    scans_missed: int | None = None
    """Since this radar's last plot of the aircraft. It is −1 for a second plot in one scan."""

    # Values that are followed from frame to frame.
    altitude: Series[float] = field(init=False)
    adsb_altitude: Series[float] = field(init=False)
    squawk: Series[str] = field(default_factory=lambda: Series(_is_same))
    flight_ids: dict[int, Series[str]] = field(init=False)
    """By register: 20 and 08."""
    altitude_trend: Trend = field(default_factory=Trend)
    baro_rate_trend: Trend = field(default_factory=Trend)
    positions: PositionSeries = field(default_factory=PositionSeries)

    # The last reading of each register.
    intention: Latest[VerticalIntention] = field(default_factory=lambda: Latest(VerticalIntention()))
    track_and_turn: Latest[TrackAndTurn] = field(default_factory=lambda: Latest(TrackAndTurn()))
    heading_and_speed: Latest[HeadingAndSpeed] = field(default_factory=lambda: Latest(HeadingAndSpeed()))
    registers: dict[int, Latest[Any]] = field(init=False)
    """Those three and register 53, by number."""
    common_usage: Latest[int | None] = field(default_factory=lambda: Latest(None))
    """The bits of register 17."""
    velocity: Latest[Velocity] = field(default_factory=lambda: Latest(Velocity()))
    target_state: Latest[TargetState] = field(default_factory=lambda: Latest(TargetState()))
    ground_speed: Latest[float | None] = field(default_factory=lambda: Latest(None))
    """From the squitters, or else from register 50."""
    last_squitters: dict[int, int] = field(default_factory=dict)
    """The ME field, by register."""

    # What the earlier frames have shown.
    last_sent: dict[int, float] = field(default_factory=dict)
    """When each register last came with data."""
    unchanged: dict[int, tuple[float, FlightSummary]] = field(default_factory=dict)
    """For each register that repeats bit for bit: since when, and what other sources showed then."""
    on_ground: bool | None = None
    """As the aircraft last said."""
    senses_ground: bool = True
    """False once CA has said that it cannot tell the air from the ground."""
    top_speed: float = 0
    comm_b_replies: int = 0
    adsb_version: int = 0
    category: str | None = None
    position_gap: float | None = None
    """Seconds between its last two airborne positions."""
    old_squawk_end: float = -inf
    new_squawk_start: float = -inf
    """Its squawk last changed at some time between these two."""

    def __post_init__(self) -> None:
        self.altitude, self.adsb_altitude = Series(self._can_climb), Series(self._can_climb)
        self.flight_ids = {0x20: Series(_is_same), 0x08: Series(_is_same)}
        self.registers = {
            0x40: self.intention,
            0x50: self.track_and_turn,
            0x53: Latest(StateVector()),
            0x60: self.heading_and_speed,
        }

    def _can_climb(self, old: float, new: float, seconds: float) -> bool:
        """Whether the aircraft can have got from one altitude to the other in that time."""
        change = abs(new - old)
        if change <= _ALTITUDE_STEP:
            return True
        rates = self.heading_and_speed.value.baro_rate, self.velocity.value.vertical_rate
        reported = max(abs(rate or 0) for rate in rates) / 60
        return change <= _ALTITUDE_STEP + (_FASTEST_CLIMB + reported + _HALF_G * seconds) * seconds

    def has_sent(self, bds: int, *, within: float) -> bool:
        return self.last_sent.get(bds, -inf) >= self.now - within

    def altitude_segment(self, within: float = RECENT) -> SeriesSegment[float] | None:
        """The believed altitude of the replies or, if that is too old, of the squitters."""
        oldest = self.now - within
        segment = self.altitude.believed
        if segment is None or segment.time < oldest:
            segment = self.adsb_altitude.believed
        return segment if segment and segment.time >= oldest else None

    def recent_altitude(self, within: float = RECENT) -> float | None:
        segment = self.altitude_segment(within)
        return segment.value if segment else None

    def recent_speed(self) -> float | None:
        """The ground speed, or else the indicated airspeed."""
        recent = self.now - RECENT
        if self.ground_speed.time >= recent:
            return self.ground_speed.value
        return self.heading_and_speed.since(recent).indicated_airspeed

    def highest_recent_speed(self) -> float:
        """Of all sources but the surface squitter, which cannot show more than 175 kt."""
        recent = self.now - RECENT
        speeds = (
            self.velocity.since(recent).ground_speed,
            self.track_and_turn.since(recent).ground_speed,
            self.heading_and_speed.since(recent).indicated_airspeed,
        )
        return max(speed or 0 for speed in speeds)

    def is_airborne(self) -> bool:
        """Whether it says that it is airborne, and its speed does not speak against that."""
        if not self.senses_ground:
            return self.is_flying()
        speed = self.recent_speed()
        return self.on_ground is False and (speed is None or speed > _TAXI_SPEED)

    def is_flying(self) -> bool:
        """Whether its speed or its altitude shows that it flies, and it does not say otherwise."""
        if self.on_ground:
            return False
        return (self.recent_speed() or 0) > FLYING_SPEED or (self.recent_altitude() or 0) > _ABOVE_ANY_AIRPORT

    def flight_without(self, bds: int) -> FlightSummary:
        """The flight as the sources other than this register show it."""
        recent = self.now - RECENT
        velocity, altitude = self.velocity.since(recent), self.recent_altitude()
        if velocity.track is not None:
            return FlightSummary(velocity.track, velocity.ground_speed, altitude)
        if bds == 0x60:
            turn = self.track_and_turn.since(recent)
            return FlightSummary(turn.true_track, turn.true_airspeed, altitude)
        air = self.heading_and_speed.since(recent)
        speed = standard_true_airspeed(air.mach, altitude) if air.mach and altitude is not None else None
        return FlightSummary(air.magnetic_heading, speed, altitude)
