"""The squawk and the flight ID, as replies carry them."""

import re

from xpdr.errors import InputError, quoted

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
