"""Finds the columns that hold a table's time. They are the same for every kind of file.

The time is the first of these that the table has:

1. The column that the user names, or one with a usual heading, such as `time`, `t` or `UTC`.
2. A column of steps from the row before, such as `delta`.
3. A column whose heading speaks of time, such as `Rx Time [ms]`.
4. A column whose cells can only be times: dates with a clock, times of day, or Unix times.
5. In a table with no headings, the one column of numbers with decimals that comes first or keeps rising.
6. A `date` column.

A column that only may be the time is never taken, and never passed over: the table is refused.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from xpdr.errors import InputError, one_of
from xpdr.formats.tables.cells import most
from xpdr.formats.tables.columns import ColumnSpec, TableColumn, fits_separator
from xpdr.formats.tables.stamps import DATE, NUMBER, TIME_OF_DAY, Stamp, is_date, read_stamp
from xpdr.formats.tables.table import Table
from xpdr.formats.tables.times import FRACTIONS, PARTS, UNIX_TIMES, time_unit, time_unit_in
from xpdr.wire.exact import SECOND

_SAYS_NO_UNIT = re.compile(r"utc|gmt|^z|local|unix|epoch|posix|iso|yy|abs|rel|start|^$", re.IGNORECASE)
_SPEAKS_OF_TIME = re.compile(
    r"time(?!ter|out)|stamp|clock|(?<!s)tick|epoch|elapsed|irig|\b(ts|t)(\b|_)"
    r"|zeit|temps|tiempo|tempo|tijd|heure|hora",
    re.IGNORECASE,
)
_ONLY_A_UNIT = re.compile(r"(?:(?:tv|ts|time|stamp|frac|fraction|sub)[\W_]*)?([^\W\d_]+)\W*", re.IGNORECASE)
_NUMBERS_THE_ROWS = re.compile(r"^(#|n[or]?\.?|id|idx)$|num|index|seq|count|line|row|record|packet", re.I)
_LIKE_A_CLOCK = re.compile(r"\d[:h]\d\d\D{1,2}\d\d|\d:\d\d[.,]\d")
_LIKE_A_CHANNEL = re.compile(r"[1-9]\d*\.\d\d?")
_WITH_DECIMALS = re.compile(r"[\[(]?[-+]?\d*[.,]\d+(?:[eE][-+]?\d+)?[\])]?")
_FEWEST_ROWS_TO_JUDGE = 4


def _unit_in(text: str) -> str | None:
    return time_unit_in(text) or ("" if _SAYS_NO_UNIT.search(text) else None)


def _is_decimal(mark: str, unit: str | None, separator: str) -> bool:
    """Seconds usually have three decimals. A count of a smaller unit may well be grouped."""
    if unit in FRACTIONS:
        return mark == "." and fits_separator(mark, unit, separator)
    return not unit or unit == "s" or fits_separator(mark, unit, separator)


_TIME = ColumnSpec(
    "time",
    "time, timestamp, datetime, seconds, UTC, UTC time, time UTC, timestamp UTC, Unix time, epoch, "
    "time of day, absolute time, abs time, elapsed, elapsed time, relative time, rel time, t, ts, time tag, "
    "start time, start, second, secs, sec, tv_sec, Zeit, Uhrzeit, temps, tiempo, tempo, tijd",
    unit_in=_unit_in,
    parse_unit=time_unit,
    is_number=True,
    is_decimal=_is_decimal,
)
TIME_COLUMNS = (
    _TIME,
    replace(_TIME, name="delta", headings="delta, delta time, time delta, delta t, dt", instead_of="time"),
    ColumnSpec("date", "date, UTC date, date UTC"),
    ColumnSpec("utc_offset", "utc_offset, UTCOfst, time zone"),
    *(ColumnSpec(part) for part in PARTS),
)
TIME_NAMES = frozenset(spec.name for spec in TIME_COLUMNS)


def time_column(table: Table) -> TableColumn | None:
    """The `time`, or else the `delta`."""
    columns = table.columns
    return columns.get("time") or columns.get("delta")


def format_remedy(table: Table, column: TableColumn) -> str:
    """For times that cannot be read as they are."""
    formats = "a unit such as ms, 100ns, hex-us, mm:ss or hhmmss, or a pattern such as %d%m%y-%H%M%S"
    return f"give {table.option(column._replace(unit='FORMAT'))} with FORMAT {formats}"


def find_time_columns(table: Table, stand_ins: Sequence[str] = (), *, is_optional: bool = False) -> None:
    """Assigns the time and its parts. `stand_ins` name other columns that will do, if there is no time."""
    if not table.is_named("time") and "time" not in table.columns:
        if column := _unheaded_time(table, stand_ins):
            table.assign(column)
        elif "delta" not in table.columns:
            _refuse_possible_time(table, is_optional)
    if time := table.columns.get("time"):
        _assign_parts(table, time)
        _assign_date(table, time)
    elif not (is_optional or time_column(table)):
        option = table.option(TableColumn("time", 0, "HEADING", ""))
        raise table.lack("time or timestamp column", f"name one with {option}[:UNIT]")


def _unheaded_time(table: Table, stand_ins: Sequence[str]) -> TableColumn | None:
    columns = table.columns
    if delta := columns.get("delta"):
        # To pandas' users, dt is a date and a time.
        return delta._replace(name="time") if _holds(table, delta, DATE) else None
    if name := next((name for name in stand_ins if name in columns), None):
        return table.column_at("time", columns[name].place)

    free = [table.column_at("time", place) for place in table.free_places()]
    if named := [column for column in free if _speaks_of_time(column.heading)]:
        return _by_loose_heading(table, named)
    if certain := [column for column in free if _can_only_be_times(table, column)]:
        return _only(table, certain)
    if not table.has_known_headings and (
        usual := [each for each in free if _is_first_or_rising(table, each)]
    ):
        return _only(table, usual)
    return table.column_at("time", columns["date"].place) if "date" in columns else None


def _speaks_of_time(heading: str) -> bool:
    return bool(_SPEAKS_OF_TIME.search(heading)) or _unit_alone(heading) in ("s", *FRACTIONS)


def _unit_alone(heading: str) -> str:
    """The unit that is all of a heading, as in `usec` and `tv_nsec`. Or else empty."""
    word = _ONLY_A_UNIT.fullmatch(heading)
    return time_unit_in(word[1]) if word else ""


def _by_loose_heading(table: Table, named: list[TableColumn]) -> TableColumn:
    """A heading such as `Gap time` leaves it open whether its numbers are times or steps."""
    certain = [column for column in named if _can_only_be_times(table, column)]
    column = _only(table, certain or named)
    numbers = [stamp for stamp in _stamps(table, column) if stamp.kind == NUMBER]
    if not certain and len(numbers) > 1 and not _go_one_way(numbers):
        raise InputError(
            f"{table.described(column)} could hold times, or each row's time since the row before; "
            f"choose {table.option(column)} or {table.option(column._replace(name='delta'))}"
        )
    return column


def _only(table: Table, columns: list[TableColumn]) -> TableColumn:
    if len(columns) > 1:
        raise InputError(f"several columns could hold the times; choose {one_of(map(table.option, columns))}")
    return columns[0]


def _can_only_be_times(table: Table, column: TableColumn) -> bool:
    cells, stamps = table.cells_at(column.place), _stamps(table, column)
    if 2 * len(stamps) <= len(cells) or most(map(is_date, cells)):
        return False
    if most(stamp.kind != NUMBER for stamp in stamps):
        return True
    # A serial number can be as large as a Unix time, and a period can have a unit, but neither keeps rising.
    is_like_time = most(not stamp.unit or stamp.time in UNIX_TIMES for stamp in stamps)
    is_like_time &= not _NUMBERS_THE_ROWS.search(column.heading)
    return is_like_time and (len(stamps) == 1 or _go_one_way(stamps))


def _is_first_or_rising(table: Table, column: TableColumn) -> bool:
    """Whether it has decimals, and keeps rising or falling. In the first column, the rows may be shuffled."""
    cells = table.cells_at(column.place)
    if not any(map(_WITH_DECIMALS.fullmatch, cells)):
        return False
    may_be_channels = 4 * len(set(cells)) <= len(cells) and all(map(_LIKE_A_CHANNEL.fullmatch, cells))
    return not may_be_channels and (column.place == 0 or _go_one_way(_stamps(table, column)))


def _refuse_possible_time(table: Table, is_optional: bool) -> None:
    for place in table.free_places():
        column = table.column_at("time", place)
        if _may_be_times(table, column):
            cause = f"no heading names the time, but {table.described(column)} could hold times"
            if _stamps(table, column):
                remedy = f"give {table.option(column._replace(unit=column.unit or 's'))} or another unit"
            else:
                remedy = format_remedy(table, column)
            otherwise = f"; if not, give {table.option_without('time')}" if is_optional else ""
            raise InputError(f"{cause}; if it does, {remedy}{otherwise}")


def _may_be_times(table: Table, column: TableColumn) -> bool:
    """Whether it looks like a clock in an unknown format, or has numbers that behave as times do."""
    cells, stamps = table.cells_at(column.place), _stamps(table, column)
    if 2 * len(stamps) <= len(cells):
        is_rising = len(set(cells)) >= _FEWEST_ROWS_TO_JUDGE and cells == sorted(cells)
        return most(
            _LIKE_A_CLOCK.search(cell) or (is_rising and len(re.findall(r"\d+", cell)) > 2) for cell in cells
        )
    if _NUMBERS_THE_ROWS.search(column.heading):
        return False
    are_whole = not any("." in cell or "," in cell for cell in cells)
    is_varied = 2 * len(set(cells)) > len(cells)
    if column.place == 0 and not table.has_known_headings:
        return not are_whole or _go_one_way(stamps) or (is_varied and len(cells) > 2)
    counts_rows = are_whole and set(_steps(stamps)) <= {SECOND, -SECOND}
    is_enough = len(stamps) >= _FEWEST_ROWS_TO_JUDGE or not are_whole
    if is_enough and _go_one_way(stamps) and not counts_rows:
        return True
    # The rows may be shuffled.
    has_bare_decimals = not (are_whole or table.has_known_headings) and len(cells) >= _FEWEST_ROWS_TO_JUDGE
    return is_varied and (has_bare_decimals or most(stamp.time in UNIX_TIMES for stamp in stamps))


def _assign_parts(table: Table, time: TableColumn) -> None:
    """Hours and minutes stand right before the seconds, and fractions right after them."""
    units = list(map(_unit_alone, table.headings))
    parts = {}
    if units[: time.place][-2:] == ["h", "min"]:
        parts = {"h": time.place - 2, "min": time.place - 1}
    # Beside a time with decimals of its own, a column of ms is something else, such as a period.
    has_decimals = any(re.search(r"[.,]\d*[1-9]\d*\D*$", cell) for cell in table.cells_at(time.place))
    if time.unit in ("", "s", "hh:mm:ss") and not has_decimals:
        for place, unit in enumerate(units[time.place + 1 :], time.place + 1):
            if unit not in FRACTIONS:
                break
            parts[unit] = place
    free = table.free_places() if parts else []
    for unit, place in parts.items():
        if place in free and not table.is_named(unit):
            table.assign(table.column_at(unit, place))


def _assign_date(table: Table, time: TableColumn) -> None:
    """A column of dates right before the times of day is theirs, whatever its heading."""
    place = time.place - 1
    if place < 0 or "date" in table.columns or table.is_named("date") or place not in table.free_places():
        return
    if most(map(is_date, table.cells_at(place))) and _holds(table, time, TIME_OF_DAY):
        table.assign(table.column_at("date", place))


def _holds(table: Table, column: TableColumn, kind: str) -> bool:
    return most(stamp.kind == kind for stamp in _stamps(table, column))


def _stamps(table: Table, column: TableColumn) -> list[Stamp]:
    """The sample's times. The decimal mark is not settled yet, so any lone mark is taken as one."""
    cells = table.cells_at(column.place)
    stamps = (read_stamp(cell, column.unit or "", "," if "," in cell else None) for cell in cells)
    return [stamp for stamp in stamps if stamp]


def _steps(stamps: Sequence[Stamp]) -> list[int]:
    return [later.time - earlier.time for earlier, later in pairwise(stamps)]


def _go_one_way(stamps: Sequence[Stamp]) -> bool:
    steps = _steps(stamps)
    fewer, more = sorted([sum(step > 0 for step in steps), sum(step < 0 for step in steps)])
    return more > 4 * fewer
