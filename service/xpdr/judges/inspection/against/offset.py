"""Searches for the start of the bus log. There are three elections among the voters of `voters.py`:

1. The start that most changes fit. A faulty field casts no votes, or scatters them, so it does not hide it.
2. The start at which hardly any voter is wrong. It serves a flight that is steady, or repeats itself.
3. A start for each stretch of time, for a clock that drifts or steps (`drift.py`).
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, groupby, pairwise
from math import inf
from typing import NamedTuple

from xpdr.judges.inspection.against.alignment import Alignment
from xpdr.judges.inspection.against.drift import HeldStart, moving_start, stretches_of
from xpdr.judges.inspection.against.parts import ComparedPart, FieldKey
from xpdr.judges.inspection.against.reference import PartChange
from xpdr.judges.inspection.against.sent import SentPart
from xpdr.judges.inspection.against.voters import ALL_STARTS, CodeHolds, StartRange, Voter, draw_voters
from xpdr.wire.exact import to_seconds

_SLACK = 0.15
"""Seconds by which the search is stricter than the comparison, which has more replies to satisfy."""
_USUAL_LEAD = 0.5
"""Seconds by which the true start is later than the middle of those that fit, as most replies are fresh."""
_WIDEST_PEAK = 10
"""Seconds. If the starts that fit are spread wider, their middle is no better than another."""
_SHARE_OF_A_PEAK = 0.98
"""A few changes fit by chance, and must not pull the winner to the edge of those that the rest fit."""
_COST_OF_A_WRONG_VOTER = 5
_FEWEST_VOTES = 6
_LEAST_SHARE_OF_VOTES = 0.25
_SHARE_OF_A_RIVAL = 0.5
_FEWEST_WITNESSES = 3
_LEAST_SHARE_OF_WITNESSES = 0.75
_COSTS_OF_A_MOVE = (2.5, 0.9)
"""In votes. The second is tried if the first leaves a fault, and finds a step that few changes show."""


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
        self._tolerance = tolerance
        changes, self._replies = draw_voters(sent, parts)
        self._holds = CodeHolds([*changes, *self._replies], parts, tolerance - _SLACK, to_seconds(duration))
        self._holds.read(reference)
        self._changes = self._holds.remembered(changes)

    def candidates(self, preferred: float) -> Iterator[Alignment]:
        """The result of each election. Of starts that fit equally well, the nearest to `preferred` wins."""
        rare_changes = self._holds.rare(self._changes)
        for votes, share in ((self._votes_of(rare_changes), _SHARE_OF_A_PEAK), (self._votes_and_vetoes(), 1)):
            if (start := self._winner(votes, preferred, share)) is not None:
                yield Alignment.constant(start, self._tolerance)
        for cost in _COSTS_OF_A_MOVE:
            if series := list(map(self._centred, moving_start(self._changes, self._holds, cost))):
                yield Alignment(tuple(stretches_of(series, self._holds, self._tolerance)))

    def support(self, alignment: Alignment) -> OffsetSupport:
        fitting, inside = list[FieldKey](), 0
        for voter in self._changes:
            stretch = alignment.at(voter[1].time)
            if stretch and self._holds.covers(voter, stretch.start):
                inside += 1
                if self._holds.fits(voter, stretch.start):
                    fitting.append(voter[1].field)
        needed = max(_FEWEST_VOTES, _LEAST_SHARE_OF_VOTES * inside)
        return OffsetSupport(len(fitting), len(set(fitting)), is_confirmed=len(fitting) >= needed)

    def has_rival(self, alignment: Alignment) -> bool:
        """Whether many of the changes fit a distant start too, as in a flight that repeats itself."""
        start, voters = alignment.stretches[0].start, self._holds.rare(self._changes)

        def most_votes(*within: StartRange) -> int:
            steps = self._votes_of(voters, within)
            return max(accumulate(steps[edge] for edge in sorted(steps)), default=0)

        low, high = start - _WIDEST_PEAK, start + _WIDEST_PEAK
        rivals = most_votes((-inf, low), (high, inf))
        return rivals >= max(_FEWEST_VOTES, _SHARE_OF_A_RIVAL * most_votes((low, high)))

    def holds_between(self, alignment: Alignment, first: float, last: float, but: set[FieldKey]) -> bool:
        """Whether the changes of the other fields show the alignment to be right during that time."""
        fits = [
            self._holds.fits(voter, stretch.start)
            for voter in self._changes
            if first <= voter[1].time <= last and voter[1].field not in but
            if (stretch := alignment.at(voter[1].time)) and self._holds.covers(voter, stretch.start)
        ]
        return sum(fits) >= max(_FEWEST_WITNESSES, _LEAST_SHARE_OF_WITNESSES * len(fits))

    def _votes_of(self, voters: Iterable[Voter], within: Sequence[StartRange] = ALL_STARTS) -> Counter[float]:
        """By how much the votes change at each start. A vote for a range is then two entries."""
        steps: Counter[float] = Counter()
        for low, high in (each for voter in voters for each in self._holds.starts(voter, within)):
            steps[low] += 1
            steps[high] -= 1
        return steps

    def _votes_and_vetoes(self) -> Counter[float]:
        """A voter that fits no start is left out, and one that is outside the log has no say."""
        steps: Counter[float] = Counter()
        for voter in self._holds.rare([*self._changes, *self._replies]):
            first, last = voter[1].time - self._holds.duration, voter[0].time
            if ranges := self._holds.starts(voter, [(first, last)]):
                steps[first] -= _COST_OF_A_WRONG_VOTER
                steps[last] += _COST_OF_A_WRONG_VOTER
                for low, high in ranges:
                    steps[low] += 1 + _COST_OF_A_WRONG_VOTER
                    steps[high] -= 1 + _COST_OF_A_WRONG_VOTER
        return steps

    def _winner(self, steps: Counter[float], preferred: float, share: float) -> float | None:
        """A peak is all the adjoining starts that have this share of the most votes."""
        edges = sorted(edge for edge, step in steps.items() if step)
        votes = list(accumulate(steps[edge] for edge in edges))
        if (most := max(votes, default=0)) <= 0:
            return None

        def best_between(low: float, high: float) -> float:
            if high - low > _WIDEST_PEAK:
                return min(max(preferred, low + _WIDEST_PEAK / 2), high - _WIDEST_PEAK / 2)
            middle = (low + high) / 2
            return max(middle, min(middle + _USUAL_LEAD, high - self._tolerance + _SLACK))

        peaks = []
        for _, group in groupby(
            zip(pairwise(edges), votes, strict=False), lambda each: each[1] >= share * most
        ):
            ranges, counts = zip(*group, strict=True)
            if most in counts:
                peaks.append(best_between(ranges[0][0], ranges[-1][1]))
        return min(peaks, key=lambda start: abs(start - preferred))

    def _centred(self, held: HeldStart) -> HeldStart:
        votes = self._votes_of(held.voters, [(held.start - _WIDEST_PEAK, held.start + _WIDEST_PEAK)])
        start = self._winner(votes, held.start, _SHARE_OF_A_PEAK)
        return held if start is None else held._replace(start=start)
