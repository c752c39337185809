"""Which bits of which words set a control, as a control panel or an FMS sends them."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from xpdr.errors import InputError, quoted
from xpdr.wire.identity import parse_flight_id
from xpdr.wire.labels import Discrete

if TYPE_CHECKING:
    from xpdr.schemas.wiring.profile import Port

ControlValue = str | bool
BitRange = tuple[int, int]
"""The first and the last, by ARINC bit number. The last is the most significant."""

_BITS = re.compile(r"(1[1-9]|2\d)(?:-(1[1-9]|2\d))?")


class Control(NamedTuple):
    read: Callable[[str], ControlValue | None]
    """From its bits as 0s and 1s, the most significant first. None if they are no value."""
    sizes: Sequence[int]
    """How many bits it can have."""
    shape: str
    spans_labels: bool = False
    """Its entries together are one value, which the last label completes. Otherwise each is one alone."""


def _flight_id(bits: str) -> str | None:
    text = "".join(chr(int(bits[at : at + 7], 2)) for at in range(0, len(bits), 7))
    try:
        return parse_flight_id(text.rstrip("\0 "))
    except InputError:
        return None


_SINGLE_BIT = Control(lambda bits: bits == "1", (1,), "one bit")
CONTROLS = {
    "squawk": Control(lambda bits: f"{int(bits, 2):04o}", (12,), "four octal digits: 12 bits"),
    "ident": _SINGLE_BIT,
    "altitude_off": _SINGLE_BIT,
    "on_ground": _SINGLE_BIT,
    "flight_id": Control(_flight_id, range(7, 57, 7), "up to 8 characters of 7 bits", spans_labels=True),
}


@dataclass(frozen=True, eq=False)
class ControlWire:
    name: str
    parts: "tuple[tuple[Port, tuple[BitRange, ...]], ...]"

    @property
    def ports(self) -> "list[Port]":
        return [port for port, _ in self.parts]

    def read(self, words: "Mapping[Port, int]") -> ControlValue | None:
        """None unless each of its labels has a normal word, and they hold a value."""
        bits = ""
        for port, groups in self.parts:
            if port not in words or port.label.status(words[port]) != "normal":
                return None
            bits += "".join(f"{words[port]:032b}"[32 - last : 33 - first] for first, last in groups)
        return CONTROLS[self.name].read(bits)


def control_wires(name: str, texts: Sequence[str], port_of: "Callable[[str], Port]") -> list[ControlWire]:
    """From a profile's entries, each `SYSTEM.LABEL:BITS`."""
    control, parts = CONTROLS[name], [_part(text, port_of) for text in texts]
    wires = [tuple(parts)] if control.spans_labels and parts else [(part,) for part in parts]
    for wire in wires:
        size = sum(last - first + 1 for _, groups in wire for first, last in groups)
        if size not in control.sizes:
            raise InputError(f"it needs {control.shape}, and these are {size}")
    return [ControlWire(name, wire) for wire in wires]


def _part(text: str, port_of: "Callable[[str], Port]") -> "tuple[Port, tuple[BitRange, ...]]":
    where, _, listed = text.rpartition(":")
    groups = []
    for group in listed.split(","):
        bits = _BITS.fullmatch(group.strip())
        if not bits or int(bits[1]) > int(bits[2] or bits[1]):
            raise InputError(
                f'{quoted(text)} is not "SYSTEM.LABEL:BITS", with bits such as 13, 18-29 or 11-17,19-25'
            )
        groups.append((int(bits[1]), int(bits[2] or bits[1])))
    port = port_of(where)
    if not isinstance(port.label, Discrete):
        raise InputError(f"label {port.label} is {port.label.format}; use a discrete or a characters label")
    return port, tuple(groups)
