"""Turns the count of a Beast or AVR frame into seconds. No frame says what its receiver counts.

The frames wait until they show it, by their `pace` or by the form of the counts. A feed may merge receivers
that count different things. Their counts then lie far apart, so each range of counts is settled by itself.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, repeat
from typing import Any

from xpdr.formats.frame_logs.clocks.pace import PaceWitness
from xpdr.formats.frame_logs.heard import Frame, Remarks
from xpdr.wire.tuples import maker_of

CountedFrame = tuple[int, bytes, str, float | None]
"""The count, the frame, the receiver's name if the recording has it, and a Unix time if it has that too."""

_DAY = 86_400
_NANOSECOND_BITS = 30
_NANOSECONDS = (1 << _NANOSECOND_BITS) - 1
_GPS_DAY = _DAY << _NANOSECOND_BITS


def _gps_time_of_day(count: int) -> float:
    return (count >> _NANOSECOND_BITS) + (count & _NANOSECONDS) / 1e9


COUNTERS: dict[str, Callable[[Any], float]] = {
    "12MHz": lambda count: count / 12e6,
    "20MHz": lambda count: count / 20e6,
    "gps": _gps_time_of_day,
    "ns": lambda count: count / 1e9,
    "ms": lambda count: count / 1e3,
}
"""A Beast's own; an Airspy's; a Radarcape's; a PlaneFinder's; and that of recorders which write Unix time."""

_NO_TIME = {0, 0xFF004D4C4160, 0xFFFFFFFFFFFF}
_SYNTHETIC = (0xFF004D4C4154, 0xFF004D4C4155)
"""These mark the frames that multilateration or a UAT converter made up. No transponder sent them."""

_FEWEST_WAITING, _MOST_WAITING = 512, 32_768
_SAME_RANGE = 1 << 38
"""Six hours at 12 MHz, and four minutes of GPS time."""
_MOST_RANGES = 16
_INSTANTS_THAT_SHOW_GPS, _INSTANTS_THAT_SUGGEST_GPS = 150, 70
"""7 % of all counts are no GPS time. A plain count avoids them so often once in 40,000 times, or in 150."""
_INSTANT_BITS = 26

_frame = maker_of(Frame)


@dataclass(slots=True, eq=False)
class _CountRange:
    last: int
    counter: str = ""
    """Empty until it is settled."""


class CountReader:
    """`counter` is one of `COUNTERS`, if the user has named it."""

    def __init__(self, remarks: Remarks, counter: str | None = None) -> None:
        self.stated = ""
        """The counter that the receiver's status names. The frames may still show another."""
        self._remarks, self._given = remarks, counter or ""
        self._ranges: list[_CountRange] = []
        self._first_counter = self._given
        self._gps_time = 0.0
        remarks.has_counter, remarks.has_time_of_day = True, counter == "gps"

    def timed(self, counted: Iterable[CountedFrame]) -> Iterator[Frame]:
        rest = (frame for frame in counted if frame[0] not in _SYNTHETIC)
        while waiting := list(islice(rest, _FEWEST_WAITING)):
            if plain := self._plain_frames(waiting):
                self._remarks.records += len(waiting)
                yield from plain
                continue
            ranges = list(map(self._range_of, waiting))
            while not self._settle(waiting, ranges, is_forced=False):
                more = list(islice(rest, min(3 * len(waiting), _MOST_WAITING - len(waiting))))
                if not more:
                    self._settle(waiting, ranges, is_forced=True)
                    break
                waiting += more
                ranges += map(self._range_of, more)
            self._remarks.records += len(waiting)
            yield from map(self._timed_frame, waiting, ranges)

    def _plain_frames(self, frames: Sequence[CountedFrame]) -> Iterator[Frame] | None:
        """Times them all at once, if they all continue the first range and need only to be scaled."""
        counter = self._ranges[0].counter if self._ranges else ""
        if counter in ("", "gps") or counter != self._first_counter:
            return None
        counts, data, receivers, unix_times = zip(*frames, strict=True)
        last = self._ranges[0].last
        spread = max(last, *counts) - min(last, *counts)
        if spread >= _SAME_RANGE or any(unix_times) or not _NO_TIME.isdisjoint(counts):
            return None
        self._ranges[0].last = counts[-1]
        return map(_frame, zip(map(COUNTERS[counter], counts), data, repeat(None), repeat(None), receivers))

    def _range_of(self, frame: CountedFrame) -> _CountRange | None:
        count, ranges = frame[0], self._ranges
        if count in _NO_TIME or frame[3] is not None:
            return None
        for each in ranges:
            step = count - each.last
            if -_SAME_RANGE < step < _SAME_RANGE or 0 <= step + _GPS_DAY < _SAME_RANGE:
                each.last = count
                return each
        if len(ranges) == _MOST_RANGES:
            del ranges[1]
        ranges.append(_CountRange(count, self._given))
        return ranges[-1]

    def _timed_frame(self, frame: CountedFrame, of_range: _CountRange | None) -> Frame:
        count, data, receiver, unix_time = frame
        if of_range is None:
            # The recorder's own Unix time is one clock for all its receivers.
            return _frame((unix_time, data, None, None, receiver if unix_time is None else ""))
        counter = of_range.counter
        time = COUNTERS[counter](count)
        if counter != self._first_counter:
            receiver = f"{receiver} {counter}".strip()
        if counter == "gps":
            time = self._gps_time = time + _DAY * max(round((self._gps_time - time) / _DAY), 0)
        return _frame((time, data, None, None, receiver))

    def _settle(
        self, frames: Sequence[CountedFrame], ranges: Sequence[_CountRange | None], *, is_forced: bool
    ) -> bool:
        """Returns whether every range has its counter."""
        unsettled: dict[_CountRange, list[CountedFrame]] = {}
        for frame, of_range in zip(frames, ranges, strict=True):
            if of_range and not of_range.counter:
                unsettled.setdefault(of_range, []).append(frame)
        for of_range, own in unsettled.items():
            of_range.counter = self._counter_of(own, is_forced=is_forced)
            self._first_counter = self._first_counter or of_range.counter
            self._remarks.has_time_of_day = self._first_counter == "gps"
            if of_range.counter not in ("", "12MHz"):
                self._remarks.note(f"the counts were read as with --clock {of_range.counter}")
        return all(each.counter for each in unsettled)

    def _counter_of(self, frames: Sequence[CountedFrame], *, is_forced: bool) -> str:
        """Empty if more frames may yet show it."""
        counts = [frame[0] for frame in frames]
        may_be_gps = sum(map(_is_gps_time, counts)) > 0.995 * len(counts)
        instants = len({count >> _INSTANT_BITS for count in counts}) if may_be_gps else 0
        if instants >= _INSTANTS_THAT_SHOW_GPS:
            return "gps"
        suggested = "gps" if instants >= _INSTANTS_THAT_SUGGEST_GPS else ""
        likely = self.stated or suggested or self._first_counter or "12MHz"
        witness = PaceWitness()
        for count, data, *_ in frames:
            witness.take(count, data)
        possible = [each for each in (likely, *COUNTERS) if may_be_gps or each != "gps"]
        fitting = next((each for each in possible if witness.fits(COUNTERS[each])), "")
        return fitting or (possible[0] if is_forced else "")


def _is_gps_time(count: int) -> bool:
    """It has the seconds of the day in its high 18 bits, and nanoseconds in the low 30."""
    return count & _NANOSECONDS < 10**9 and count >> _NANOSECOND_BITS <= _DAY
