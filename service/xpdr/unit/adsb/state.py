"""The state that ADS-B's registers and rates are made from, and what it remembers from one input to the next.

Most of the state follows from the present inputs. The rest has a memory: the last position fix, whether the
aircraft stands still on the surface, commands from the ground, supersonic flight, and a change of intent.
"""

from collections.abc import Mapping
from functools import lru_cache
from math import cos, hypot, tau
from typing import Literal, NamedTuple

from xpdr.schemas.adsb import Adsb
from xpdr.schemas.wiring.profile import Carrier, LabelPort
from xpdr.unit.adsb.sensors import Sensors
from xpdr.unit.buses import Buses
from xpdr.unit.gfm import Gfm, ParameterReading
from xpdr.unit.rules import Rules
from xpdr.wire import quality
from xpdr.wire.cpr import TURN, LatLon
from xpdr.wire.exact import NEVER, SECOND, nearest
from xpdr.wire.geodesy import displacement
from xpdr.wire.quality import Integrity
from xpdr.wire.registers import SELECTED_VERTICAL_INTENTION


class UnitStatus(NamedTuple):
    """What ADS-B takes from the rest of the transponder."""

    is_transmitting: bool
    reports_altitude: bool
    on_ground: bool
    """What CA says."""
    on_surface: bool
    """Whether the squitters have the surface format."""
    squawk: str
    alert: bool
    ident: bool
    flight_id: int
    """Register 20, without its first byte."""
    acas_operational: bool
    advisory: int
    """Register 30, without its first byte."""
    ra_active: bool


class PositionQuality(NamedTuple):
    airborne: Integrity
    surface: Integrity
    nac_p: int
    gva: int
    sil: int


class AdsbState(NamedTuple):
    """All that the registers and the rates depend on, beside the values of the parameters."""

    unit: UnitStatus
    quality: PositionQuality
    used: Mapping[str, str]
    """By field, the parameter that it comes from."""
    has_position: bool
    has_altitude: bool
    uses_gnss_height: bool
    on_surface: bool
    low_rate: bool
    supersonic: bool
    intent_change: bool
    last_position: int
    """When it last had a position. NEVER while it has one, and −NEVER if it never had."""
    last_altitude: int
    """The same for the altitude."""


_INTENT_TIME = 18 * SECOND
_SUPERSONIC, _SUBSONIC = 1022, 1000
"""Register 09 changes to steps of 4 kt above the first speed, and changes back below the second."""

_INTENT_PARAMETERS = frozenset(SELECTED_VERTICAL_INTENTION.parameters)
_QUALITY_PARAMETERS = frozenset(("integrity_limit", "horizontal_accuracy", "vertical_accuracy"))
_UNKNOWN_QUALITY = PositionQuality(quality.AIRBORNE[-1], quality.SURFACE[-1], nac_p=0, gva=0, sil=0)


class AdsbStateBuilder:
    def __init__(self, settings: Adsb, gfm: Gfm, sensors: Sensors) -> None:
        self.position = PositionExtrapolator(gfm.buses)
        self.surface = SurfaceMode()
        self._settings, self._gfm, self._sensors = settings, gfm, sensors
        self._quality = _UNKNOWN_QUALITY
        self._quality_basis: tuple[bool, bool, Rules] | None = None
        self._supersonic = False
        self._register_40 = self._intent_change_until = 0

    @property
    def timers(self) -> tuple[int, ...]:
        """The times at which the state can change with no input."""
        return self._intent_change_until, *self.position.timers, *self.surface.timers

    def update(self, changed: frozenset[str], unit: UnitStatus, rules: Rules, now: int) -> AdsbState:
        """`changed` has the parameters that have changed since the last call."""
        sensors, position, surface = self._sensors, self.position, self.surface
        position.update(
            sensors.readings["latitude"], sensors.readings["longitude"], now, rules.keeps_lost_fix
        )
        surface.update(unit.on_surface, position.fix, now)
        if changed:
            position.set_velocity(sensors.velocity)
            self._update_supersonic()
        if not changed.isdisjoint(_INTENT_PARAMETERS):
            self._update_intent(now)

        has_altitude = unit.reports_altitude and "altitude" in sensors.used
        has_height = unit.reports_altitude and "gnss_height" in sensors.used
        uses_gnss_height = position.is_known and has_height and not has_altitude
        basis = position.is_known, uses_gnss_height, rules
        if basis != self._quality_basis or not changed.isdisjoint(_QUALITY_PARAMETERS):
            self._quality_basis = basis
            self._quality = self._assess(uses_gnss_height, rules) if position.is_known else _UNKNOWN_QUALITY
        valid_until = sensors.valid_until
        return AdsbState(
            unit=unit,
            quality=self._quality,
            used=sensors.used,
            has_position=position.is_known,
            has_altitude=has_altitude,
            uses_gnss_height=uses_gnss_height,
            on_surface=unit.on_surface,
            low_rate=surface.rate == "low",
            supersonic=self._supersonic,
            intent_change=now < self._intent_change_until,
            last_position=NEVER
            if position.is_known
            else min(valid_until["latitude"], valid_until["longitude"]),
            last_altitude=valid_until["altitude"] if unit.reports_altitude else -NEVER,
        )

    def _update_supersonic(self) -> None:
        if self._sensors.velocity:
            speed = max(map(abs, self._sensors.velocity))
        else:
            speed = abs(float(self._sensors.value_for("airspeed") or 0))
        self._supersonic = speed >= _SUBSONIC if self._supersonic else speed > _SUPERSONIC

    def _update_intent(self, now: int) -> None:
        """A field of register 40 that only becomes valid or invalid is no change of intent."""
        old, new = self._register_40, self._gfm.for_sensors().load(SELECTED_VERTICAL_INTENTION, now)
        self._register_40 = new
        for field in SELECTED_VERTICAL_INTENTION.fields:
            if (old ^ new) & field.mask and field.valid(old) and field.valid(new):
                self._intent_change_until = now + _INTENT_TIME

    def _assess(self, uses_gnss_height: bool, rules: Rules) -> PositionQuality:
        sensors = self._sensors
        limit = sensors["integrity_limit"]
        return PositionQuality(
            airborne=rules.integrity(
                quality.WITH_GNSS_HEIGHT if uses_gnss_height else quality.AIRBORNE, limit
            ),
            surface=rules.integrity(quality.SURFACE, limit),
            nac_p=0 if sensors.has_failed_satellite else quality.nac_p(sensors["horizontal_accuracy"]),
            gva=quality.gva(sensors["vertical_accuracy"]),
            sil=self._settings.sil,
        )


# The position. Its angles are in steps, of which `TURN` make a circle.

_LONGEST_EXTRAPOLATION = 2 * SECOND
_PAIRING_TIME = SECOND // 20
"""The coarse and the fine word of one fix come within this time of each other."""
_KNOT = TURN / (360 * 60 * 3600 * SECOND)
"""A knot, in steps of latitude for each nanosecond."""
_POLE = TURN // 4


class PositionExtrapolator:
    """Gives the position at any instant: the last fix, carried forward by the ground velocity."""

    __slots__ = ("_east", "_latitude", "_longitude", "_north", "is_known")

    def __init__(self, buses: Buses) -> None:
        self.is_known = False
        self._latitude, self._longitude = _Coordinate(buses), _Coordinate(buses)
        self._north = self._east = 0.0

    @property
    def ports(self) -> list[LabelPort]:
        """The labels that the position comes from."""
        coordinates = self._latitude, self._longitude
        return [port for each in coordinates if each.carrier for port in each.carrier.ports]

    @property
    def timers(self) -> tuple[int, int]:
        return self._latitude.held_until, self._longitude.held_until

    def update(
        self, latitude: ParameterReading, longitude: ParameterReading, now: int, keeps_lost_fix: bool
    ) -> None:
        if latitude.valid and longitude.valid and latitude.carrier and longitude.carrier:
            self.is_known = True
            self._latitude.update(latitude.carrier, now)
            self._longitude.update(longitude.carrier, now)
        else:
            self.is_known = self.is_known and keeps_lost_fix
            self._latitude.carrier = self._longitude.carrier = None

    def set_velocity(self, velocity: tuple[float, float] | None) -> None:
        north, east = velocity or (0, 0)
        self._north, self._east = north * _KNOT, east * _KNOT

    @property
    def fix(self) -> LatLon | None:
        """The position in degrees at the last `update`, not carried forward."""
        if not self.is_known:
            return None
        (latitude, _), (longitude, _) = self._latitude.held, self._longitude.held
        return latitude * 360 / TURN, longitude * 360 / TURN

    def steps_at(self, now: int) -> tuple[int, int]:
        latitude, since = self._latitude.at(now)
        latitude += round(self._north * min(now - since, _LONGEST_EXTRAPOLATION))
        longitude, since = self._longitude.at(now)
        if self._east and abs(latitude) != _POLE:
            east = self._east * min(now - since, _LONGEST_EXTRAPOLATION)
            longitude += round(east / cos(latitude * tau / TURN))
        if abs(latitude) > _POLE:  # It has flown over the pole, and is going down the other side.
            return 2 * (_POLE if latitude > 0 else -_POLE) - latitude, longitude + TURN // 2
        return latitude, longitude


class _Coordinate:
    """Latitude or longitude. A value is its steps, and the time at which its word came."""

    __slots__ = ("_buses", "_scale", "carrier", "held", "held_until")

    def __init__(self, buses: Buses) -> None:
        self._buses = buses
        self.carrier: Carrier | None = None
        self.held = 0, 0
        """The last whole fix."""
        self.held_until = 0

    def update(self, carrier: Carrier, now: int) -> None:
        """A new coarse word with an old fine one could be 19 m off. So a lone word waits for its partner."""
        times = [self._buses.arrivals[port].time for port in carrier.ports]
        is_same_carrier = self.carrier is carrier
        self.carrier, self._scale, self.held_until = carrier, _scale(carrier), 0
        latest = self.at(now)
        is_lone_word = min(times) + _PAIRING_TIME < max(times) == now
        if is_same_carrier and is_lone_word and latest[0] != self.held[0]:
            self.held_until = now + _PAIRING_TIME
        else:
            self.held = latest

    def at(self, now: int) -> tuple[int, int]:
        """Reads the words themselves, because those of a moving position change between two updates."""
        if (carrier := self.carrier) is None or now < self.held_until:
            return self.held
        arrivals = self._buses.arrivals
        coarse, fine = arrivals[carrier.ports[0]], arrivals[carrier.ports[-1]]
        steps = carrier.steps((coarse.word, fine.word))
        if isinstance(steps, str):
            return self.held
        gain, divisor = self._scale
        return nearest(steps * gain, divisor), coarse.time


@lru_cache(maxsize=256)
def _scale(carrier: Carrier) -> tuple[int, int]:
    """The ratio of the carrier's step to ours."""
    return (carrier.step * TURN / 360).as_integer_ratio()


# The surface

SurfaceRate = Literal["high", "low"]

_STILL_METRES = 10
_STILL_TIME = 30 * SECOND
_RATE_COMMANDS: dict[int, SurfaceRate] = {1: "high", 2: "low"}
"""By RCS. The other codes are reserved (DO-181E §2.2.23.1.7.2)."""
_COMMAND_TIME = 60 * SECOND


class SurfaceMode:
    """Whether the surface format is in use, and at which rate.

    An aircraft that stays within 10 m for 30 s changes to the low rate, until it has moved 10 m from there.
    An interrogation with DI=2 can command the format and the rate for a time.
    """

    def __init__(self) -> None:
        self.rate: SurfaceRate = "high"
        self._commanded_rate: SurfaceRate = "high"
        self._rate_commanded_until = 0
        self._reference: LatLon | None = None
        """Where the aircraft was when it last counted as moving, or when the low rate began."""
        self._is_still = False
        self._still_at = NEVER

    @property
    def timers(self) -> tuple[int, ...]:
        return self._rate_commanded_until, self._still_at

    def obey(self, rcs: int, now: int) -> None:
        if rcs in _RATE_COMMANDS:
            self._commanded_rate, self._rate_commanded_until = _RATE_COMMANDS[rcs], now + _COMMAND_TIME

    def update(self, on_surface: bool, position: LatLon | None, now: int) -> None:
        if position is None or not on_surface:
            self._reference, self._is_still, self._still_at = None, False, NEVER
        elif self._reference is None or hypot(*displacement(self._reference, position)) > _STILL_METRES:
            self._reference, self._is_still, self._still_at = position, False, now + _STILL_TIME
        elif now >= self._still_at:
            self._reference, self._is_still, self._still_at = position, True, NEVER
        if now < self._rate_commanded_until:
            self.rate = self._commanded_rate
        else:
            self.rate = "low" if self._is_still else "high"
