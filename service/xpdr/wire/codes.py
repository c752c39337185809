"""The squawk and the flight ID, as replies carry them."""

import re
from fractions import Fraction
from functools import lru_cache

from xpdr.errors import InputError, quoted
from xpdr.wire.exact import clamp, steps_in

_PULSES = ("C1", "A1", "C2", "A2", "C4", "A4", "X", "B1", "D1", "B2", "D2", "B4", "D4")
PULSE = {name: 1 << 12 - place for place, name in enumerate(_PULSES)}
"""Each Mode A/C pulse's bit in the 13-bit ID and AC fields."""

_CHARACTERS = "#ABCDEFGHIJKLMNOPQRSTUVWXYZ##### ###############0123456789######"


def parse_squawk(text: object) -> str:
    if not isinstance(text, str) or not re.fullmatch("[0-7]{4}", text):
        raise InputError(f'{quoted(text)} is not a squawk: four octal digits as text, such as "7000"')
    return text


def encode_squawk(squawk: str) -> int:
    return sum(
        PULSE[f"{letter}{weight}"]
        for letter, digit in zip("ABCD", parse_squawk(squawk), strict=True)
        for weight in (1, 2, 4)
        if int(digit) & weight
    )


def decode_squawk(code: int) -> str:
    return "".join(
        str(sum(weight for weight in (1, 2, 4) if code & PULSE[f"{letter}{weight}"])) for letter in "ABCD"
    )


def parse_flight_id(text: object) -> str:
    if not isinstance(text, str) or not re.fullmatch("[A-Za-z0-9 ]{0,8}", text.rstrip(" ")):
        raise InputError(f"{quoted(text)} is not a flight ID: up to 8 of A-Z, 0-9 and space")
    return text.rstrip(" ").upper()


def encode_flight_id(flight_id: str) -> int:
    """Eight 6-bit characters, or all zeros if there is no flight ID."""
    text = parse_flight_id(flight_id)
    code = 0
    for character in text.ljust(8) if text else "":
        code = code << 6 | ord(character) & 0x3F
    return code


def decode_flight_id(code: int) -> str:
    """A code outside the character set reads as `#`."""
    if code == 0:
        return ""
    return "".join(_CHARACTERS[code >> shift & 0x3F] for shift in range(42, -1, -6)).rstrip()


_METRIC = PULSE["X"]
_Q = PULSE["D1"]
_FIVE_HUNDREDS = tuple(PULSE[name] for name in ("B4", "B2", "B1", "A4", "A2", "A1", "D4", "D2"))
_C1, _C2, _C4 = PULSE["C1"], PULSE["C2"], PULSE["C4"]
_HUNDREDS = (_C4, _C2 | _C4, _C2, _C1 | _C2, _C1)


def encode_altitude(feet: Fraction | int, step: int = 25) -> int:
    """The nearest step. Above 50,187.5 ft only Gillham code reaches; beyond the code, its limit."""
    quarters = max(steps_in(feet, 25) + 40, 0)
    if step == 25 and quarters < 2048:
        return (quarters & 0x7E0) << 2 | (quarters & 0x10) << 1 | _Q | quarters & 0xF
    coarse, fine = divmod(clamp(steps_in(feet, 100) + 12, 0, 1279), 5)
    gray = coarse ^ coarse >> 1
    pulses = sum(pulse for bit, pulse in enumerate(_FIVE_HUNDREDS) if gray >> bit & 1)
    return pulses | _HUNDREDS[4 - fine if coarse & 1 else fine]


def has_fine_steps(code: int) -> bool:
    return bool(code & _Q)


@lru_cache(maxsize=8192)
def decode_altitude(code: int) -> int | None:
    """Feet, or None for no altitude, a metric one or an illegal Gillham code."""
    if code & _METRIC:
        return None
    if has_fine_steps(code):
        return 25 * (code >> 2 & 0x7E0 | code >> 1 & 0x10 | code & 0xF) - 1000
    hundreds = code & (_C1 | _C2 | _C4)
    if hundreds not in _HUNDREDS:
        return None
    coarse = 0
    for pulse in reversed(_FIVE_HUNDREDS):
        coarse = coarse << 1 | (coarse & 1) ^ bool(code & pulse)
    fine = _HUNDREDS.index(hundreds)
    return 500 * coarse + 100 * (4 - fine if coarse & 1 else fine) - 1200
