"""Makes a plain table of a BaseStation log. It gets headings, by which `dialects` knows it.

A log of port 30003 has a record on each line. `MSG` has one frame's values in 22 cells, and mlat-client's
`MLAT` the same with three more. `ID` has a flight ID. The other records tell only of BaseStation's own
display. A `.bst` recording has an aircraft's whole state on each line.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice, pairwise
from typing import TypeGuard

from xpdr.errors import quoted
from xpdr.formats.tables.cells import most
from xpdr.formats.tables.columns import Choice
from xpdr.formats.tables.containers import SAMPLE_SIZE
from xpdr.formats.tables.head import is_comment
from xpdr.formats.tables.rows import BadRow, Cells, Container, RawRow, RawRows

_HEADINGS = (
    *("HexIdent", "Date", "Time", "Callsign", "Altitude", "GroundSpeed", "Track", "Latitude", "Longitude"),
    *("VerticalRate", "Squawk", "IsOnGround", "GnssHeight", "GnssRate"),
)
_MESSAGES, _OF_THE_DISPLAY = ("MSG", "MLAT"), ("SEL", "AIR", "STA", "CLK")
_WIDTH, _RECORDING_WIDTH = 22, 17
_IN_A_RECORDING = 3, 0, 1, 4, 7, 13, 14, 9, 10, 11, 16, 6
"""The places of our columns."""
_MOST_CELLS_BEFORE = 2
"""A logger may put its own time before each record."""
_SURFACE_POSITION = "2"
_ADDRESS = re.compile(r"[0-9A-F]{1,6}", re.IGNORECASE)


def as_basestation(container: Container, choices: Sequence[Choice]) -> Container:
    """Any other table stays as it is. So does a log under the user's own headings, if they name one."""
    sample = list(islice(container.rows, SAMPLE_SIZE))
    rows, cells = chain(sample, container.rows), [row.cells for row in sample if _is_plain(row)]
    own_headings = {cell for row in cells if not _has_numbers(row) for cell in row}.difference(_HEADINGS)
    is_named = any(choice.text.partition(":")[0] in own_headings - {""} for choice in choices)
    cells = list(filter(_has_numbers, cells))
    starts = (
        start for start in range(_MOST_CELLS_BEFORE + 1) if most(_is_record(row[start:]) for row in cells)
    )
    if is_named or (start := next(starts, None)) is None:
        return container._replace(rows=rows)
    is_full = most(len(row) - start >= _WIDTH for row in cells if row[start : start + 1] == ["MSG"])
    return container._replace(rows=chain([RawRow(0, _HEADINGS)], _table_rows(rows, start, is_full)))


def _is_plain(row: RawRow | BadRow | None) -> TypeGuard[RawRow]:
    return isinstance(row, RawRow) and row.keys is None


def _has_numbers(cells: Cells) -> bool:
    """Titles, headings and comments do not."""
    return sum(cell[:1].isdigit() for cell in cells) > 1 and not is_comment(cells)


def _is_record(cells: Cells) -> bool:
    return (len(cells) >= 10 and cells[0] in (*_MESSAGES, "ID", *_OF_THE_DISPLAY)) or _is_state(cells)


def _is_state(cells: Cells) -> bool:
    """A line of a recording has the address twice, in decimal and in hex."""
    if len(cells) < _RECORDING_WIDTH or not _ADDRESS.fullmatch(cells[3]):
        return False
    return cells[2] == str(int(cells[3], 16)) and ":" in cells[1]


def _table_rows(rows: RawRows, start: int, is_full: bool) -> Iterator[RawRow | BadRow | None]:
    """`is_full` says that the writer does not leave off the empty cells at the end of a message."""
    for row in rows:
        if not isinstance(row, RawRow):
            yield row
            continue
        number, cells, is_unended = row.number, row.cells[start:] or [""], row.is_unended
        if cells[0] in _MESSAGES and _is_whole(cells, is_full or is_unended):
            yield _message(number, cells)
        elif cells[0] == "ID" and len(cells) > 10 and not is_unended:
            yield _message(number, cells[:11])
        elif _is_state(cells):
            yield _row(number, *(cells[place] for place in _IN_A_RECORDING))
        elif cells[0] in _MESSAGES or (cells[0] not in _OF_THE_DISPLAY and _has_numbers(row.cells)):
            yield BadRow(number, "the row is cut off", "cut")


def _is_whole(cells: Cells, must_be_full: bool) -> bool:
    """Where a connection broke, the next message follows half of one on the same line."""
    if len(cells) > _WIDTH:
        return not any(kind.endswith(_MESSAGES) and len(number) == 1 for kind, number in pairwise(cells[1:]))
    return len(cells) >= (_WIDTH if must_be_full else 10)


def _message(number: int, cells: Cells) -> RawRow | BadRow:
    cells = [*cells, *[""] * (_WIDTH - len(cells))]
    generated, logged = cells[6:8], cells[8:10]
    on_ground = "1" if cells[1] == _SURFACE_POSITION else cells[21]
    return _row(number, cells[4], *(generated if generated[1] else logged), *cells[10:18], on_ground)


def _row(number: int, *cells: str) -> RawRow | BadRow:
    """Takes the cells of all but the last two headings."""
    address, altitude, rate, on_ground = cells[0], cells[4], cells[9], cells[11].removeprefix("-")
    if address.startswith(("~", "@")):
        return BadRow(number, f"{quoted(address)} is not a transponder's address", column="address")
    row = [*cells[:11], on_ground, "", ""]
    if altitude.endswith("H"):  # dump1090 marks what comes from GNSS so.
        row[4], row[12] = "", altitude[:-1]
    if rate.endswith("H"):
        row[9], row[13] = "", rate[:-1]
    return RawRow(number, row)
