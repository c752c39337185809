"""The words of the bus logs, kept on disk, and the places where the recorder may have missed some.

The aircraft's transponder heard the bus itself, and the reference hears only the log. So the reference must
not be believed where the log may lack a word:

- A *hole* is a few seconds in which a label came less often than just before. Some of its words may be lost.
- A *blackout* is a silence of a whole log, or the time after its end. The recorder may have been off.

A label that stops for longer than a hole, while its log goes on, has really stopped. But if the log has so
many holes that it could have lost all those words by chance, that time is a blackout of the label.
"""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from math import gcd
from operator import itemgetter
from typing import NamedTuple

from xpdr.formats.buses.routing import SourceRouter
from xpdr.formats.spool import Spool
from xpdr.formats.terminal import ProgressBar
from xpdr.judges.bus_replay import BusLogSet, ReplayedWord
from xpdr.wire.exact import SECOND

LONGEST_HOLE = 5 * SECOND
_SHORTEST_BLACKOUT = 2 * SECOND
_LATE = 1.5
"""A word is late after so many of its label's usual intervals."""
_INTERVALS_REMEMBERED = 8
_LEAST_CHANCE = 1e-7

BusLabel = tuple[str, int]
"""The name of a bus, and a label on it."""
_Intervals = defaultdict[BusLabel, deque[int]]


class LogGap(NamedTuple):
    start: int
    end: int
    label: BusLabel
    is_blackout: bool


class LoggedWords:
    """Close it after use. It can be played any number of times."""

    def __init__(self, logs: BusLogSet, *, quiet: bool) -> None:
        self.first_heard: dict[BusLabel, int] = {}
        self.resolution = 0
        """The step of the logs' times, if that is too coarse to tell a label's words apart."""
        self._quiet = quiet
        self._first_intervals: _Intervals = defaultdict(lambda: deque(maxlen=_INTERVALS_REMEMBERED))
        self._spool = Spool(self._one_at_a_time(logs.words_to_replay()), key=itemgetter(0))
        self.origin, self.duration = logs.origin, logs.duration
        self.buses = {bus for bus, _ in self.first_heard}
        self.gaps = Spool(self._find_gaps(logs.routers), key=itemgetter(0))

    def __iter__(self) -> Iterator[ReplayedWord]:
        with ProgressBar(self.duration, "playing the bus", quiet=self._quiet) as bar:
            for count, word in enumerate(self._spool):
                if count % 1024 == 0:
                    bar.move_to(word[0])
                yield word

    def close(self) -> None:
        self._spool.close()
        self.gaps.close()

    def _one_at_a_time(self, words: Iterable[ReplayedWord]) -> Iterator[ReplayedWord]:
        """Puts a label's words of one instant a nanosecond apart, so that the reference shows each."""
        last_words: dict[BusLabel, tuple[int, int]] = {}
        step, now, has_repeats = SECOND, 0, False
        for time, bus, word in words:
            label = bus, word & 0xFF
            step, now = gcd(step, time), max(now, time)
            last_time, last_word = last_words.get(label, (-1, word))
            if last_time == time:
                has_repeats = True
                now += word != last_word
            elif last_time >= 0 and len(self._first_intervals[label]) < _INTERVALS_REMEMBERED:
                self._first_intervals[label].append(time - last_time)
            last_words[label] = time, word
            self.first_heard.setdefault(label, time)
            yield now, bus, word
        self.resolution = step if has_repeats else 0

    def _find_gaps(self, routers: Sequence[SourceRouter]) -> Iterator[LogGap]:
        logs = [_GapFinder(self._first_intervals) for _ in routers]
        log_of = {
            (channel.bus.name, each.label): log
            for router, log in zip(routers, logs, strict=True)
            for channel in router.channels
            for each in channel.label_counts()
            if channel.passes(each.label)
        }
        for time, bus, word in self._spool:
            label = bus, word & 0xFF
            if gap := log_of[label].gap_before(label, time):
                yield gap
        for log in logs:
            yield from log.last_gaps(self.duration)


class _GapFinder:
    """Follows the words of one log."""

    def __init__(self, intervals: _Intervals) -> None:
        """`intervals` has each label's first ones to begin with, and from then on its latest."""
        self._last_heard: dict[BusLabel, int] = {}
        self._intervals = intervals
        self._last_word = self._blackout_end = self._words = self._holes = 0

    def gap_before(self, label: BusLabel, time: int) -> LogGap | None:
        silence, self._last_word = time - self._last_word, time
        is_long = silence > _SHORTEST_BLACKOUT
        if is_long and any(silence > _LATE * self._usual(each) for each in self._last_heard):
            self._blackout_end = time
        last, self._last_heard[label] = self._last_heard.get(label, time), time
        if last == time:
            return None
        interval, usual = time - last, self._usual(label)
        self._intervals[label].append(interval)
        # A late word may count as too slow, so the reference is right again only at the word after it.
        end = time + min(usual, _SHORTEST_BLACKOUT)
        if last < self._blackout_end:
            return LogGap(last, end, label, is_blackout=True)
        self._words += 1
        if interval <= _LATE * usual:
            return None
        if interval <= LONGEST_HOLE:
            self._holes += 1
            return LogGap(last, end, label, is_blackout=False)
        chance_of_loss = (self._holes / self._words) ** (interval / usual - 1) if usual else 0
        return LogGap(last, end, label, is_blackout=True) if chance_of_loss > _LEAST_CHANCE else None

    def last_gaps(self, duration: int) -> Iterator[LogGap]:
        """A hole at the very end has no word after it to show what was lost, so it counts as a blackout."""
        for label in list(self._last_heard):
            if gap := self.gap_before(label, duration):
                yield gap._replace(is_blackout=True)

    def _usual(self, label: BusLabel) -> int:
        """The lower quartile of the latest intervals, which neither jitter nor losses move much."""
        intervals = self._intervals[label]
        return sorted(intervals)[len(intervals) // 4] if intervals else 0
