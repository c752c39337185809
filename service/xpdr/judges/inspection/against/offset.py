"""Searches for the *start*: the time of the bus log's first word, on the clock of the frames.

1. Some of the replies are drawn as *voters*. A voter is one field of a reply, or of two replies between which
   that field changed. A change tells the time best.
2. Suppose that the reference held a code from `a` to `b` seconds into the log, and that a reply had that code
   at time `t`. The reply then fits every start from `t - b`, less its update interval, to `t - a`.
3. There are three elections, and the caller compares the replies at each result:
   - The start that most changes fit. A faulty field casts no votes, or scatters them, so it does not hide it.
   - The start at which hardly any voter is wrong. It serves a flight that is steady, or repeats itself.
   - A start for each stretch of time, for a clock that drifts or steps. Viterbi's algorithm finds the series
     of starts that most changes fit, when each move to another start costs a few votes.
"""

from array import array
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, pairwise
from math import ceil, floor, inf
from operator import eq, itemgetter
from random import Random
from typing import NamedTuple

from xpdr.judges.inspection.against.alignment import Alignment, Stretch
from xpdr.judges.inspection.against.parts import ComparedPart, FieldKey
from xpdr.judges.inspection.against.reference import PartChange
from xpdr.judges.inspection.against.sent import SentPart
from xpdr.wire.exact import to_seconds
from xpdr.wire.registers import DATA_REGISTERS

_CHANGES_DRAWN, _REPLIES_DRAWN = 300, 100
"""For each field."""
_DRAWN_AT_EACH_END = 10
_MOST_HOLDS = 1000
"""A code that the reference held more often than this is forgotten. It tells little of the time."""
_MOST_HOLDS_OF_A_RARE_CODE = 50

_SLACK = 0.15
"""Seconds by which the search is stricter than the comparison, which has more replies to satisfy."""
_USUAL_LEAD = 0.5
"""Seconds by which the true start is later than the middle of those that fit, as most replies are fresh."""
_WIDEST_PEAK = 10
"""Seconds. If the starts that fit are spread wider, their middle is no better than another."""
_COST_OF_A_WRONG_VOTER = 5
_FEWEST_VOTES = 6
_LEAST_SHARE_OF_VOTES = 0.25

_BIN = 0.1
"""Seconds between the starts that Viterbi's algorithm tries."""
_COST_OF_A_MOVE = 2.5
_REACH = 30
"""Seconds around a start that rare codes have shown, within which common ones may move it."""
_MOST_STEPS = 4
_FASTEST_DRIFT = 0.001
_DRIFT_IN_A_STRETCH = 0.25
"""Seconds that are added to the tolerance when the start moves."""
_WIDEST_SEAM = 4
"""Seconds. Around a smaller move a reply may fit either start. Around a larger one it is not compared."""
_SEAM_MARGIN, _LONGEST_OVERLAP = 2, 10

_Range = tuple[float, float]
_ALL_STARTS = ((-inf, inf),)


class _Sample(NamedTuple):
    time: float
    field: FieldKey
    bits: int


_Voter = tuple[_Sample, _Sample]
"""The two sides of a change, or one reply twice."""


class OffsetSupport(NamedTuple):
    votes: int
    """How many changes in the replies follow the bus."""
    fields: int
    is_confirmed: bool
    """Whether they are too many for chance."""


class OffsetSearch:
    def __init__(
        self,
        sent: Iterable[SentPart],
        parts: Mapping[int, ComparedPart],
        reference: Iterable[PartChange],
        duration: int,
        tolerance: float,
    ) -> None:
        self._duration, self._tolerance = to_seconds(duration), tolerance
        self._changes, self._replies = _draw_voters(sent, parts)
        samples = (sample for voter in (*self._changes, *self._replies) for sample in voter)
        self._holds = _CodeHolds(samples, parts, tolerance - _SLACK)
        self._holds.read(reference, self._duration)
        self._changes = [voter for voter in self._changes if self._holds.count(voter) <= _MOST_HOLDS]

    def candidates(self, preferred: float) -> Iterator[Alignment]:
        """The result of each election. Of starts that fit equally well, the nearest to `preferred` wins."""
        for votes in (self._votes_of(self._rare(self._changes)), self._votes_and_vetoes()):
            if (start := self._winner(votes, preferred)) is not None:
                yield Alignment.constant(start, self._tolerance)
        if moving := self._moving_start():
            yield moving

    def support(self, alignment: Alignment) -> OffsetSupport:
        fitting, inside = list[FieldKey](), 0
        for voter in self._changes:
            time, field, _ = voter[1]
            stretch = alignment.at(time)
            if stretch and 0 <= time - stretch.start <= self._duration and field in self._holds.changed:
                inside += 1
                if self._fits(voter, stretch.start):
                    fitting.append(field)
        needed = max(_FEWEST_VOTES, _LEAST_SHARE_OF_VOTES * inside)
        return OffsetSupport(len(fitting), len(set(fitting)), is_confirmed=len(fitting) >= needed)

    def _rare(self, voters: Iterable[_Voter]) -> list[_Voter]:
        return [voter for voter in voters if 0 < self._holds.count(voter) <= _MOST_HOLDS_OF_A_RARE_CODE]

    def _fits(self, voter: _Voter, start: float) -> bool:
        return bool(self._holds.starts(voter, [(start, start)]))

    # One start

    def _votes_of(self, voters: Iterable[_Voter], within: Sequence[_Range] = _ALL_STARTS) -> Counter[float]:
        """By how much the votes change at each start. A vote for a range is then two entries."""
        steps: Counter[float] = Counter()
        for low, high in (each for voter in voters for each in self._holds.starts(voter, within)):
            steps[low] += 1
            steps[high] -= 1
        return steps

    def _votes_and_vetoes(self) -> Counter[float]:
        """A voter that fits no start is left out, and one that is outside the log has no say."""
        steps: Counter[float] = Counter()
        for voter in self._rare([*self._changes, *self._replies]):
            first, last = voter[1].time - self._duration, voter[0].time
            if ranges := self._holds.starts(voter, [(first, last)]):
                steps[first] -= _COST_OF_A_WRONG_VOTER
                steps[last] += _COST_OF_A_WRONG_VOTER
                for low, high in ranges:
                    steps[low] += 1 + _COST_OF_A_WRONG_VOTER
                    steps[high] -= 1 + _COST_OF_A_WRONG_VOTER
        return steps

    def _winner(self, steps: Counter[float], preferred: float) -> float | None:
        edges = sorted(edge for edge, step in steps.items() if step)
        votes = list(accumulate(steps[edge] for edge in edges))
        if (most := max(votes, default=0)) <= 0:
            return None

        def best_between(low: float, high: float) -> float:
            if high - low > _WIDEST_PEAK:
                return min(max(preferred, low + _WIDEST_PEAK / 2), high - _WIDEST_PEAK / 2)
            middle = (low + high) / 2
            return max(middle, min(middle + _USUAL_LEAD, high - self._tolerance + _SLACK))

        peaks = (
            best_between(*each) for each, count in zip(pairwise(edges), votes, strict=False) if count == most
        )
        return min(peaks, key=lambda start: abs(start - preferred))

    # A start that moves

    def _moving_start(self) -> Alignment | None:
        """Rare codes show roughly where the start is. Near there, all the changes can vote."""
        rough = self._best_series(self._rare(self._changes), _ALL_STARTS)
        near = _merged((start - _REACH, start + _REACH) for start, _ in sorted(rough, key=itemgetter(0)))
        series = self._best_series(self._changes, near)
        if len(series) < 2:
            return None
        span = self._changes[-1][1].time - self._changes[0][1].time
        if len(series) > 1 + _MOST_STEPS + span * _FASTEST_DRIFT / _DRIFT_IN_A_STRETCH:
            return None
        starts = []
        for start, voters in series:
            votes = self._votes_of(voters, [(start - _WIDEST_PEAK, start + _WIDEST_PEAK)])
            best = self._winner(votes, start)
            starts.append(start if best is None else best)
        return Alignment(tuple(self._stretches(starts, [voters for _, voters in series])))

    def _best_series(
        self, voters: Sequence[_Voter], within: Sequence[_Range]
    ) -> list[tuple[float, Sequence[_Voter]]]:
        """Each start in turn, with the voters of its time."""
        best = _Series(votes=0, bin=0, first_voter=0, before=None)
        ending_in: dict[int, _Series] = {}
        for place, voter in enumerate(voters):
            ranges = self._holds.starts(voter, within)
            if within is _ALL_STARTS and sum(high - low for low, high in ranges) > 2 * _REACH:
                continue
            leader = best
            votes_after_a_move = max(leader.votes - _COST_OF_A_MOVE, 0)
            for low, high in ranges:
                for each in range(ceil(low / _BIN), floor(high / _BIN) + 1):
                    series = ending_in.get(each)
                    if series is None or series.votes < votes_after_a_move:
                        before = leader if votes_after_a_move else None
                        series = _Series(votes_after_a_move, each, place if before else 0, before)
                    series = ending_in[each] = _Series(series.votes + 1, *series[1:])
                    if series.votes > best.votes:
                        best = series
            if place % 32 == 0:
                ending_in = {key: each for key, each in ending_in.items() if each.votes >= votes_after_a_move}
        result: list[tuple[float, Sequence[_Voter]]] = []
        last, end = best if best.votes else None, len(voters)
        while last:
            result.append((last.bin * _BIN, voters[last.first_voter : end]))
            end, last = last.first_voter, last.before
        return result[::-1]

    def _stretches(self, starts: Sequence[float], voters: Sequence[Sequence[_Voter]]) -> Iterator[Stretch]:
        """A move lies between the last voter that needs the old start and the first that needs the new."""
        tolerance, since = self._tolerance + _DRIFT_IN_A_STRETCH, -inf
        for (old, new), (before, after) in zip(pairwise(starts), pairwise(voters), strict=True):
            only_old = [each for each in before if self._fits(each, old) and not self._fits(each, new)]
            only_new = [each for each in after if self._fits(each, new) and not self._fits(each, old)]
            # If the frames' clock was set back, the frames from before and after that are mixed.
            margin = _SEAM_MARGIN + min(max(old - new, 0), _LONGEST_OVERLAP)
            until = max((only_old or before[:1])[-1][0].time - margin, since)
            yield Stretch(since, until, old, tolerance)
            since = max((only_new or after[-1:])[0][1].time + margin, until)
            if abs(new - old) <= _WIDEST_SEAM:
                yield Stretch(until, since, (old + new) / 2, tolerance + abs(new - old) / 2)
        yield Stretch(since, inf, starts[-1], tolerance)


class _Series(NamedTuple):
    """A series of starts, as a linked list from its last one."""

    votes: float
    bin: int
    first_voter: int
    before: "_Series | None"


class _CodeHolds:
    """The times of the log at which a reply could rightly have had each of the samples' codes."""

    def __init__(
        self, samples: Iterable[_Sample], parts: Mapping[int, ComparedPart], tolerance: float
    ) -> None:
        self.changed: set[FieldKey] = set()
        """The fields that had more than one value in the reference."""
        self._parts, self._tolerance = parts, tolerance
        self._edges = {(sample.field, sample.bits): array("d") for sample in samples}
        """Where each range begins and ends, in order."""

    def read(self, reference: Iterable[PartChange], duration: float) -> None:
        held: dict[FieldKey, tuple[int, float]] = {}
        for nanoseconds, number, bits in reference:
            time = to_seconds(nanoseconds)
            for each in self._parts[number].fields:
                field, new = (number, each.name), bits & each.field.mask
                old, since = held.setdefault(field, (new, time))
                if new != old:
                    self._add(field, old, since, time)
                    held[field] = new, time
                    if old:
                        self.changed.add(field)
        for field, (bits, since) in held.items():
            self._add(field, bits, since, duration)

    def _add(self, field: FieldKey, bits: int, since: float, until: float) -> None:
        edges = self._edges.get((field, bits))
        if edges is None or len(edges) > 2 * _MOST_HOLDS:
            return
        since -= self._tolerance
        until += self._tolerance + to_seconds(self._parts[field[0]].interval)
        if edges and since <= edges[-1]:
            edges[-1] = until
        else:
            edges.extend((since, until))

    def count(self, voter: _Voter) -> int:
        return max(len(self._edges[sample.field, sample.bits]) for sample in voter) // 2

    def starts(self, voter: _Voter, within: Sequence[_Range]) -> Sequence[_Range]:
        """The starts that fit both of the voter's samples."""
        for sample in voter:
            within = [each for low, high in within for each in self._starts_between(sample, low, high)]
        return within

    def _starts_between(self, sample: _Sample, low: float, high: float) -> Iterator[_Range]:
        time, edges = sample.time, self._edges[sample.field, sample.bits]
        first = bisect_left(edges, time - high) // 2 * 2
        for place in range(first, bisect_right(edges, time - low), 2):
            yield max(time - edges[place + 1], low), min(time - edges[place], high)


def _merged(ranges: Iterable[_Range]) -> list[_Range]:
    """They must be in order."""
    merged: list[_Range] = []
    for low, high in ranges:
        if merged and low <= merged[-1][1]:
            low = merged.pop()[0]
        merged.append((low, high))
    return merged


# Drawing the voters


class _VoterDraw:
    """Reservoir sampling, so that memory does not grow with the recording. Both ends are kept too."""

    def __init__(self, size: int) -> None:
        self._size, self._offered, self._random = size, 0, Random(0)
        self._first: list[_Voter] = []
        self._drawn: list[_Voter] = []
        self._last: deque[_Voter] = deque(maxlen=_DRAWN_AT_EACH_END)

    def offer(self, voter: _Voter) -> None:
        self._offered += 1
        self._last.append(voter)
        if self._offered <= _DRAWN_AT_EACH_END:
            self._first.append(voter)
        if self._offered <= self._size:
            self._drawn.append(voter)
        elif (place := self._random.randrange(self._offered)) < self._size:
            self._drawn[place] = voter

    @property
    def voters(self) -> set[_Voter]:
        return {*self._first, *self._drawn, *self._last}


def _draw_voters(
    sent_parts: Iterable[SentPart], parts: Mapping[int, ComparedPart]
) -> tuple[list[_Voter], list[_Voter]]:
    """The changes and the single replies, each in order of time."""
    changes: defaultdict[FieldKey, _VoterDraw] = defaultdict(lambda: _VoterDraw(_CHANGES_DRAWN))
    replies: defaultdict[FieldKey, _VoterDraw] = defaultdict(lambda: _VoterDraw(_REPLIES_DRAWN))
    previous: dict[tuple[FieldKey, int | None], _Sample] = {}
    for sent in sent_parts:
        for part, status in _possible_parts(sent, parts):
            for each in (each for each in part.fields if each.accepts is eq):
                new = _Sample(sent.time, (part.number, each.name), sent.bits & each.field.mask)
                old, previous[new.field, status] = previous.get((new.field, status), new), new
                replies[new.field].offer((new, new))
                if new.bits != old.bits:
                    changes[new.field].offer((old, new))

    def in_order(draws: Mapping[FieldKey, _VoterDraw]) -> list[_Voter]:
        return sorted((voter for draw in draws.values() for voter in draw.voters), key=itemgetter(1, 0))

    return in_order(changes), in_order(replies)


def _possible_parts(
    sent: SentPart, parts: Mapping[int, ComparedPart]
) -> Iterator[tuple[ComparedPart, int | None]]:
    """An unknown register votes as each that it could be, and changes only from one with the same status."""
    if sent.part is None:
        for part in (parts[bds] for bds in DATA_REGISTERS if bds in parts):
            if status := part.status_of(sent.bits):
                yield part, status
    elif sent.part in parts:
        yield parts[sent.part], None
