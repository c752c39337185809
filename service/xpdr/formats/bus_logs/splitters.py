"""The ways that a log's lines can be cut into cells."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from xpdr.errors import InputError
from xpdr.formats.bus_logs.columns import most
from xpdr.formats.bus_logs.titles import column_of
from xpdr.formats.json_text import as_cell, line_object
from xpdr.formats.tables import cells as tables

_BYTE = r"(?:0[xX])?([0-9A-Fa-f]{2})"
_LAST_FOUR_BYTES = re.compile(rf"(?<!\S){_BYTE} {_BYTE} {_BYTE} {_BYTE}(?!\S| {_BYTE}(?!\S))")


class Splitter(NamedTuple):
    split: Callable[[str], list[str]]
    dialect: str = ""
    """What to tell the user, if it is anything but a plain table."""
    titles: Sequence[str] = ()
    """If they are not on a line of their own."""


def splitters(sample: Sequence[str]) -> Iterator[Splitter]:
    """Those worth trying on these lines, the likeliest first."""
    if titles := _json_titles(sample):
        yield Splitter(partial(_json_cells, list(titles)), "JSON Lines", list(titles.values()))
        return
    likeliest = tables.find_separator(sample)
    if likeliest == tables.SPACES and most([_LAST_FOUR_BYTES.search(line) for line in sample[-9:]]):
        yield Splitter(_joined_bytes, "words as four bytes, the highest first")
    for separator in dict.fromkeys([likeliest, *",;\t| "]):
        yield Splitter(partial(tables.split, separator=separator))


def _joined_bytes(line: str) -> list[str]:
    return tables.split(_LAST_FOUR_BYTES.sub(r"\1\2\3\4", line), tables.SPACES)


def _json_titles(sample: Sequence[str]) -> dict[str, str]:
    """By key. A word that is a JSON number is decimal, whatever its digits look like."""
    titles: dict[str, str] = {}
    for line in sample:
        with suppress(InputError):
            for key, _ in line_object(line.rstrip(", ")):
                is_number = re.search(rf'"{re.escape(key)}"\s*:\s*\d', line)
                is_decimal = is_number and column_of(key).role in ("word", "data", "value")
                titles.setdefault(key, f"{key} (dec)" if is_decimal else key)
    return titles


def _json_cells(keys: Sequence[str], line: str) -> list[str]:
    if line.strip() in ("", "[", "]"):  # it may be an array, with an object on each line
        return []
    found = dict(line_object(line.rstrip(", ")))
    return [as_cell(found.get(key)) for key in keys]
