"""Opens a bus log: a Chapter 10 file, sigrok's annotations, or a table.

Only a whole file shows its order, so a file is read to its end and sorted before its first word is given. A
pipe is given as it comes.
"""

import re
import weakref
from collections.abc import Collection, Generator, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from pathlib import Path
from queue import Empty, Queue
from threading import Thread

from xpdr.errors import InputError, about, quoted
from xpdr.formats.bus_logs.chapter10 import SYNC, Chapter10
from xpdr.formats.bus_logs.columns import ListedColumn
from xpdr.formats.bus_logs.log_table import LogTable
from xpdr.formats.bus_logs.sigrok import is_sigrok, sigrok_words
from xpdr.formats.bus_logs.source import BusLog, Flaw, LogItem, Timed
from xpdr.formats.bus_logs.words import LoggedWord, channel_of
from xpdr.formats.inputs import STDIN, input_chunks, open_input
from xpdr.formats.tables.cells import most
from xpdr.formats.tables.columns import Choice
from xpdr.formats.tables.containers import (
    PLAIN_TABLE,
    SAMPLE_SIZE,
    PeekedInput,
    container_of_lines,
    containers_of,
    is_packed,
)
from xpdr.formats.tables.delimited import BLANKS, find_separator
from xpdr.formats.tables.head import EmptyTableError
from xpdr.formats.tables.order import JUMP, SortedRows, TimeRules, check_live_times
from xpdr.formats.tables.rows import BadRow, Container
from xpdr.formats.tables.stamps import MINUTE
from xpdr.formats.tables.table import NamedCells, RowLayout
from xpdr.formats.tables.time_columns import time_column
from xpdr.formats.tables.timed import RowClock, TimedRow, converted_rows
from xpdr.formats.text import text_lines
from xpdr.wire.exact import SECOND, to_seconds

HIGH_SPEED_WORD = 360_000
"""Nanoseconds from one word to the next on a full high-speed bus."""

_RULES = TimeRules(step_back="restart", far=10 * MINUTE, far_ratio=100, keeps_ends_in_place=False)
_SLOWEST_REPEAT = 5 * SECOND
"""Even a slow label comes about once a second. If none comes this often, the unit of time is in doubt."""
_FEWEST_REPEATS = 4
_MOST_CHANNELS = 1025
_ROWS_IN_A_STEP = 4096
_PAUSE_SECONDS = 0.02
_MOST_LINES_WAITING = 4096
_BYTE = r"(?:0[xX])?([0-9A-Fa-f]{2})"
_LAST_FOUR_BYTES = re.compile(rf"(?<!\S){_BYTE} {_BYTE} {_BYTE} {_BYTE}(?!\S| {_BYTE}(?!\S))")

_Rows = Iterator[TimedRow[LoggedWord] | BadRow | None]


def open_bus_log(
    name: str, columns: Sequence[ListedColumn] | None, choices: Sequence[Choice], interval: int | None
) -> BusLog:
    """The other arguments are those of `AnalyserLog`."""
    path = Path(name)
    if name != STDIN and (path.is_dir() or not path.exists()):
        cause = "it is a folder" if path.is_dir() else "there is no such file"
        raise InputError(f"{path}: {cause}; give a bus log, - for stdin, or an adapter's URL")
    if path.suffix.lower() in (".ch10", ".c10") or (name != STDIN and _starts_with_sync(path)):
        return Chapter10(name)
    return AnalyserLog(name, columns, choices, interval)


def _starts_with_sync(path: Path) -> bool:
    if not path.is_file():
        return False
    with about(path), open_input(path) as file:
        return file.read(len(SYNC)) == SYNC


class AnalyserLog(BusLog):
    """A bus analyser's export: a table with a row for each word, or sigrok's annotations."""

    places = "line"
    disorder = SECOND // 8  # A pipe may be live, and cannot wait long.

    def __init__(
        self,
        path: str,
        columns: Sequence[ListedColumn] | None = None,
        choices: Sequence[Choice] = (),
        interval: int | None = None,
    ) -> None:
        """`interval` is the time between the words of a log that has no times."""
        super().__init__(path)
        self._columns, self._choices = columns, choices
        self._interval = interval or HIGH_SPEED_WORD
        self._table: LogTable | None = None
        self._clock: RowClock | None = None
        self._whole: SortedRows[LoggedWord] | None = None
        self._channels_seen: set[str] = set()

    def load(self) -> None:
        self._loaded()

    def scan_channels(self) -> Iterator[str]:
        self.load()
        return iter(self._channels_seen)

    def last_time(self) -> int | None:
        return self._loaded().survey.steady_last if self.rereadable else None

    def entries(self, wanted: Collection[str] = ()) -> Iterator[LogItem]:
        if not self.rereadable:
            with about(self.name):
                rows = yield from self._live_rows()
                for row in rows:
                    yield None if row is None else self._entry(row)
            return
        whole = self._loaded()
        size = Path(self.path).stat().st_size if Path(self.path).is_file() else 0
        for count, row in enumerate(whole, 1):
            if self.on_read and count % _ROWS_IN_A_STEP == 0:
                self.on_read(size * _ROWS_IN_A_STEP // whole.survey.count)
            yield self._entry(row)

    def _entry(self, row: TimedRow[LoggedWord] | BadRow) -> Timed | Flaw:
        if isinstance(row, BadRow):
            return Flaw(f"{self.places} {row.number}", row.cause)
        time, number, (channel, data, complaint) = row
        if complaint:
            cause = f"the analyser marks the word: {quoted(complaint)}"
            return Flaw(f"{self.places} {number}", cause, channel)
        return Timed(time, data, channel, number)

    def _loaded(self) -> SortedRows[LoggedWord]:
        if self._whole is not None:
            return self._whole
        with about(self.name):
            rows = self._noting_channels(self._file_rows())
            whole = SortedRows(rows, _RULES, self._clock, series=_channel_and_label)
        weakref.finalize(self, whole.close)
        if not any(isinstance(entry, Timed) for entry in map(self._entry, whole)):
            flaws = (entry for entry in map(self._entry, whole) if isinstance(entry, Flaw))
            raise self.no_words(next(flaws, None))
        # Joined logs stay in the file's order, and a dump of a Chapter 10 file steps back at each packet.
        self.disorder = JUMP if whole.is_joined else 0
        if self._clock:
            with about(self.name):
                _check_times(self._clock, whole, len(self._channels_seen))
        self._set_remarks("; ".join([self.remarks[0], *whole.remarks]))
        self._whole, self.rereadable = whole, True
        return whole

    def _set_remarks(self, note: str) -> None:
        warnings = self._table.warnings.values() if self._table else ()
        self.remarks = [note, *(f"warning: {warning}" for warning in warnings)]

    def _noting_channels(self, rows: _Rows) -> _Rows:
        for row in rows:
            if row and not isinstance(row, BadRow) and len(self._channels_seen) < _MOST_CHANNELS:
                _, _, (channel, _, _) = row
                self._channels_seen.add(channel)
            self.is_cut_off = isinstance(row, BadRow) and bool(self._table and self._table.ends_inside(row))
            yield row

    def _file_rows(self) -> _Rows:
        content = PeekedInput(_not_chapter_10(input_chunks(self.path, self.on_read)))
        if not content.has_lines:
            return self._table_rows(containers_of(content))
        lines = text_lines(content.chunks)
        return self._rows_of_lines(list(islice(lines, SAMPLE_SIZE)), lines)

    def _live_rows(self) -> Generator[None, None, _Rows]:
        """Waits for a whole sample, or for a pause after enough lines to go by. It yields the pauses."""
        lines = _with_pauses(text_lines(_only_text(_not_chapter_10(input_chunks(self.path)))))
        sample: list[str] = []
        tried = 0
        for line in lines:
            if line is not None:
                sample.append(line)
                if len(sample) == SAMPLE_SIZE:
                    break
                continue
            if len(sample) > tried and self._is_recognised(sample):
                return self._rows_of_lines(sample, chain([None], lines))
            tried = len(sample)
            yield None
        return self._rows_of_lines(sample, chain([None], lines))

    def _is_recognised(self, sample: Sequence[str]) -> bool:
        if is_sigrok(sample):
            return True
        with suppress(InputError):
            return LogTable([_container(sample, ())], self._columns, self._choices).is_settled
        return False

    def _rows_of_lines(self, sample: Sequence[str], rest: Iterable[str | None]) -> _Rows:
        if is_sigrok(sample):
            even = _EvenTimes(self._interval)
            self.remarks = [f"read as sigrok's annotations; {even.remarks[0]}"]
            return sigrok_words(chain(sample, rest), even.next_time)
        return self._table_rows([_container(sample, rest)])

    def _table_rows(self, containers: Sequence[Container]) -> _Rows:
        try:
            table = LogTable(containers, self._columns, self._choices)
        except EmptyTableError:
            return iter(())
        clock = RowClock(table) if time_column(table) else _EvenTimes(self._interval)
        self._table, self._clock = table, clock if isinstance(clock, RowClock) else None
        self.encoding, self.places = table.encoding, table.row_noun
        if not self.rereadable:  # A pipe cannot be read ahead, but its first lines can show several channels.
            self.channels = dict.fromkeys(table.words.channels_in_sample(), "")
            if self._clock:
                check_live_times(self._clock)
        self._set_remarks(_note(table, clock.remarks))
        return converted_rows(table, clock.time_of, table.words.convert)


class _EvenTimes:
    """The clock of a log with no times. Each channel's words follow one another at one interval."""

    def __init__(self, interval: int) -> None:
        self.remarks = [
            f"it has no times, so its words are taken as {to_seconds(interval):g} s apart (--interval)"
        ]
        self._interval = interval
        self._now = 0
        self._next_free: dict[str, int] = {}

    def time_of(self, layout: RowLayout, cells: NamedCells) -> int:
        return self.next_time(channel_of(cells))

    def next_time(self, channel: str = "") -> int:
        self._now = max(self._now, self._next_free.get(channel, 0))
        self._next_free[channel] = self._now + self._interval
        return self._now


def _channel_and_label(word: LoggedWord) -> tuple[str, int]:
    channel, data, _ = word
    return channel, data[0]


def _container(sample: Sequence[str], rest: Iterable[str | None]) -> Container:
    """Where blanks separate both the cells and a word's four bytes, the bytes are first joined."""
    last_lines = filter(None, sample[-9:])
    if find_separator(sample) != BLANKS or not most(map(_LAST_FOUR_BYTES.search, last_lines)):
        return container_of_lines(sample, rest)
    join = partial(_LAST_FOUR_BYTES.sub, r"\1\2\3\4")
    joined = container_of_lines(list(map(join, sample)), (line and join(line) for line in rest))
    return joined._replace(name="words as four bytes, the highest first")


def _note(table: LogTable, remarks: Sequence[str]) -> str:
    columns, encoding = table.columns, table.encoding
    taken = {column.place for column in columns.values()}
    unused = [heading for place, heading in enumerate(table.headings) if heading and place not in taken]
    parts = [
        f"read as --columns {table.listing(columns)}",
        "" if table.container.name == PLAIN_TABLE else table.container.name,
        *remarks,
        "all 32 bits mirrored" if encoding.byte_order == "mirrored" else "",
        "labels reversed" if encoding.label_order == "reversed" else "",
        f"columns not used: {', '.join(map(quoted, unused[:10]))}" if unused else "",
    ]
    return "; ".join(filter(None, parts))


def _check_times(clock: RowClock, whole: SortedRows[LoggedWord], channels: int) -> None:
    """Refuses times of no stated unit, if no bus could have them in seconds."""
    span = whole.survey.steady_last - whole.survey.steady_first
    if whole.series.repeats < _FEWEST_REPEATS:
        return
    if span == 0:
        doubt = "all its words have one time, so no rate is tested; name its times with --columns"
        clock.table.warnings["unit"] = doubt
        return
    if not clock.assumes_seconds:
        return
    if (repeat := whole.series.shortest_repeat) >= _SLOWEST_REPEAT:
        found, likelier = f"no label comes more often than every {to_seconds(repeat):g} s", "ms"
    elif span * channels < whole.survey.count * HIGH_SPEED_WORD // 10:
        found, likelier = "its words come far faster than a bus can carry them", "days"
    else:
        return
    options = f"{clock.option(likelier)} or {clock.option('s')}"
    raise InputError(f"its times state no unit, and in seconds {found}; name the unit, as in {options}")


def _not_chapter_10(chunks: Iterator[bytes]) -> Iterator[bytes]:
    if (start := next(chunks, b"")).startswith(SYNC):
        raise InputError("a Chapter 10 file cannot come through a pipe; give its name")
    yield start
    yield from chunks


def _only_text(chunks: Iterator[bytes]) -> Iterator[bytes]:
    if is_packed(start := next(chunks, b"")):
        raise InputError("a workbook or a Parquet file cannot be played from a pipe; give its name")
    yield start
    yield from chunks


def _with_pauses(lines: Iterator[str]) -> Iterator[str | None]:
    """None whenever no line comes for a moment. A thread does the reading, and never holds up an exit."""
    waiting: Queue[str | Exception] = Queue(_MOST_LINES_WAITING)

    def read() -> None:
        try:
            for line in lines:
                waiting.put(line)
            waiting.put(EOFError())
        except (OSError, ValueError) as error:
            waiting.put(error)

    Thread(target=read, daemon=True).start()
    while True:
        try:
            line = waiting.get(timeout=_PAUSE_SECONDS)
        except Empty:
            yield None
            continue
        if isinstance(line, EOFError):
            return
        if isinstance(line, Exception):
            raise line
        yield line
