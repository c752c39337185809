"""Finds the shift between two recorders' clocks.

Each code that came next to a change votes for the offsets at which the bus gave that code.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import accumulate
from random import Random
from typing import NamedTuple

from xpdr.errors import InputError
from xpdr.judges.inspection.against.bus import SpooledWords
from xpdr.judges.inspection.against.parts import FramePart, parts_of
from xpdr.judges.inspection.against.reference import Reference
from xpdr.judges.inspection.against.sent import SentPart
from xpdr.sim.aircraft import Aircraft
from xpdr.wire.exact import to_seconds

_BIN = 0.1
_SPREAD = 0.2
"""Seconds either way, since a reply is not always as fresh as the one before."""
_VOTERS_FOR_A_CODE = 6
_LEAST_VOTES, _LEAST_SHARE = 6, 0.25
_APART, _RIVAL_SHARE = 10, 0.9

FieldCode = tuple[int, str, int]
"""A part's number, a field's name and the field's bits."""


class Found(NamedTuple):
    start: float
    """The first word's time on the frames' clock."""
    rival: float | None
    """Another that fits nearly as well."""


def find_start(sent: Iterable[SentPart], bench: Aircraft, words: SpooledWords) -> Found:
    voters = _voters(sent, parts_of(bench))
    steps: Counter[int] = Counter()
    held: dict[tuple[int, str], tuple[int, int]] = {}

    changed: set[tuple[int, str]] = set()

    def vote(code: FieldCode, start: int, end: int) -> None:
        for time in voters.get(code, ()):
            steps[round((time - to_seconds(end) - _SPREAD) / _BIN)] += 1
            steps[round((time - to_seconds(start) + _SPREAD) / _BIN) + 1] -= 1

    def on_change(part: FramePart, time: int, bits: int) -> None:
        for item in part.items:
            key, new = (part.number, item.name), bits & item.field.mask
            since, old = held.setdefault(key, (time, new))
            if new != old:
                vote((*key, old), since, time)
                held[key] = time, new
                changed.add(key)

    Reference(bench, words, on_change).run_until(words.end)
    for key, (since, bits) in held.items():
        vote((*key, bits), since, words.end)
    times = [time for code, times in voters.items() if code[:2] in changed for time in times]
    return _winner(steps, times, to_seconds(words.end))


def _voters(sent: Iterable[SentPart], parts: dict[int, FramePart]) -> dict[FieldCode, list[float]]:
    """A few times for each code, drawn evenly from the whole recording."""
    voters: defaultdict[FieldCode, list[float]] = defaultdict(list)
    offered: Counter[FieldCode] = Counter()
    last: dict[int, SentPart] = {}
    random = Random(0)
    for new in sent:
        if new.part not in parts:
            continue
        old, last[new.part] = last.get(new.part, new), new
        for item in parts[new.part].items:
            for each in (old, new) if (old.bits ^ new.bits) & item.field.mask else ():
                code = new.part, item.name, each.bits & item.field.mask
                times = voters[code]
                if each.time not in times:
                    offered[code] += 1
                    place = len(times) if len(times) < _VOTERS_FOR_A_CODE else random.randrange(offered[code])
                    if place < _VOTERS_FOR_A_CODE:
                        times[place : place + 1] = [each.time]
    return voters


def _winner(steps: Counter[int], times: list[float], duration: float) -> Found:
    bins = sorted(steps)
    votes = list(accumulate(steps[each] for each in bins))
    most = max(votes, default=0)
    if most >= _LEAST_VOTES:
        best = votes.index(most)
        last = max(
            at for at, count in enumerate(votes) if count == most and bins[at] - bins[best] < _APART / _BIN
        )
        start = (bins[best] + bins[last + 1] - 1) / 2 * _BIN
        if most >= _LEAST_SHARE * sum(start <= time <= start + duration for time in times):
            others = [
                (count, at * _BIN)
                for count, at in zip(votes, bins, strict=True)
                if abs(at * _BIN - start) > _APART
            ]
            count, rival = max(others, default=(0, 0))
            return Found(start, rival if count >= _RIVAL_SHARE * most else None)
    raise InputError(
        "--offset auto: at no offset do the replies' changes follow the bus log's. The values may be too "
        "steady, or of another flight; give --offset SECONDS"
    )
