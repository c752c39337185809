"""The reference: a transponder of our own that hears the recorded bus, and remembers what it could have sent.

Replies are compared in *parts*. A part is a register, or the altitude or the squawk of a reply's header.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from operator import eq, ge, le
from typing import NamedTuple

from xpdr.judges.bus_replay import BusReplay, ReplayedWord
from xpdr.schemas.replies import FieldState
from xpdr.schemas.wiring.profile import LabelPort
from xpdr.sim import views
from xpdr.sim.aircraft import Aircraft
from xpdr.wire import squitters
from xpdr.wire.codes import decode_altitude, decode_flight_id, decode_squawk
from xpdr.wire.exact import NEVER, SECOND, plain
from xpdr.wire.fields import Field
from xpdr.wire.registers import IDENTIFICATION, REGISTERS

ALTITUDE, SQUAWK = -1, -2
"""The numbers of the header's parts. A register's part has the register's own number."""

_HEADER_CODE = Field("code", (44, 56))
"""The 13 bits of an altitude or a squawk, taken as the lowest bits of an MB."""

_READING_PERIOD = SECOND // 10
"""A part can change with no new value on the bus, as when a label goes stale. So all are read this often."""
_LONGEST_EXPIRY = 5 * SECOND
"""Once the buses have been silent for so long, every label is stale, and nothing changes any more."""
_MEMORY = 10 * SECOND
"""More than the longest update interval, with the clocks' tolerance on either side."""

PortGroups = tuple[tuple[LabelPort, ...], ...]


class SentPart(NamedTuple):
    """One part of a frame that the real aircraft sent."""

    address: int
    time: float
    part: int | None
    """None for a register that the inspection could not identify."""
    bits: int
    frame: bytes
    is_certain: bool = True
    """False if the register's number was inferred from its content."""


@dataclass(frozen=True, eq=False)
class ComparedField:
    name: str
    field: Field
    port_groups: PortGroups
    """The field is compared once the log has had a label from each of these groups."""
    decode: Callable[[int], float | str | None]
    """Its value in the bits of its part. None is no data."""
    state: Callable[[], FieldState] | None = None
    """Which label the reference takes it from now, and what that label holds."""
    accepts: Callable[[int, int], bool] = eq
    """Whether the bits that were sent may stand for the reference's."""
    unit: str = ""


class ComparedPart(NamedTuple):
    number: int
    interval: int
    """Its update interval: how old its content may be, in nanoseconds."""
    read: Callable[[], int]
    """Its bits in the reference now."""
    fields: list[ComparedField]


def compared_parts(aircraft: Aircraft) -> dict[int, ComparedPart]:
    """The parts whose content follows from the buses, by their numbers."""
    return {part.number: part for part in (*_header_parts(aircraft), *_register_parts(aircraft))}


def _header_parts(aircraft: Aircraft) -> Iterator[ComparedPart]:
    altitude = ComparedField(
        "altitude",
        _HEADER_CODE,
        port_groups=(_ports(aircraft, "altitude"),),
        decode=decode_altitude,
        state=partial(views.altitude, aircraft),
        unit="ft",
    )
    squawk = ComparedField("squawk", _HEADER_CODE, _control_ports(aircraft, "squawk"), decode_squawk)
    yield ComparedPart(ALTITUDE, SECOND, lambda: aircraft.transponder.altitude_code(aircraft.now), [altitude])
    yield ComparedPart(SQUAWK, SECOND, lambda: aircraft.transponder.panel.squawk_code, [squawk])


def _register_parts(aircraft: Aircraft) -> Iterator[ComparedPart]:
    registers = aircraft.transponder.registers

    def part(bds: int, interval: int, fields: list[ComparedField]) -> ComparedPart:
        return ComparedPart(bds, interval, lambda: registers.read(bds, aircraft.now), fields)

    for bds, layout in registers.data.items():
        fields = [_register_field(aircraft, bds, field, *field.parameters) for field in layout.fields]
        yield part(bds, layout.interval or 0, fields)

    yield part(0x17, 5 * SECOND, _capability_bits(aircraft, 0x17))
    yield _installed_report(aircraft)

    characters = IDENTIFICATION["flight_id"]
    flight_id = ComparedField(
        "flight_id",
        characters,
        port_groups=_control_ports(aircraft, "flight_id"),
        decode=lambda mb: decode_flight_id(characters.code(mb)),
    )
    yield part(0x20, 5 * SECOND, [flight_id])

    if aircraft.transponder.adsb:
        # A unit may claim less integrity or accuracy than its GNSS receiver gives, but never more.
        # A higher type code claims less integrity, and a lower NACp less accuracy.
        type_code = _register_field(aircraft, 0x05, squitters.TYPE, "integrity_limit")
        nac_p = _register_field(aircraft, 0x62, squitters.TARGET_STATE["nac_p"], "horizontal_accuracy")
        yield part(0x05, 2 * SECOND, [replace(type_code, name="type_code", accepts=ge)])
        yield part(0x62, 2 * SECOND, [replace(nac_p, accepts=le)])


def _register_field(aircraft: Aircraft, bds: int, field: Field, *parameters: str) -> ComparedField:
    def decode(mb: int) -> float | None:
        value = field.value(mb)
        return None if value is None else plain(value)

    return ComparedField(
        field.name,
        field,
        port_groups=(_ports(aircraft, *parameters),),
        decode=decode,
        state=lambda: views.register(aircraft, bds).fields[field.name],
        unit=field.unit,
    )


def _capability_bits(aircraft: Aircraft, report: int) -> list[ComparedField]:
    """Any field of a listed register can set its bit, so the log must have the labels of them all."""
    compared = []
    for listed in aircraft.transponder.registers.data.values():
        bit = REGISTERS[report][f"register_{listed.bds:02x}"]
        port_groups = tuple(_ports(aircraft, *field.parameters) for field in listed.fields)
        compared.append(ComparedField(bit.name, bit, port_groups, decode=bit.code))
    return compared


def _installed_report(aircraft: Aircraft) -> ComparedPart:
    """Register 19 must list a register that has had data (DO-181E §2.2.25.3.2), and may list it sooner."""
    registers, bits = aircraft.transponder.registers, _capability_bits(aircraft, 0x19)
    required = 0

    def read() -> int:
        nonlocal required
        for bit, bds in zip(bits, registers.data, strict=True):
            if not required & bit.field.mask and registers.read(bds, aircraft.now):
                required |= bit.field.mask
        return registers.read(0x19, aircraft.now) & required

    return ComparedPart(0x19, 5 * SECOND, read, [replace(bit, accepts=ge) for bit in bits])


def _ports(aircraft: Aircraft, *parameters: str) -> tuple[LabelPort, ...]:
    return tuple(aircraft.profile.ports(parameters, aircraft.transponder.gfm.source))


def _control_ports(aircraft: Aircraft, name: str) -> PortGroups:
    """A control may need several labels, and have several sets of them. Group n has each set's nth label."""
    label_sets = [wire.ports for wire in aircraft.profile.controls if wire.name == name]
    if not label_sets:
        return ((),)  # No label is in an empty group, so the control is never compared.
    return tuple(zip(*label_sets, strict=False))


class ReferenceTransponder(BusReplay):
    def __init__(
        self,
        aircraft: Aircraft,
        words: Iterable[ReplayedWord],
        on_change: Callable[[ComparedPart, int, int], None] | None = None,
    ) -> None:
        """`on_change` is called with a part, the time and its new bits."""
        super().__init__(aircraft, words)
        self.parts = compared_parts(aircraft)
        self._on_change = on_change
        self._changes: dict[int, deque[tuple[int, int]]] = {number: deque() for number in self.parts}
        """Each part's recent changes, as times and bits."""
        self._parts_by_port: defaultdict[LabelPort, set[int]] = defaultdict(set)
        for part in self.parts.values():
            for port in (port for field in part.fields for group in field.port_groups for port in group):
                self._parts_by_port[port].add(part.number)
        self._first_heard: dict[LabelPort, int] = {}
        self._last_words: dict[LabelPort, int] = {}
        self._last_word_time = 0
        self._parts_to_read: set[int] = set()
        self._next_full_reading = 0

    def run_until(self, time: int) -> None:
        self.play_words(until=time)
        self.advance_clock(time)
        self._read(self.parts)

    def has_source(self, field: ComparedField, time: int) -> bool:
        """Whether the log had brought the field's labels by then. If not, they may be on another bus."""
        return all(
            any(self._first_heard.get(port, NEVER) <= time for port in group) for group in field.port_groups
        )

    def contents(self, part: ComparedPart, start: int, end: int) -> list[int]:
        """All the bits that the part held between the two times, the latest first."""
        held = []
        for time, bits in reversed(self._changes[part.number]):
            if time <= end:
                held.append(bits)
            if time <= start:
                break
        return held

    def note_word(self, port: LabelPort, word: int) -> None:
        self._last_word_time = self.aircraft.now
        if self._last_words.get(port) != word:
            self._last_words[port] = word
            self._first_heard.setdefault(port, self.aircraft.now)
            self._parts_to_read |= self._parts_by_port[port]

    def observe(self) -> int:
        now = self.aircraft.now
        if now >= self._next_full_reading:
            self._read(self.parts)
            self._next_full_reading = now + _READING_PERIOD
        elif self._parts_to_read:
            self._read(self._parts_to_read)
        return NEVER if now > self._last_word_time + _LONGEST_EXPIRY else self._next_full_reading

    def _read(self, numbers: Iterable[int]) -> None:
        now = self.aircraft.now
        for number in numbers:
            part, changes = self.parts[number], self._changes[number]
            bits = part.read()
            if changes and bits == changes[-1][1]:
                continue
            changes.append((now, bits))
            while len(changes) > 1 and changes[1][0] < now - _MEMORY:
                changes.popleft()
            if self._on_change:
                self._on_change(part, now, bits)
        self._parts_to_read.clear()
