"""A column of times, in any table: a flight, a bus log or a list of frames.

column = TimeColumn(time_unit_in("Time (ms)"))
nanoseconds = [column.read(cell) for cell in cells]
"""

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

from xpdr.errors import InputError, one_of, quoted
from xpdr.formats.stamps import (
    DATE,
    DAY,
    DAY_OF_YEAR,
    HEX,
    HOUR,
    MINUTES,
    NUMBER,
    STEP,
    TIME_OF_DAY,
    Stamp,
    read_stamp,
)
from xpdr.formats.tables.cells import is_missing, read_number
from xpdr.wire.exact import SECOND

LONGEST_GAP = DAY
"""A time that is further than this from all the others is a mistake."""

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
TIME_UNITS = tuple(_SPELLINGS)
_UNIT_OF = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split("|")}
_MULTIPLE = re.compile(r"(?:^|[(\[_ x×*])(1/)?((?:0\.\d{0,8})?[1-9]\d{0,8}) ?([mnuµμ]?s)(?:ec)?\b")
_UNIX_TIMES = range(10**8 * SECOND, 10**10 * SECOND)
_KINDS = {DATE: "dates", DAY_OF_YEAR: "days and times", TIME_OF_DAY: "times of day", MINUTES: MINUTES}


def time_unit(text: str) -> str:
    """The unit that a user names: one of `TIME_UNITS` in any spelling, a step, or a `strptime` pattern."""
    if text.startswith(HEX):
        return HEX + time_unit(text.removeprefix(HEX))
    unit = text if "%" in text or STEP.fullmatch(text) else _UNIT_OF.get(text.strip().lower())
    if unit is None:
        choices = one_of([*TIME_UNITS, "a step such as 100ns", "a pattern such as %d%m%y-%H%M%S"])
        raise InputError(f"{quoted(text)} is not a unit of time; use {choices}")
    return unit


def time_unit_in(heading: str) -> str:
    """The unit that a heading states, as `Time (min)`, `TimeUS` and `Time (1/100 s)` do. Or else empty."""
    words = re.findall(r"[^\W\d_]+(?::[a-z]+)*", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading).lower())
    if words[-2:] == ["of", "day"] or "year" in words:
        words = [word for word in words if word != "day"]
    unit = next((_UNIT_OF[word] for word in words if word in _UNIT_OF), "")
    if multiple := _MULTIPLE.search(heading.lower()):
        is_part, number, spelling = multiple.groups()
        unit = f"{1 / Decimal(number) if is_part else Decimal(number):.9f}".rstrip("0").rstrip(".")
        unit += _UNIT_OF[spelling]
    return f"{HEX}{unit}".rstrip("-") if "hex" in words else unit


def is_time(cell: str) -> bool:
    return read_stamp(cell, "mm:ss" if ":" in cell else "", "," if "," in cell else None) is not None


def is_wild(before: int | None, time: int, after: int | None) -> bool:
    """Whether a time is far from each neighbour that it has."""
    gaps = [abs(time - other) for other in (before, after) if other is not None]
    return bool(gaps) and min(gaps) > LONGEST_GAP


def are_clock_digits(times: Sequence[int]) -> bool:
    """Whether numbers that were read as seconds are `hhmmss`: then 100059 is followed by 100100."""
    seconds = [time // SECOND for time in times]
    steps = [later - earlier for earlier, later in pairwise(seconds)]
    return (
        all(10_000 <= each < 240_000 and each % 100 < 60 and each % 10_000 < 6000 for each in seconds)
        and any(step <= 10 for step in steps)
        and any(40 < step <= 50 for step in steps)
    )


def _joined(clock: Stamp, date: str, offset: str) -> Stamp:
    offset = "" if is_missing(offset) else offset  # a spreadsheet takes +01:00 for a faulty formula
    signed = offset if offset[:1] in "+-" else f"+{offset}"
    day = re.sub(r"[T ]00:00(:00)?$", "", date)  # as pandas writes a date
    midnight = read_stamp(f"{day} 00:00:00{signed}")
    if midnight is None:
        raise InputError(
            f"{quoted(f'{date} {offset}'.strip())} is not a date{' and an offset' * bool(offset)}"
        )
    time = clock.readings[0] or 0
    readings = tuple(None if start is None else start + time for start in midnight.readings)
    return Stamp(midnight.kind, readings, rounded=clock.rounded)


class TimeColumn:
    """Reads a column's cells, in the file's order, as nanoseconds on one scale.

    Dates and Unix times count from 1970 in UTC, and a time of day runs on past midnight. `unit` comes from
    `time_unit` or `time_unit_in`. With none a number is seconds, unless its size makes it Unix time in a
    smaller unit. `mark` is the table's decimal mark.
    """

    def __init__(self, unit: str = "", mark: str | None = None) -> None:
        self.unit, self.mark = unit, mark
        self.first: Stamp | None = None
        self.rounded = False
        """Whether the last cell is written in a way that may have lost its seconds."""
        self._steady = self._last = 0

    @property
    def kind(self) -> str:
        """One of the kinds in `stamps`, once a cell has been read."""
        return self.first.kind if self.first else ""

    @property
    def is_dated(self) -> bool:
        """Whether the times count from 1970."""
        return self.kind == DATE or (self.kind == NUMBER and self._steady in _UNIX_TIMES)

    @property
    def form(self) -> str:
        """How the times were read, for a note: `Unix time in ms`."""
        if self.first is None or self.first.kind != NUMBER:
            return _KINDS[self.first.kind] if self.first else "no times"
        if not self.first.unit:
            return "times with their units"
        if STEP.fullmatch(self.first.unit):
            return f"time in steps of {self.first.unit}"
        return f"{'Unix time' if self.is_dated else 'time'} in {self.first.unit}"

    def read(self, cell: str, date: str = "", offset: str = "") -> int:
        """`date` and `offset` (from UTC) are the row's cells in such columns, if the table has them."""
        stamp = self._stamp(cell)
        if stamp.kind == TIME_OF_DAY and (date or offset):
            stamp = _joined(stamp, date, offset)
        self.rounded = stamp.rounded
        if self.first is None:
            self.first = stamp
            self._steady = self._last = next(time for time in stamp.readings if time is not None)
        elif stamp.kind != self.first.kind:
            raise InputError(f"{quoted(cell)} is {stamp.kind}, but the first row has {self.first.kind}")
        if stamp.kind == DATE:
            return self._from_first(stamp, self.first)
        time = stamp.readings[0] or 0
        if stamp.kind == DAY_OF_YEAR:
            return self._past_new_year(time)
        if stamp.kind == NUMBER and not date:
            return time
        return self._unwrapped(time, HOUR if stamp.kind == MINUTES else DAY)

    def _stamp(self, cell: str) -> Stamp:
        if stamp := read_stamp(cell, self.unit, self.mark):
            return stamp
        if not cell:
            raise InputError("the row has no time")
        if re.fullmatch(r"\d{1,3},\d{3}", cell):
            read_number(cell, self.mark)  # says why it is ambiguous
        raise InputError(f"{quoted(cell)} is not a time")

    def _from_first(self, stamp: Stamp, first: Stamp) -> int:
        """Whether the day or the month comes first shows in which reading is nearer to the first row's."""
        pairs = [pair for pair in zip(first.readings, stamp.readings, strict=True) if None not in pair]
        gaps = [(new or 0) - (old or 0) for old, new in pairs]
        if not gaps:
            return next(time for time in stamp.readings if time is not None)
        return self._steady + min(gaps, key=abs)

    def _past_new_year(self, time: int) -> int:
        if self._steady >= 365 * DAY and time < 3 * DAY:
            return time + self._steady // DAY * DAY
        if self._steady < 3 * DAY and time >= 365 * DAY:
            return time - time // DAY * DAY
        self._steady = time
        return time

    def _unwrapped(self, time: int, period: int) -> int:
        """A clock that leaps by most of its period has passed into the next turn, or back into the last."""
        if 0 <= time < period:
            time += self._steady // period * period
            if time < self._steady - period // 2:
                time += period
            elif time > self._steady + period * 3 // 4:
                time -= period
        # One wild time must not carry the rows after it into another turn.
        if min(abs(time - self._steady), abs(time - self._last)) <= period // 4:
            self._steady = time
        self._last = time
        return time
