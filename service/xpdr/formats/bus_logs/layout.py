"""Finds from a log's first lines how it is laid out: its separator, its titles and its shape."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice, takewhile, zip_longest
from typing import NamedTuple

from xpdr.errors import InputError, quoted
from xpdr.formats.bus_logs.chapter10 import SYNC
from xpdr.formats.bus_logs.columns import SKIP, Cells, LogColumn, holds_word
from xpdr.formats.bus_logs.doubts import check_words
from xpdr.formats.bus_logs.forms import shape_of
from xpdr.formats.bus_logs.guessing import likely_shape, titled_shape, untitled_shape
from xpdr.formats.bus_logs.lines import LogLine
from xpdr.formats.bus_logs.shape import Shape
from xpdr.formats.bus_logs.splitters import Splitter, splitters
from xpdr.formats.bus_logs.time_columns import check_bare_numbers, check_times, with_times_found
from xpdr.formats.bus_logs.titles import columns_of
from xpdr.formats.tables.cells import is_missing
from xpdr.formats.times import time_unit_in

_MOST_TITLE_LINES = 60
_LONGEST_TELLING_LINE = 2000
"""A longer one is no guide to the shape, and would be slow to try in each."""
_STARTS_AS_A_NUMBER = re.compile(r"(?!\d+[- ]?bit)[-+]?[0-9]|[A-Fa-f][0-9A-Fa-f]{5}[0-9]")
_NO_UNIT_OF_TIME = ("", "-", "hex", "oct", "bin", "dec")


class LogLayout(NamedTuple):
    splitter: Splitter
    shape: Shape
    titles: Cells
    start: int
    """The lines before this one are titles and notes."""
    rows: list[Cells]
    """Those of the sample that hold a word."""


def is_comment(text: str) -> bool:
    """A spreadsheet's error, such as #VALUE!, is not one."""
    return text.startswith(("//", "#")) and not is_missing(re.split(r"[,;|\s]", text)[0])


def find_layout(sample: Sequence[LogLine], columns: Sequence[LogColumn] | None) -> LogLayout:
    """`columns` are the user's, which leave nothing to guess but the separator and the radixes."""
    telling = [line for line in sample if len(line.text) <= _LONGEST_TELLING_LINE]
    tables = [_Table(telling, each) for each in splitters([line.text for line in telling])]
    for table in tables:
        if layout := table.by_columns(columns) if columns else table.by_titles() or table.by_cells():
            if not columns:
                shape = with_times_found(layout.shape, layout.titles, layout.rows)
                layout = layout._replace(shape=shape, rows=list(filter(shape.fits, layout.rows)))
                check_words(shape, layout.titles, layout.rows)
                check_bare_numbers(shape, layout.rows)
            check_times(layout.shape, layout.rows)
            return layout
    raise InputError(_refusal(sample, tables[0], columns))


class _Table:
    """The sample, as one splitter cuts it."""

    def __init__(self, sample: Sequence[LogLine], splitter: Splitter) -> None:
        self.splitter = splitter
        self._with_comments: dict[int, Cells] = {}
        self._rows: dict[int, Cells] = {}
        for number, text, _ in sample:
            with suppress(InputError):
                if is_comment(text):
                    self._with_comments[number] = splitter.split(text.lstrip("#/"))
                else:
                    self._with_comments[number] = self._rows[number] = splitter.split(text)
        self.body = list(filter(_has_a_number, self._rows.values())) or list(self._rows.values())
        head = list(takewhile(lambda cells: not _has_a_number(cells), self._rows.values()))
        self.last_titles = splitter.titles or (head[-1] if head else [])

    def by_titles(self) -> LogLayout | None:
        for titles, start in self._possible_titles():
            below = self._rows_from(start)
            shape = titled_shape(titles, list(below.values()))
            if shape and (words := _rows_with_words(shape, below)):
                return LogLayout(self.splitter, shape, titles, start, list(words.values()))
        return None

    def by_cells(self) -> LogLayout | None:
        shape = untitled_shape(self.last_titles, self.body)
        return self._from_first_word(shape) if shape else None

    def by_columns(self, columns: Sequence[LogColumn]) -> LogLayout | None:
        return self._from_first_word(shape_of(columns, self.body))

    def _possible_titles(self) -> Iterator[tuple[Cells, int]]:
        """Each line that could be the titles, with the line at which the words would then start."""
        if self.splitter.titles:
            yield self.splitter.titles, 1
            return
        for number, titles in islice(self._with_comments.items(), _MOST_TITLE_LINES):
            if _has_a_number(titles):
                continue
            next_number, units = next(iter(self._rows_from(number + 1).items()), (0, []))
            if units and all(map(_is_unit, units)):
                pairs = zip_longest(titles, units, fillvalue="")
                yield [f"{title} ({unit})" for title, unit in pairs], next_number + 1
            else:
                yield titles, number + 1

    def _from_first_word(self, shape: Shape) -> LogLayout | None:
        words = _rows_with_words(shape, self._rows)
        if not words:
            return None
        # Above the first word, a row as wide that starts with a number is a damaged one, and not a title.
        first = min(words)
        start = min(
            number
            for number, cells in self._rows.items()
            if number == first or (len(cells) == len(words[first]) and _has_a_number(cells[:1]))
        )
        above = [cells for number, cells in self._rows.items() if number < start]
        titles = self.splitter.titles or (above[-1] if above else [])
        return LogLayout(self.splitter, shape, titles, start, list(words.values()))

    def _rows_from(self, start: int) -> dict[int, Cells]:
        return {number: cells for number, cells in self._rows.items() if number >= start}


def _has_a_number(cells: Cells) -> bool:
    return any(map(_STARTS_AS_A_NUMBER.match, cells))


def _is_unit(cell: str) -> bool:
    unit = cell.lower().strip("()[]")
    return unit in _NO_UNIT_OF_TIME or bool(re.fullmatch(r"[^\s\d]+", unit) and time_unit_in(unit))


def _rows_with_words(shape: Shape, rows: dict[int, Cells]) -> dict[int, Cells]:
    """Those that the shape reads. None at all, unless they are a quarter of the rows from the first on."""
    read = {number: cells for number, cells in rows.items() if shape.fits(cells)}
    first = min(read, default=0)
    return read if 4 * len(read) >= sum(number >= first for number in rows) else {}


def _refusal(sample: Sequence[LogLine], table: _Table, columns: Sequence[LogColumn] | None) -> str:
    number, text, _ = sample[-1] if len(sample) < 3 else sample[len(sample) // 2]
    if sample[0].text.startswith(SYNC.decode("cp1252")):
        return "a Chapter 10 file cannot come through a pipe; give its name"
    if "\0" in text:
        return "it is neither a log in text nor a Chapter 10 file"
    if re.match(r'\s*(\[\s*)?(\{\s*("|$)|$)', sample[0].text) and not table.splitter.titles:
        return "it is JSON, but not an object on each line; convert it, as with jq -c '.[]'"
    titled = [LogColumn(SKIP) if each.role == "value" else each for each in columns_of(table.last_titles)]
    if holds_word(titled) and not any(map(_has_a_number, table.body)):
        return "it holds no ARINC 429 words, only titles"
    if columns or holds_word(titled):
        try:
            shape_of(columns or titled, table.body).read(table.splitter.split(text))
        except InputError as error:
            if columns:
                return f"the columns that were named do not fit: line {number}: {error}"
            return f"its titles do not fit: line {number}: {error}; name its columns with --columns"
    unknown = f"it holds no ARINC 429 words in a known shape (line {number} is {quoted(text)})"
    if likely := likely_shape(table.last_titles, table.body):
        with suppress(InputError):
            likely = with_times_found(likely, table.last_titles, table.body)
        return f"{unknown}; name its columns, which may be --columns {likely}"
    return f"{unknown}; name its columns with --columns: a word, or a label, data and ssm"
