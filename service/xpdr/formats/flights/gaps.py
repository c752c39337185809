"""Finds times that cannot be right, once a file's rows are in order."""

from collections.abc import Iterable
from itertools import islice, pairwise
from typing import NamedTuple

from xpdr.errors import InputError
from xpdr.formats.flights.reader import FlightReader, TimedRow
from xpdr.formats.stamps import HOUR, MINUTE, MINUTES, NUMBER
from xpdr.formats.times import LONGEST_GAP, are_clock_digits
from xpdr.wire.exact import SECOND

_SPREADSHEET_DAYS = range(32_874 * SECOND, 54_789 * SECOND)
"""1990 to 2050, as a spreadsheet counts days."""
_ROWS_THAT_SHOW_A_UNIT = 300
_FAR = 10
"""A lone row is far from the others if it is so many times further than they span."""


class _Gap(NamedTuple):
    length: int
    rows_before: int
    before: int
    after: int
    """The numbers of the rows on its two sides."""


def check_clock(reader: FlightReader, start: int, end: int, is_in_order: bool) -> None:
    column = reader.columns["time"]
    if (
        reader.clock.kind == NUMBER
        and not column.unit
        and start in _SPREADSHEET_DAYS
        and 0 < end - start < SECOND
    ):
        raise InputError(
            f"the times look like a spreadsheet's count of days; if so, use {column.remedy('days')}"
        )
    if reader.clock.kind == MINUTES and not is_in_order:
        raise InputError("the times have no hours, and the rows are out of order; save the times in full")


def check_bare_numbers(reader: FlightReader, times: Iterable[int]) -> None:
    """Refuses numbers that were taken for seconds, and step as a clock's digits or a day's fractions do."""
    column, first = reader.columns["time"], list(islice(times, _ROWS_THAT_SHOW_A_UNIT))
    steps = [later - earlier for earlier, later in pairwise(first) if later > earlier]
    if column.unit or reader.clock.form != "time in s" or not steps:
        return
    if are_clock_digits(first):
        unit = "hhmmss"
    elif 0 < first[0] < SECOND and max(steps) < SECOND // 1000:
        unit = "days"
    else:
        return
    raise InputError(f"the times look like {unit}; choose {column.remedy(unit)} or {column.remedy('s')}")


def is_clock_change(step: int) -> bool:
    """As at either end of summer time, or at one o'clock with no AM or PM."""
    return abs(step) > HOUR - MINUTE and any(0 < step - hours * HOUR < MINUTE for hours in (1, -1, -12))


def check_clock_change(row: int, step: int) -> str:
    """Of a row that comes after such a step, where all others are in order."""
    way = "back" if step < 0 else "on"
    cause = f"row {row}: the time goes {way} by {abs(round(step / HOUR))} h, as a local clock can"
    if step < 0:
        raise InputError(f"{cause}; save the times in UTC, or with their offsets")
    return f"{cause}; if it did, save the times in UTC, or with their offsets"


def check_gaps(times: Iterable[tuple[int, int]], span: int, is_in_order: bool) -> str | None:
    """Refuses a wild time, or warns of a doubtful one. `times` are in order, each with its row's number."""
    longest, count = _Gap(0, 0, 0, 0), 1
    for count, ((start, before), (end, after)) in enumerate(pairwise(times), 2):
        if end - start > longest.length:
            longest = _Gap(end - start, count - 1, before, after)
    is_early = longest.rows_before < count - longest.rows_before
    row, side = (longest.before, "before") if is_early else (longest.after, "after")
    if longest.length > LONGEST_GAP:
        raise InputError(f"row {row}: its time is more than a day {side} the others; mend or remove it")
    is_alone = count > 3 and longest.rows_before in (1, count - 1)
    if not is_alone or longest.length < max(_FAR * (span - longest.length), HOUR if is_in_order else MINUTE):
        return None
    cause = f"row {row}: its time is {longest.length / SECOND:,.0f} s {side} all the others"
    if not is_in_order:
        raise InputError(f"{cause}; mend or remove it")
    return cause


def check_overlap(rows: Iterable[TimedRow]) -> str | None:
    """Of rows that were out of order: a warning if two of one time disagree, as two flights would."""
    for (time, row, _, values, _), (next_time, next_row, _, others, _) in pairwise(rows):
        if (
            time == next_time
            and abs(next_row - row) > 1
            and any(others.get(k, v) != v for k, v in values.items())
        ):
            return f"rows {row} and {next_row} have one time and different values; are these two flights?"
    return None
