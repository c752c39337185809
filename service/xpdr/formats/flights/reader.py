"""Reads a flight file's rows as values in our units, and keeps what its user should be told of that."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from typing import IO, Any

from xpdr.errors import InputError, about, quoted
from xpdr.formats.flights.cells import CellReader, reader_for
from xpdr.formats.flights.columns import (
    Column,
    Header,
    doubts_about,
    is_optional,
    parse_choices,
    require_chosen,
)
from xpdr.formats.flights.dialects import INGREDIENTS, PLAIN, NamedCells
from xpdr.formats.flights.first_pass import find_mark, unit_by_other_time
from xpdr.formats.flights.headings import UNITS, meaning_of
from xpdr.formats.flights.records import Record, Records
from xpdr.formats.inputs import OnRead
from xpdr.formats.stamps import read_stamp
from xpdr.formats.tables.cells import is_missing
from xpdr.formats.time_parts import whole_time
from xpdr.formats.times import TimeColumn
from xpdr.sim.flight.cues import Sample
from xpdr.wire.units import FACTORS

TimedRow = tuple[int, int, str | None, dict[str, Any], dict[str, Any]]
"""Its time, its number, its address, its values and its controls. A plain tuple is the quickest to store."""

_CONTROLS = ("flight_id", "squawk", "on_ground")
_OF_THE_TIME = ("time", "date", "utc_offset")
_MOST_UNUSED = 100
_MOST_HEADERS = 256


class FlightReader:
    """Gives the rows in the file's order.

    A plain table is refused at a bad cell. Receivers and loggers write some as a matter of course, so in
    their dialects, or if `is_traffic`, a bad flight ID or squawk is left out, as is a row with no time.
    """

    def __init__(self, file: IO[bytes], columns: Iterable[str], *, is_traffic: bool = False) -> None:
        self._choices, self._is_traffic = parse_choices(columns), is_traffic
        self._records = Records(file, self._choices)
        self._mark = find_mark(self._records)
        self._shown_unit = unit_by_other_time(self._records, self._mark)
        self._readers: dict[tuple[str, ...], list[tuple[Column, CellReader]]] = {}
        self._dialect = PLAIN
        self._remarks: dict[str, None] = {}
        self.clock = TimeColumn(mark=self._mark)
        self.columns: dict[str, Column] = {}
        self.unused: list[str] = []
        self.warnings: dict[str, str] = {}
        """By the column or the matter that each is about."""

    @property
    def note(self) -> str:
        """How the file was read."""
        kind = "JSON" if self._dialect is PLAIN and not self._records.separator else self._dialect.name
        remarks = [self.clock.form, *["decimal commas"] * (self._mark == ","), *self._remarks]
        bare = [
            UNITS.get(name) for name, each in self.columns.items() if not (each.unit or is_optional(name))
        ]
        if self._dialect is PLAIN and (assumed := [unit for unit in FACTORS if unit in bare]):
            remarks.append(f"where no unit is stated: {', '.join(assumed)}")
        return f"read as {kind}: {'; '.join(filter(None, remarks))}"

    @property
    def columns_to_doubt(self) -> dict[str, Column]:
        """A time is among them only if it is a number that was taken for seconds on no evidence."""
        is_sure = self.clock.form != "time in s" or self._shown_unit
        return {name: column for name, column in self.columns.items() if name != "time" or not is_sure}

    def read(self, on_read: OnRead | None = None) -> Iterator[TimedRow]:
        header, readers, before = None, [], None
        for record in self._records.read(on_read):
            if record.header is not header:
                header, readers = record.header, self._readers_for(record)
            if not (cells := self._cells(record, readers)):
                continue
            time, address = cells.pop("time"), cells.pop("address", None)
            if self.clock.rounded and (time, address) == before:
                cell = quoted(record.cells[header.columns["time"].place])
                cause = f"{cell} is also the time of the row before; save times with their seconds"
                raise _refusal(record, header.columns["time"], cause)
            before = time, address
            controls = {name: cells.pop(name) for name in _CONTROLS if name in cells}
            yield time, record.row, address, cells, controls
        require_chosen(
            self._choices, self.columns, [*(each.heading for each in self.columns.values()), *self.unused]
        )
        if row := self._records.broken_off:
            self.warnings["broken"] = f"row {row} is cut off; such rows are left out"
        if row := self._records.cut_off:
            self.warnings["cut"] = f"row {row}, the last, is cut off, and is left out"

    def _cells(self, record: Record, readers: list[tuple[Column, CellReader]]) -> NamedCells:
        """Empty for a row that is left out."""
        if (time := self._time(record)) is None:
            return {}
        texts = record.cells
        cells: NamedCells = {"time": time}
        for column, read in readers:
            try:
                if (text := texts[column.place]) and (value := read(text)) is not None:
                    cells[column.name] = value
            except InputError as error:
                self._pass_over(record, column, str(error))
                if column.name == "address":
                    return {}
        if "flight_id" in cells and "-" in (text := texts[record.header.columns["flight_id"].place]):
            self._remark_on_hyphen(text, cells["flight_id"])
        if mend := record.header.dialect.mend:
            mend(cells)
        return cells

    def _time(self, record: Record) -> int | None:
        columns, texts = record.header.columns, record.cells
        column = columns["time"]
        text = texts[column.place]
        date = texts[columns["date"].place] if "date" in columns else ""
        offset = texts[columns["utc_offset"].place] if "utc_offset" in columns else ""
        try:
            return self.clock.read(whole_time(texts, column.place, record.header.time_parts), date, offset)
        except InputError as error:
            if is_missing(text):
                if not all(is_missing(texts[each.place]) for each in columns.values()):
                    self._pass_over(record, column, "the row has no time")
                return None
            remedy = f"; name its unit or format, as in {column.remedy('%d%m%y-%H%M%S')} or :ms"
            is_format = not self.clock.first and read_stamp(text, self.clock.unit, self._mark) is None
            raise _refusal(record, column, f"{error}{remedy if is_format else ''}") from None

    def _pass_over(self, record: Record, column: Column, cause: str) -> None:
        refusal, name = _refusal(record, column, cause), column.name
        is_recorded = self._is_traffic or record.header.dialect is not PLAIN
        if not (is_optional(name) or (is_recorded and name not in UNITS)):
            raise refusal from None
        what = "rows" if name in ("time", "address") else "cells"
        self.warnings.setdefault(_subject(name), f"{refusal}; such {what} are left out")

    def _remark_on_hyphen(self, text: str, flight_id: str) -> None:
        if not any(remark.startswith("flight ID") for remark in self._remarks):
            self._remarks[f"flight ID {quoted(text)} as {flight_id}, since a hyphen cannot be sent"] = None

    def _readers_for(self, record: Record) -> list[tuple[Column, CellReader]]:
        header = record.header
        key = (header.dialect.name, *header.headings)
        if (readers := self._readers.get(key)) is not None:
            return readers
        with about(f"row {self._records.header_row or record.row}"):
            columns = self._readable(header)
        if not self.columns:
            self._set_clock(columns["time"])
        self._describe(header, columns)
        readers = [
            (column, reader_for(column, self._mark, exact=not (self._is_traffic or is_optional(name))))
            for name, column in columns.items()
            if name not in _OF_THE_TIME
        ]
        if len(self._readers) < _MOST_HEADERS:
            self._readers[key] = readers
        return readers

    def _readable(self, header: Header) -> dict[str, Column]:
        if "time" not in header.columns:
            raise InputError("there is no time or timestamp; name one with --column time=KEY[:UNIT]")
        columns = dict(header.columns)
        for name, cause in doubts_about(header, self._choices):
            if not is_optional(name):
                raise InputError(cause)
            self.warnings.setdefault(_subject(name), cause)
            del columns[name]
        return columns

    def _set_clock(self, column: Column) -> None:
        self.clock.unit = column.unit or ""
        if not self._shown_unit:
            return
        unit, other = self._shown_unit
        if not column.unit:
            self.clock.unit = unit
            self._remarks[f"{quoted(other.heading)} shows the unit of time" if unit != "s" else ""] = None
        elif column.unit != unit:
            cause = f"column {quoted(column.heading)} disagrees with {quoted(other.heading)}"
            self.warnings["time"] = (
                f"{cause}, unless it is in {unit}; if so, say it with {column.remedy(unit)}"
            )

    def _describe(self, header: Header, columns: dict[str, Column]) -> None:
        if header.dialect is not PLAIN:
            self._dialect = header.dialect
        if parts := [quoted(header.headings[place]) for place in header.time_parts.values()]:
            self._remarks[f"with {', '.join(parts)} as part of the time"] = None
        self._remarks |= dict.fromkeys([*map(_conversion, columns.values()), header.dialect.note])
        self.columns = columns | self.columns
        known = [*self.unused, self._shown_unit and self._shown_unit[1].heading]
        self.unused += [each for each in dict.fromkeys(header.unused) if each not in known]
        del self.unused[_MOST_UNUSED:]


def _conversion(column: Column) -> str:
    """What is done to a column that its heading does not lead one to expect."""
    name, usual = column.name, meaning_of(column.heading, PLAIN.name)
    is_renamed = "time" not in column.heading.lower() if name == "time" else usual and usual.name != name
    changes = [f"as {name}"] if is_renamed else []
    if name in UNITS and column.unit not in ("", UNITS[name]):
        changes.append(f"from {column.unit} to {UNITS[name]}")
    if name in INGREDIENTS:
        changes.append(INGREDIENTS[name].note)
    return f"{quoted(column.heading)} {', '.join(filter(None, changes))}" if any(changes) else ""


def _subject(name: str) -> str:
    return (name in INGREDIENTS and INGREDIENTS[name].gives) or name


def _refusal(record: Record, column: Column, cause: str) -> InputError:
    return InputError(f"row {record.row}, column {quoted(column.heading)}: {cause}")


def as_samples(rows: Iterable[TimedRow], start: int) -> Iterator[Sample]:
    """One aircraft's rows, in order of time. Those of one time count as one, in which the last value wins."""
    for time, group in groupby(rows, itemgetter(0)):
        values: dict[str, Any] = {}
        controls: dict[str, Any] = {}
        for row in group:
            values |= row[3]
            controls |= row[4]
        yield Sample(time - start, values, controls)
