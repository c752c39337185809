"""What ADS-B remembers of its input: the state that its registers are made from."""

from xpdr.schemas.adsb import Adsb
from xpdr.unit.adsb.contents import AdsbState, Cockpit, Quality
from xpdr.unit.adsb.navigator import Navigator
from xpdr.unit.adsb.sensors import Sensors
from xpdr.unit.adsb.surface import Surface
from xpdr.unit.gfm.manager import Gfm
from xpdr.unit.rules import Rules
from xpdr.wire import quality
from xpdr.wire.exact import NEVER, SECOND
from xpdr.wire.registers import SELECTED_VERTICAL_INTENTION

_INTENT_TIME = 18 * SECOND
_SUPERSONIC, _SUBSONIC = 1022, 1000
"""Knots: above the first it changes to steps of 4 kt, and below the second back."""

_INTENT = frozenset(field.name for field in SELECTED_VERTICAL_INTENTION.fields)
_QUALITY = frozenset(("integrity_limit", "horizontal_accuracy", "vertical_accuracy"))
_UNKNOWN = Quality(quality.AIRBORNE[-1], quality.SURFACE[-1], 0, 0, 0)


class Tracker:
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
