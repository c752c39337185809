"""Cuts a flight's cues into stages, for one who hands them to a transponder and scans it on the way."""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from heapq import merge
from itertools import repeat
from typing import Any, NamedTuple

from xpdr.sim.flight.cues import DEFAULT_HOLD, Cue, cues, laps
from xpdr.sim.flight.motion import moving_cues
from xpdr.sim.flight.samples import Flight, Sample
from xpdr.sim.flight.truth import TruthRow
from xpdr.wire.exact import NEVER, SECOND, Number

_MOST_CUES = 64


class Stage(NamedTuple):
    end: int
    cues: list[Cue]
    truth: Mapping[str, Any] | None = None
    """If a scan is due at the end: the values and controls in force then."""


@dataclass(frozen=True, kw_only=True)
class FlightPlan:
    """How to fly. Times are nanoseconds of the flight."""

    speed: float = 1
    loop: bool = False
    hold: int = DEFAULT_HOLD * SECOND
    period: int | None = None
    """Between scans of `registers`, for a truth set."""
    registers: Sequence[int] = ()
    with_squitters: bool = False
    """Whether the truth set has those too. That needs a manual clock."""
    with_fix: Mapping[str, Number] = field(default_factory=dict)
    """Values to add to each sample that has a position."""
    on_row: Callable[[TruthRow], object] = lambda row: None
    on_time: Callable[[int], object] = lambda time: None

    def samples(self, flight: Flight) -> Iterable[Sample]:
        return laps(flight, flight.duration + SECOND) if self.loop else flight

    def stages(self, samples: Iterable[Sample], wired: Container[str], length: int) -> Iterator[Stage]:
        """One ends at each scan, up to the last sample, and at the first cue after `length`."""
        truth: dict[str, Any] = {}
        waiting: list[Cue] = []
        scan, end, last = 0 if self.period else NEVER, -length, 0

        def scans_before(time: int) -> Iterator[Stage]:
            nonlocal scan, end, waiting
            while self.period and scan < time:
                yield Stage(scan, waiting, truth.copy())
                end, waiting, scan = scan, [], scan + self.period

        moves = "latitude" in wired and "longitude" in wired
        every = moving_cues(samples, self.hold, self.with_fix) if moves else cues(samples, self.hold)
        for last, values, controls, rates in every:
            yield from scans_before(last)
            cue = Cue(last, {name: values[name] for name in values if name in wired}, controls, rates)
            waiting.append(cue)
            truth |= {**cue.values, **controls}
            if last < scan and (last >= end + length or len(waiting) >= _MOST_CUES):
                yield Stage(last, waiting)
                end, waiting = last, []
        yield from scans_before(last + 1)
        if waiting:
            yield Stage(last, waiting)


def together(each: Iterable[Iterator[Stage]]) -> Iterator[tuple[Stage, int]]:
    """Several aircraft's stages in order of time, each with its aircraft's place in the list."""
    numbered = (zip(own, repeat(place)) for place, own in enumerate(each))
    return merge(*numbered, key=lambda pair: pair[0].end)


def thinned(cues: Iterable[Cue], gap: int) -> list[Cue]:
    """Joins the cues of each `gap` into one, at the time of the last. Changes of controls stay apart."""
    kept: list[Cue] = []
    for cue in cues:
        if kept and not kept[-1].controls and kept[-1].time // gap == cue.time // gap:
            _, values, _, rates = kept[-1]
            kept[-1] = Cue(cue.time, {**values, **cue.values}, cue.controls, {**rates, **cue.rates})
        else:
            kept.append(cue)
    return kept
