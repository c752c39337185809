"""JSON as a table: each object is a row, and its keys are its headings.

JSON Lines are parsed a line at a time, so that a damaged line spoils only itself. Any other JSON is streamed
by ijson. A number stays text, with all its digits.
"""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain, islice
from string import digits
from typing import Any, NoReturn

from xpdr.errors import InputError, printable, quoted
from xpdr.formats.tables.cells import TypedInteger
from xpdr.formats.tables.rows import BadRow, RawRow, RawRows, make_row
from xpdr.formats.text import LONGEST_LINE

Pairs = tuple[tuple[str, Any], ...]
"""A JSON object. Unlike a dict, it can show that a key is repeated."""
Flatten = Callable[[Pairs], Pairs]
"""Lifts the members of a nested object into its row."""
ItemReader = Callable[[dict[str, Any], list[Any]], Pairs]
"""Makes a row of an item that is itself an array, given the document's members before it."""

_Event = tuple[str, Any]

_DECODER = json.JSONDecoder(
    parse_float=str, parse_int=TypedInteger, parse_constant=str, object_pairs_hook=tuple
)
_LITERALS = {None: "", True: "true", False: "false"}
_MOST_EVENTS_IN_A_VALUE = 100_000
_ENDLESS_DIGITS = re.compile(r"(?<![0-9])[0-9]{600}")


class CutOffError(InputError):
    """The document ends in the middle of a row."""


def as_cell(value: Any) -> str:
    if type(value) is str:
        return value.strip()
    if isinstance(value, TypedInteger):
        return value
    if isinstance(value, list | tuple):
        return "[...]" if isinstance(value, list) else "{...}"
    return _LITERALS[value]


def _row(number: int, pairs: Pairs) -> RawRow:
    keys, cells = [], []
    for key, value in pairs:
        keys.append(key)
        cells.append(value.strip() if type(value) is str else as_cell(value))
    return make_row((number, cells, tuple(keys), False))


def document_rows(objects: Iterable[Pairs]) -> RawRows:
    """Numbers the objects of a document. Nothing after damage can be read, so a bad row is its last."""
    number = 0
    try:
        for number, pairs in enumerate(objects, 1):
            yield _row(number, pairs)
    except InputError as error:
        if not number:
            raise
        yield BadRow(number + 1, str(error), "cut" if isinstance(error, CutOffError) else "other")


def json_lines_rows(lines: Iterable[str | None], flatten: Flatten | None = None) -> RawRows:
    """The lines may also be those of an array, with one object on each. A line of None is a pause."""
    number = 0
    for line in lines:
        if line is None:
            yield None
            continue
        number += 1
        if len(line) > LONGEST_LINE:
            yield BadRow(number, f"the line is longer than {LONGEST_LINE:,} characters")
        elif (text := line.rstrip(", \t")).lstrip() not in ("", "[", "]"):
            yield _line_row(number, text, flatten)


def _line_row(number: int, text: str, flatten: Flatten | None) -> RawRow | BadRow:
    try:
        # `decode` takes twice as long. It is needed only where there is more on the line than the object.
        pairs, end = _DECODER.raw_decode(text) if text[0] == "{" else (None, 0)
        if end < len(text):
            pairs = _DECODER.decode(text)
    except json.JSONDecodeError as error:
        if text.lstrip().startswith("{") and text.count("{") > text.count("}"):
            return BadRow(number, "the row is cut off", "cut")
        return BadRow(number, f"not JSON Lines, at character {error.colno} ({error.msg})")
    except RecursionError:
        pairs = None
    if not isinstance(pairs, tuple):
        return BadRow(number, "not a JSON object")
    return _row(number, flatten(pairs) if flatten else pairs)


def json_objects(texts: Iterable[str], arrays: Mapping[str, ItemReader]) -> Iterator[Pairs]:
    """The rows of one or more JSON documents.

    A document is an array of objects, or an object that has its rows under one of the keys of `arrays`, or
    else an object that is a row itself.
    """
    events = _events(texts)
    for first in events:
        if first[0] == "start_array":
            yield from (_checked(item, tuple) for item in _items(events))
        elif first[0] == "start_map":
            yield from _rows_of_object(events, arrays)
        else:
            raise InputError(f"{quoted(first[1])} is not a JSON object")


def _rows_of_object(events: Iterator[_Event], arrays: Mapping[str, ItemReader]) -> Iterator[Pairs]:
    members: list[tuple[str, Any]] = []
    for key in _keys(events):
        first = next(events)
        if key in arrays and first[0] == "start_array":
            document = dict(members)
            yield from (arrays[key](document, _checked(item, list)) for item in _items(events))
            members.append((key, None))
        else:
            members.append((key, _bounded_value(first, events)))
    if not any(key in arrays for key, _ in members):
        yield tuple(members)


def _checked(item: Any, expected: type) -> Any:
    if not isinstance(item, expected):
        raise InputError(f"{quoted(as_cell(item))} is not a JSON {'array' if expected is list else 'object'}")
    return item


def _keys(events: Iterator[_Event]) -> Iterator[str]:
    """The keys of the object that has just begun. The caller reads the value after each."""
    return (key for _, key in iter(events.__next__, ("end_map", None)))


def _items(events: Iterator[_Event]) -> Iterator[Any]:
    """The items of the array that has just begun."""
    return (_bounded_value(first, events) for first in iter(events.__next__, ("end_array", None)))


def _bounded_value(first: _Event, events: Iterator[_Event]) -> Any:
    """Asking for one event more than a value may have calls `_refuse_long_value`."""
    try:
        return _value(first, chain(islice(events, _MOST_EVENTS_IN_A_VALUE), iter(_refuse_long_value, None)))
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None


def _refuse_long_value() -> NoReturn:
    raise InputError("a JSON value is too long for one row; give an array of objects, or JSON Lines")


def _value(first: _Event, events: Iterator[_Event]) -> Any:
    """The value that begins with this event, in the form that `_DECODER` would give it."""
    event, value = first
    if event == "number":
        return TypedInteger(value) if type(value) is int else str(value)
    if event == "start_map":
        return tuple([(key, _value(next(events), events)) for key in _keys(events)])
    if event == "start_array":
        return [_value(item, events) for item in iter(events.__next__, ("end_array", None))]
    return value


def _events(texts: Iterable[str]) -> Iterator[_Event]:
    import ijson

    events = ijson.sendable_list()
    parser = ijson.basic_parse_coro(events, multiple_values=True)
    for text in _fit_for_ijson(texts):
        try:
            parser.send(text.encode())
        except (ijson.JSONError, ArithmeticError, UnicodeError) as error:
            yield from events
            cause = (
                str(error).partition("\n")[0] if isinstance(error, ijson.JSONError) else "a value is invalid"
            )
            raise InputError(f"not JSON ({printable(cause)})") from None
        yield from events
        events.clear()
    try:
        parser.close()
    except (ijson.JSONError, ArithmeticError, UnicodeError):
        raise CutOffError("the JSON is cut off") from None


def _fit_for_ijson(texts: Iterable[str]) -> Iterator[str]:
    """Mends or refuses the two things that ijson cannot take.

    Python writes NaN into JSON, and to a table that is the same as null. An integer that has too many digits
    for Python crashes ijson's C parser.
    """
    held = ""
    for piece in texts:
        text = (held + piece).replace("NaN", "null")
        if _ENDLESS_DIGITS.search(text):
            raise InputError("not JSON that can be read: a number has hundreds of digits")
        # What may be the start of either waits for the next piece.
        whole = text.removesuffix("Na").removesuffix("N").rstrip(digits)
        held = text[len(whole) :]
        if whole:
            yield whole
    if held:
        yield held
