"""`--offset auto`: finds when the bus log started, on the clock of the frames' recorder.

1. A reply next to a change in one of its fields tells the time best. For each code of each field, a few such
   replies are drawn evenly from the whole recording. They are the voters.
2. The reference hears the whole log. Suppose that it holds a code from `a` to `b` seconds into the log, and
   that a voter had that code at time `t`. The voter then votes for every start from `t - b` to `t - a`.
3. The start with the most votes wins, if enough of the voters that fall within the log voted for it.

A faulty field casts no votes, or scatters them, so it does not hide the offset.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from itertools import accumulate
from random import Random
from typing import NamedTuple

from xpdr.errors import InputError
from xpdr.judges.bus_replay import ReplayedWord
from xpdr.judges.inspection.against.reference import (
    ComparedPart,
    ReferenceTransponder,
    SentPart,
    compared_parts,
)
from xpdr.sim.aircraft import Aircraft
from xpdr.wire.exact import to_seconds

_BIN = 0.1
"""Seconds. Starts are counted in bins of this width."""
_SPREAD = 0.2
"""Seconds by which a vote is widened either way, since the age of a reply's data varies."""
_VOTERS_FOR_A_CODE = 6
_FEWEST_VOTES = 6
_LEAST_SHARE_OF_VOTERS = 0.25
_RIVAL_DISTANCE = 10
"""Seconds. A start that is nearer to the winner belongs to the same peak."""
_RIVAL_SHARE = 0.9

_FieldKey = tuple[int, str]
"""A part's number and a field's name."""
_Voters = dict[tuple[_FieldKey, int], list[float]]
"""For each code of each field, the times of the replies that vote with it."""


class FoundStart(NamedTuple):
    start: float
    """The time of the log's first word, on the frames' clock."""
    rival: float | None
    """A distant start that fits nearly as well, if there is one."""


def find_start(
    sent: Iterable[SentPart], aircraft: Aircraft, words: Iterable[ReplayedWord], duration: int
) -> FoundStart:
    ballot = _OffsetBallot(_draw_voters(sent, compared_parts(aircraft)))
    ReferenceTransponder(aircraft, words, ballot.note_change).run_until(duration)
    return ballot.close(duration)


def _draw_voters(sent: Iterable[SentPart], parts: Mapping[int, ComparedPart]) -> _Voters:
    """Reservoir sampling, so that memory does not grow with the recording."""
    voters: _Voters = defaultdict(list)
    candidates: Counter[tuple[_FieldKey, int]] = Counter()
    random = Random(0)

    def offer(code: tuple[_FieldKey, int], time: float) -> None:
        times = voters[code]
        if time in times:
            return
        candidates[code] += 1
        if len(times) < _VOTERS_FOR_A_CODE:
            times.append(time)
        elif (place := random.randrange(candidates[code])) < _VOTERS_FOR_A_CODE:
            times[place] = time

    previous: dict[int, SentPart] = {}
    for new in sent:
        if new.part is None or new.part not in parts:
            continue
        old = previous.get(new.part, new)
        previous[new.part] = new
        for compared in parts[new.part].fields:
            key, mask = (new.part, compared.name), compared.field.mask
            if old.bits & mask != new.bits & mask:
                offer((key, old.bits & mask), old.time)
                offer((key, new.bits & mask), new.time)
    return voters


class _OffsetBallot:
    def __init__(self, voters: _Voters) -> None:
        self._voters = voters
        self._vote_changes: Counter[int] = Counter()
        """How many more votes each bin has than the one before. A vote for a range is then two entries."""
        self._held: dict[_FieldKey, tuple[int, int]] = {}
        """Since when the reference has held each field's present code, and that code."""
        self._fields_that_changed: set[_FieldKey] = set()

    def note_change(self, part: ComparedPart, time: int, bits: int) -> None:
        for compared in part.fields:
            key, code = (part.number, compared.name), bits & compared.field.mask
            since, old_code = self._held.setdefault(key, (time, code))
            if code != old_code:
                self._vote(key, old_code, since, time)
                self._held[key] = time, code
                self._fields_that_changed.add(key)

    def close(self, duration: int) -> FoundStart:
        for key, (since, code) in self._held.items():
            self._vote(key, code, since, duration)
        bins = sorted(self._vote_changes)
        votes = list(accumulate(self._vote_changes[each] for each in bins))
        most = max(votes, default=0)
        if most < _FEWEST_VOTES:
            raise _no_offset_error()

        # A count holds from its own bin up to the next in the list. The start is the middle of the peak.
        first = votes.index(most)
        last = max(
            place
            for place, count in enumerate(votes)
            if count == most and (bins[place] - bins[first]) * _BIN < _RIVAL_DISTANCE
        )
        start = (bins[first] + bins[last + 1] - 1) / 2 * _BIN
        if most < _LEAST_SHARE_OF_VOTERS * self._voters_between(start, start + to_seconds(duration)):
            raise _no_offset_error()

        distant = [
            (count, each * _BIN)
            for count, each in zip(votes, bins, strict=True)
            if abs(each * _BIN - start) > _RIVAL_DISTANCE
        ]
        rival_votes, rival = max(distant, default=(0, 0))
        return FoundStart(start, rival if rival_votes >= _RIVAL_SHARE * most else None)

    def _vote(self, key: _FieldKey, code: int, since: int, until: int) -> None:
        for time in self._voters.get((key, code), ()):
            self._vote_changes[round((time - to_seconds(until) - _SPREAD) / _BIN)] += 1
            self._vote_changes[round((time - to_seconds(since) + _SPREAD) / _BIN) + 1] -= 1

    def _voters_between(self, start: float, end: float) -> int:
        """A field that never changed in the reference may not be in the log, so its voters do not count."""
        return sum(
            start <= time <= end
            for (key, _), times in self._voters.items()
            if key in self._fields_that_changed
            for time in times
        )


def _no_offset_error() -> InputError:
    return InputError(
        "--offset auto: at no offset do the replies' changes follow the bus log's. The values may be too "
        "steady, or of another flight; give --offset SECONDS"
    )
