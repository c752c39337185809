"""The aircraft data for each field of a register, however the profile wires it.

A field that holds a number has a `LabelCase` for each label that feeds it, and Procedure 10 runs once for
each of those (section 5.3.3.2). A field of flags has a `DiscreteEncoder`.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple

from xpdr_client.procedures.bench import SLACK
from xpdr_client.procedures.declaration import Unit
from xpdr_client.procedures.ehs.values import ADDED, WORKED_OUT, FieldValue, codes_by_reading, values_for
from xpdr_client.procedures.equipment import AircraftData
from xpdr_client.procedures.results import Subject
from xpdr_client.procedures.spec.bits import ALL_BITS, ExpectedBits, FieldSpec, field_holds, field_is_empty
from xpdr_client.procedures.spec.registers import DATA_REGISTERS
from xpdr_client.procedures.spec.wiring import FlagSources, Side, Tap, WiringSpec, unit_factor
from xpdr_client.procedures.spec.words import EncodedWord, PortSpec, bits_set

TIME_OUT_TOLERANCE = 0.2
"""How far a time-out may be from that of DO-181E, which states no tolerance, in seconds."""


class UpdateRates(NamedTuple):
    """The paper's four UpdateRateValues, in seconds."""

    high: float
    medium: float
    standard: float
    low: float

    @property
    def non_compliant(self) -> float:
        """The rate of step 4. It is also the time-out of DO-181E."""
        return max(2.0, 2 * self.standard)

    @property
    def slowest_by_age(self) -> float:
        """The slowest rate that must keep a field valid by DO-181E, even if a word is late."""
        return round(self.non_compliant - TIME_OUT_TOLERANCE - SLACK, 3)


RATES = {0x40: UpdateRates(0.2, 0.5, 1.0, 1.1)} | dict.fromkeys(
    (0x50, 0x53, 0x60), UpdateRates(0.5, 0.8, 1.3, 1.4)
)


@dataclass(frozen=True)
class LabelCase:
    """One label, loaded into one field of one host register."""

    wiring: WiringSpec
    host: int
    field: FieldSpec
    port: PortSpec

    @cached_property
    def subject(self) -> Subject:
        return Subject(f"{self.host:X}", self.field.name, self.port.bus, str(self.port.label))

    @property
    def rates(self) -> UpdateRates:
        return RATES[self.host]

    @property
    def factor(self) -> Fraction:
        """Converts a value from the label's unit to the field's."""
        return unit_factor(self.port.label.unit, self.field.unit)

    @cached_property
    def values(self) -> list[FieldValue]:
        return values_for(self.host, self.field, self.port.label)

    @cached_property
    def max_value(self) -> AircraftData:
        valid = [value for value in self.values if value.code is not None]
        named = (value for value in valid if value.kind == "max")
        return self.data(next(named, None) or max(valid, key=lambda value: value.number))

    @cached_property
    def distinct_values(self) -> list[FieldValue]:
        """Valid values with different codes, the BasicValues first. All right units agree on the codes."""
        valid = [
            value
            for value in self.values
            if value.code is not None and not codes_by_reading(value, self.field)
        ]
        by_code: dict[int | None, FieldValue] = {}
        for value in sorted(valid, key=lambda value: value.kind != "basic"):
            by_code.setdefault(value.code, value)
        return list(by_code.values())

    @cached_property
    def valid_data(self) -> AircraftData:
        return self.data(self.distinct_values[0])

    @cached_property
    def has_finer_resolution(self) -> bool:
        return self.port.label.step * self.factor < self.field.step

    @cached_property
    def other_bits(self) -> ExpectedBits:
        """Zeros in the whole host register, except in the fields that this label feeds."""
        fed = [field for field in DATA_REGISTERS[self.host].fields if self.port in self.wiring.ports(field)]
        return ExpectedBits(ALL_BITS - sum(field.mask for field in fed), 0)

    @cached_property
    def secondary(self) -> PortSpec | None:
        """The same label from the secondary source. None if both sources are the same bus."""
        place = self.wiring.ports(self.field).index(self.port)
        port = self.wiring.ports(self.field, "secondary")[place]
        return None if port is self.port else port

    @property
    def lesser_cases(self) -> list["LabelCase"]:
        """The cases of the labels that the field falls back to after this one, best first."""
        cases = _cases_of(self.wiring, self.host, self.field)
        return [case for case in cases[cases.index(self) + 1 :] if case.is_testable]

    @property
    def is_testable(self) -> bool:
        return len(self.distinct_values) >= 2

    def of_kind(self, *kinds: str) -> Iterator[AircraftData]:
        return (self.data(value) for value in self.values if value.kind.startswith(kinds))

    def differing_from(self, data: AircraftData, side: Side = "primary") -> AircraftData:
        """Valid data that gives the field another code than `data` does."""
        others = (self.data(value, side=side) for value in self.distinct_values)
        return next(other for other in others if other.expected != data.expected)

    def data(self, value: FieldValue, status: str = "normal", side: Side = "primary") -> AircraftData:
        port = self.port if side == "primary" else self.secondary or self.port
        field = self.field
        code = value.code if status == "normal" else None
        expected = field_is_empty(field) if code is None else field_holds(field, code)
        word = port.encode(value.number / self.factor, status)
        codes = {} if code is None else codes_by_reading(value, field)
        return AircraftData(
            {port: word},
            expected,
            value.kind,
            value.origin,
            ours=value.origin in (ADDED, WORKED_OUT),
            by_reading={reading: field_holds(field, each) for reading, each in codes.items()},
        )


def cases_for(unit: Unit, host: int, field: FieldSpec) -> list[LabelCase]:
    """A case for each label that is wired to the field, best first. A field of flags has none."""
    return _cases_of(unit.wiring, host, field)


def best_case(unit: Unit, host: int, field: FieldSpec) -> LabelCase | None:
    return next((case for case in cases_for(unit, host, field) if case.is_testable), None)


@lru_cache(maxsize=256)
def _cases_of(wiring: WiringSpec, host: int, field: FieldSpec) -> list[LabelCase]:
    if field.flags:
        return []
    return [LabelCase(wiring, host, field, port) for port in dict.fromkeys(wiring.ports(field))]


def is_fed_by(unit: Unit, field: FieldSpec, ports: Collection[PortSpec]) -> bool:
    return any(port in ports for port in unit.wiring.ports(field))


class DiscreteEncoder(NamedTuple):
    """Makes the discrete words for a field of flags."""

    field: FieldSpec
    sources: FlagSources

    def ways_to_set(self, code: int) -> list[AircraftData]:
        """Each combination of bits that makes the field valid with this code. There may be none."""
        provided, flags = self.sources
        wanted = list(zip(flags, f"{code:0{len(flags)}b}", strict=True))
        clear = {tap for taps, digit in wanted if digit == "0" for tap in taps}
        choices = [[tap for tap in taps if tap not in clear] for taps, digit in wanted if digit == "1"]
        if provided:
            choices.append([tap for tap in provided if tap not in clear][:1])
        return [AircraftData(self._words(taps), field_holds(self.field, code)) for taps in product(*choices)]

    def each_code(self) -> list[AircraftData]:
        """One combination of bits for each code that the wiring can give."""
        return [data for code in range(2**self.field.width) for data in self.ways_to_set(code)[:1]]

    def not_provided(self) -> AircraftData:
        """Words that provide no information. Their flags are set, to catch a unit that copies them."""
        provided, flags = self.sources
        taps = [tap for taps in flags for tap in taps if tap not in provided]
        return AircraftData(
            self._words(taps, "normal" if provided else "no_computed_data"), field_is_empty(self.field)
        )

    def with_status(self, data: AircraftData, port: PortSpec, status: str) -> AircraftData:
        word = port.encode_bits(bits_set(data.words[port]), status)
        return AircraftData(data.words | {port: word}, field_is_empty(self.field))

    def is_driven_by(self, other: "DiscreteEncoder") -> bool:
        """Whether the other field's words are enough to make this field valid too."""
        ours, theirs = self.sources, other.sources
        if not set(ours.ports) <= set(theirs.ports):
            return False
        taps = {tap for taps in (theirs.provided, *theirs.flags) for tap in taps}
        return not ours.provided or not taps.isdisjoint(ours.provided)

    def _words(self, taps: Iterable[Tap], status: str = "normal") -> dict[PortSpec, EncodedWord]:
        bits: dict[PortSpec, set[int]] = {port: set() for port in self.sources.ports}
        for port, bit in taps:
            bits[port].add(bit)
        return {port: port.encode_bits(own, status) for port, own in bits.items()}


def discrete_encoder(wiring: WiringSpec, field: FieldSpec, side: Side = "primary") -> DiscreteEncoder | None:
    sources = wiring.flags.get((field.name, side))
    return DiscreteEncoder(field, sources) if sources else None
