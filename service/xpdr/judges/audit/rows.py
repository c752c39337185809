"""The rows of an audit: each value that the transponder sends, and the labels that it comes from."""

from abc import ABC, abstractmethod
from collections.abc import Container, Iterator, Sequence

from xpdr.errors import one_of
from xpdr.schemas.replies import FieldState
from xpdr.schemas.wiring.profile import LabelPort
from xpdr.sim import views
from xpdr.sim.aircraft import Aircraft
from xpdr.unit.gfm import NO_DATA, ParameterReading
from xpdr.wire.exact import SECOND
from xpdr.wire.fields import Field

Carriers = Sequence[Sequence[LabelPort]]
"""The ways that one parameter or control can come, each with the labels that it needs."""

_CONTROLS = ("squawk", "flight_id")


class AuditRow(ABC):
    def __init__(
        self, bench: Aircraft, bds: int | None, name: str, sources: Sequence[Sequence[Carriers]]
    ) -> None:
        """Any one of the `sources` will do, if all of its parameters come."""
        self.bench, self.bds, self.name = bench, bds, name
        self._sources = sources
        self.ports = _ports_of([carriers for source in sources for carriers in source])
        self.affected_by = set(self.ports)
        """The labels whose words can change it."""

    @abstractmethod
    def read(self) -> ParameterReading:
        """At the bench's time."""

    @abstractmethod
    def state(self) -> FieldState:
        """The same with its value, and its reason in words. It is slower."""

    @property
    @abstractmethod
    def max_age(self) -> int:
        """How long its label may be silent, or may take to show up at the start."""

    def has_source(self, heard: Container[LabelPort]) -> bool:
        return any(all(_has_come(carriers, heard) for carriers in source) for source in self._sources)

    def lacking(self, heard: Container[LabelPort]) -> list[LabelPort]:
        """The labels for want of which it has no source."""
        absent = [each for source in self._sources for each in source if not _has_come(each, heard)]
        return [port for port in _ports_of(absent) if port not in heard]


def _has_come(carriers: Carriers, heard: Container[LabelPort]) -> bool:
    return any(all(port in heard for port in ports) for ports in carriers)


def _ports_of(parameters: Sequence[Carriers]) -> list[LabelPort]:
    return list(dict.fromkeys(port for carriers in parameters for ports in carriers for port in ports))


def carriers_of(bench: Aircraft, *parameters: str) -> Carriers:
    return [carrier.ports for carrier in bench.transponder.gfm.carriers(parameters)]


def reply_rows(bench: Aircraft) -> Iterator[AuditRow]:
    for bds, register in bench.transponder.registers.data.items():
        yield from (_FieldRow(bench, bds, field) for field in register.fields)
    yield _AltitudeRow(bench)
    wired = {wire.name for wire in bench.profile.controls}
    yield from (ControlRow(bench, name) for name in _CONTROLS if name in wired)


class _FieldRow(AuditRow):
    def __init__(self, bench: Aircraft, bds: int, field: Field) -> None:
        super().__init__(bench, bds, field.name, [[carriers_of(bench, *field.parameters)]])
        self._register, self._field = bds, field

    def read(self) -> ParameterReading:
        return self.bench.transponder.gfm.read_field(self._field, self.bench.now)

    def state(self) -> FieldState:
        return views.register(self.bench, self._register).fields[self.name]

    @property
    def max_age(self) -> int:
        return self.bench.transponder.gfm.freshness(self._field.parameters[0]).max_age


class _AltitudeRow(AuditRow):
    def __init__(self, bench: Aircraft) -> None:
        super().__init__(bench, None, "altitude", [[carriers_of(bench, "altitude")]])
        self.affected_by.update(bench.profile.controls_by_port)

    def read(self) -> ParameterReading:
        reading = self.bench.transponder.gfm.read("altitude", self.bench.now)
        is_switched_off = reading.valid and self.bench.transponder.panel.mode == "on"
        return reading._replace(reason="not_provided") if is_switched_off else reading

    def state(self) -> FieldState:
        return views.altitude(self.bench)

    @property
    def max_age(self) -> int:
        return self.bench.transponder.gfm.freshness("altitude").max_age


class ControlRow(AuditRow):
    """It is valid from the first words that set it, because a transponder keeps a control through silence."""

    max_age = 2 * SECOND

    def __init__(self, bench: Aircraft, name: str) -> None:
        self._wires = [wire for wire in bench.profile.controls if wire.name == name]
        super().__init__(bench, None, name, [[[wire.ports for wire in self._wires]]])

    @property
    def value(self) -> str | None:
        return getattr(self.bench.transponder.panel, self.name) if self.read().valid else None

    def read(self) -> ParameterReading:
        panel_bus = self.bench.transponder.panel_bus
        if wire := next((wire for wire in self._wires if wire in panel_bus.values), None):
            return ParameterReading("ok", port=wire.ports[-1])
        for port in self.ports:
            if port in panel_bus.words and (status := port.label.status(panel_bus.words[port])) != "normal":
                return ParameterReading(status, port=port)
        for wire in self._wires:
            if all(port in panel_bus.words for port in wire.ports) and wire.read(panel_bus.words) is None:
                return ParameterReading("bad_digit", port=wire.ports[-1])
        return NO_DATA

    def state(self) -> FieldState:
        reading = self.read()
        detail = None if reading.valid else self._detail(reading)
        return FieldState(
            valid=reading.valid, code=0, value=self.value, unit="", reason=reading.reason, detail=detail
        )

    def _detail(self, reading: ParameterReading) -> str:
        if reading.reason == "bad_digit":
            return "its labels hold a character that is not a letter, a digit or a space"
        if reading.port:
            return f"label {reading.port.label} has the status {reading.reason.replace('_', ' ')}"
        if unheard := self.lacking(self.bench.transponder.panel_bus.words):
            return views.unheard(unheard)
        return f"label {one_of(wire.ports[-1].label for wire in self._wires)} has not come after the others"
