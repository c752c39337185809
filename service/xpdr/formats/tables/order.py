"""Puts a whole table's rows in order of time, and finds the times that cannot be right.

The rows are followed once in the file's order, while they are sorted on disk. That shows:

- **Strays.** A stray jumps away from two neighbours that agree with each other. It is a misprint if it also
  lies outside the time that the other rows cover. Among shuffled rows, any row may look like a stray.
- **Lone ends.** The earliest or the latest row is a misprint if it is far from all the others.
- **Restarts.** Where the time steps back and stays there, the rows may be out of order, or two logs with
  clocks of their own may have been joined. Joined logs must not be sorted into each other.
- **A wrong unit.** Bare numbers were taken as seconds, and their steps may show that they are not.

`TimeRules` holds the few points in which the kinds of file differ.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import groupby, islice, pairwise
from operator import itemgetter, sub
from statistics import median
from typing import Any, Generic, Literal, NamedTuple, Self, TypeVar

from xpdr.errors import InputError
from xpdr.formats.spool import Spool
from xpdr.formats.tables.rows import BadRow
from xpdr.formats.tables.stamps import DAY, HOUR, MINUTE, MINUTES, NUMBER, read_stamp
from xpdr.formats.tables.table import Table
from xpdr.formats.tables.timed import RowClock, TimedRow, TimedRows
from xpdr.wire.exact import NEVER, SECOND

T = TypeVar("T")

JUMP = 2 * SECOND
"""A smaller step, either way, is no jump."""

_FEWEST_ROWS_TO_JUDGE = 4
_ROWS_THAT_SHOW_A_UNIT = 300
_MOST_SERIES = 2**18
_SPREADSHEET_DAYS = range(32_874 * SECOND, 54_789 * SECOND)
"""1990 to 2050 as a spreadsheet counts days, when that count is read as seconds."""


class TimeRules(NamedTuple):
    """What one kind of file expects of its times."""

    step_back: Literal["refuse", "warn", "restart"]
    """What a step back by an hour gets. With `restart`, any step back may be the start of another log."""
    far: int = MINUTE
    far_ratio: int = 10
    """A lone end is further than `far` from the other rows, and so many times further than they span."""
    keeps_ends_in_place: bool = True
    """Whether a lone end within a day of the others is kept, with a warning, if the rows are in order."""
    shortest_step: int = 0
    """Bare numbers whose mean step is shorter are refused, as fractions of a day."""
    longest_step: int = NEVER
    """Bare numbers whose usual step is as long get a warning that they may be milliseconds."""


def is_stray(before: int | None, time: int, after: int | None) -> bool:
    """Whether a time jumps away from its neighbours, which go on as if it were not there."""
    gaps = [abs(time - other) for other in (before, after) if other is not None]
    if not gaps or (before is not None and gaps[0] <= JUMP):
        return False
    if min(gaps) > DAY:
        return True
    if before is None or after is None or after < before - JUMP:
        return False
    return not before < time < after + JUMP


def long_gap(rows: Iterable[tuple[Any, ...]]) -> BadRow | None:
    """Where rows that are in order of time part by more than a day: the nearest row of the smaller part.

    Each row starts with its time and its number.
    """
    count, longest = 1, (DAY, 0, 0, 0)
    for count, (earlier, later) in enumerate(pairwise(rows), 2):
        if later[0] - earlier[0] > longest[0]:
            longest = later[0] - earlier[0], count - 1, earlier[1], later[1]
    gap, rows_before, last_before, first_after = longest
    if gap <= DAY:
        return None
    is_early = rows_before < count - rows_before
    return _far_row(last_before if is_early else first_after, -gap if is_early else gap)


def _far_row(number: int, gap: int) -> BadRow:
    distance = "more than a day" if abs(gap) > DAY else f"{abs(gap) / SECOND:,.0f} s"
    return BadRow(number, f"its time is {distance} {'before' if gap < 0 else 'after'} the others")


class TimeSurvey:
    """What a table's times show, taken in the file's order."""

    def __init__(self) -> None:
        self.count = self.rises = self.falls = self.longest_fall = 0
        self.first = self.second = NEVER
        self.last = self.second_last = -NEVER
        """The two earliest and the two latest times."""
        self.steady_first, self.steady_last = NEVER, -NEVER
        """The earliest and the latest time of the rows that are not strays."""
        self.clock_change: tuple[int, int] | None = None
        """A row's number and its step from the row before, if that is a step that a local clock makes."""
        self.restarts = 0
        self.last_restart: tuple[int, ...] = ()
        """The times on both sides of it."""
        self.time_covered = 0
        """The sum of the steady steps, but for the restarts."""
        self._previous: int | None = None
        self._steady: int | None = None
        """The last time that was not a stray."""
        self._suspect: int | None = None
        """A time that has jumped. The next one will show whether it is a stray."""

    @property
    def is_shuffled(self) -> bool:
        """Or newest first."""
        return self.falls > (3 if self.rises else 0) and 3 * self.falls > self.rises

    def take_all(self, rows: Sequence[TimedRow[Any]]) -> None:
        """As `take` for each. It is faster where each row comes just after all the rows before it."""
        times = [self.last, *map(itemgetter(0), rows)]
        steps = list(map(sub, times[1:], times))
        is_at_the_latest = self._previous == self.last == self._steady and self.count > 1
        if is_at_the_latest and min(steps) >= 0 and max(steps) <= JUMP:
            self.count += len(rows)
            self.rises += len(steps) - steps.count(0)
            self.time_covered += times[-1] - self.last
            self.second_last = times[-2]
            self.last = self.steady_last = self._steady = self._previous = times[-1]
        else:
            for time, number, _ in rows:
                self.take(time, number)

    def take(self, time: int, number: int) -> None:
        self.count += 1
        is_the_latest = self._previous == self.last == self._steady and self.count > 2
        if is_the_latest and 0 <= time - self.last <= JUMP:
            # Nearly every row comes just after all the rows before it, and needs none of the tests below.
            self.rises += time > self.last
            self.time_covered += time - self.last
            self.second_last = self.last
            self.last = self.steady_last = self._steady = self._previous = time
            return

        if time >= self.last:
            self.second_last, self.last = self.last, time
        elif time > self.second_last:
            self.second_last = time
        if time < self.second:
            self.first, self.second = sorted((self.first, time))

        step = 0 if self._previous is None else time - self._previous
        self._previous = time
        if step > 0:
            self.rises += 1
        elif step < 0:
            self.falls += 1
            self.longest_fall = max(self.longest_fall, -step)
        if not -JUMP <= step <= JUMP and _is_clock_change(step):
            self.clock_change = number, step

        if self._suspect is not None:
            self.settle_suspect(time)
        if self._steady is not None and -JUMP <= time - self._steady <= JUMP:
            self._take_steady(time)
        else:
            self._suspect = time

    def settle_suspect(self, next_time: int | None) -> None:
        if self._suspect is not None and not is_stray(self._steady, self._suspect, next_time):
            self._take_steady(self._suspect)
        self._suspect = None

    def _take_steady(self, time: int) -> None:
        if self._steady is not None and time < self._steady - JUMP:
            self.restarts += 1
            self.last_restart = self._steady, time
        elif self._steady is not None:
            self.time_covered += time - self._steady
        self._steady = time
        if time > self.steady_last:
            self.steady_last = time
        if time < self.steady_first:
            self.steady_first = time


def _is_clock_change(step: int) -> bool:
    """As at either end of summer time, or at one o'clock on a clock with no AM or PM."""
    return abs(step) > HOUR - MINUTE and any(0 < step - hours * HOUR < MINUTE for hours in (1, -1, -12))


class SeriesSurvey:
    """Follows each series of a table by itself, such as each label of a bus."""

    def __init__(self) -> None:
        self.repeats = self.restarts = 0
        self.shortest_repeat = NEVER
        """The least time between two rows of one series."""
        self._latest: dict[Hashable, int] = {}

    def take(self, time: int, series: Hashable) -> None:
        if (latest := self._latest.get(series)) is not None:
            self.repeats += 1
            self.restarts += time < latest - JUMP
            self.shortest_repeat = min(self.shortest_repeat, abs(time - latest))
        if latest is not None or len(self._latest) < _MOST_SERIES:
            self._latest[series] = time


class SortedRows(Generic[T]):
    """A whole table in order of time, on disk. Close it, or use it in `with`.

    It can be read any number of times. A row with a wild time comes out as a `BadRow`, and a `BadRow` that
    went in stays beside the row before it. Warnings go to the table's.
    """

    def __init__(
        self,
        rows: TimedRows[T],
        rules: TimeRules,
        clock: RowClock | None = None,
        *,
        series: Callable[[T], Hashable] | None = None,
        key: Callable[[TimedRow[T]], Any] = itemgetter(0),
        on_bad_row: Callable[[BadRow], None] | None = None,
    ) -> None:
        """`series` names the series of a row's content. `key` sorts by more than the time.

        With `on_bad_row`, the bad rows go to it as they come, and are not kept.
        """
        self._rules, self._clock = rules, clock
        self.survey, self.series = TimeSurvey(), SeriesSurvey()
        self.usual_step = 0
        """Between the first times, if they are bare numbers that were taken as seconds."""
        self._has_bad_rows = False
        self._spool: Spool[Any] = Spool(self._surveyed(rows, series, on_bad_row), key)
        try:
            lone_ends = self._lone_ends()
            self.is_joined = rules.step_back == "restart" and self._is_joined(lone_ends)
            """Whether it is several logs, each with its own clock. The rows then stay in the file's order."""
            if self.is_joined:
                with self._spool as by_time:
                    self._spool = Spool(by_time, itemgetter(1))
            self._earliest, self._latest = self._trusted_times(lone_ends)
            if clock and self.survey.count:
                self._check_local_clock(clock)
                self._check_unit(clock)
        except BaseException:
            self.close()
            raise

    @property
    def remarks(self) -> list[str]:
        return ["rows sorted by time"] if self.survey.falls and not self.is_joined else []

    def __iter__(self) -> Iterator[TimedRow[T] | BadRow]:
        survey, earliest, latest = self.survey, self._earliest, self._latest
        for row in self._spool:
            time, number, content = row
            if type(content) is BadRow:
                yield content
            elif time < earliest:
                yield _far_row(number, time - max(earliest, survey.steady_first))
            elif time > latest:
                yield _far_row(number, time - min(latest, survey.steady_last))
            else:
                yield row

    def good_rows(self) -> Iterator[TimedRow[T]]:
        if self._has_bad_rows or self._has_wild_times:
            return (row for row in self if not isinstance(row, BadRow))
        return iter(self._spool)

    def wild_rows(self) -> Iterator[BadRow]:
        """For a kind of file that takes its other bad rows through `on_bad_row`."""
        if self._has_wild_times:
            yield from (row for row in self if isinstance(row, BadRow))

    @property
    def _has_wild_times(self) -> bool:
        return self.survey.first < self._earliest or self.survey.last > self._latest

    def close(self) -> None:
        self._spool.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _surveyed(
        self,
        rows: TimedRows[T],
        series: Callable[[T], Hashable] | None,
        on_bad_row: Callable[[BadRow], None] | None,
    ) -> Iterator[TimedRow[T] | TimedRow[BadRow]]:
        time, take = 0, self.survey.take
        for row in rows:
            if row is None:
                continue
            if isinstance(row, list):
                assert not series, "no kind that has series is read in blocks"
                self.survey.take_all(row)
                time = row[-1][0]
                yield from row
            elif not isinstance(row, BadRow):
                time, number, content = row
                take(time, number)
                if series:
                    self.series.take(time, series(content))
                yield row
            elif on_bad_row:
                on_bad_row(row)
            else:
                self._has_bad_rows = True
                yield time, row.number, row
        self.survey.settle_suspect(None)

    def _lone_ends(self) -> set[int]:
        survey, rules = self.survey, self._rules
        if survey.count < _FEWEST_ROWS_TO_JUDGE:
            return set()
        ends = (
            (survey.first, survey.second - survey.first, survey.last - survey.second),
            (survey.last, survey.last - survey.second_last, survey.second_last - survey.first),
        )
        return {end for end, gap, span in ends if gap > max(rules.far, rules.far_ratio * span)}

    def _is_joined(self, lone_ends: set[int]) -> bool:
        survey = self.survey
        if survey.restarts <= len(lone_ends.intersection(survey.last_restart)) or survey.is_shuffled:
            return False
        repeats_headings = bool(self._clock and self._clock.table.repeats_headings)
        is_sorted_by_series = not self.series.restarts and not repeats_headings
        uncovered = survey.steady_last - survey.steady_first - survey.time_covered
        parts_fit_together = 0 <= uncovered <= JUMP * survey.restarts
        return not (is_sorted_by_series or parts_fit_together)

    def _trusted_times(self, lone_ends: set[int]) -> tuple[int, int]:
        """The earliest and the latest time that is no misprint."""
        survey, rules = self.survey, self._rules
        earliest, latest = -NEVER, NEVER
        if not (survey.is_shuffled or self.is_joined) and survey.steady_first <= survey.steady_last:
            margin = JUMP if rules.step_back == "restart" else DAY
            earliest, latest = survey.steady_first - margin, survey.steady_last + margin
        for end in lone_ends:
            neighbour = survey.second if end == survey.first else survey.second_last
            if rules.keeps_ends_in_place and not survey.falls and abs(end - neighbour) <= DAY:
                self._warn_of_lone_end(end, neighbour)
            elif end == survey.first:
                earliest = max(earliest, neighbour)
            else:
                latest = min(latest, neighbour)
        return earliest, latest

    def _warn_of_lone_end(self, end: int, neighbour: int) -> None:
        if self._clock and abs(end - neighbour) >= HOUR:
            row = _far_row(next(number for time, number, _ in self._spool if time == end), end - neighbour)
            self._clock.table.warnings["gap"] = str(self._clock.table.refusal(row))

    def _check_local_clock(self, clock: RowClock) -> None:
        survey = self.survey
        if clock.reader.kind == MINUTES and survey.falls:
            doubt = "the times have no hours, and the rows are out of order; save the times in full"
            self._doubt_step_back(clock.table, doubt)
        if not survey.clock_change or clock.reader.kind == NUMBER:
            return
        number, step = survey.clock_change
        if survey.falls == (1 if step < 0 else 0):
            change = f"goes {'back' if step < 0 else 'on'} by {abs(round(step / HOUR))} h"
            doubt = (
                f"{clock.table.position(number)}: the time {change}, as a local clock can; "
                "if it did, save the times in UTC, or with their offsets"
            )
            if step < 0:
                self._doubt_step_back(clock.table, doubt)
            else:
                clock.table.warnings["clock"] = doubt

    def _doubt_step_back(self, table: Table, doubt: str) -> None:
        if self._rules.step_back == "refuse":
            raise InputError(doubt)
        if self._rules.step_back == "warn":
            table.warnings["clock"] = doubt

    def _check_unit(self, clock: RowClock) -> None:
        if not clock.assumes_seconds:
            return
        if self._are_days():
            raise InputError(
                f"the times look like a count of days; choose {clock.option('days')} or {clock.option('s')}"
            )
        _refuse_clock_digits(clock, self._times())
        times = [time for time, _ in groupby(islice(self._times(), _ROWS_THAT_SHOW_A_UNIT))]
        steps = [later - earlier for earlier, later in pairwise(times)]
        self.usual_step = int(median(steps)) if len(steps) > 1 else 0
        if self.usual_step >= self._rules.longest_step:
            cause = f"{clock.table.described(clock.column)} was read as seconds, so the rows are far apart"
            clock.table.warnings["unit"] = f"{cause}; if it is in ms, say so with {clock.option('ms')}"

    def _times(self) -> Iterator[int]:
        return (time for time, _, _ in self.good_rows())

    def _are_days(self) -> bool:
        first, span = self.survey.first, self.survey.last - self.survey.first
        if not 0 < span < SECOND:
            return False
        mean_step = span // (self.survey.count - 1)
        if first in _SPREADSHEET_DAYS:
            return mean_step < 100 * self._rules.shortest_step
        return 0 < first < SECOND and mean_step < self._rules.shortest_step


def check_live_times(clock: RowClock) -> None:
    """A live table has no end to wait for, so its sample has to show whether bare numbers are seconds."""
    if clock.assumes_seconds:
        stamps = (
            read_stamp(cell, mark=clock.table.mark) for cell in clock.table.cells_at(clock.column.place)
        )
        _refuse_clock_digits(clock, (stamp.time for stamp in stamps if stamp))


def _refuse_clock_digits(clock: RowClock, times: Iterable[int]) -> None:
    """Refuses bare numbers that step as `hhmmss` does, where 100059 is followed by 100100."""
    steps, before = set(), None
    for second in (time // SECOND for time in times):
        if not (10_000 <= second < 240_000 and second % 100 < 60 and second % 10_000 < 6000):
            return
        if before is not None:
            steps.add(min(second - before, 100))
        before = second
    if any(step <= 10 for step in steps) and any(40 < step <= 50 for step in steps):
        raise InputError(
            f"the times look like hhmmss; choose {clock.option('hhmmss')} or {clock.option('s')}"
        )
