"""Mode A and Mode C interrogations and replies.

A reply is held as the two bytes that a Beast receiver gives: the octal digits A, B, C and D as four hex
digits, with 0x80 added for the SPI pulse.
"""

from typing import Literal, NamedTuple

from xpdr.wire.codes import decode_altitude, decode_squawk, encode_squawk

Mode = Literal["A", "C"]
P4 = Literal["none", "short", "long"]

LENGTH = 2
_SPI = 0x0080
_D1 = 0x0001
_PULSES = 0x7777


class ModeACInterrogation(NamedTuple):
    """A short P4 pulse makes it the A/C-only all-call, and a long one the A/C/S all-call."""

    mode: Mode
    p4: P4 = "none"


def encode(code: int, spi: bool = False) -> bytes:
    """The reply with the pulses of a 13-bit ID field, or of an AC field in Gillham code."""
    pulses = int(decode_squawk(code), 16)
    return (pulses | _SPI if spi else pulses).to_bytes(LENGTH)


def squawk_of(reply: bytes) -> str:
    return f"{int.from_bytes(reply) & _PULSES:04X}"


def altitude_of(reply: bytes) -> int | None:
    """Mode C has no D1 pulse, so a reply with one holds no altitude."""
    if int.from_bytes(reply) & _D1:
        return None
    return decode_altitude(encode_squawk(squawk_of(reply)))


def has_spi(reply: bytes) -> bool:
    return bool(int.from_bytes(reply) & _SPI)
