"""The position at any instant: the last fix, carried forward by the ground velocity."""

from functools import lru_cache
from math import cos, hypot, tau

from xpdr.schemas.adsb import Adsb
from xpdr.schemas.wiring.profile import Carrier, LabelPort
from xpdr.unit.adsb.contents import AdsbState, Cockpit, Quality
from xpdr.unit.adsb.sensors import Sensors
from xpdr.unit.buses import Buses
from xpdr.unit.gfm import Gfm, ParameterReading
from xpdr.unit.rules import Rules
from xpdr.wire import quality
from xpdr.wire.cpr import TURN, LatLon
from xpdr.wire.exact import NEVER, SECOND
from xpdr.wire.geodesy import displacement
from xpdr.wire.registers import SELECTED_VERTICAL_INTENTION
from xpdr.wire.uplink import Uplink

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
    def ports(self) -> list[LabelPort]:
        """Those that the position comes from."""
        axes = self._latitude, self._longitude
        return [port for axis in axes if axis.carrier for port in axis.carrier.ports]

    @property
    def timers(self) -> tuple[int, int]:
        return self._latitude.held_until, self._longitude.held_until

    def follow(
        self, latitude: ParameterReading, longitude: ParameterReading, now: int, keeps_lost_fix: bool
    ) -> None:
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


_STILL_METRES = 10
_STILL_TIME = 30 * SECOND

_FORMAT_COMMANDS = {1: 15 * SECOND, 2: 60 * SECOND, 3: 0}
"""By TCS: for how long the surface format is used."""
_RATE_COMMANDS = {
    1: ("high", 60 * SECOND),
    2: ("low", 60 * SECOND),
    3: ("none", 60 * SECOND),
    4: ("none", 120 * SECOND),
}
"""By RCS."""


class Surface:
    __slots__ = (
        "_commanded",
        "_commanded_until",
        "_forced_until",
        "_low",
        "_low_at",
        "_spot",
        "in_use",
        "rate",
    )

    def __init__(self) -> None:
        self.in_use = False
        self.rate = "high"
        self._forced_until = self._commanded_until = 0
        self._commanded = "high"
        self._spot: LatLon | None = None
        """Where the aircraft was when it last counted as moving, or when the low rate began."""
        self._low = False
        self._low_at = NEVER

    @property
    def timers(self) -> tuple[int, ...]:
        return self._forced_until, self._commanded_until, self._low_at

    def obey(self, uplink: Uplink, now: int) -> None:
        if uplink.tcs in _FORMAT_COMMANDS:
            self._forced_until = now + _FORMAT_COMMANDS[uplink.tcs]
        if uplink.rcs in _RATE_COMMANDS:
            self._commanded, span = _RATE_COMMANDS[uplink.rcs]
            self._commanded_until = now + span

    def observe(self, on_ground: bool, position: LatLon | None, now: int) -> None:
        self.in_use = on_ground or now < self._forced_until
        if position is None or not self.in_use:
            self._spot, self._low, self._low_at = None, False, NEVER
        elif self._spot is None or hypot(*displacement(self._spot, position)) > _STILL_METRES:
            self._spot, self._low, self._low_at = position, False, now + _STILL_TIME
        elif now >= self._low_at:
            self._spot, self._low, self._low_at = position, True, NEVER
        self.rate = self._commanded if now < self._commanded_until else "low" if self._low else "high"


_INTENT_TIME = 18 * SECOND
_SUPERSONIC, _SUBSONIC = 1022, 1000
"""Knots: above the first it changes to steps of 4 kt, and below the second back."""

_INTENT = frozenset(field.name for field in SELECTED_VERTICAL_INTENTION.fields)
_QUALITY = frozenset(("integrity_limit", "horizontal_accuracy", "vertical_accuracy"))
_UNKNOWN = Quality(quality.AIRBORNE[-1], quality.SURFACE[-1], 0, 0, 0)


class AdsbStateBuilder:
    def __init__(self, settings: Adsb, gfm: Gfm) -> None:
        self.sensors = Sensors(gfm)
        self.navigator = Navigator(gfm.buses)
        self.surface = Surface()
        self._settings, self._gfm = settings, gfm
        self._quality = _UNKNOWN
        self._quality_basis: object = None
        self._supersonic = False
        self._intent = self._intent_until = 0

    @property
    def timers(self) -> tuple[int, ...]:
        return self._intent_until, *self.navigator.timers, *self.surface.timers

    def follow(self, changed: frozenset[str], cockpit: Cockpit, rules: Rules, now: int) -> AdsbState:
        """`changed` is what the sensors' refresh gave."""
        sensors, navigator, surface = self.sensors, self.navigator, self.surface
        navigator.follow(
            sensors.readings["latitude"], sensors.readings["longitude"], now, rules.keeps_lost_fix
        )
        surface.observe(cockpit.on_ground, navigator.fix, now)
        if changed:
            navigator.set_velocity(sensors.velocity)
            speed = max(
                abs(float(part)) for part in sensors.velocity or (sensors.value_for("airspeed") or 0,)
            )
            self._supersonic = speed >= _SUBSONIC if self._supersonic else speed > _SUPERSONIC
        if not changed.isdisjoint(_INTENT):
            self._follow_intent(now)

        has_altitude = cockpit.reports_altitude and "altitude" in sensors.used
        has_height = cockpit.reports_altitude and "gnss_height" in sensors.used
        uses_gnss_height = navigator.has_position and has_height and not has_altitude
        basis = navigator.has_position, uses_gnss_height, rules
        if basis != self._quality_basis or not changed.isdisjoint(_QUALITY):
            self._quality_basis = basis
            self._quality = self._assess(uses_gnss_height, rules) if navigator.has_position else _UNKNOWN
        return AdsbState(
            cockpit,
            self._quality,
            sensors.used,
            navigator.has_position,
            has_altitude,
            uses_gnss_height,
            surface.in_use,
            surface.rate == "low",
            self._supersonic,
            now < self._intent_until,
            NEVER if navigator.has_position else min(sensors.lasted["latitude"], sensors.lasted["longitude"]),
            sensors.lasted["altitude"] if cockpit.reports_altitude else -NEVER,
        )

    def _follow_intent(self, now: int) -> None:
        """Data that comes or goes is no change of intent."""
        old, self._intent = self._intent, self._gfm.load(SELECTED_VERTICAL_INTENTION, now)
        for field in SELECTED_VERTICAL_INTENTION.fields:
            if (old ^ self._intent) & field.mask and field.valid(old & self._intent):
                self._intent_until = now + _INTENT_TIME

    def _assess(self, uses_gnss_height: bool, rules: Rules) -> Quality:
        sensors = self.sensors
        limit = sensors["integrity_limit"]
        return Quality(
            rules.integrity(quality.WITH_GNSS_HEIGHT if uses_gnss_height else quality.AIRBORNE, limit),
            rules.integrity(quality.SURFACE, limit),
            0 if sensors.has_failed_satellite else quality.nac_p(sensors["horizontal_accuracy"]),
            quality.gva(sensors["vertical_accuracy"]),
            self._settings.sil,
        )
