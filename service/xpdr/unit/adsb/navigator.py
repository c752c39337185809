"""The position at any instant: the last fix, carried forward by the ground velocity."""

from functools import lru_cache
from math import cos, tau

from xpdr.schemas.wiring.profile import Carrier, Port
from xpdr.unit.gfm.buses import Buses
from xpdr.unit.gfm.parameters import Reading
from xpdr.wire.cpr import TURN, LatLon
from xpdr.wire.exact import SECOND

_LONGEST_CARRY = 2 * SECOND
_PAIRING = SECOND // 20
"""The coarse and the fine word of one fix come within this time of each other."""
_KNOT = TURN / (360 * 60 * 3600 * SECOND)
"""In steps of latitude in a nanosecond."""


Coordinate = tuple[int, int]
"""Steps, of which `TURN` make a circle, and when its word came."""


@lru_cache(maxsize=256)
def _scale(carrier: Carrier) -> tuple[int, int]:
    return (carrier.step * TURN / 360).as_integer_ratio()


class _Axis:
    """Latitude or longitude."""

    __slots__ = ("_buses", "_scale", "carrier", "held", "held_until")

    def __init__(self, buses: Buses) -> None:
        self._buses = buses
        self.carrier: Carrier | None = None
        self.held: Coordinate = 0, 0
        self.held_until = 0

    def follow(self, carrier: Carrier, now: int) -> None:
        """Half of a new fix would be up to 19 m off, so the last one stands in until the other word comes."""
        times = [self._buses.arrivals[port].time for port in carrier.ports]
        was_followed, self.carrier, self.held_until = self.carrier is carrier, carrier, 0
        self._scale = _scale(carrier)
        latest = self.at(now)
        if was_followed and latest[0] != self.held[0] and min(times) + _PAIRING < max(times) == now:
            self.held_until = now + _PAIRING
        else:
            self.held = latest

    def at(self, now: int) -> Coordinate:
        if (carrier := self.carrier) is None or now < self.held_until:
            return self.held
        arrivals = self._buses.arrivals
        first, last = arrivals[carrier.ports[0]], arrivals[carrier.ports[-1]]
        steps = carrier.steps((first.word, last.word))
        if isinstance(steps, str):
            return self.held
        gain, divisor = self._scale
        return (2 * steps * gain + divisor) // (2 * divisor), first.time


class Navigator:
    __slots__ = ("_east", "_latitude", "_longitude", "_north", "has_position")

    def __init__(self, buses: Buses) -> None:
        self.has_position = False
        self._latitude, self._longitude = _Axis(buses), _Axis(buses)
        self._north = self._east = 0.0

    @property
    def ports(self) -> list[Port]:
        """Those that the position comes from."""
        axes = self._latitude, self._longitude
        return [port for axis in axes if axis.carrier for port in axis.carrier.ports]

    @property
    def timers(self) -> tuple[int, int]:
        return self._latitude.held_until, self._longitude.held_until

    def follow(self, latitude: Reading, longitude: Reading, now: int, keeps_lost_fix: bool) -> None:
        if latitude.valid and longitude.valid and latitude.carrier and longitude.carrier:
            self.has_position = True
            self._latitude.follow(latitude.carrier, now)
            self._longitude.follow(longitude.carrier, now)
        else:
            self.has_position &= keeps_lost_fix
            self._latitude.carrier = self._longitude.carrier = None

    def set_velocity(self, velocity: tuple[float, float] | None) -> None:
        north, east = velocity or (0, 0)
        self._north, self._east = north * _KNOT, east * _KNOT

    @property
    def fix(self) -> LatLon | None:
        """As its words had it when they were last looked at."""
        if not self.has_position:
            return None
        return self._latitude.held[0] * 360 / TURN, self._longitude.held[0] * 360 / TURN

    def steps_at(self, now: int) -> tuple[int, int]:
        latitude, since = self._latitude.at(now)
        latitude += round(self._north * min(now - since, _LONGEST_CARRY))
        longitude, since = self._longitude.at(now)
        if self._east and 4 * abs(latitude) != TURN:
            longitude += round(self._east * min(now - since, _LONGEST_CARRY) / cos(latitude * tau / TURN))
        if 4 * abs(latitude) > TURN:  # over the pole
            return (TURN if latitude > 0 else -TURN) // 2 - latitude, longitude + TURN // 2
        return latitude, longitude
