"""A receiver: which frames it hears, when, how strongly, and how its clock stamps them.

It keeps no state. What chance does to a frame follows from the seed, the receiver's name and the frame. So it
is the same whoever listens, however the clock is advanced, and whatever other receivers there are.
"""

from collections.abc import Iterable
from functools import cache, cached_property
from math import dist, floor, log10
from operator import itemgetter
from random import Random
from statistics import NormalDist
from zlib import crc32

from xpdr.schemas import limits
from xpdr.schemas.receivers import ReceiverSettings
from xpdr.sim.aircraft import Aircraft
from xpdr.sim.flight.scenario import HeardFrame
from xpdr.sim.flight.truth import TruthRow
from xpdr.unit.squitters import SentFrame
from xpdr.wire import feeds
from xpdr.wire.exact import SECOND
from xpdr.wire.geodesy import FOOT, LIGHT_SPEED, NAUTICAL_MILE, Position, earth_centred, radio_horizon

Transmission = tuple[int, str, bytes, tuple[float, float, float], float, int, TruthRow | None]
"""A frame's time, sender and bytes; the earth-centred point that it leaves, and the distance from there to
the horizon; a number from which its chances are drawn; and its row of a truth set, if one is wanted."""

_NS_PER_METRE = SECOND / LIGHT_SPEED
LONGEST_DELAY = round(limits.RECEIVER_RANGE * NAUTICAL_MILE * _NS_PER_METRE) + 4 * limits.TIMING_ERROR
"""No frame takes longer to arrive."""

_FULL_SCALE = 255
_FULL_SCALE_RANGE = 5.0 * NAUTICAL_MILE
_SIGNAL_AT_A_METRE = _FULL_SCALE * _FULL_SCALE_RANGE
"""Beast's level is an amplitude. In free space that halves as the distance doubles."""
_FULL_SCALE_DBM = -58.5
"""What arrives there of 250 W at 1090 MHz, in free space and with no gain at either antenna."""
DBM = {signal: _FULL_SCALE_DBM + 20 * log10(signal / _FULL_SCALE) for signal in range(1, _FULL_SCALE + 1)}

_DRAWS = (1 << 30) - 35
"""A prime, so that multiplying by any smaller number shuffles the numbers below it."""
_ERRORS = 1 << 13
"""A timing error is one of so many, which are all as likely. The largest is 3.8 standard deviations."""

_UPTIMES = range(3600 * feeds.CLOCK_HZ, 10 * 86_400 * feeds.CLOCK_HZ)
_RATES = range(feeds.CLOCK_HZ - 240, feeds.CLOCK_HZ + 240)
"""At time 0 a free clock has run for up to ten days. It is up to 20 parts in a million fast or slow."""


def transmissions(
    aircraft: Aircraft, frames: list[SentFrame], truths: Iterable[TruthRow | None]
) -> list[Transmission]:
    """Those frames, which are all of one steady span, each with where the aircraft really is as it leaves.

    This is `aircraft.position` for many instants: the ramps are looked up once for all of them.
    """
    if not (north := _line(aircraft, "latitude")) or not (east := _line(aircraft, "longitude")):
        return []
    latitude, north_rate, north_since = north
    longitude, east_rate, east_since = east
    feet, climb, climb_since = _line(aircraft, "gnss_height") or _line(aircraft, "altitude") or (0.0, 0.0, 0)
    id, address, sent = aircraft.id, aircraft.address, list[Transmission]()
    for (time, frame), truth in zip(frames, truths, strict=False):
        height = (feet + climb * (time - climb_since)) * FOOT
        point = earth_centred(
            latitude + north_rate * (time - north_since), longitude + east_rate * (time - east_since), height
        )
        sent.append((time, id, frame, point, radio_horizon(height), crc32(frame, time + address) >> 2, truth))
    return sent


def _line(aircraft: Aircraft, name: str) -> tuple[float, float, int] | None:
    """A true value, its change in a nanosecond, and the time at which it has that value."""
    if (flight := aircraft.flight) and (ramp := flight.truth.ramps.get(name)):
        return ramp.value, ramp.rate / SECOND, flight.start + ramp.since
    return None if (value := aircraft.true_value(name, aircraft.now)) is None else (value, 0.0, 0)


class Receiver:
    def __init__(self, settings: ReceiverSettings, seed: int) -> None:
        self.settings = settings
        self.position = Position(settings.latitude, settings.longitude, settings.height)
        self._point = earth_centred(*self.position)
        self._horizon = radio_horizon(settings.height)
        self._range = NAUTICAL_MILE * float(
            limits.RECEIVER_RANGE if settings.range is None else settings.range
        )
        random = Random(f"{seed} receiver {settings.name}")
        self._shuffle = random.randrange(1, _DRAWS)
        self._has_gps = settings.clock == "gps"
        self._uptime = random.choice(_UPTIMES)
        self._rate = SECOND if self._has_gps else random.choice(_RATES)
        """By how much its stamp rises in a second."""

    def hear(self, sent: Iterable[Transmission], utc: int) -> list[HeardFrame]:
        """Those that it hears, in order of arrival. `utc` is that of time 0, in nanoseconds since 1970.

        The timing error is a part of the arrival, so that the stamps rise as those of a real receiver do.
        """
        site, own_horizon, farthest, shuffle = self._point, self._horizon, self._range, self._shuffle
        lost, errors, rate = round(self.settings.loss * _DRAWS), self._errors, self._rate / SECOND
        second = next_second = first_stamp = 0
        heard = []
        for time, id, frame, point, horizon, chance, truth in sent:
            distance = dist(point, site)
            draw = chance * shuffle % _DRAWS
            if draw < lost or distance > horizon + own_horizon or distance > farthest:
                continue
            # Here `floor` takes half the time of `round`.
            measured = time + (floor(distance * _NS_PER_METRE + 0.5) + errors[draw % _ERRORS])
            if not second <= measured < next_second:
                second, first_stamp = self._second_of(measured, utc)
                next_second = second + SECOND
            stamp = first_stamp + floor((measured - second) * rate) & feeds.STAMP_MASK
            signal = (
                floor(_SIGNAL_AT_A_METRE / distance + 0.5) if distance > _FULL_SCALE_RANGE else _FULL_SCALE
            )
            heard.append((measured if measured > time else time + 1, id, frame, stamp, signal, truth))
        heard.sort(key=itemgetter(0))
        return heard

    def reach(self, height: float) -> float:
        """The metres to which it hears an aircraft at that height, in metres."""
        return min(self._horizon + radio_horizon(height), self._range)

    def reaches(self, position: Position) -> bool:
        return dist(earth_centred(*position), self._point) <= self.reach(position.height)

    def _second_of(self, time: int, utc: int) -> tuple[int, int]:
        """The start of the second that a time is in, and the stamp then. From there stamps rise evenly."""
        if self._has_gps:
            start = time - (utc + time) % SECOND
            return start, feeds.gps_stamp(utc + start)
        seconds = time // SECOND
        return seconds * SECOND, self._uptime + seconds * self._rate

    @cached_property
    def _errors(self) -> list[int]:
        return [round(self.settings.timing_error * each) for each in _normal_quantiles()]


@cache
def _normal_quantiles() -> list[float]:
    normal = NormalDist()
    return [normal.inv_cdf((place + 0.5) / _ERRORS) for place in range(_ERRORS)]
