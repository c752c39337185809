"""Merges bus logs into one stream whose time never steps back, in bounded memory.

Each log first loses its stray words, and is shifted wherever its clock was set. A small heap then puts right
the disorder that is left, such as that between the packets of a Chapter 10 file.
"""

from collections.abc import Collection, Generator, Iterable, Iterator, Sequence
from heapq import heappop, heappush, merge
from itertools import chain, count
from typing import NamedTuple

from xpdr.formats.bus_logs.source import BusLog, Flaw, LogItem, Timed
from xpdr.formats.tables.order import JUMP, is_stray
from xpdr.formats.tables.stamps import DAY
from xpdr.wire.exact import SECOND, to_seconds

_MOST_HELD = 200_000
_SAME_CLOCK = 600 * SECOND
_MOST_FLAWS_AHEAD = 100_000
_LONGEST_SILENCE = 365 * DAY


class TimelineEntry(NamedTuple):
    time: int
    """Nanoseconds since the first word."""
    source: int
    """The index of its bus log."""
    entry: LogItem


def timeline(logs: Sequence[tuple[BusLog, Collection[str]]]) -> Iterator[TimelineEntry]:
    """Merges bus logs, each given with its wanted channels.

    Logs whose times overlap or follow closely are taken to share a clock. Otherwise they all start together.
    """
    firsts, rests = [], []
    for source, (log, wanted) in enumerate(logs):
        entries = _in_order(without_jumps(log.entries(wanted), log.places), log)
        firsts.append((yield from _until_first_word(entries, log, source)))
        rests.append(entries)
    starts = [first.time for first in firsts]
    if _share_a_clock([log for log, _ in logs], starts):
        starts = [min(starts)] * len(starts)
    else:
        remark = "the logs' times are far apart, so they are shifted to start together"
        if remark not in (remarks := logs[0][0].remarks):  # A looped log comes here in each round.
            remarks.append(remark)
    each = [_from_start(chain([firsts[n]], rests[n]), n, starts[n]) for n in range(len(logs))]
    yield from merge(*each, key=lambda entry: entry.time) if len(each) > 1 else each[0]


def _share_a_clock(logs: Sequence[BusLog], starts: Sequence[int]) -> bool:
    """Whether each starts before the earlier ones have ended, or soon after."""
    if max(starts) - min(starts) <= _SAME_CLOCK:
        return True
    end = min(starts)
    for start, log in sorted(zip(starts, logs, strict=True), key=lambda each: each[0]):
        if start > end + _SAME_CLOCK:
            return False
        end = max(end, start, log.last_time() or start)
    return True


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
        if flaws > _MOST_FLAWS_AHEAD and not log.rereadable:  # A pipe may never end.
            break
    raise log.no_words(first_flaw)


def _from_start(entries: Iterator[LogItem], source: int, start: int) -> Iterator[TimelineEntry]:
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


def _with_next_time(entries: Iterable[LogItem]) -> Iterator[tuple[LogItem, int | None]]:
    """Each word comes with the time of the next one, unless a pause or the end follows it."""
    held: Timed | None = None
    for entry in entries:
        if isinstance(entry, Flaw):
            yield entry, None
            continue
        if held:
            yield held, entry.time if entry else None
        if entry is None:
            yield None, None
        held = entry
    if held:
        yield held, None


def without_jumps(entries: Iterable[LogItem], places: str) -> Iterator[LogItem]:
    """Leaves out each stray word, and plays on where the clock was set or two logs were joined."""
    before: int | None = None
    last_stray: int | None = None
    shift = 0
    for word, after in _with_next_time(entries):
        if not isinstance(word, Timed):
            yield word
            continue
        # At a pause there is no next word, so only the one before can show that the clock has been set.
        follows_stray = after is None and last_stray is not None and abs(word.time - last_stray) <= JUMP
        if is_stray(before, word.time, after) and not follows_stray:
            last_stray = word.time
            yield Flaw(f"{places} {word.place}", "its time does not fit with its neighbours'", word.channel)
            continue
        step = 0 if before is None else word.time - before
        if not -JUMP <= step <= _LONGEST_SILENCE:
            yield Flaw(f"{places} {word.place}", f"time {_described(step)}; it is played on from here")
            shift -= step
        before, last_stray = word.time, None
        yield word._replace(time=word.time + shift) if shift else word


def _described(step: int) -> str:
    return f"steps back by {to_seconds(-step):g} s" if step < 0 else f"leaps ahead by {step // DAY:,} days"
