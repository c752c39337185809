"""From a flight's samples to cues: what changes, and when."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import count, groupby, takewhile
from operator import itemgetter
from typing import Any, NamedTuple

from xpdr.sim.flight.samples import Flight, Sample
from xpdr.wire.exact import Number
from xpdr.wire.registers import SELECTED_VERTICAL_INTENTION

DEFAULT_HOLD = 30
"""Seconds for which an empty cell keeps the last value."""

_REMEMBERED = [field.name for field in SELECTED_VERTICAL_INTENTION.fields]


class Cue(NamedTuple):
    time: int
    """Nanoseconds from the flight's start."""
    values: Mapping[str, Number | None] = {}
    """The parameters that change. None: the aircraft no longer has it."""
    controls: Mapping[str, Any] = {}
    rates: Mapping[str, float] = {}
    """By how much a second these parameters move from here on."""


def cues(samples: Iterable[Sample], hold: int) -> Iterator[Cue]:
    """One for each sample, and one for each instant at which values run out."""
    held = HeldValues(hold)
    for sample in samples:
        yield from held.expire(before=sample)
        yield held.take(sample)


class HeldValues:
    """The values in force. Only an empty cell lets one run out, however far apart the rows are."""

    def __init__(self, hold: int) -> None:
        self._hold = hold
        self._last = Sample(0, {}, {})
        self.values: dict[str, Number] = {}
        self._controls: dict[str, Any] = {}
        self._ends: dict[str, int] = {}

    def expire(self, before: Sample) -> Iterator[Cue]:
        for name in self._last.values.keys() - before.values.keys():
            self._ends[name] = self._last.time + self._hold
        run_out = sorted(
            (end, name)
            for name, end in self._ends.items()
            if end < before.time or (end == before.time and name not in before.values)
        )
        for end, together in groupby(run_out, itemgetter(0)):
            names = [name for _, name in together]
            for name in names:
                del self._ends[name], self.values[name]
            yield Cue(end, dict.fromkeys(names))

    def take(self, sample: Sample) -> Cue:
        self._last = sample
        self._ends = {name: end for name, end in self._ends.items() if name not in sample.values}
        return Cue(sample.time, _update(self.values, sample.values), _update(self._controls, sample.controls))


def _update(held: dict[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Returns what is new."""
    changed = {name: value for name, value in given.items() if held.get(name) != value}
    held |= changed
    return changed


def laps(flight: Flight, period: int) -> Iterator[Sample]:
    """The flight again and again, starting at each period."""
    for start in count(0, period):
        for time, values, controls in takewhile(lambda sample: sample.time < period, flight):
            yield Sample(start + time, values, controls)


def observable(samples: Iterable[Sample], period: int) -> Iterator[Sample]:
    """For a transponder that only the scans look at: leaves out each sample that no reply could show."""
    kept = waiting = None
    for sample in samples:
        if waiting and not (kept and _is_hidden(kept, waiting, sample, period)):
            yield (kept := waiting)
        waiting = sample
    if waiting:
        yield waiting


def _is_hidden(before: Sample, sample: Sample, after: Sample, period: int) -> bool:
    """Whether it is replaced before the next scan, and changes nothing that the transponder remembers.

    That is the controls, which labels it hears, and register 40, whose changes 5F counts.
    """
    next_scan = sample.time + -sample.time % period
    return (
        after.time <= next_scan
        and before.values.keys() == sample.values.keys() == after.values.keys()
        and before.controls == sample.controls
        and all(before.values.get(name) == sample.values.get(name) for name in _REMEMBERED)
    )
