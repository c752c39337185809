"""Tells the jumps in a log's time apart: a misprint, a silence, or a clock that was set."""

from collections.abc import Iterable, Iterator

from xpdr.formats.bus_logs.bus_log import LogItem, Timed
from xpdr.formats.bus_logs.source import Flaw
from xpdr.formats.stamps import DAY
from xpdr.formats.times import is_wild
from xpdr.wire.exact import SECOND, to_seconds

JUMP = 2 * SECOND
"""A smaller step, either way, is no jump."""
_LONGEST_SILENCE = 365 * DAY


def with_next_time(entries: Iterable[LogItem]) -> Iterator[tuple[LogItem, int | None]]:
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


def is_stray(before: int | None, time: int, after: int | None) -> bool:
    """Whether a time jumps away from its neighbours', which go on as if it were not there."""
    if before is not None and abs(time - before) <= JUMP:
        return False
    if is_wild(before, time, after):
        return True
    if before is None or after is None or after < before - JUMP:
        return False
    return not before < time < after + JUMP


def misprint(word: Timed, places: str) -> Flaw:
    return Flaw(f"{places} {word.place}", "its time does not fit with its neighbours'", word.channel)


def without_jumps(entries: Iterable[LogItem], places: str) -> Iterator[LogItem]:
    """Leaves out each stray word, and plays on where the clock was set or two logs were joined."""
    before: int | None = None
    last_stray: int | None = None
    shift = 0
    for word, after in with_next_time(entries):
        if not isinstance(word, Timed):
            yield word
            continue
        # At a pause there is no next word, so only the one before can show that the clock has been set.
        follows_stray = after is None and last_stray is not None and abs(word.time - last_stray) <= JUMP
        if is_stray(before, word.time, after) and not follows_stray:
            last_stray = word.time
            yield misprint(word, places)
            continue
        step = 0 if before is None else word.time - before
        if not -JUMP <= step <= _LONGEST_SILENCE:
            yield Flaw(f"{places} {word.place}", f"time {_described(step)}; it is played on from here")
            shift -= step
        before, last_stray = word.time, None
        yield word._replace(time=word.time + shift) if shift else word


def _described(step: int) -> str:
    return f"steps back by {to_seconds(-step):g} s" if step < 0 else f"leaps ahead by {step // DAY:,} days"
