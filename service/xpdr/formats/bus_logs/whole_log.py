"""A log that has been read to its end, kept on disk in order of time.

Rows out of order are sorted. Two logs joined, each with its own clock, must not be, and only the whole
file can show which of the two it is.
"""

import weakref
from bisect import insort
from collections.abc import Iterable, Iterator
from operator import itemgetter

from xpdr.formats.bus_logs.source import Flaw, LogItem, Timed
from xpdr.formats.bus_logs.timeline import JUMP, is_stray, misprint, with_next_time
from xpdr.formats.spool import Spool
from xpdr.formats.stamps import HOUR
from xpdr.wire.exact import SECOND

_MOST_CHANNELS = 1025
_LONE_GAP, _LONE_RATIO, _FEWEST_WORDS = 600 * SECOND, 100, 10
"""A first or last word is a misprint if it is so far from so many others, and so many times their span."""

_Row = tuple[int, int, bytes | Flaw, str, bool]
"""Time, line, word or flaw, channel, and whether it is a stray. A plain tuple is the quickest to store."""


class TimeOrder:
    """What a log's times show, taken in the file's order."""

    def __init__(self) -> None:
        self.rises = self.falls = self.words = 0
        self.earliest = self.latest = 0
        """Of the words that are not strays."""
        self.skips_an_hour = False
        self.repeats = 0
        self.shortest_repeat: int | None = None
        """The least time between two words of one label."""
        self._ends: list[int] = []
        """The two earliest and the two latest times of all."""
        self._restarts = self._label_restarts = self._time_covered = 0
        self._restarted_at: set[int] = set()
        """The times on each side of the last restart."""
        self._last_of_any: int | None = None
        self._last_steady: int | None = None
        self._last_of_label: dict[tuple[str, int], int] = {}

    def take(self, word: Timed, after: int | None) -> bool:
        """True if the word is a stray."""
        self.words += 1
        if self._last_of_any is not None:
            self.rises += word.time > self._last_of_any
            self.falls += word.time < self._last_of_any
        self._last_of_any = word.time
        insort(self._ends, word.time)
        if len(self._ends) > 4:
            del self._ends[2]
        if is_stray(self._last_steady, word.time, after):
            return True
        self._follow_the_clock(word.time)
        self._follow_the_label(word)
        return False

    def _follow_the_clock(self, time: int) -> None:
        if self._last_steady is None:
            self.earliest = self.latest = time
        elif time < self._last_steady - JUMP:
            self._restarts += 1
            self._restarted_at = {self._last_steady, time}
        else:
            self._time_covered += time - self._last_steady
            self.skips_an_hour |= HOUR <= time - self._last_steady <= HOUR + JUMP
        self._last_steady = time
        if time > self.latest:
            self.latest = time
        elif time < self.earliest:
            self.earliest = time

    def _follow_the_label(self, word: Timed) -> None:
        label = word.channel, word.data[0]
        if (last := self._last_of_label.get(label)) is not None:
            self._label_restarts += word.time < last - JUMP
            self.repeats += 1
            if self.shortest_repeat is None or abs(word.time - last) < self.shortest_repeat:
                self.shortest_repeat = abs(word.time - last)
        if last is not None or len(self._last_of_label) < 256 * _MOST_CHANNELS:
            self._last_of_label[label] = word.time

    @property
    def is_shuffled(self) -> bool:
        """Or newest first."""
        return self.falls > (3 if self.rises else 0) and 3 * self.falls > self.rises

    @property
    def lone_ends(self) -> set[int]:
        if self.words < _FEWEST_WORDS:
            return set()
        first, second, last_but_one, last = self._ends
        least_gap = max(_LONE_GAP, _LONE_RATIO * (last_but_one - second))
        return {end for end, gap in ((first, second - first), (last, last - last_but_one)) if gap > least_gap}

    def is_joined(self, repeats_titles: bool) -> bool:
        """Whether the clock starts again, as opposed to the rows' being out of order."""
        if self._restarts <= len(self.lone_ends & self._restarted_at) or self.is_shuffled:
            return False
        is_sorted_by_label = not self._label_restarts and not repeats_titles
        uncovered = self.latest - self.earliest - self._time_covered
        parts_fit_together = 0 <= uncovered <= JUMP * self._restarts
        return not (is_sorted_by_label or parts_fit_together)


class WholeLog:
    def __init__(self, entries: Iterable[LogItem]) -> None:
        self.order = TimeOrder()
        self.channels: set[str] = set()
        self.first_flaw: Flaw | None = None
        self.rows = 0
        self._in_file_order = False
        self._store(self._rows_of(entries), key=0)

    def keep_file_order(self) -> None:
        self._in_file_order = True
        with self._spool as by_time:
            self._store(by_time, key=1)

    def __iter__(self) -> Iterator[Timed | Flaw]:
        # Among shuffled rows any may be a stray. Elsewhere, one that has no place in the log is a misprint.
        trusts_strays = self._in_file_order or self.order.is_shuffled
        earliest, latest = self.order.earliest - JUMP, self.order.latest + JUMP
        lone_ends = self.order.lone_ends
        for time, line, data, channel, stray in self._spool:
            if isinstance(data, Flaw):
                yield data
            elif time in lone_ends or (stray and not (trusts_strays or earliest <= time <= latest)):
                yield misprint(Timed(time, data, channel, line), "line")
            else:
                yield Timed(time, data, channel, line)

    def _store(self, rows: Iterable[_Row], key: int) -> None:
        self._spool = Spool(rows, itemgetter(key))
        weakref.finalize(self, self._spool.close)

    def _rows_of(self, entries: Iterable[LogItem]) -> Iterator[_Row]:
        time = line = 0
        for entry, after in with_next_time(entries):
            if entry is None:
                continue
            self.rows += 1
            if entry.channel is not None and len(self.channels) < _MOST_CHANNELS:
                self.channels.add(entry.channel)
            if isinstance(entry, Flaw):
                self.first_flaw = self.first_flaw or entry
                yield time, line, entry, "", False  # it stays beside the word before it
            else:
                time, line = entry.time, entry.place
                yield time, line, entry.data, entry.channel, self.order.take(entry, after)
