"""Gives each row of a table its time, and hands the row to its kind's converter.

Before any row is read, the sample must show that the times can be read, that their unit is known, and that a
spreadsheet has not rounded them away.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import TypeVar

from xpdr.errors import InputError, quoted
from xpdr.formats.tables.cells import is_missing
from xpdr.formats.tables.columns import TableColumn, match_heading
from xpdr.formats.tables.rows import BadRow, CellError
from xpdr.formats.tables.stamps import NUMBER, UNITS, read_stamp
from xpdr.formats.tables.table import NamedCells, NamedRow, RowBlock, RowLayout, Table
from xpdr.formats.tables.time_columns import TIME_NAMES, format_remedy, time_column
from xpdr.formats.tables.times import PARTS, PlainTimes, TimeReader, joined_time
from xpdr.wire.exact import SECOND

T = TypeVar("T")

Converter = Callable[[int, int, RowLayout, NamedCells], T | None]
"""Makes a row's content from its time, number, layout and cells. None leaves the row out. It may raise
`InputError`, which makes the row a bad one."""
TimedRow = tuple[int, int, T]
"""A row's time in nanoseconds, its number, and its content. A plain tuple is the quickest to store."""
TimedRows = Iterable[list[TimedRow[T]] | TimedRow[T] | BadRow | None]
"""Rows in the file's order. A list is a block of them, and None is a pause."""

_COUNTS_TICKS = re.compile(r"tick|count|cycle|sample", re.IGNORECASE)
_LONG_ENOUGH = 10 * SECOND
_MOST_ROWS_COMPARED = 20_000


def converted_rows(
    table: Table, time_of: Callable[[RowLayout, NamedCells], int], convert: Converter[T]
) -> Iterator[TimedRow[T] | BadRow | None]:
    """Each row in the file's order. None is a pause. `time_of` is usually a `RowClock`'s."""
    for row in table.rows():
        if row is None or isinstance(row, BadRow):
            yield row
        elif converted := _converted(row, time_of, convert):
            yield converted


def converted_blocks(
    clock: "RowClock", convert: Converter[T], convert_block: Callable[[RowBlock], list[T] | None]
) -> TimedRows[T]:
    """As `converted_rows`, but a block of rows with plain times comes as a list, which is much faster.

    `convert_block` gives what `convert` would for each row. If it gives None, they are converted one by one.
    """

    def timed(block: RowBlock) -> list[TimedRow[T]] | None:
        if (times := clock.plain_times(block)) and (contents := convert_block(block)):
            return list(zip(times, block.numbers, contents, strict=True))
        return None

    for row in clock.table.blocks(timed):
        if row is None or isinstance(row, list | BadRow):
            yield row
        elif converted := _converted(row, clock.time_of, convert):
            yield converted


def _converted(
    row: NamedRow, time_of: Callable[[RowLayout, NamedCells], int], convert: Converter[T]
) -> TimedRow[T] | BadRow | None:
    number, layout, cells = row
    try:
        time = time_of(layout, cells)
        content = convert(time, number, layout, cells)
    except CellError as error:
        is_empty = all(map(is_missing, cells.values()))
        return None if is_empty else BadRow(number, str(error), error.damage, error.column)
    except InputError as error:
        return BadRow(number, str(error))
    return None if content is None else (time, number, content)


class RowClock:
    """Reads the time of each row of a table whose time columns have been found."""

    def __init__(self, table: Table) -> None:
        column = time_column(table)
        assert column
        self.table, self.column = table, column
        self.witness: TableColumn | None = None
        """A second column, of dates or times of day, if it has shown the unit of this one's numbers."""
        table.settle_mark()
        self._unit = column.unit or ""
        self.reader = TimeReader(self._unit, table.mark)
        self._layout: RowLayout | None = None
        self._plain: PlainTimes | None = None
        self._sum: int | None = None
        """The time so far, in a table that has only each row's step from the row before."""

        self._compare_with_second_clock()
        sample = self._sample()
        self._check_readable(sample)
        self._check_unit()
        self._check_digits(sample)

    @property
    def assumes_seconds(self) -> bool:
        """Whether the times are bare numbers, which are taken as seconds on no evidence."""
        return self.reader.form == "time in s" and not self.column.unit and not self.witness

    @property
    def remarks(self) -> list[str]:
        """How the times were read, as phrases for a note."""
        remarks = [self.reader.form + (", since the row before" if self.column.name == "delta" else "")]
        if self.table.mark == ",":
            remarks.append("decimal commas")
        if self.witness and not self.column.unit and self._unit != "s":
            remarks.append(f"{quoted(self.witness.heading)} shows the unit of time")
        columns = self.table.columns
        headings = [columns[part].heading for part in PARTS if part in columns]
        if parts := [quoted(heading) for heading in headings if heading]:
            remarks.append(f"with {', '.join(parts)} as part of the time")
        return remarks

    def option(self, unit: str) -> str:
        """The option that gives the times this unit."""
        return self.table.option(self.column._replace(unit=unit))

    def time_of(self, layout: RowLayout, cells: NamedCells) -> int:
        if layout is not self._layout or self.reader.mark is not self.table.mark:
            self._follow(layout)
        if self._plain and (time := self._plain.read(cells["time"])) is not None:
            return time
        if self.column.name == "time":
            return self._read(self.reader, cells)
        step = cells.get("delta", "")
        if self._sum is None and is_missing(step):
            self._sum = 0
        else:
            self._sum = (self._sum or 0) + self.reader.read(step)
        return self._sum

    def plain_times(self, block: RowBlock) -> list[int] | None:
        """The time of each row, if they are all plain numbers."""
        if block.layout is not self._layout or self.reader.mark is not self.table.mark:
            self._follow(block.layout)
        return self._plain.read_all(block.cells["time"]) if self._plain else None

    def _follow(self, layout: RowLayout) -> None:
        """Takes up a new decimal mark or layout. In JSON, each layout can have its own unit of time."""
        self._layout, self.reader.mark = layout, self.table.mark
        column = layout.columns.get(self.column.name)
        self.reader.unit = (column and column.unit) or self._unit
        is_alone = layout.columns.keys() & TIME_NAMES == {"time"}
        self._plain = PlainTimes.of(self.reader) if is_alone else None

    def _read(self, reader: TimeReader, cells: NamedCells) -> int:
        is_in_parts = "time" in cells and not cells.keys().isdisjoint(PARTS)
        time = joined_time(cells) if is_in_parts else cells.get(self.column.name, "")
        return reader.read(time, cells.get("date", ""), cells.get("utc_offset", ""))

    def _sample(self) -> list[tuple[int, NamedCells]]:
        """The rows of the table's sample that have a time, each with its number."""
        columns = self.table.columns.values()
        rows = [
            (
                row.number,
                {each.name: row.cells[each.place] for each in columns if each.place < len(row.cells)},
            )
            for row in self.table.sample
        ]
        return [(number, cells) for number, cells in rows if not is_missing(cells.get(self.column.name, ""))]

    def _check_readable(self, sample: list[tuple[int, NamedCells]]) -> None:
        """Refuses a column whose cells are mostly unreadable. Otherwise it shows the reader a typical one."""
        by_kind: dict[str, list[NamedCells]] = {}
        failures = []
        for number, cells in sample:
            trial = TimeReader(self._unit, self.table.mark)
            try:
                self._read(trial, cells)
            except InputError as error:
                failures.append(BadRow(number, str(error), column=getattr(error, "column", self.column.name)))
            else:
                by_kind.setdefault(trial.kind, []).append(cells)
        if 2 * len(failures) > len(sample):
            if failures[0].column == "date":
                remedy = f"to do without dates, give {self.table.option_without('date')}"
            else:
                remedy = format_remedy(self.table, self.column)
            raise InputError(f"{self.table.refusal(failures[0])}; {remedy}")
        # The first time that the reader sees sets the kind for all, so it must not be an odd one out.
        if by_kind:
            self._read(self.reader, max(by_kind.values(), key=len)[0])

    def _check_unit(self) -> None:
        if self.reader.form != "time in s" or self._unit:
            return
        described = self.table.described(self.column)
        if _COUNTS_TICKS.search(self.column.heading):
            raise InputError(
                f"{described} counts ticks; name how long one is, as with {self.option('100ns')}"
            )
        if self.column.unit is None:
            cause = f"{described} states a unit that is not one such as s, ms or min"
            raise InputError(f"{cause}; name its unit, as with {self.option('s')}")

    def _check_digits(self, sample: list[tuple[int, NamedCells]]) -> None:
        """Refuses times that a spreadsheet has rounded, so that the rows of one aircraft share them."""
        stamps = (read_stamp(cells[self.column.name], self._unit, self.table.mark) for _, cells in sample)
        if self.column.name == "delta" or not all(stamp.rounded for stamp in stamps if stamp):
            return
        seen = set()
        for number, cells in sample:
            key = tuple(cells.get(name, "") for name in (*TIME_NAMES, "address"))
            if key in seen:
                cause = (
                    f"{quoted(cells['time'])} is also the time of an earlier row, so the times have lost "
                    "their last digits, as in a spreadsheet; save them with their seconds"
                )
                raise self.table.refusal(BadRow(number, cause, column="time"))
            seen.add(key)

    def _compare_with_second_clock(self) -> None:
        """A second column of dates or times of day shows the unit of bare numbers."""
        table = self.table
        matches = {
            place: match_heading(table.kind, table.headings[place], table.dialect)
            for place in table.free_places()
        }
        place = next((place for place, match in matches.items() if match and match.name == "time"), None)
        if place is None or self.column.name != "time" or not (unit := self._unit_that_keeps_pace(place)):
            return
        self.witness = table.column_at("time", place)
        if not self._unit:
            self._unit = self.reader.unit = unit
        elif self._unit != unit and self._unit in UNITS:
            cause = f"{table.described(self.column)} disagrees with {quoted(self.witness.heading)}"
            doubt = f"{cause}, unless it is in {unit}; if so, say it with {self.option(unit)}"
            if not self.column.is_unit_named:
                raise InputError(f"{doubt}, or name another unit in the same way")
            table.warnings["time"] = doubt

    def _unit_that_keeps_pace(self, place: int) -> str | None:
        # The numbers are read as minutes, because large ones read as seconds would be taken for Unix time.
        numbers, clock = TimeReader("min", self.table.mark), TimeReader(mark=self.table.mark)
        first, elapsed, counted = None, 0, 0
        for cells in islice(self.table.rows_ahead(), _MOST_ROWS_COMPARED):
            with suppress(InputError, IndexError):
                number, time = numbers.read(cells[self.column.place]), clock.read(cells[place])
                if numbers.kind != NUMBER or clock.kind == NUMBER:
                    return None
                first = first or (number, time)
                elapsed, counted = max((elapsed, counted), (abs(time - first[1]), abs(number - first[0])))
            if elapsed >= _LONG_ENOUGH:
                break
        count = counted / UNITS["min"]
        return next((unit for unit, size in UNITS.items() if elapsed / 3 < count * size < elapsed * 3), None)
