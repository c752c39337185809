"""Holds a clock against what its frames show of the time. Three things do, and none needs a right clock.

- **Squitter rates.** An aircraft sends its position and its velocity each 0.4 to 0.6 s, and its acquisition
  squitter each 0.8 to 1.2 s (DO-260B §2.2.3.3.2; DO-181E §2.2.18.2.6).
- **Speeds.** The distance between two positions, over the aircraft's speed, is the time between them.
- **Climbs.** So is a change of altitude, over the vertical rate of register 60.

A faulty aircraft can spoil one of them, and a recording that was thinned out has no rates. So rates that fit
settle the matter, rates that do not fit count only if they are too high, and the others are asked next.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from math import hypot
from statistics import median
from typing import NamedTuple

from xpdr.wire import cpr, decoder, squitters
from xpdr.wire.downlink import Reply
from xpdr.wire.geodesy import KNOT, NAUTICAL_MILE
from xpdr.wire.squitters import ExtendedSquitter

ToSeconds = Callable[[float], float]
"""One way to read the frames' times."""

_CPR_CODES = 1 << 17
_CPR_STEP = 360 * NAUTICAL_MILE / _CPR_CODES
"""In metres, for an even code. Eastward that is true to a few percent, up to 75° of latitude."""
_SHORTEST_LEG, _LONGEST_LEG = 10, 120
"""Seconds of flight."""
_SLOWEST = 50
_SLOWEST_CLIMB = 500
_CLIMB_STEP = 300
_SQUITTERS_IN_A_BURST, _SHORTEST_BURST = 40, 5
"""So many positions take 20 s. They cannot come within 5 s, even if two aircraft share an address."""

_FEWEST_GAPS, _FEWEST_SPANS = 10, 3
_ENOUGH_GAPS, _ENOUGH_SPANS = 300, 40
_MOST_GAPS = 3000
_MOST_MISFITS = 0.25


class _Span(NamedTuple):
    """The times of two frames of one aircraft, and the seconds that should lie between them."""

    start: float
    end: float
    seconds: float


@dataclass(slots=True)
class _PacedAircraft:
    last_squitters: dict[int, tuple[float, bytes]] = field(default_factory=dict)
    """By register, and 0 for the acquisition squitter."""
    positions: int = 0
    burst_start: float = 0
    velocity: tuple[float, float] | None = None
    """Northward and eastward, in m/s."""
    leg_start: tuple[float, cpr.Code] | None = None
    climb_start: tuple[float, int, float] | None = None
    """A time, the altitude, and the vertical rate."""


class PaceWitness:
    """Give it the frames of one clock, in the order in which they came."""

    def __init__(self) -> None:
        self._aircraft: dict[int, _PacedAircraft] = {}
        self._gaps: list[_Span] = []
        self._bursts: list[_Span] = []
        self._legs: list[_Span] = []
        self._climbs: list[_Span] = []
        self._rises = self._falls = 0
        self._last_frame = b""

    def has_enough(self) -> bool:
        """Whether more frames would hardly change what it shows."""
        has_rates = len(self._gaps) >= _ENOUGH_GAPS and self._rates_fit(float)
        return has_rates or len(self._legs) + len(self._climbs) >= _ENOUGH_SPANS

    def take(self, time: float, data: bytes) -> None:
        self._rises += data > self._last_frame
        self._falls += data < self._last_frame
        self._last_frame = data
        if data[0] >> 3 not in (11, 17, 20) or (frame := decoder.decode_frame(data)) is None:
            return
        aircraft = self._aircraft.get(frame.address) or self._aircraft.setdefault(
            frame.address, _PacedAircraft()
        )
        if isinstance(frame, ExtendedSquitter):
            self._take_squitter(aircraft, time, data, frame.me)
        elif frame.df == 20:
            self._take_climb(aircraft, time, frame)
        elif frame.cl == frame.ic == 0:
            self._take_gap(aircraft, 0, time, data, period=1)

    def _take_squitter(self, aircraft: _PacedAircraft, time: float, data: bytes, me: int) -> None:
        message = squitters.message_of(me)
        if message in squitters.GROUND_VELOCITY:
            self._take_gap(aircraft, message.bds, time, data, period=0.5)
            north, east = (
                decoder.squitter_value(message, f"{way}_velocity", me) for way in ("north", "east")
            )
            is_moving = north is not None and east is not None and hypot(north, east) >= _SLOWEST
            aircraft.velocity = (north * KNOT, east * KNOT) if is_moving else None
        elif (code := squitters.cpr_of(me)) and not code.surface:
            if data != aircraft.last_squitters.get(0x05, (0, b""))[1]:
                self._count_position(aircraft, time)
            self._take_gap(aircraft, 0x05, time, data, period=0.5)
            if not code.odd:
                self._take_position(aircraft, time, code)

    def _take_gap(self, aircraft: _PacedAircraft, kind: int, time: float, data: bytes, period: float) -> None:
        if (last := aircraft.last_squitters.get(kind)) and len(self._gaps) < _MOST_GAPS:
            self._gaps.append(_Span(last[0], time, period))
        aircraft.last_squitters[kind] = time, data

    def _count_position(self, aircraft: _PacedAircraft, time: float) -> None:
        if aircraft.positions % _SQUITTERS_IN_A_BURST == 0:
            if aircraft.positions:
                self._bursts.append(_Span(aircraft.burst_start, time, _SQUITTERS_IN_A_BURST / 2))
            aircraft.burst_start = time
        aircraft.positions += 1

    def _take_position(self, aircraft: _PacedAircraft, time: float, code: cpr.Code) -> None:
        """A position that is off the aircraft's track says nothing of the time."""
        if aircraft.leg_start and aircraft.velocity:
            start, origin = aircraft.leg_start
            north, east = _metres(origin.yz, code.yz), _metres(origin.xz, code.xz)
            northward, eastward = aircraft.velocity
            speed = hypot(northward, eastward)
            along = (north * northward + east * eastward) / speed
            across = abs(east * northward - north * eastward) / speed
            if hypot(north, east) < _SHORTEST_LEG * speed:
                return
            if abs(along) <= _LONGEST_LEG * speed and across <= 0.1 * abs(along):
                self._legs.append(_Span(start, time, along / speed))
        aircraft.leg_start = time, code

    def _take_climb(self, aircraft: _PacedAircraft, time: float, reply: Reply) -> None:
        """A reply is taken for register 60 if it has both vertical rates, and they agree."""
        _, airspeed, mach, rate, inertial_rate = decoder.register_numbers(0x60, reply.mb)
        if (
            not (airspeed and mach and rate and inertial_rate)
            or mach > 1
            or (altitude := reply.altitude) is None
        ):
            return
        if abs(rate) < _SLOWEST_CLIMB or abs(rate - inertial_rate) > 0.2 * abs(rate):
            return
        if aircraft.climb_start:
            start, first_altitude, first_rate = aircraft.climb_start
            if abs(rate - first_rate) <= 0.2 * abs(rate):
                seconds = 120 * (altitude - first_altitude) / (rate + first_rate)
                if abs(altitude - first_altitude) < _CLIMB_STEP or abs(seconds) < _SHORTEST_LEG:
                    return
                if 0 < seconds <= _LONGEST_LEG:
                    self._climbs.append(_Span(start, time, seconds))
        aircraft.climb_start = time, altitude, rate

    # What they show

    def fits(self, to_seconds: ToSeconds = float) -> bool | None:
        """Whether the times are right when they are read in this way. None if the frames do not show it."""
        if self._rates_fit(to_seconds):
            return True
        if self._bursts and median(_elapsed(span, to_seconds) for span in self._bursts) < _SHORTEST_BURST:
            return False
        if len(self._legs) >= _FEWEST_SPANS:
            misfits = sum(not _is_near(span, to_seconds, share=0.1) for span in self._legs)
            return misfits < max(_MOST_MISFITS * len(self._legs), 2)
        return self._climbs_fit(to_seconds)

    def _rates_fit(self, to_seconds: ToSeconds) -> bool:
        """A longer gap has lost a squitter, and a far shorter one is a squitter that was heard twice."""
        periods = (_elapsed(span, to_seconds) / span.seconds for span in self._gaps)
        single = [each for each in periods if 0.1 < each < 1.55]
        usual = sum(0.66 <= each <= 1.34 for each in single)
        return usual >= max(_FEWEST_GAPS, 0.85 * len(single)) and 0.9 <= median(single) <= 1.1

    def _climbs_fit(self, to_seconds: ToSeconds) -> bool | None:
        """Vertical rates are rough. They speak against the times only if they all say the same."""
        if len(self._climbs) < _FEWEST_SPANS:
            return None
        if 2 * sum(_is_near(span, to_seconds, share=0.2) for span in self._climbs) > len(self._climbs):
            return True
        usual = _common_ratio(self._climbs, to_seconds)
        return None if usual is None or 0.7 < usual < 1.4 else False

    def shown_pace(self) -> str:
        """What is wrong with times that do not fit, for a message."""
        spans = self._legs or self._climbs or self._bursts
        if not spans:
            return "the squitters do not come at their rates"
        usual = _common_ratio(spans, float)
        if usual is None or 0.8 < usual < 1.25:
            return "aircraft are often early or late on their tracks, as when two clocks are mixed"
        return f"each second of flight takes {usual:,.4g} s on the clock"

    def is_out_of_order(self) -> bool:
        """Whether the frames were sorted by their bits, or shuffled so that aircraft fly to and fro."""
        is_sorted = self._rises + self._falls >= 50 and self._falls < 0.02 * self._rises
        backward = sum(span.seconds < 0 for span in self._legs)
        return is_sorted or min(backward, len(self._legs) - backward) >= max(3, 0.25 * len(self._legs))


def _metres(old_code: int, new_code: int) -> float:
    return ((new_code - old_code + _CPR_CODES // 2) % _CPR_CODES - _CPR_CODES // 2) * _CPR_STEP


def _elapsed(span: _Span, to_seconds: ToSeconds) -> float:
    return to_seconds(span.end) - to_seconds(span.start)


def _common_ratio(spans: Sequence[_Span], to_seconds: ToSeconds) -> float | None:
    """The clock's seconds for each true one, if nearly all the spans say the same."""
    ratios = [_elapsed(span, to_seconds) / abs(span.seconds) for span in spans]
    usual = median(ratios)
    return usual if sum(abs(ratio - usual) <= 0.2 * usual for ratio in ratios) >= 0.8 * len(ratios) else None


def _is_near(span: _Span, to_seconds: ToSeconds, *, share: float) -> bool:
    """Either time may have been cut to a whole second."""
    return abs(_elapsed(span, to_seconds) - abs(span.seconds)) <= 1.5 + share * abs(span.seconds)
