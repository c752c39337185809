"""How labels, words, registers, addresses and frames are written as text, and read from it."""

import re
from decimal import Decimal

from xpdr.errors import InputError, quoted
from xpdr.wire.exact import as_whole

_HEX = re.compile(r"(?:0[xX])?([0-9A-Fa-f]+)")
_LABEL = re.compile(r"(?:0[oO])?([0-3]?[0-7]{1,2})")
_REGISTER = re.compile(r"(?:0[xX])?([0-9A-Fa-f]),?([0-9A-Fa-f])")


def _hex_digits(text: object, lengths: range | tuple[int, ...], wanted: str) -> str:
    match = _HEX.fullmatch(text) if isinstance(text, str) else None
    if match is None:
        raise InputError(f"{quoted(text)} is not {wanted}")
    if len(match[1]) not in lengths:
        raise InputError(f"{quoted(text)} has the wrong length, {len(match[1])} digits, for {wanted}")
    return match[1]


def parse_label(text: object) -> int:
    match = _LABEL.fullmatch(text) if isinstance(text, str) else None
    if match is None:
        raise InputError(f'{quoted(text)} is not a label: three octal digits as text, "000" to "377"')
    return int(match[1], 8)


def parse_word(given: object) -> int:
    if type(given) is int or isinstance(given, Decimal):
        if (word := as_whole(given, 0, 0xFFFFFFFF)) is None:
            raise InputError(f"{quoted(given)} is not a 32-bit word: {_word_advice(given)}")
        return word
    return int(_hex_digits(given, range(1, 9), "a word: a 32-bit integer, or up to 8 hex digits"), 16)


def _word_advice(number: object) -> str:
    """Java, C# and JavaScript's bit operators hold a word whose bit 32 is set as a negative number."""
    if (signed := as_whole(number, -(2**31), -1)) is None:
        return "a whole number from 0 to 4294967295"
    return f"give it unsigned, as {signed + 2**32} or {word_text(signed + 2**32)!r}"


def parse_register(text: object) -> int:
    match = _REGISTER.fullmatch(text) if isinstance(text, str) else None
    if match is None:
        raise InputError(f'{quoted(text)} is not a register: two hex digits as text, such as "50" or "5,0"')
    return int(match[1] + match[2], 16)


def parse_address(text: object) -> int:
    return int(_hex_digits(text, (6,), "an address: 6 hex digits"), 16)


def parse_mb(text: object) -> int:
    return int(_hex_digits(text, (14,), "a 56-bit message: 14 hex digits"), 16)


def parse_frame(text: object) -> bytes:
    return bytes.fromhex(_hex_digits(text, (14, 28), "a frame: 14 or 28 hex digits (56 or 112 bits)"))


def label_text(label: int) -> str:
    return f"{label:03o}"


def word_text(word: int) -> str:
    return f"{word:08X}"


def register_text(bds: int) -> str:
    return f"{bds:02X}"


def address_text(address: int) -> str:
    return f"{address:06X}"


def mb_text(mb: int) -> str:
    return f"{mb:014X}"


def frame_text(frame: bytes) -> str:
    return frame.hex().upper()
