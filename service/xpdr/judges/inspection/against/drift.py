"""Follows a start that moves, because a clock drifts or steps.

Viterbi's algorithm finds the series of starts that most changes fit, when each move to another start costs a
few votes. A drift is then a series of small moves. It runs twice: the rare codes show roughly where the start
is, and near there all the changes can vote.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from math import ceil, floor, inf
from typing import NamedTuple

from xpdr.judges.inspection.against.alignment import AlignedSpan
from xpdr.judges.inspection.against.voters import ALL_STARTS, CodeHolds, StartRange, Voter

_BIN = 0.1
"""Seconds between the starts that are tried."""
_REACH = 30
"""Seconds around a rough start within which the second run may move it."""
_MOST_STEPS = 4
_FASTEST_DRIFT = 0.001
_DRIFT_IN_A_STRETCH = 0.25
"""Seconds that are added to the tolerance when the start moves."""
_WIDEST_SEAM = 4
"""Seconds. Around a smaller move a reply may fit either start. Around a larger one it is not compared."""
_SEAM_MARGIN, _LONGEST_OVERLAP = 2, 10


class HeldStart(NamedTuple):
    """One start of a series."""

    start: float
    voters: list[Voter]
    """Those of its time that fit it."""


class _Move(NamedTuple):
    """A series of starts, as a linked list from its last move."""

    bin: int
    first_voter: int
    before: "_Move | None"


def moving_start(changes: Sequence[Voter], holds: CodeHolds, cost: float) -> list[HeldStart]:
    """Empty if the start does not move, or moves more often than a clock can explain."""
    span = changes[-1][1].time - changes[0][1].time if changes else 0
    most = 1 + _MOST_STEPS + span * _FASTEST_DRIFT / _DRIFT_IN_A_STRETCH
    series = _best_series(holds.rare(changes), holds, ALL_STARTS, cost)
    if len(series) <= most:
        series = _best_series(changes, holds, _near(sorted(each.start for each in series)), cost)
    return series if 1 < len(series) <= most else []


def stretches_of(series: Sequence[HeldStart], holds: CodeHolds, tolerance: float) -> Iterator[AlignedSpan]:
    """A move lies between the last voter that needs the old start and the first that needs the new."""
    tolerance, since = tolerance + _DRIFT_IN_A_STRETCH, -inf
    for (old, before), (new, after) in pairwise(series):
        last = next((each for each in reversed(before) if not holds.fits(each, new)), before[0])
        first = next((each for each in after if not holds.fits(each, old)), after[-1])
        # If the frames' clock was set back, the frames from before and after that are mixed.
        margin = _SEAM_MARGIN + min(max(old - new, 0), _LONGEST_OVERLAP)
        until = max(last[0].time - margin, since)
        yield AlignedSpan(since, until, old, tolerance)
        since = max(first[1].time + margin, until)
        if abs(new - old) <= _WIDEST_SEAM:
            yield AlignedSpan(until, since, (old + new) / 2, tolerance + abs(new - old) / 2)
    yield AlignedSpan(since, inf, series[-1].start, tolerance)


def _near(starts: Iterable[float]) -> list[StartRange]:
    ranges: list[StartRange] = []
    for start in starts:
        low = ranges.pop()[0] if ranges and start - _REACH <= ranges[-1][1] else start - _REACH
        ranges.append((low, start + _REACH))
    return ranges


def _best_series(
    voters: Sequence[Voter], holds: CodeHolds, within: Sequence[StartRange], cost: float
) -> list[HeldStart]:
    ending_in: dict[int, tuple[float, _Move]] = {}
    """The best series that ends in each bin, with its votes."""
    most: float = 0
    best: _Move | None = None
    for place, voter in enumerate(voters):
        ranges = holds.starts(voter, within)
        if any(high - low > 2 * _REACH for low, high in ranges):
            continue
        after_a_move, leader = (most - cost, best) if most > cost else (0, None)
        for low, high in ranges:
            for each in range(ceil(low / _BIN), floor(high / _BIN) + 1):
                votes, move = ending_in.get(each, (-inf, None))
                if move is None or votes < after_a_move:
                    votes, move = after_a_move, _Move(each, place, leader)
                ending_in[each] = votes + 1, move
                if votes + 1 > most:
                    most, best = votes + 1, move
        if place % 32 == 0:
            ending_in = {key: each for key, each in ending_in.items() if each[0] >= after_a_move}

    series, end = [], len(voters)
    while best:
        start = best.bin * _BIN
        if fitting := [each for each in voters[best.first_voter : end] if holds.fits(each, start)]:
            series.append(HeldStart(start, fitting))
        end, best = best.first_voter, best.before
    return _going_forward(series[::-1])


def _going_forward(series: Sequence[HeldStart]) -> list[HeldStart]:
    """Frames from before or after the log fit some part of it by chance. Such a start gives way to stronger
    ones, since it would have a part of the log come twice."""

    def are_in_order(earlier: int, later: int) -> bool:
        (old, before), (new, after) = series[earlier], series[later]
        return before[-1][1].time - old <= after[0][1].time - new + _REACH

    kept: list[int] = []
    for place in sorted(range(len(series)), key=lambda place: -len(series[place].voters)):
        if all(are_in_order(*sorted((place, other))) for other in kept):
            kept.append(place)
    return [series[place] for place in sorted(kept)]
