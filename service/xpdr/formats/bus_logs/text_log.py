"""A bus analyser's log: a line for each word, in a shape that its first lines show."""

import re
from collections.abc import Collection, Generator, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path

from xpdr.errors import InputError, about, quoted
from xpdr.formats.bus_logs.clocks import AmbiguousTimesError, EvenTimes, RowClock, clock_for
from xpdr.formats.bus_logs.columns import SKIP, LogColumn, column_cells
from xpdr.formats.bus_logs.layout import LogLayout, find_layout, is_comment
from xpdr.formats.bus_logs.lines import LogLine, file_lines, pipe_lines
from xpdr.formats.bus_logs.sigrok import is_sigrok, sigrok_words
from xpdr.formats.bus_logs.source import BusLog, Flaw, LogItem, Timed
from xpdr.formats.bus_logs.whole_log import WholeLog
from xpdr.formats.tables.cells import is_missing
from xpdr.wire.exact import SECOND, to_seconds

HIGH_SPEED_WORD = 360_000
"""Nanoseconds from one word to the next on a full high-speed bus."""

_SAMPLE_LINES = 200
_SLOWEST_REPEAT = 5 * SECOND
"""Even a slow label comes about once a second. If none comes this often, the unit of time is in doubt."""
_FASTEST_WORD = HIGH_SPEED_WORD // 10
_FASTEST_REPEAT = SECOND // 1000
_FEWEST_REPEATS = 4
_ROWS_IN_A_STEP = 4096


class TextLog(BusLog):
    places = "line"
    disorder = SECOND // 8  # a pipe may be live, and cannot wait long

    def __init__(self, path: str, columns: Sequence[LogColumn] | None, interval: int | None) -> None:
        """`interval` is the time between the words of a log that has no times."""
        super().__init__(path)
        self._columns = columns
        self._interval = interval or HIGH_SPEED_WORD
        self._whole: WholeLog | None = None
        self._layout: LogLayout | None = None
        self._repeats_titles = False

    def load(self) -> None:
        self._loaded()

    def scan_channels(self) -> Iterator[str]:
        return iter(self._loaded().channels)

    def entries(self, wanted: Collection[str] = ()) -> Iterator[LogItem]:
        if not self.rereadable:
            yield from self._read(pipe_lines(self.path))
            return
        whole = self._loaded()
        size = Path(self.path).stat().st_size if Path(self.path).is_file() else 0
        for count, entry in enumerate(whole, 1):
            if self.on_read and count % _ROWS_IN_A_STEP == 0:
                self.on_read(size * _ROWS_IN_A_STEP // whole.rows)
            yield entry

    def _loaded(self) -> WholeLog:
        if self._whole is None:
            whole = WholeLog(self._read(file_lines(self.path, self.on_read)))
            if not whole.order.words:
                raise self.no_words(whole.first_flaw)
            self.disorder = 0
            if whole.order.is_joined(self._repeats_titles):
                whole.keep_file_order()
                self.disorder = 2 * SECOND  # a dump of a Chapter 10 file steps back at each packet
            elif whole.order.falls:
                self.remarks[0] += "; rows sorted by time"
            if self._layout:
                with about(self.name):
                    _refuse_grouped_times(self._layout, whole)
                if doubt := _doubt_of_unit(self._layout, whole):
                    self.remarks.append(f"warning: {doubt}")
            self._whole, self.rereadable = whole, True
        return self._whole

    def _read(self, lines: Iterator[LogLine | None]) -> Iterator[LogItem]:
        with about(self.name):
            sample = yield from self._sample(lines)
            if is_sigrok(sample):
                yield from self._sigrok_words(chain(sample, lines))
            elif sample:
                yield from self._table_words(chain(sample, lines), find_layout(sample, self._columns))

    def _sample(self, lines: Iterator[LogLine | None]) -> Generator[None, None, list[LogLine]]:
        """Reads until the sample is full, or until a pipe pauses after enough lines. It yields the pauses."""
        sample: list[LogLine] = []
        tried = 0
        for line in lines:
            if line is None:
                if len(sample) > tried and self._is_recognised(sample):
                    break
                tried = len(sample)
                yield None
            elif line.text.strip(' \t,;|"'):
                sample.append(line)
                if len(sample) == _SAMPLE_LINES:
                    break
        return sample

    def _is_recognised(self, sample: Sequence[LogLine]) -> bool:
        with suppress(InputError):
            return is_sigrok(sample) or bool(find_layout(sample, self._columns))
        return False

    def _sigrok_words(self, lines: Iterator[LogLine | None]) -> Iterator[LogItem]:
        clock = EvenTimes(self._interval)
        self.remarks = [f"read as sigrok's annotations; {clock.form}"]
        for found in sigrok_words(lines):
            if found is None or isinstance(found, Flaw):
                yield found
            else:
                number, word = found
                yield Timed(clock.time((), ""), word.to_bytes(4, "little"), "", number)

    def _table_words(self, lines: Iterator[LogLine | None], layout: LogLayout) -> Iterator[LogItem]:
        self._layout, self.encoding = layout, layout.shape.encoding
        if not self.rereadable:  # a pipe cannot be read ahead, but its first lines can show several channels
            self.channels = {layout.shape.read(cells)[0]: "" for cells in layout.rows}
        clock = clock_for(layout.shape, layout.rows, self._interval)
        self.remarks = [_how_it_is_read(layout, clock)]
        for line in lines:
            if line is None:
                yield None
            elif entry := self._entry(line, layout, clock):
                yield entry

    def _entry(self, line: LogLine, layout: LogLayout, clock: RowClock) -> Timed | Flaw | None:
        """None for a line with nothing to say: a title, a comment or an empty one."""
        if line.number < layout.start or is_comment(line.text):
            return None
        cells = [line.text]
        try:
            cells = layout.splitter.split(line.text)
            if not line.is_ended and _is_cut_off(cells, layout):
                raise InputError(f"the last line is cut off: {quoted(line.text)}")
            channel, word = layout.shape.read(cells)
            time = clock.time(cells, channel)
        except AmbiguousTimesError as error:
            raise InputError(f"line {line.number}: {error}") from None
        except InputError as error:
            self._repeats_titles |= cells == layout.titles
            is_empty = cells == layout.titles or all(map(is_missing, cells))
            return None if is_empty else Flaw(f"line {line.number}", str(error))
        if complaint := layout.shape.complaint(cells):
            return Flaw(f"line {line.number}", f"the analyser marks the word: {quoted(complaint)}", channel)
        return Timed(time, word.to_bytes(4, "little"), channel, line.number)


def _is_cut_off(cells: Sequence[str], layout: LogLayout) -> bool:
    """Whether the row ends in a cell that is used, and is shorter than any above it."""
    place = len(cells) - 1
    if layout.splitter.titles or not any(cells) or layout.shape.role_at(place) in (SKIP, "error"):
        return False
    above = column_cells([row for row in layout.rows if row != cells], place)
    return len(above) > 1 and len(cells[place]) < min(map(len, above))


def _refuse_grouped_times(layout: LogLayout, whole: WholeLog) -> None:
    """10,000 and 10,500 ms, read with decimals, would have each label repeat sooner than any does."""
    place, order = layout.shape.time_place, whole.order
    if place is None or order.repeats < _FEWEST_REPEATS or (order.shortest_repeat or 0) > _FASTEST_REPEAT:
        return
    cells = column_cells(layout.rows, place)
    if layout.shape.columns[place].form in ("ms", "us") and all(
        re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell) for cell in cells
    ):
        raise AmbiguousTimesError(quoted(cells[-1]))


def _doubt_of_unit(layout: LogLayout, whole: WholeLog) -> str | None:
    """Where the times are ones that no bus could have."""
    shape, order = layout.shape, whole.order
    if shape.time_place is None:
        return None
    if order.skips_an_hour and ":" in layout.rows[0][shape.time_place]:
        return "its time goes on by an hour, as a local clock can; if it did, save the times in UTC"
    if order.repeats < _FEWEST_REPEATS:
        return None
    role, unit = shape.columns[shape.time_place]
    stamps = map(shape.stamp, column_cells(layout.rows, shape.time_place))
    is_assumed = not unit and any(stamp and stamp.unit == "s" for stamp in stamps)
    if order.earliest == order.latest:
        return "all its words have one time, so no rate is tested; name its times with --columns"
    if is_assumed and (repeat := order.shortest_repeat or 0) >= _SLOWEST_REPEAT:
        found, likelier = f"no label comes more often than every {to_seconds(repeat):g} s", "ms"
    elif is_assumed and (order.latest - order.earliest) * len(whole.channels) < order.words * _FASTEST_WORD:
        found, likelier = "its words come far faster than a bus can carry them", "days"
    else:
        return None
    named = shape.with_column(shape.time_place, LogColumn(role, likelier), layout.rows)
    return f"in seconds, {found}; if its times are in another unit, name it, as in --columns {named}"


def _how_it_is_read(layout: LogLayout, clock: RowClock) -> str:
    shape = layout.shape
    unused = [title for place, title in enumerate(layout.titles) if title and shape.role_at(place) == SKIP]
    has_titles = len(layout.titles) in map(len, layout.rows)
    parts = [
        f"read as --columns {shape}",
        layout.splitter.dialect,
        clock.form,
        "a comma in a time is a decimal mark" if shape.mark == "," else "",
        "all 32 bits mirrored" if shape.encoding.byte_order == "mirrored" else "",
        "labels reversed" if shape.encoding.label_order == "reversed" else "",
        f"columns not used: {', '.join(map(quoted, unused[:10]))}" if unused and has_titles else "",
    ]
    return "; ".join(filter(None, parts))
