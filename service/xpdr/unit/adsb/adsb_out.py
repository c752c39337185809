"""ADS-B Out as the transponder uses it: its registers, and the squitters that fall in a span of time.

The transponder must call `observe` at each change of input, and at `due`. Between two such calls only the
position and its altitude can move. So the rest of a register is made once, when it is first read, and the
rates are chosen again only if the state has changed. A change shows in the very next squitter, which is
within the 100 ms that DO-260B §2.2.5.2 allows.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence

from xpdr.schemas.adsb import Adsb
from xpdr.schemas.wiring.ports import LabelPort
from xpdr.unit.adsb import contents
from xpdr.unit.adsb.contents import CONTENTS
from xpdr.unit.adsb.events import EVENT_REGISTER, EventScheduler
from xpdr.unit.adsb.rates import RateChooser, SquitterKind
from xpdr.unit.adsb.sensors import Sensors
from xpdr.unit.adsb.state import AdsbState, AdsbStateBuilder, UnitStatus
from xpdr.unit.gfm import Gfm
from xpdr.unit.rules import Rules
from xpdr.unit.timetable import ComingSquitters, SquitterSeries
from xpdr.wire import squitters
from xpdr.wire.cpr import LatLon
from xpdr.wire.exact import NEVER, SECOND

POSITIONS = 0x05, 0x06
SQUAWK = 0x100
"""Version 1's squawk goes by this number, since it is in no register of its own."""

_PERIODIC = {
    SquitterKind.POSITION: 0x05,
    SquitterKind.VELOCITY: 0x09,
    SquitterKind.IDENTIFICATION: 0x08,
    SquitterKind.TARGET_STATE: 0x62,
    SquitterKind.OPERATIONAL_STATUS: 0x65,
    SquitterKind.SQUAWK: SQUAWK,
}
_RECENT_POSITION_TIME = 10 * SECOND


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
        """`loaded` has the registers loaded from outside. `altitude_code` gives the replies' AC at a time."""
        self.settings = settings
        self.sensors = Sensors(gfm, settings)
        self.due = NEVER
        """When its next timer ends."""
        self.has_recent_position = False
        """Whether registers 05 and 06 had data in the last 10 s, which is bit 34 of register 10."""
        self.position_ports: list[LabelPort] = []
        """The labels whose latest words each position squitter needs."""
        self._gfm, self._loaded, self._altitude_code = gfm, loaded, altitude_code
        self._builder = AdsbStateBuilder(settings, gfm, self.sensors, loaded)
        self._rates = RateChooser(settings)
        self._rates_basis: object = None
        slots: dict[SquitterKind, int] = {
            kind: kind.value for kind in _PERIODIC if kind is not SquitterKind.SQUAWK
        }
        if settings.version == 1:
            slots[SquitterKind.SQUAWK] = SquitterKind.ADVISORY.value
        self._series = {kind: SquitterSeries(address, slot) for kind, slot in slots.items()}
        self._events = EventScheduler(address)
        self._coming = ComingSquitters()
        self._positions = self._series[SquitterKind.POSITION]
        self._composed: dict[int, int] = {}
        """The registers that have been made since they last changed."""
        self._altitude_port: LabelPort | None = None
        self._altitude_word: int | None = None
        self._altitude_bits = 0

    # Following a change

    def observe(self, unit: UnitStatus, rules: Rules, now: int, status_timers: tuple[int, ...]) -> None:
        """`status_timers` are the times at which `unit` would change with no input."""
        builder, changed = self._builder, self.sensors.refresh(now)
        state = builder.update(changed, unit, rules, now)
        self._choose_position_ports(state)
        filled, recent_until = self._filled(state), state.last_position + _RECENT_POSITION_TIME
        self.has_recent_position = now < recent_until or all(bds in filled for bds in POSITIONS)

        basis = state, filled, rules
        if basis != self._rates_basis or now >= self.due:
            self.state, self._rules, self._rates_basis = state, rules, basis
            self._composed.clear()
            self._set_rates(filled, now)
        for bds in list(self._composed):
            if not changed.isdisjoint(CONTENTS[bds].parameters):
                del self._composed[bds]

        self.due = NEVER
        for time in (*status_timers, recent_until, *builder.timers, *self._rates.timers):
            if now < time < self.due:
                self.due = time

    def obey(self, rcs: int, on_surface: bool, now: int) -> None:
        """Takes a command for the surface squitters. It acts at the next `observe`, which is due at once.

        RCS does nothing while the airborne format is in use (DO-181E §2.2.23.1.7.2).
        """
        if on_surface:
            self._builder.surface.obey(rcs, now)
        self.due = now

    def send_once(self, me: int | None, now: int) -> None:
        """Register 0A has been loaded with this, or given back."""
        self._events.load(me if self.state.unit.is_transmitting else None, now)
        self._coming = ComingSquitters()

    def settle(self, now: int) -> None:
        """Ends the events that its first input has started. That too acts at the next `observe`."""
        self._rates.settle()
        self.due = now

    def _choose_position_ports(self, state: AdsbState) -> None:
        altitude = self.sensors.readings["gnss_height" if state.uses_gnss_height else "altitude"]
        self._altitude_port = altitude.port if altitude.valid else None
        self._altitude_word = None
        self.position_ports = self._builder.position.ports
        if self._altitude_port:
            self.position_ports.append(self._altitude_port)

    def _filled(self, state: AdsbState) -> list[int]:
        """The registers that can start a squitter, because they have data or are loaded from outside."""
        sensors = self.sensors
        has_data = {
            0x05: state.has_position,
            0x06: state.has_position,
            0x08: state.flight_id,
            0x09: contents.has_velocity(state, sensors, self.settings),
            0x62: self.settings.version and self.settings.target_state and sensors.has_target,
        }
        return [bds for bds in squitters.REGISTERS if self._loaded.get(bds, has_data.get(bds))]

    def _set_rates(self, filled: list[int], now: int) -> None:
        chosen = self._rates.choose(self.state, filled, now)
        rates = {kind: self._rules.squitter_rate(rate) for kind, rate in chosen.items()}
        for kind, series in self._series.items():
            series.set_rate(rates.get(kind), now)
        self._events.set_rates(
            rates.get(SquitterKind.ADVISORY), rates.get(SquitterKind.EMERGENCY_STATUS), now
        )
        if not self.state.unit.is_transmitting:
            self._events.load(None, now)
        self._coming = ComingSquitters()

    # What it sends

    def read(self, bds: int, now: int) -> int:
        if (me := self._composed.get(bds)) is None:
            me = self._composed[bds] = CONTENTS[bds].compose(self.state, self.sensors, self.settings)
        if bds == 0x05 and self.state.airborne_positions_go_on:
            me |= self._altitude(now)
        if bds in POSITIONS and self.state.has_position:
            latitude, longitude = self._builder.position.steps_at(now)
            odd = self._rules.cpr_format(self._positions.count(now))
            yz, xz = self._rules.encode_position(latitude, longitude, odd, bds == 0x06)
            me |= odd << 34 | yz << 17 | xz  # These are bits 22, 23-39 and 40-56.
        return me

    def _altitude(self, now: int) -> int:
        """That of the replies (DO-181E §2.2.23.1.8), or else GNSS height. It is kept until its next word."""
        word = self._gfm.buses.arrivals[self._altitude_port].word if self._altitude_port else 0
        if word != self._altitude_word:
            feet = self.sensors.read("gnss_height", now).value if self.state.uses_gnss_height else None
            if feet is None:
                self._altitude_bits = squitters.ALTITUDE.from_reply(self._altitude_code(now))
            else:
                self._altitude_bits = squitters.ALTITUDE.encode(feet)
            self._altitude_word = word
        return self._altitude_bits

    def without_register(self, number: int) -> int:
        """The ME field of `SQUAWK`, or of register 61 subtype 2."""
        if number == SQUAWK:
            return squitters.SQUAWK.encode(squawk=self.state.unit.squawk)
        return squitters.ADVISORY.encode() | self._rates.advisory

    @property
    def fix(self) -> LatLon | None:
        """The position that its CPR codes were last made from. None if they may come from outside."""
        is_loaded = any(bds in self._loaded for bds in (*POSITIONS, EVENT_REGISTER))
        return None if is_loaded else self._builder.position.fix

    @property
    def sends_positions(self) -> bool:
        return self._positions.rate is not None

    def instants(self, start: int, end: int) -> tuple[Sequence[int], Sequence[int]]:
        """The times of the squitters in (`start`, `end`], in order, and their registers."""
        return self._coming.between(start, end, self._instants_by_register)

    def _instants_by_register(self, start: int, end: int) -> Iterator[tuple[int, list[int]]]:
        for kind, series in self._series.items():
            if series.rate and (times := series.between(start, end)):
                is_surface_position = series is self._positions and self.state.unit.on_surface
                yield 0x06 if is_surface_position else _PERIODIC[kind], times
        yield from self._events.instants(start, end)
