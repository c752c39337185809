"""Delimited text: CSV and its relatives, with commas, semicolons, tabs, bars or blanks between the cells.

`csv.Sniffer` is not used, because it takes a decimal comma for the separator.
"""

import csv
import re
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from itertools import chain, count, islice, repeat, takewhile

from xpdr.formats.tables.cells import most
from xpdr.formats.tables.rows import BadRow, RawRow, RawRows, make_row
from xpdr.formats.text import LONGEST_LINE, UnendedLine

BLANKS = " "
"""As a separator, any run of spaces and tabs."""

_LINES_IN_A_BATCH = 128
_MOST_LINES_IN_A_CELL = 8
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
"""Excel's way to state the separator."""
_WHOLE_CELL = re.compile(r'"[^"]*"|\*[0-9A-Fa-f]{14,28};(?=$|[,\t| ])')
"""A cell in quotes, or a frame as AVR writes it. No separator is in either."""
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t| ])"[^"]*$')
_BETWEEN_BLANKS = re.compile(r'"([^"]*)"|(\S+)')
_DECIMAL_COMMA = re.compile(r"[-+]?[\d:]+,\d+(?:[eE][-+]?\d{1,3})?")


def find_separator(sample: Sequence[str]) -> str:
    """The first of tab, semicolon, bar and comma that half of the lines have, or else `BLANKS`."""
    if stated := next(filter(None, map(_SEPARATOR_LINE.fullmatch, sample)), None):
        return stated[1]
    lines = [_WHOLE_CELL.sub("x", line).strip(" ") for line in sample if line.strip() and line[0] != "#"]
    # Titles and notes follow no rule, so the first lines have no say.
    top, lines = lines[: len(lines) // 3], lines[len(lines) // 3 :]
    for separator in "\t;|,":
        having = [line for line in lines if separator in line]
        if separator == "," and having and _commas_are_decimal(having, top):
            break
        if having and 2 * len(having) >= len(lines):
            return separator
    return BLANKS if most(len(line.split()) > 1 for line in lines) else ","


def _commas_are_decimal(lines: Sequence[str], top: Sequence[str]) -> bool:
    """Whether the commas are decimal marks, in cells that blanks separate.

    `2024-01-05 10:00:00,5000` could be read so, but not under the headings `time,altitude`.
    """
    headings = next((line for line in reversed(top) if not re.search(r"\d,\d", line)), "")
    if headings.count(",") == lines[-1].count(","):
        return False
    return all(
        len(cells) > 1 and all(_DECIMAL_COMMA.fullmatch(cell) for cell in cells if "," in cell)
        for cells in map(str.split, lines)
    )


def delimited_rows(lines: Iterable[str | None], separator: str) -> RawRows:
    """The rows that hold anything. A line of None is a pause, and is passed on."""
    rest = iter(lines)
    yield from _rows_one_by_one(rest, rest, separator, number=0)


def delimited_rows_in_batches(lines: Iterable[str], separator: str) -> RawRows:
    """As `delimited_rows`, but faster. It waits for a batch of lines, so they can have no pauses."""
    rest, number = iter(lines), 0
    while batch := list(islice(rest, _LINES_IN_A_BATCH)):
        text = "".join(batch)
        is_bare = _is_bare(text) and " " not in text and text.isprintable() and separator != BLANKS
        cells = list(map(str.split, batch, repeat(separator))) if is_bare else []
        if is_bare and all(map(any, cells)) and type(batch[-1]) is not UnendedLine:
            yield from map(make_row, zip(count(number + 1), cells, repeat(None), repeat(False)))
            number += len(batch)
        else:
            number = yield from _rows_one_by_one(iter(batch), rest, separator, number)


def _is_bare(text: str) -> bool:
    return '"' not in text and "=" not in text and len(text) <= LONGEST_LINE


def _rows_one_by_one(
    lines: Iterator[str | None], later: Iterator[str | None], separator: str, number: int
) -> Generator[RawRow | BadRow | None, None, int]:
    """A quoted cell may go on into the `later` lines. `number`, and the result, count the lines so far."""
    between = None if separator == BLANKS else separator
    for line in lines:
        if line is not None and _is_bare(line):
            number += 1
            cells = line.split(between)
            if " " in line or not line.isprintable():  # No other blank is printable.
                cells = list(map(str.strip, cells))
            if any(cells):
                yield make_row((number, cells, None, type(line) is UnendedLine))
            continue
        for text in _joined_in_quotes(line, chain(lines, later)):
            if text is None:
                yield None
                continue
            if row := _unusual_row(number + 1, text, separator):
                yield row
            number += 1 + text.count("\n")
    return number


def _unusual_row(number: int, text: str, separator: str) -> RawRow | BadRow | None:
    """Of a line that has quotes, is too long, or may state the separator."""
    if len(text) > LONGEST_LINE:
        return BadRow(number, f"the line is longer than {LONGEST_LINE:,} characters")
    if separator == BLANKS:
        cells = [inside or bare for inside, bare in _BETWEEN_BLANKS.findall(text)]
    else:
        try:
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return BadRow(number, "the line's quotes do not pair up")
    cells = list(map(str.strip, cells))
    if not any(cells) or _SEPARATOR_LINE.fullmatch(text):
        return None
    return RawRow(number, cells, None, type(text) is UnendedLine)


def _joined_in_quotes(first: str | None, rest: Iterator[str | None]) -> Iterator[str | None]:
    """This line, joined with the further lines of a quoted cell, and then any others that were read to see.

    A quote that is not closed within a few lines spoils only its own line.
    """
    lines = deque([first])
    while lines:
        text = lines.popleft()
        if text and text.count('"') % 2 and _OPEN_QUOTE.search(text):
            lines.extend(islice(rest, _MOST_LINES_IN_A_CELL - len(lines)))
            if further := _lines_to_closing_quote(lines):
                text = "\n".join([text, *(lines.popleft() or "" for _ in range(further))])
        yield text


def _lines_to_closing_quote(lines: Iterable[str | None]) -> int:
    before_pause = takewhile(lambda line: line is not None, lines)
    return next((number for number, line in enumerate(before_pause, 1) if line and line.count('"') % 2), 0)
