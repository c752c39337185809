"""JSON as a table's rows: a line at a time, or the items of a long array. A number stays text, as written."""

import json
import re
from collections.abc import Container, Iterator
from typing import Any

from xpdr.errors import InputError
from xpdr.formats.text import LONGEST_LINE

Pairs = tuple[tuple[str, Any], ...]
"""An object. It can show a key that is repeated."""

_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=tuple)
_LITERALS = {None: "", True: "true", False: "false"}
_BLANKS = re.compile(r"\s*")


class CutOffError(InputError):
    """The text ends inside a value."""


def as_cell(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    return "[...]" if isinstance(value, list) else "{...}" if isinstance(value, tuple) else _LITERALS[value]


def line_object(line: str) -> Pairs:
    if len(line) > LONGEST_LINE:
        raise InputError(f"the line is longer than {LONGEST_LINE:,} characters")
    try:
        pairs = _DECODER.decode(line)
    except json.JSONDecodeError as error:
        is_cut = line.lstrip().startswith("{") and line.count("{") > line.count("}")
        refusal = CutOffError if is_cut else InputError
        raise refusal(f"not JSON Lines, at character {error.colno} ({error.msg})") from None
    except RecursionError:
        pairs = None
    if not isinstance(pairs, tuple):
        raise InputError("not a JSON object")
    return pairs


def array_items(texts: Iterator[str], keys: Container[str]) -> Iterator[tuple[dict[str, Any], str, Any]]:
    """The items of documents that are arrays, or that have an array under one of `keys`.

    With each item come the document's members before the array, and the array's key if it has one.
    """
    scanner = _Scanner(texts)
    while start := scanner.peek():
        members: dict[str, Any] = {}
        if start == "[":
            yield from ((members, "", scanner.value()) for _ in scanner.each("[]"))
            continue
        for _ in scanner.each("{}"):
            key = as_cell(scanner.value())
            scanner.take(":")
            if key in keys and scanner.peek() == "[":
                yield from ((members, key, scanner.value()) for _ in scanner.each("[]"))
            else:
                members[key] = scanner.value()


class _Scanner:
    """Steps through JSON text, of which it holds only a part."""

    def __init__(self, texts: Iterator[str]) -> None:
        self._texts = texts
        self._text, self._at = "", 0

    def peek(self) -> str:
        """The next character that is not blank, or nothing at the end."""
        while True:
            self._at += len(blanks[0]) if (blanks := _BLANKS.match(self._text, self._at)) else 0
            if self._at < len(self._text) or not self._read_on():
                return self._text[self._at : self._at + 1]

    def take(self, expected: str) -> None:
        if (found := self.peek()) != expected:
            raise (
                InputError(f"not JSON: {expected} is missing")
                if found
                else CutOffError("the JSON is cut off")
            )
        self._at += 1

    def each(self, brackets: str) -> Iterator[None]:
        """Pauses at each item between the brackets, for the caller to read it."""
        self.take(brackets[0])
        while self.peek() != brackets[1]:
            yield
            if self.peek() != brackets[1]:
                self.take(",")
        self.take(brackets[1])

    def value(self) -> Any:
        self.peek()
        while len(self._text) - self._at <= LONGEST_LINE and self._read_on():
            pass
        try:
            value, self._at = _DECODER.raw_decode(self._text, self._at)
        except json.JSONDecodeError as error:
            if len(self._text) - self._at > LONGEST_LINE:
                raise InputError(
                    f"a JSON value is damaged, or over {LONGEST_LINE:,} characters long"
                ) from None
            if not self._text.rstrip().endswith(("}", "]")) or error.pos >= len(self._text.rstrip()):
                raise CutOffError("the JSON is cut off") from None
            raise InputError(f"not JSON ({error.msg})") from None
        except RecursionError:
            raise InputError("the JSON is nested too deeply") from None
        return value

    def _read_on(self) -> bool:
        if (more := next(self._texts, None)) is None:
            return False
        self._text, self._at = self._text[self._at :] + more, 0
        return True
