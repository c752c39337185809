"""Scalar types: each with its parser, and with the JSON schema that says the same."""

from collections.abc import Callable
from fractions import Fraction
from typing import Annotated, Any, Literal

from pydantic import GetJsonSchemaHandler, GetPydanticSchema
from pydantic_core import CoreSchema, core_schema

from xpdr.errors import InputError, one_of, quoted
from xpdr.schemas import limits
from xpdr.schemas.wiring.profile_format import NAME
from xpdr.wire import notation
from xpdr.wire.codes import parse_flight_id, parse_squawk
from xpdr.wire.exact import LARGEST, as_whole, exact, to_ns


def parsed(parse: Callable[[Any], object], **schema: Any) -> GetPydanticSchema:
    def json_schema(_: CoreSchema, __: GetJsonSchemaHandler) -> dict[str, Any]:
        return dict(schema)

    return GetPydanticSchema(lambda _, __: core_schema.no_info_plain_validator_function(parse), json_schema)


def _text(parse: Callable[[Any], object], pattern: str, example: str) -> GetPydanticSchema:
    return parsed(parse, type="string", pattern=f"^{pattern}$", examples=[example])


def number(least: float, most: float, convert: Callable[[Fraction], object] = float) -> GetPydanticSchema:
    low, high = exact(least), exact(most)

    def parse(given: object) -> object:
        value = exact(given)
        if not low <= value <= high:
            raise InputError(f"{quoted(given)} is out of range; use a number from {least:,} to {most:,}")
        return convert(value)

    return parsed(parse, type="number", minimum=least, maximum=most)


def whole(least: int, most: int) -> GetPydanticSchema:
    def parse(given: object) -> int:
        if (value := as_whole(given, least, most)) is not None:
            return value
        raise InputError(f"{quoted(given)} is not a whole number from {least:,} to {most:,}")

    return parsed(parse, type="integer", minimum=least, maximum=most)


def choice(*choices: int) -> GetPydanticSchema:
    def parse(given: object) -> int:
        if isinstance(given, bool) or given not in choices:
            raise InputError(f"{quoted(given)} is not accepted; use {one_of(choices)}")
        return choices[choices.index(given)]

    return parsed(parse, type="integer", enum=list(choices))


def parse_name(given: object) -> str:
    if not isinstance(given, str) or not NAME.fullmatch(given):
        rule = "1-64 of A-Z, a-z, 0-9, '.', '_' and '-', starting with a letter or digit"
        raise InputError(f"{quoted(given)} is not accepted; use {rule}")
    return given


def parse_id(given: object) -> str:
    """A transponder's. That of an aircraft is its airspace's name, a colon and its own."""
    for name in given.split(":", 1) if isinstance(given, str) else [given]:
        parse_name(name)
    return str(given)


def _own_address(given: object) -> str:
    address = notation.address_text(notation.parse_address(given))
    if address == "FFFFFF":
        raise InputError("FFFFFF is the all-call address; use any other 6 hex digits")
    return address


def _register_number(given: object) -> int:
    code = as_whole(given, 0, 0xFF)
    return notation.parse_register(given) if code is None else code


def _register_text(given: object) -> str:
    return notation.register_text(notation.parse_register(given))


_HEX = "(0[xX])?[0-9A-Fa-f]"
_REGISTER = f"{_HEX},?[0-9A-Fa-f]"
_WORD = [
    {"type": "integer", "minimum": 0, "maximum": 0xFFFFFFFF},
    {"type": "string", "pattern": f"^{_HEX}{{1,8}}$", "examples": ["E80000D0"]},
]
_REGISTER_NUMBER = [
    {"type": "integer", "minimum": 0, "maximum": 0xFF},
    {"type": "string", "pattern": f"^{_REGISTER}$", "examples": ["05"]},
]

Name = Annotated[str, _text(parse_name, NAME.pattern, "default")]
Id = Annotated[str, _text(parse_id, f"({NAME.pattern}:)?{NAME.pattern}", "default")]
BusName = Annotated[str, _text(parse_name, NAME.pattern, "primary")]
LabelNumber = Annotated[int, _text(notation.parse_label, "(0[oO])?[0-3]?[0-7]{1,2}", "320")]
Word = Annotated[int, parsed(notation.parse_word, anyOf=_WORD)]
Bds = Annotated[int, _text(notation.parse_register, _REGISTER, "60")]
BdsText = Annotated[str, _text(_register_text, _REGISTER, "60")]
RegisterNumber = Annotated[int, parsed(_register_number, anyOf=_REGISTER_NUMBER)]
Mb = Annotated[int, _text(notation.parse_mb, f"{_HEX}{{14}}", "10030A80FD0000")]
Frame = Annotated[bytes, _text(notation.parse_frame, f"{_HEX}{{14}}([0-9A-Fa-f]{{14}})?", "20B700001E0DF0")]
Address = Annotated[int, _text(notation.parse_address, f"{_HEX}{{6}}", "ABC123")]
OwnAddress = Annotated[str, _text(_own_address, f"{_HEX}{{6}}", "ABC123")]
Squawk = Annotated[str, _text(parse_squawk, "[0-7]{4}", "7000")]
FlightId = Annotated[str, _text(parse_flight_id, "[A-Za-z0-9 ]{0,8} *", "TEST123")]

Value = Annotated[Fraction, parsed(exact, type="number", minimum=-LARGEST, maximum=LARGEST)]
Seconds = Annotated[float, number(0, limits.LONGEST_TIME)]
Span = Annotated[int, number(0, limits.LONGEST_TIME, to_ns)]
"""Seconds outside, nanoseconds inside."""
Interval = Annotated[int, number(limits.SHORTEST_INTERVAL, limits.LONGEST_TIME, to_ns)]
Seed = Annotated[int, whole(0, 2**32 - 1)]
Share = Annotated[float, number(0, 1)]

Reason = Literal[
    "ok",
    "limited",
    "no_data",
    "stale",
    "no_computed_data",
    "functional_test",
    "failure_warning",
    "bad_digit",
    "too_slow",
    "delayed",
    "out_of_range",
    "not_provided",
]
