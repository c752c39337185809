"""Puts bus logs in order of time, in bounded memory."""

from collections.abc import Collection, Generator, Iterator, Sequence
from heapq import heappop, heappush, merge
from itertools import chain, count
from typing import NamedTuple

from xpdr.formats.bus_logs.bus_log import BusLog, LogItem, Timed
from xpdr.formats.bus_logs.jumps import without_jumps
from xpdr.formats.bus_logs.source import Flaw
from xpdr.wire.exact import SECOND

_MOST_HELD = 200_000
_SAME_CLOCK = 600 * SECOND
_MOST_FLAWS_AHEAD = 100_000


class TimelineEntry(NamedTuple):
    time: int
    """Nanoseconds since the first word."""
    source: int
    """Which of the bus logs."""
    entry: LogItem


def timeline(logs: Sequence[tuple[BusLog, Collection[str]]]) -> Iterator[TimelineEntry]:
    """Merges bus logs, each given with its wanted channels.

    Those that start near one another are taken to share a clock. Otherwise they all start together.
    """
    firsts, rests = [], []
    for source, (log, wanted) in enumerate(logs):
        entries = _in_order(without_jumps(log.entries(wanted), log.places), log)
        firsts.append((yield from _until_first_word(entries, log, source)))
        rests.append(entries)
    starts = [first.time for first in firsts]
    if max(starts) - min(starts) <= _SAME_CLOCK:
        starts = [min(starts)] * len(starts)
    each = [_moments(chain([firsts[n]], rests[n]), n, starts[n]) for n in range(len(logs))]
    yield from merge(*each, key=lambda moment: moment.time) if len(each) > 1 else each[0]


def _until_first_word(
    entries: Iterator[LogItem], log: BusLog, source: int
) -> Generator[TimelineEntry, None, Timed]:
    first_flaw: Flaw | None = None
    flaws = 0
    for entry in entries:
        if isinstance(entry, Timed):
            return entry
        yield TimelineEntry(0, source, entry)
        first_flaw = first_flaw or entry
        flaws += entry is not None
        if flaws > _MOST_FLAWS_AHEAD and not log.rereadable:  # a pipe may never end
            break
    raise log.no_words(first_flaw)


def _moments(entries: Iterator[LogItem], source: int, start: int) -> Iterator[TimelineEntry]:
    time = 0
    for entry in entries:
        if isinstance(entry, Timed) and entry.time - start > time:
            time = entry.time - start
        yield TimelineEntry(time, source, entry)


def _in_order(entries: Iterator[LogItem], log: BusLog) -> Iterator[LogItem]:
    """Holds each word back for as long as an earlier one could still come."""
    held: list[tuple[int, int, Timed]] = []
    turns = count()
    for entry in entries:
        if isinstance(entry, Timed) and log.disorder:
            heappush(held, (entry.time, next(turns), entry))
            while held and (held[0][0] <= entry.time - log.disorder or len(held) > _MOST_HELD):
                yield heappop(held)[2]
            continue
        while held and entry is None:
            yield heappop(held)[2]
        yield entry
    while held:
        yield heappop(held)[2]
