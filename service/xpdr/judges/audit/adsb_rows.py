"""The rows that `--adsb` adds: what the squitters take from the buses."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from xpdr.judges.audit.rows import AuditRow, carriers_of
from xpdr.schemas.replies import FieldState
from xpdr.sim import views
from xpdr.sim.aircraft import Aircraft
from xpdr.unit.adsb.adsb_out import AdsbOut
from xpdr.unit.adsb.contents import CONTENTS
from xpdr.unit.adsb.sensors import SOURCES
from xpdr.unit.gfm import ParameterReading
from xpdr.wire import squitters
from xpdr.wire.exact import NEVER


class _Shown(NamedTuple):
    """A field whose code would tell a reader nothing, under another name and with another value."""

    name: str
    unit: str
    value: Callable[[AdsbOut], float]


def _degrees(name: str) -> _Shown:
    return _Shown(name, "deg", lambda adsb: round(float(adsb.sensors[name] or 0), 6))


_FIELDS = {
    0x05: ("cpr_latitude", "cpr_longitude", "nic_b"),
    0x09: ("east_velocity", "north_velocity", "vertical_rate", "height_difference"),
    0x62: (
        *("selected_altitude", "baro_setting", "selected_heading"),
        *("autopilot", "vnav", "altitude_hold", "approach", "lnav"),
    ),
    0x65: ("nac_p", "sil", "gva"),
}
"""Of an aircraft in the air. The altitude, squawk and flight ID are those of the replies."""
_SPOILT_BY = {"nac_p": ("integrity_limit",)}
"""A failure of these empties the field, though it does not need them."""
_SHOWN = {
    "cpr_latitude": _degrees("latitude"),
    "cpr_longitude": _degrees("longitude"),
    "nic_b": _Shown("nic", "", lambda adsb: adsb.state.quality.airborne.nic),
}


def adsb_rows(bench: Aircraft) -> Iterator[AuditRow]:
    if adsb := bench.transponder.adsb:
        yield from (_SquitterRow(bench, adsb, bds, name) for bds, names in _FIELDS.items() for name in names)


class _SquitterRow(AuditRow):
    def __init__(self, bench: Aircraft, adsb: AdsbOut, bds: int, field: str) -> None:
        self._adsb, self._register, self._field, self._shown = adsb, bds, field, _SHOWN.get(field)
        sources = [[carriers_of(bench, name) for name in source] for source in SOURCES[field]]
        super().__init__(bench, bds, self._shown.name if self._shown else field, sources)
        # A register is empty without its main data, so a field also hangs on the others' parameters.
        names = CONTENTS[bds].parameters.union(*SOURCES[field], _SPOILT_BY.get(field, ()))
        self._max_ages = {
            port: freshness.max_age
            for freshness, ports in bench.transponder.gfm.ports(tuple(sorted(names)))
            for port in ports
        }
        self.affected_by.update(self._max_ages, bench.profile.controls_by_port)

    def read(self) -> ParameterReading:
        _, reading = self._adsb.sensors.reading_for(self._field)
        until = self._next_expiry()
        if reading.valid and not self._is_sent():
            return reading._replace(reason=self.state().reason, until=until)
        return reading._replace(until=until)

    def _next_expiry(self) -> int:
        """From the labels, because the sensors do not take a new reading when a word is repeated."""
        arrivals = self.bench.transponder.gfm.buses.arrivals
        expiries = (arrivals[port].time + age for port, age in self._max_ages.items() if port in arrivals)
        return min((time for time in expiries if time >= self.bench.now), default=NEVER)

    def _is_sent(self) -> bool:
        if self._shown:  # the position is in every squitter of its kind
            return True
        me = self._adsb.read(self._register, self.bench.now)
        field = squitters.layout_of(self._register, me).by_name.get(self._field)
        return field is None or field.valid(me)

    def state(self) -> FieldState:
        state = views.register(self.bench, self._register).fields.get(self._field)
        if state is None:
            detail = "the layout for the surface lacks it"
            return FieldState(valid=False, code=0, value=None, unit="", reason="not_provided", detail=detail)
        if state.reason not in ("ok", "limited"):
            state.value = None  # a code for "unknown" is no value
        elif self._shown:
            state.value, state.unit = self._shown.value(self._adsb), self._shown.unit
        return state

    @property
    def max_age(self) -> int:
        name, _ = self._adsb.sensors.reading_for(self._field)
        return self.bench.transponder.gfm.freshness(name).max_age
