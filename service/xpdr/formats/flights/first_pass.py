"""What must be known of a whole flight file before a row is read: its decimal mark and unit of time."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from xpdr.errors import InputError, quoted
from xpdr.formats.flights.columns import Column
from xpdr.formats.flights.headings import UNITS as COLUMN_UNITS
from xpdr.formats.flights.plausibility import LIMITS
from xpdr.formats.flights.records import Record, Records
from xpdr.formats.stamps import NUMBER, UNITS
from xpdr.formats.tables.cells import decimal_mark
from xpdr.formats.times import TimeColumn
from xpdr.wire.exact import SECOND

_POINT_OR_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}\.\d{3}")
_LONG_ENOUGH = 10 * SECOND
_MOST_ROWS_COMPARED = 20_000


def find_mark(records: Records) -> str | None:
    """The decimal mark that the numbers show. A file is refused if `1.100` in it could as well be 1,100."""
    if records.separator is None:
        return None
    doubts: list[str] = []

    def telling_cells() -> Iterator[str]:
        for row, column, cell in _numbers(records.read()):
            if not _POINT_OR_THOUSANDS.fullmatch(cell):
                yield cell
            elif not _could_be_thousands(column, cell):
                yield "0.5"
            elif not doubts and (records.separator != "," or COLUMN_UNITS.get(column.name) == "ft"):
                doubts.append(
                    f"row {row}, column {quoted(column.heading)}: {quoted(cell)} could have a decimal point "
                    f"or grouped thousands; write {cell}0 or {cell.replace('.', '')}"
                )

    if (mark := decimal_mark(telling_cells())) is None and doubts:
        raise InputError(doubts[0])
    return mark


def _numbers(records: Iterator[Record]) -> Iterator[tuple[int, Column, str]]:
    for row, header, cells in records:
        for name, column in header.columns.items():
            if (name in COLUMN_UNITS or name == "time") and not cells[column.place].isdecimal():
                yield row, column, cells[column.place]


def _could_be_thousands(column: Column, cell: str) -> bool:
    is_ours = column.unit in ("", COLUMN_UNITS.get(column.name))
    least, most = LIMITS.get(column.name, (-1e9, 1e9)) if is_ours else (-1e9, 1e9)
    return column.name != "position" and least <= int(cell.replace(".", "")) <= most


def unit_by_other_time(records: Records, mark: str | None) -> tuple[str, Column] | None:
    """The unit in which the time column's numbers keep pace with a second column of dates or times of day."""
    # In minutes, because seconds would be taken for a smaller unit where they are many.
    numbers, clock = TimeColumn("min", mark), TimeColumn(mark=mark)
    first, spans, other = None, (0, 0), None
    for _, header, cells in islice(records.read(), _MOST_ROWS_COMPARED):
        if not (other := header.other_time) or "time" not in header.columns:
            return None
        with suppress(InputError):
            times = numbers.read(cells[header.columns["time"].place]), clock.read(cells[other.place])
            if numbers.kind != NUMBER or clock.kind == NUMBER:
                return None
            first = first or times
            spans = max(spans, (abs(times[1] - first[1]), abs(times[0] - first[0])))
        if spans[0] >= _LONG_ENOUGH:
            break
    elapsed, count = spans[0], spans[1] / UNITS["min"]
    fitting = (unit for unit, size in UNITS.items() if elapsed / 3 < count * size < elapsed * 3)
    return (unit, other) if other and (unit := next(fitting, "")) else None
