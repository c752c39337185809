"""ADS-B Out as the transponder uses it: its registers, and the squitters that fall in a span of time.

It must observe each change of its input, and its own timers. Between two of those only the position
and its altitude move, so all else is worked out once, and only if it is asked for.
"""

from collections.abc import Callable, Iterator, Mapping

from xpdr.schemas.adsb import Adsb
from xpdr.schemas.wiring.profile import LabelPort
from xpdr.unit.adsb import contents
from xpdr.unit.adsb.contents import CONTENTS, AdsbState, Cockpit
from xpdr.unit.adsb.rates import SquitterKind, SquitterRates
from xpdr.unit.adsb.state import AdsbStateBuilder
from xpdr.unit.gfm import Gfm
from xpdr.unit.rules import Rules
from xpdr.unit.timetable import SquitterSeries
from xpdr.wire import squitters
from xpdr.wire.exact import NEVER, SECOND
from xpdr.wire.uplink import Uplink

ADVISORY = 0x30
"""The register that 61 subtype 2 is made from, which stands for that squitter."""

POSITIONS = 0x05, 0x06

_REGISTERS = {
    SquitterKind.VELOCITY: 0x09,
    SquitterKind.IDENTIFICATION: 0x08,
    SquitterKind.EMERGENCY_STATUS: 0x61,
    SquitterKind.ADVISORY: ADVISORY,
    SquitterKind.TARGET_STATE: 0x62,
    SquitterKind.OPERATIONAL_STATUS: 0x65,
}
_NO_HEIGHT = -1, 0
_FED_TIME = 10 * SECOND
_FLYING_KNOTS, _TAXIING_KNOTS, _FLYING_FEET = 100, 50, 50


class AdsbOut:
    state: AdsbState

    def __init__(
        self,
        address: int,
        settings: Adsb,
        gfm: Gfm,
        loaded: Mapping[int, int],
        altitude_code: Callable[[int], int],
    ) -> None:
        self.due = NEVER
        self.is_fed = False
        """Whether 05 and 06 were loaded lately: bit 34 of register 10."""
        self.overrules_ground = False
        self.settings = settings
        self.tracker = AdsbStateBuilder(settings, gfm)
        self.sensors = self.tracker.sensors
        self.rates = SquitterRates(settings)
        self._gfm, self._loaded, self._altitude_code = gfm, loaded, altitude_code
        self._series = {kind: SquitterSeries(address, kind.value) for kind in SquitterKind}
        self._composed: dict[int, int] = {}
        self._height = _NO_HEIGHT
        """The word that 05's altitude was last made from, and its bits."""
        self._height_port: LabelPort | None = None
        self.position_ports: list[LabelPort] = []
        """The labels whose latest words each position squitter needs."""
        self._positions = self._series[SquitterKind.POSITION]
        self._paced: object = None

    def sense(self, now: int) -> frozenset[str]:
        """The first half of following a change. It gives the parameters that changed, for `observe`."""
        sensors = self.sensors
        changed = sensors.refresh(now)
        if changed and self.settings.ground_override:
            is_fast = any(speed is not None and speed > _FLYING_KNOTS for speed in sensors.speeds())
            self.overrules_ground = is_fast or (sensors["radio_height"] or 0) > _FLYING_FEET
        return changed

    @property
    def seems_on_ground(self) -> bool:
        """For an aircraft with no ground switch."""
        height, speeds = self.sensors["radio_height"], self.sensors.speeds()
        limit = _TAXIING_KNOTS if height is None else _FLYING_KNOTS
        return (height or 0) < _FLYING_FEET and all(speed is not None and speed < limit for speed in speeds)

    def observe(
        self, changed: frozenset[str], cockpit: Cockpit, rules: Rules, now: int, timers: tuple[int, ...]
    ) -> None:
        """`timers` are the times at which the cockpit changes by itself."""
        state = self.tracker.follow(changed, cockpit, rules, now)
        height = self.sensors.readings["gnss_height" if state.uses_gnss_height else "altitude"]
        self._height, self._height_port = _NO_HEIGHT, height.port if height.valid else None
        self.position_ports = self.tracker.navigator.ports + (
            [self._height_port] if self._height_port else []
        )
        filled, fed_until = self._filled(state), state.last_position + _FED_TIME
        self.is_fed = now < fed_until or all(bds in filled for bds in POSITIONS)
        paced = state, filled, self.tracker.surface.rate, rules
        if paced != self._paced or now >= self.due:
            self.state, self._paced, self._rules = state, paced, rules
            self._composed.clear()
            rates = self.rates.choose(*paced[:3], now)
            for kind, series in self._series.items():
                rate = rates.get(kind)
                series.set_rate(
                    rate and rules.squitter_rate(rate), now, is_urgent=kind is SquitterKind.ADVISORY
                )
        for bds in [bds for bds in self._composed if not changed.isdisjoint(CONTENTS[bds].parameters)]:
            del self._composed[bds]
        timers += (fed_until, *self.tracker.timers, *self.rates.timers)
        self.due = min(time for time in (*timers, NEVER) if time > now)

    def obey(self, uplink: Uplink, now: int) -> None:
        """It takes effect at the next `observe`, which is due at once."""
        self.tracker.surface.obey(uplink, now)
        self.due = now

    def settle(self, now: int) -> None:
        """Likewise."""
        self.rates.settle()
        self.due = now

    def _filled(self, state: AdsbState) -> list[int]:
        sensors = self.sensors
        has_data = {
            0x05: state.has_position,
            0x06: state.has_position,
            0x08: state.cockpit.flight_id,
            0x09: sensors.velocity or contents.sends_air_velocity(sensors, self.settings),
            0x62: contents.has_targets(sensors, self.settings),
        }
        return [bds for bds in squitters.REGISTERS if self._loaded.get(bds, has_data.get(bds))]

    def read(self, bds: int, now: int) -> int:
        state = self.state
        if (me := self._composed.get(bds)) is None:
            me = self._composed[bds] = CONTENTS[bds].compose(state, self.sensors, self.settings)
        if bds == 0x05:
            me |= self._altitude(now)
        if bds in POSITIONS and state.has_position:
            odd = self._rules.cpr_format(self._positions.count(now))
            yz, xz = self._rules.encode_position(*self.tracker.navigator.steps_at(now), odd, bds == 0x06)
            me |= odd << 34 | yz << 17 | xz
        return me

    def _altitude(self, now: int) -> int:
        port = self._height_port
        word = self._gfm.buses.arrivals[port].word if port else 0
        if word != self._height[0]:
            self._height = word, self._altitude_bits(now)
        return self._height[1]

    def _altitude_bits(self, now: int) -> int:
        if self.state.uses_gnss_height and (feet := self._gfm.read("gnss_height", now).value) is not None:
            return squitters.ALTITUDE.encode(feet)
        return squitters.ALTITUDE.from_reply(self._altitude_code(now))

    @property
    def advisory(self) -> int:
        return squitters.ADVISORY.encode() | self.rates.advisory

    @property
    def sends_surface_positions(self) -> bool:
        return self.state.on_surface and self._positions.rate is not None

    def instants(self, start: int, end: int) -> Iterator[tuple[int, list[int]]]:
        """Each register, with the times after `start` and up to `end` at which it is sent."""
        for kind, series in self._series.items():
            if series.rate and (times := series.between(start, end)):
                yield _REGISTERS.get(kind) or (0x06 if self.state.on_surface else 0x05), times
