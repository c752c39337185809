"""A flight file's rows as text under headings, whatever its format."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import chain, islice, pairwise
from typing import IO, NamedTuple

from xpdr.errors import InputError
from xpdr.formats.flights.columns import Choice, Header, header_of
from xpdr.formats.flights.dialects import PLAIN
from xpdr.formats.flights.documents import ARRAY_KEYS, flat, gpx_rows, json_rows
from xpdr.formats.flights.table_ends import is_broken_off, is_cut_off, read_head
from xpdr.formats.inputs import OnRead, input_chunks
from xpdr.formats.json_text import CutOffError, Pairs, as_cell, line_object
from xpdr.formats.tables import cells as tables
from xpdr.formats.text import decoded, text_lines

_END = tables.Row(0, [])
_SAMPLE_LINES = 50
_START = 4096
"""Characters that show a file's format."""
_JSON_DOCUMENT = re.compile(
    rf'\[\s*[{{\[\]]|\{{\s*\n|\{{[^{{}}]*"(?:{"|".join(ARRAY_KEYS)})"\s*:\s*(?:\[|null)'
)
_NO_POINTS = (
    "it is JSON, but not a readsb trace, OpenSky's states, a list of rows or JSON Lines, or it has no rows"
)


class Record(NamedTuple):
    row: int
    """The line that it starts on, from 1, as in a spreadsheet. In a document, the number of its point."""
    header: Header
    cells: Sequence[str]


class Records:
    """Each reading starts from the beginning of the file."""

    def __init__(self, file: IO[bytes], choices: tuple[Choice, ...]) -> None:
        self._file, self._choices = file, choices
        self._ends_its_line = False
        self.cut_off: int | None = None
        """The last row, if it was left out because it is not whole."""
        self.broken_off: int | None = None
        """The first such row before the last, as a logger leaves it when it starts again."""
        self._dialect_name = ""
        self.header_row: int | None = None
        self.separator: str | None = None
        """Of a table."""
        start = ""
        for text in decoded(self._chunks()):
            if len(start := (start + text).lstrip()) >= _START:
                break
        if not start:
            raise InputError("the file is empty")
        self._start = start[:_START]
        if not (self._start.startswith(("<?", "<!", "<gpx", "{")) or _JSON_DOCUMENT.match(self._start)):
            self.separator = tables.find_separator(list(islice(_lines(self._chunks()), _SAMPLE_LINES)))

    def read(self, on_read: OnRead | None = None) -> Iterator[Record]:
        chunks = self._chunks(on_read)
        if self.separator:
            return self._table(tables.rows(_lines(chunks), self.separator))
        if self._start.startswith("<"):
            return self._document(gpx_rows(decoded(chunks)), "it is XML, but not GPX with a track (trk)")
        if _JSON_DOCUMENT.match(self._start):
            return self._document(json_rows(decoded(chunks)), _NO_POINTS)
        return self._json_lines(_lines(chunks))

    def _chunks(self, on_read: OnRead | None = None) -> Iterator[bytes]:
        self._file.seek(0)
        for chunk in input_chunks(self._file, on_read):
            if data := chunk.rstrip(b"\0\x1a"):
                self._ends_its_line = data.endswith((b"\n", b"\r"))
            yield chunk

    def _record(self, row: int, pairs: Pairs) -> Record:
        header = header_of(tuple([key for key, _ in pairs]), self._choices, (), self._dialect_name)
        if header.dialect is not PLAIN:  # a later row may lack the keys that show it
            self._dialect_name = header.dialect.name
        return Record(row, header, [as_cell(value) for _, value in pairs])

    def _document(self, points: Iterator[Pairs], if_empty: str) -> Iterator[Record]:
        row = 0
        try:
            for row, pairs in enumerate(points, 1):
                yield self._record(row, pairs)
        except CutOffError:
            self.cut_off = row + 1
        except InputError as error:
            raise InputError(f"row {row + 1}: {error}" if row else f"{if_empty}: {error}") from None
        if not row:
            raise InputError(if_empty)

    def _json_lines(self, lines: Iterator[str]) -> Iterator[Record]:
        filled = ((row, line) for row, line in enumerate(lines, 1) if line.strip())
        for row, line in filled:
            try:
                pairs = line_object(line)
            except InputError as error:
                if row == 1 or not isinstance(error, CutOffError) or next(filled, None):
                    raise InputError(f"row {row}: {error}") from None
                self.cut_off = row
            else:
                yield self._record(row, flat(pairs))

    def _table(self, rows: Iterator[tables.Row]) -> Iterator[Record]:
        self.header_row, header, read_ahead = read_head(rows, self._choices)
        headings, width = list(header.headings), len(header.headings)
        before: deque[list[str]] = deque(maxlen=2)
        for row, following in pairwise(chain(read_ahead, rows, [_END])):
            if _is_comment(row):
                continue
            if following is _END and is_cut_off(row.cells, before, width, self._ends_its_line):
                self.cut_off = row.line
            elif len(row.cells) < width and is_broken_off(row.cells, before, following.cells):
                self.broken_off = self.broken_off or row.line
            elif row.cells != headings:
                before.append(row.cells)
                yield Record(row.line, header, _fitted(row, width))


def _lines(chunks: Iterator[bytes]) -> Iterator[str]:
    """A logger that loses power leaves zeros after its last line."""
    return (line.rstrip("\0") for line in text_lines(chunks))


def _is_comment(row: tables.Row) -> bool:
    """A spreadsheet's error, such as #VALUE!, is not one."""
    return bool(row.cells) and row.cells[0].startswith("#") and not tables.is_missing(row.cells[0])


def _fitted(row: tables.Row, width: int) -> list[str]:
    if row.flaw:
        raise InputError(f"row {row.line}: {row.flaw}")
    if len(row.cells) > width and any(row.cells[width:]):
        raise InputError(
            f"row {row.line} has {len(row.cells)} cells under {width} headings; a cell that holds the "
            "separator, such as a number with a decimal comma, needs quotes"
        )
    return row.cells + [""] * (width - len(row.cells))
