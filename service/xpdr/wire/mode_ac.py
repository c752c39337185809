"""Mode A and Mode C. A reply is Beast's two bytes: A, B, C and D as hex digits, and 0x80 for SPI."""

from typing import Literal, NamedTuple

from xpdr.wire.codes import decode_altitude, decode_squawk, encode_squawk

Mode = Literal["A", "C"]
P4 = Literal["none", "short", "long"]

LENGTH = 2
_SPI = 0x0080
_PULSES = 0x7777


class ModeACInterrogation(NamedTuple):
    """An interrogation. A short P4 makes it the A/C-only all-call, and a long one the A/C/S all-call."""

    mode: Mode
    p4: P4 = "none"


def encode(code: int, spi: bool = False) -> bytes:
    """From the 13 bits of an ID field, or of an AC field in Gillham code."""
    return (int(decode_squawk(code), 16) | _SPI * spi).to_bytes(LENGTH)


def squawk_of(reply: bytes) -> str:
    return f"{int.from_bytes(reply) & _PULSES:04X}"


def altitude_of(reply: bytes) -> int | None:
    """Mode C has no D1 pulse, so a reply with one holds no altitude."""
    return None if reply[1] & 1 else decode_altitude(encode_squawk(squawk_of(reply)))


def has_spi(reply: bytes) -> bool:
    return bool(int.from_bytes(reply) & _SPI)
