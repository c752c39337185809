"""Puts a column of times on one scale of nanoseconds, and reads the units of time that headings state.

reader = TimeReader(time_unit_in("Time (ms)"))
nanoseconds = [reader.read(cell) for cell in cells]
"""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import repeat
from operator import add
from typing import Self

from xpdr.errors import InputError, one_of, quoted
from xpdr.formats.tables.cells import is_missing, read_number
from xpdr.formats.tables.rows import CellError
from xpdr.formats.tables.stamps import (
    DATE,
    DAY,
    DAY_OF_YEAR,
    HEX,
    HOUR,
    MINUTES,
    NUMBER,
    STEP,
    TIME_OF_DAY,
    UNITS,
    Stamp,
    read_stamp,
)
from xpdr.wire.exact import SECOND

UNIX_TIMES = range(10**8 * SECOND, 10**10 * SECOND)
"""A count of this size is Unix time: 1973 to 2286."""
FRACTIONS = ("ms", "us", "ns")
PARTS = ("h", "min", *FRACTIONS)
"""The parts of a time that can have columns of their own, beside the seconds."""

_PLACES = {"s": 9, "ms": 6, "us": 3, "ns": 0}
_MOST_DIGITS = 19
"""Of nanoseconds. A longer number is in a smaller unit, or is a date such as 20240606093458."""
_SPELLINGS = {
    "s": "s|sec|secs|second|seconds",
    "ms": "ms|msec|msecs|millis|millisecond|milliseconds",
    "us": "us|µs|μs|usec|µsec|usecs|micros|microsecond|microseconds",
    "ns": "ns|nsec|nsecs|nanosec|nanos|nanosecond|nanoseconds",
    "min": "min|mins|minute|minutes",
    "h": "h|hr|hrs|hour|hours",
    "days": "d|day|days",
    "hh:mm:ss": "hh:mm:ss|h:mm:ss|h:m:s|hms",
    "hh:mm": "hh:mm|h:mm",
    "mm:ss": "mm:ss|m:ss",
    "hhmmss": "hhmmss",
}
_UNIT_OF = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split("|")}
_STEP_IN_HEADING = re.compile(r"(?:^|[(\[_ x×*])(1/)?((?:0\.\d{0,8})?[1-9]\d{0,8}) ?([mnuµμ]?s)(?:ec)?\b")
_WHOLE_SECONDS = re.compile(r"(?:^\d+|\d:\d\d:\d\d)(?=$|[^\d.,:/-]|-\d\d:?\d\d$)")
_FORMS = {DATE: "dates", DAY_OF_YEAR: "days and times", TIME_OF_DAY: "times of day", MINUTES: MINUTES}


def time_unit(text: str) -> str:
    """The unit that a user names: a unit in any spelling, a counter's step, or a `strptime` pattern."""
    if text.startswith(HEX):
        return HEX + time_unit(text.removeprefix(HEX))
    unit = text if "%" in text or STEP.fullmatch(text) else _UNIT_OF.get(text.strip().lower())
    if unit is None:
        choices = one_of([*_SPELLINGS, "a step such as 100ns", "a pattern such as %d%m%y-%H%M%S"])
        raise InputError(f"{quoted(text)} is not a unit of time; use {choices}")
    return unit


def time_unit_in(heading: str) -> str:
    """The unit that a heading states, as `Time (min)`, `TimeUS` and `Time (1/100 s)` do. Or else empty."""
    words = re.findall(r"[^\W\d_]+(?::[a-z]+)*", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading).lower())
    if words[-2:] == ["of", "day"] or "year" in words:
        words = [word for word in words if word != "day"]
    unit = next((_UNIT_OF[word] for word in words if word in _UNIT_OF), "")
    if step := _STEP_IN_HEADING.search(heading.lower()):
        is_reciprocal, number, spelling = step.groups()
        size = 1 / Decimal(number) if is_reciprocal else Decimal(number)
        unit = f"{size:.9f}".rstrip("0").rstrip(".") + _UNIT_OF[spelling]
    return f"{HEX}{unit}".rstrip("-") if "hex" in words else unit


def joined_time(cells: Mapping[str, str]) -> str:
    """A row's `time` and its `PARTS` as one cell: `10`, `1` and `0.5` become `10:01:00.5`."""
    time = cells["time"]
    counts = {unit: int(cells[unit]) for unit in PARTS if re.fullmatch(r"[0-9]{1,19}", cells.get(unit, ""))}
    if time and ("h" in cells or "min" in cells):
        for unit in cells.keys() & {"h", "min"} - counts.keys():
            raise CellError(unit, f"{quoted(cells[unit])} is not a whole number of hours or minutes")
        time = f"{counts.get('h', 0)}:{counts.get('min', 0):02}:" + re.sub(r"^\d\b", r"0\g<0>", time)
    fraction = sum(counts.get(unit, 0) * UNITS[unit] for unit in FRACTIONS)
    # A second or more is no fraction. Such a column gives the whole time again, in another unit.
    return _WHOLE_SECONDS.sub(rf"\g<0>.{fraction:09}", time, count=1) if 0 < fraction < SECOND else time


class TimeReader:
    """Reads a column's cells, in the file's order, as nanoseconds on one scale.

    Dates and Unix times count from 1970 in UTC, and a time of day runs on past midnight. `unit` comes from
    `time_unit` or `time_unit_in`. With no unit a number is seconds, unless its size makes it Unix time in a
    smaller unit. `mark` is the table's decimal mark.
    """

    def __init__(self, unit: str = "", mark: str | None = None) -> None:
        self.unit, self.mark = unit, mark
        self.first: Stamp | None = None
        """The first time that was read. All others must be of its kind."""
        self._anchor = 0
        """A recent time that is trusted. It says which day or hour a clock without one is in."""
        self._last = 0

    @property
    def kind(self) -> str:
        """One of the kinds in `stamps`, once a cell has been read."""
        return self.first.kind if self.first else ""

    @property
    def is_dated(self) -> bool:
        """Whether the times count from 1970."""
        return self.kind == DATE or (self.kind == NUMBER and self._anchor in UNIX_TIMES)

    @property
    def form(self) -> str:
        """How the times were read, for a note: `Unix time in ms`."""
        if self.first is None:
            return "no times"
        if self.first.kind != NUMBER:
            return _FORMS[self.first.kind]
        if not self.first.unit:
            return "times with their units"
        if STEP.fullmatch(self.first.unit):
            return f"time in steps of {self.first.unit}"
        return f"{'Unix time' if self.is_dated else 'time'} in {self.first.unit}"

    def read(self, cell: str, date: str = "", offset: str = "") -> int:
        """`date` and `offset` (from UTC) are the row's cells in such columns, if the table has them."""
        stamp = self._stamp(cell)
        if stamp.kind == TIME_OF_DAY and (date or offset):
            stamp = _on_date(stamp, date, offset)
        if self.first is None:
            self.first = stamp
            self._anchor = self._last = stamp.time
        elif stamp.kind != self.first.kind:
            raise CellError("time", f"{quoted(cell)} is {stamp.kind}, but other rows have {self.first.kind}")
        if stamp.kind == DATE:
            return self._nearest_to_first(stamp, self.first)
        time = stamp.readings[0] or 0
        if stamp.kind == DAY_OF_YEAR:
            return self._across_new_year(time)
        if stamp.kind == NUMBER and not date:
            return time
        return self._unwrapped(time, HOUR if stamp.kind == MINUTES else DAY)

    def _stamp(self, cell: str) -> Stamp:
        if stamp := read_stamp(cell, self.unit, self.mark):
            return stamp
        if is_missing(cell) and not cell.startswith("#"):
            raise CellError("time", "the row has no time", "no time")
        if re.fullmatch(r"\d{1,3},\d{3}", cell):
            read_number(cell, self.mark)  # This raises the reason why it is ambiguous.
        raise CellError("time", f"{quoted(cell)} is not a time", "no time" if is_missing(cell) else "other")

    def _nearest_to_first(self, stamp: Stamp, first: Stamp) -> int:
        """Settles whether the day or the month comes first, by which is nearer to the first row's date."""
        pairs = zip(first.readings, stamp.readings, strict=True)
        gaps = [new - old for old, new in pairs if old is not None and new is not None]
        return self._anchor + min(gaps, key=abs) if gaps else stamp.time

    def _across_new_year(self, time: int) -> int:
        if self._anchor >= 365 * DAY and time < 3 * DAY:
            return time + self._anchor // DAY * DAY
        if self._anchor < 3 * DAY and time >= 365 * DAY:
            return time - time // DAY * DAY
        self._anchor = time
        return time

    def _unwrapped(self, time: int, period: int) -> int:
        """A clock that leaps by most of its period has passed into the next period, or back into the last."""
        if 0 <= time < period:
            time += self._anchor // period * period
            if time < self._anchor - period // 2:
                time += period
            elif time > self._anchor + period * 3 // 4:
                time -= period
        # One wild time must not carry the rows after it into another period.
        if min(abs(time - self._anchor), abs(time - self._last)) <= period // 4:
            self._anchor = time
        self._last = time
        return time


class PlainTimes:
    """Reads times that are plain numbers, as most are. It gives what a `TimeReader` would, but faster."""

    def __init__(self, mark: str, places: int, *, is_unix: bool) -> None:
        """So many decimal `places` make a nanosecond."""
        self._mark, self._places = mark, places
        self._least = 10**9 * SECOND if is_unix else 0

    @classmethod
    def of(cls, reader: TimeReader) -> Self | None:
        """None unless the reader's first time was a number in seconds or a part of them."""
        first, mark = reader.first, reader.mark or "."
        if not first or first.kind != NUMBER:
            return None
        if reader.unit in FRACTIONS:
            return cls(mark, _PLACES[reader.unit], is_unix=False)
        if reader.unit in ("", "s") and first.unit in _PLACES:
            # With no unit, only a number as large as a Unix time is read in ms, us or ns.
            return cls(mark, _PLACES[first.unit], is_unix=first.unit != "s")
        return None

    def read(self, cell: str) -> int | None:
        """None if the cell is for the `TimeReader`."""
        whole, _, decimals = cell.partition(self._mark)
        digits = whole + decimals.ljust(self._places, "0")
        if not whole or len(decimals) > self._places or len(digits) > _MOST_DIGITS or not digits.isdecimal():
            return None
        time = int(digits)
        return time if time >= self._least else None

    def read_all(self, cells: Sequence[str]) -> list[int] | None:
        """As `read` for each, in half the time. None if any cell is for the `TimeReader`."""
        wholes, _, decimals = zip(*map(str.partition, cells, repeat(self._mark)), strict=True)
        digits = list(map(add, wholes, map(str.ljust, decimals, repeat(self._places), repeat("0"))))
        if not all(wholes) or max(map(len, decimals)) > self._places or max(map(len, digits)) > _MOST_DIGITS:
            return None
        times = list(map(int, digits)) if "".join(digits).isdecimal() else None
        return times if times and min(times) >= self._least else None


def _on_date(clock: Stamp, date: str, offset: str) -> Stamp:
    if is_missing(offset):  # A spreadsheet takes +01:00 for a faulty formula.
        offset = ""
    signed = offset if offset[:1] in "+-" else f"+{offset}"
    day = re.sub(r"[T ]00:00(:00(\.0+)?)?$", "", date)  # pandas writes a date with its midnight.
    midnight = read_stamp(f"{day} 00:00:00{signed}")
    if midnight is None:
        wanted = "a date and an offset" if offset else "a date"
        raise CellError("date", f"{quoted(f'{date} {offset}'.strip())} is not {wanted}")
    readings = tuple(None if start is None else start + clock.time for start in midnight.readings)
    return Stamp(midnight.kind, readings, rounded=clock.rounded)
