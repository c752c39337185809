"""A profile: an aircraft's buses, the labels on each, and which of them carry which parameter or control.

A port is one label on one bus. A carrier is one way for ports to carry a parameter: in one label, in a coarse
and a fine label, or in bits of discrete words. A profile lists each parameter's carriers, best first, for the
primary and for the secondary side. `profile_format` reads a profile from its file.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import Literal, NamedTuple

from xpdr.errors import InputError, UnknownError, one_of, quoted
from xpdr.schemas.choices import Source
from xpdr.schemas.wiring.parameters import PARAMETERS, Parameter
from xpdr.wire.arinc429 import LabelLayout, Status, sdi_of, select
from xpdr.wire.codes import parse_flight_id
from xpdr.wire.exact import Number, exact, steps_near
from xpdr.wire.notation import label_text

Side = Literal["primary", "secondary"]
SIDES: tuple[Side, Side] = ("primary", "secondary")
NoValue = Literal["bad_digit", "not_provided"]
"""Why words with a normal status can still hold no value."""

_SDI_AS_BIT = bytes(1 << (byte & 3) for byte in range(256))


@dataclass(frozen=True, eq=False)
class LabelPort:
    """One label on one bus."""

    bus: str
    label: LabelLayout
    sdi: int | None = None
    """If set, words with another SDI are not for this port."""

    def __str__(self) -> str:
        return f"label {self.label} on {self.bus}"

    def takes(self, word: int) -> bool:
        return self.sdi is None or sdi_of(word) == self.sdi

    def encode(self, value: Number, status: Status = "normal") -> int:
        return self.label.encode(value, status, self.sdi or 0)

    def write(self, steps: int) -> int:
        """The word with a normal status for so many of the label's steps."""
        return self.label.word(steps, "normal", self.sdi or 0)


@dataclass(frozen=True, eq=False)
class Bus:
    name: str
    ports: Mapping[int, LabelPort]
    """By label."""

    @cached_property
    def filters_sdi(self) -> bool:
        return any(port.sdi is not None for port in self.ports.values())

    def port(self, label: int) -> LabelPort:
        if label not in self.ports:
            known = one_of(map(label_text, sorted(self.ports)))
            raise UnknownError(f"label: {label_text(label)} is unknown on bus {self.name}; use {known}")
        return self.ports[label]

    def count_known(self, buffer: bytes) -> int:
        """How many of the words have a label of this bus."""
        return buffer[::4].translate(self._is_known).count(1)

    @cached_property
    def _is_known(self) -> bytes:
        return bytes(label in self.ports for label in range(256))

    def own_words(self, buffer: bytes) -> bytes:
        """The buffer without the words whose SDI their port does not take."""
        # Both numbers have a byte for each word, with a bit for each of the four SDIs.
        taken = int.from_bytes(buffer[::4].translate(self._sdis_taken))
        given = int.from_bytes(buffer[1::4].translate(_SDI_AS_BIT))
        return select(buffer, (taken & given).to_bytes(len(buffer) // 4))

    @cached_property
    def _sdis_taken(self) -> bytes:
        """A byte for each label, with a bit set for each SDI that its port takes."""
        sdis = {label: port.sdi for label, port in self.ports.items() if port.sdi is not None}
        return bytes(1 << sdis[label] if label in sdis else 0b1111 for label in range(256))


class Carrier(ABC):
    """One way in which labels carry a parameter."""

    @property
    @abstractmethod
    def ports(self) -> tuple[LabelPort, ...]: ...

    @property
    @abstractmethod
    def step(self) -> Fraction:
        """The value of one step, in the parameter's unit."""

    @abstractmethod
    def steps(self, words: Sequence[int]) -> int | NoValue:
        """The value that one word of each port holds together, or the reason that there is none."""

    @abstractmethod
    def encode(self, value: Number, status: Status = "normal") -> dict[LabelPort, int]:
        """The words that carry a value, given in the parameter's unit."""

    def part_in(self, port: LabelPort) -> tuple[int, int]:
        """The shift and the mask that take one port's steps from the carrier's."""
        return 0, -1


@dataclass(frozen=True, eq=False)
class ValueCarrier(Carrier):
    """A number in one label."""

    port: LabelPort
    factor: Fraction = Fraction(1)
    """It converts the label's unit to the parameter's."""

    @cached_property
    def ports(self) -> tuple[LabelPort, ...]:
        return (self.port,)

    @cached_property
    def step(self) -> Fraction:
        return self.port.label.step * self.factor

    def steps(self, words: Sequence[int]) -> int | NoValue:
        steps = self.port.label.steps(words[0])
        return "bad_digit" if steps is None else steps

    def encode(self, value: Number, status: Status = "normal") -> dict[LabelPort, int]:
        in_label_units = value if self.factor == 1 else exact(value) / self.factor
        return {self.port: self.port.encode(in_label_units, status)}


@dataclass(frozen=True, eq=False)
class SplitCarrier(Carrier):
    """A number in two BNR labels. The coarse one has its high bits, and the fine one the rest, unsigned."""

    coarse: LabelPort
    fine: LabelPort
    bits: int
    """How many bits the fine label has."""

    @cached_property
    def ports(self) -> tuple[LabelPort, ...]:
        return self.coarse, self.fine

    @property
    def step(self) -> Fraction:
        return self.fine.label.step

    def steps(self, words: Sequence[int]) -> int:
        coarse, fine = self.coarse.label.steps(words[0]) or 0, self.fine.label.steps(words[1]) or 0
        return coarse << self.bits | fine & (1 << self.bits) - 1

    def part_in(self, port: LabelPort) -> tuple[int, int]:
        return (self.bits, -1) if port is self.coarse else (0, (1 << self.bits) - 1)

    def encode(self, value: Number, status: Status = "normal") -> dict[LabelPort, int]:
        steps = steps_near(value, self.step)
        words = {}
        for port in self.ports:
            shift, mask = self.part_in(port)
            words[port] = port.label.word(steps >> shift & mask, status, port.sdi or 0)
        return words


Taps = tuple[tuple[LabelPort, int], ...]
"""The bits of discrete words that one flag is read from, by ARINC number. It is set if any of them is."""


@dataclass(frozen=True, eq=False)
class FlagCarrier(Carrier):
    """A parameter of flags, such as the mode bits, in one or more discrete words."""

    parameter: Parameter
    provided: Taps
    """The flag that says that the others mean something. With no taps, valid words are enough."""
    flags: tuple[Taps, ...]

    @cached_property
    def ports(self) -> tuple[LabelPort, ...]:
        return tuple(dict.fromkeys(port for taps in (self.provided, *self.flags) for port, _ in taps))

    @property
    def step(self) -> Fraction:
        return Fraction(1)

    def steps(self, words: Sequence[int]) -> int | NoValue:
        def is_set(taps: Taps) -> bool:
            return any(words[self.ports.index(port)] >> bit - 1 & 1 for port, bit in taps)

        if self.provided and not is_set(self.provided):
            return "not_provided"
        weighted = zip(self.parameter.flags, self.flags, strict=True)
        return 1 + sum(weight for (_, weight), taps in weighted if is_set(taps))

    def encode(self, value: Number, status: Status = "normal") -> dict[LabelPort, int]:
        """An even value says that the bits are not provided."""
        weights = (1, *(weight for _, weight in self.parameter.flags))
        wanted = int(exact(value))
        data = dict.fromkeys(self.ports, 0)
        for weight, taps in zip(weights, (self.provided, *self.flags), strict=True):
            if wanted & weight and taps:
                port, bit = taps[0]
                data[port] |= 1 << bit - 11
        if status == "normal" and not wanted & 1 and not self.provided:
            status = "no_computed_data"
        return {port: port.encode(bits, status) for port, bits in data.items()}


# Controls, as a control panel or an FMS sends them

ControlValue = str | bool
BitRange = tuple[int, int]
"""The first and the last bit, by ARINC number. The last is the most significant."""
ControlPart = tuple[LabelPort, tuple[BitRange, ...]]
"""The bits that one label has of a control, the most significant range first."""


class ControlKind(NamedTuple):
    decode: Callable[[str], ControlValue | None]
    """Takes its bits as 0s and 1s, the most significant first. Gives None if they are not a legal value."""
    sizes: Sequence[int]
    """How many bits it can have."""
    description: str
    """Its bits in words, for an error."""
    spans_labels: bool = False
    """Whether a profile's entries for it together make one value. Otherwise each entry sets it alone."""


def _decode_flight_id(bits: str) -> str | None:
    """Spaces are closed up first, and then all but eight characters are dropped (DO-181E §2.2.24.6.2.1d)."""
    text = "".join(chr(int(bits[at : at + 7], 2)) for at in range(0, len(bits), 7))
    try:
        return parse_flight_id(text.rstrip("\0 ").replace(" ", "")[:8])
    except InputError:
        return None


_SINGLE_BIT = ControlKind(lambda bits: bits == "1", sizes=[1], description="one bit")
CONTROLS = {
    "squawk": ControlKind(
        lambda bits: f"{int(bits, 2):04o}", sizes=[12], description="four octal digits: 12 bits"
    ),
    "ident": _SINGLE_BIT,
    "altitude_off": _SINGLE_BIT,
    "on_ground": _SINGLE_BIT,
    "flight_id": ControlKind(
        _decode_flight_id,
        sizes=range(7, 71, 7),
        description="up to 10 characters of 7 bits",
        spans_labels=True,
    ),
}


@dataclass(frozen=True, eq=False)
class ControlWire:
    """One way in which labels set a control. A word of its last label completes the value."""

    name: str
    parts: tuple[ControlPart, ...]

    @property
    def ports(self) -> list[LabelPort]:
        return [port for port, _ in self.parts]

    def read(self, words: Mapping[LabelPort, int]) -> ControlValue | None:
        """None unless each of its labels has a normal word, and they hold a value."""
        bits = ""
        for port, ranges in self.parts:
            if port not in words or port.label.status(words[port]) != "normal":
                return None
            bits += "".join(f"{words[port]:032b}"[32 - last : 33 - first] for first, last in ranges)
        return CONTROLS[self.name].decode(bits)


@dataclass(frozen=True, eq=False)
class Profile:
    name: str
    description: str
    buses: Mapping[str, Bus]
    sides: Mapping[Side, tuple[Bus, ...]]
    """The buses of each side, the default bus first. A system with no second bus is on both."""
    wiring: Mapping[tuple[str, Side], tuple[Carrier, ...]]
    """By parameter and side, best first."""
    toml: str
    """The file as it was written. It may extend a built-in profile."""
    controls: tuple[ControlWire, ...] = ()

    @cached_property
    def controls_by_port(self) -> dict[LabelPort, list[ControlWire]]:
        """Each label that has a part in a control, with the wires that a word of it completes."""
        ports = (port for wire in self.controls for port in wire.ports)
        return {port: [wire for wire in self.controls if wire.ports[-1] is port] for port in ports}

    @cached_property
    def control_buses(self) -> frozenset[str]:
        return frozenset(port.bus for port in self.controls_by_port)

    @cached_property
    def wired(self) -> tuple[str, ...]:
        """The parameters that it has a label for."""
        return tuple(name for name in PARAMETERS if self.carriers((name,)))

    def bus(self, name: str | None = None) -> Bus:
        """With no name: `primary`, or the first bus of a profile that has none so named."""
        if name is None:
            return self.buses.get("primary") or next(iter(self.buses.values()))
        if name not in self.buses:
            raise UnknownError(
                f"bus: {quoted(name)} is unknown in profile {self.name}; use {one_of(self.buses)}"
            )
        return self.buses[name]

    def port(self, label: int, side: Side) -> LabelPort:
        """The label on the first of a side's buses that has it."""
        buses = self.sides[side]
        if (port := next((bus.ports[label] for bus in buses if label in bus.ports), None)) is None:
            known = one_of(map(label_text, sorted({known for bus in buses for known in bus.ports})))
            raise UnknownError(f"label: {label_text(label)} is unknown in profile {self.name}; use {known}")
        return port

    def carriers(self, parameters: tuple[str, ...], source: Source = "primary") -> tuple[Carrier, ...]:
        """The carriers of any of these parameters, best first. Empty if none of them is wired."""
        if (found := self._carriers.get((parameters, source))) is None:
            keys = product(SIDES if source == "auto" else (source,), parameters)
            found = tuple(carrier for side, name in keys for carrier in self.wiring.get((name, side), ()))
            self._carriers[parameters, source] = found
        return found

    def ports(self, parameters: tuple[str, ...], source: Source = "primary") -> list[LabelPort]:
        return [port for carrier in self.carriers(parameters, source) for port in carrier.ports]

    @cached_property
    def _carriers(self) -> dict[tuple[tuple[str, ...], Source], tuple[Carrier, ...]]:
        return {}

    def encode(self, values: Mapping[str, Number], side: Side = "primary") -> dict[LabelPort, int]:
        """The words that carry these parameters, each on its best label. Unwired ones are left out."""
        words: dict[LabelPort, int] = {}
        for name, value in values.items():
            if not (carriers := self.wiring.get((name, side))):
                continue
            for port, word in carriers[0].encode(value).items():
                is_shared = port in words and isinstance(carriers[0], FlagCarrier)
                words[port] = _merged(port, words[port], word) if is_shared else word
        return words


def side_of(source: Source) -> Side:
    """The side to send words on, so that a transponder with this source takes them."""
    return "secondary" if source == "secondary" else "primary"


def _merged(port: LabelPort, one: int, other: int) -> int:
    """One discrete word with the bits of two parameters. A word whose status is not normal gives way."""
    label = port.label
    if label.status(one) != "normal" or label.status(other) != "normal":
        return one if label.status(one) == "normal" else other
    return port.encode((label.steps(one) or 0) | (label.steps(other) or 0))
