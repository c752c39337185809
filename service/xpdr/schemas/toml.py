"""TOML documents that state their format's version: profiles, bridge maps and scenarios.

`kind` is what a message calls the document.
"""

import tomllib
from decimal import Decimal
from typing import Any

from xpdr.errors import InputError, TooLargeError, quoted

MAX_BYTES = 32 * 1024
_MOST_DOTS = 100


def require_size(size: int, kind: str, max_bytes: int = MAX_BYTES) -> None:
    if size > max_bytes:
        raise TooLargeError(f"the {kind} is too large: the limit is {max_bytes:,} bytes")


def parse_toml(text: str, kind: str, version: int) -> dict[str, Any]:
    """The document, if it has that version. A number with decimals is a `Decimal`."""
    for number, line in enumerate(text.split("\n"), 1):
        # tomllib takes quadratic time over a dotted key. A list of numbers has commas between its dots.
        parts = [line] if '"' in line or "'" in line else line.split(",")
        if any(part.count(".") > _MOST_DOTS for part in parts):
            raise InputError(f"line {number} of the {kind} has more than {_MOST_DOTS} dots")
    try:
        document = tomllib.loads(text, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        cause = error if isinstance(error, tomllib.TOMLDecodeError) else "a value is too large or too deep"
        raise InputError(f"the {kind} is not valid TOML: {cause!s:.200}") from None
    stated = document.get("version")
    if type(stated) is not int or stated != version:
        found = "it is missing" if stated is None else f"this one is {quoted(stated)}"
        raise InputError(f"version: this release reads {kind}s with version = {version}; {found}")
    return document
