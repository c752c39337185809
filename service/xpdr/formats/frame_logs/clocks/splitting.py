"""Tells apart the clocks in one source, by the order in which the frames came.

A feed that merges receivers keeps the count of each, and often does not say whose it is. A receiver that
restarts begins to count again. On one clock the time never goes back, and all clocks run at one pace. So:

1. Each clock is an offset from the time that has passed in the feed, which tells what it should show now.
   A frame belongs to the clock that should show about its time.
2. A frame that is ahead of that follows a gap in reception, or is of a new clock. The frames after it decide:
   the answer is the one with which they fit best.
3. A new clock needs two frames. A time that fits nothing is a stray.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, takewhile
from math import inf
from operator import attrgetter, sub
from typing import NamedTuple

from xpdr.formats.frame_logs.heard import Reception

STRAY, UNTIMED = -1, -2
"""These stand in place of a clock's number."""
UNIX_TIMES = 1e8, 1e10
"""Times between these, 1973 to 2286, are dates."""


class Slack(NamedTuple):
    """Seconds by which a time may go back, or be ahead of what its clock should show, on one clock."""

    back: float
    ahead: float


IN_ORDER = Slack(back=0.3, ahead=2)
"""A receiver's own counter."""
NEARLY_IN_ORDER = Slack(back=1, ahead=2)
"""A computer's clock, which may have only whole seconds."""
BY_SCAN = Slack(back=15, ahead=15)
"""A radar sends its plots out by sector, and some are late."""

_LOOK_AHEAD = 48
_BATCH = 128
_LONGEST_GAP = 3600
"""After a longer one, nothing shows that a counter is still the same."""
_LONGEST_IDLE = 120
_LATENCY = 5
"""Seconds by which one receiver's frames may come later than another's."""
_MOST_RUNNING, _MOST_TRIED = 64, 6
_MOST_RECEIVERS = 1000
_FREE_CLOCKS, _FRAMES_FOR_A_CLOCK = 100, 100
"""Times that start more clocks than this are noise, and all the rest are strays."""


@dataclass(slots=True, eq=False)
class _RunningClock:
    number: int
    offset: float
    last: float


class ClockSplitter:
    def __init__(self, slack: Slack) -> None:
        self.clocks = 0
        """How many there were, of all the receivers."""
        self._slack = slack
        self._feeds: dict[str, _ReceiverFeed] = {}
        self._frames = 0

    @property
    def is_noise(self) -> bool:
        return self.clocks > _FREE_CLOCKS + len(self._feeds) + self._frames / _FRAMES_FOR_A_CLOCK

    def split(self, receptions: Iterable[Reception]) -> Iterator[tuple[int, Reception]]:
        """Each reception after the number of its clock. Those of each named receiver count from 0."""
        return ((number, each) for number, batch in self.batches(receptions) for each in batch)

    def batches(self, receptions: Iterable[Reception]) -> Iterator[tuple[int, list[Reception]]]:
        """As `split`, but many at a time where they are of one receiver and follow one another closely."""
        rest = iter(receptions)
        ahead = list(islice(rest, _LOOK_AHEAD))
        while ahead:
            ahead += islice(rest, _BATCH)
            batch = ahead[:_BATCH]
            if (number := self._place_all(batch)) is not None:
                yield number, batch
            else:
                for place, reception in enumerate(batch, 1):
                    yield self._place(reception, ahead, place), [reception]
            del ahead[:_BATCH]

    def _place_all(self, batch: list[Reception]) -> int | None:
        receiver, *others = set(map(attrgetter("receiver"), batch))
        feed = self._feeds.get(receiver)
        times = list(map(attrgetter("time"), batch))
        number = feed.place_all(times) if feed and not others and None not in times else None
        if number is not None:
            self._frames += len(batch)
        return number

    def _place(self, reception: Reception, ahead: list[Reception], place_of_next: int) -> int:
        self._frames += 1
        time, feed = reception.time, self._feeds.get(reception.receiver)
        if time is None:
            return UNTIMED
        if feed and (number := feed.place(time)) is not None:
            return number
        later = ahead[place_of_next : place_of_next + _LOOK_AHEAD]
        return self._place_by_later_frames(time, reception.receiver, later)

    def _place_by_later_frames(self, time: float, receiver: str, ahead: Iterable[Reception]) -> int:
        feed = self._feeds.get(receiver)
        if self.is_noise or (feed is None and len(self._feeds) == _MOST_RECEIVERS):
            return STRAY
        if feed is None:
            self._feeds[receiver] = _ReceiverFeed(time, self._slack)
            self.clocks += 1
            return 0
        later = [each.time for each in ahead if each.receiver == receiver and each.time is not None]
        known = feed.started
        number = feed.place_after_a_jump(time, later)
        self.clocks += feed.started - known
        return number

    def seconds_passed(self, receiver: str) -> float:
        """Since the receiver's first frame, as far as its clocks show."""
        return self._feeds[receiver].passed


class _ReceiverFeed:
    """The frames under one receiver's name, or all those with no name."""

    def __init__(self, first_time: float, slack: Slack) -> None:
        self.passed = 0.0
        self.started = 1
        self._back, self._ahead = slack
        self._current = _RunningClock(0, offset=first_time, last=first_time)
        self._running = [self._current]
        self._last_stray = inf

    def place_all(self, times: list[float]) -> int | None:
        """As `place` for each, if only one clock is running and they follow it closely. Otherwise None."""
        clock = self._current
        steps = list(map(sub, times, [clock.last, *times]))
        if len(self._running) > 1 or min(steps) < 0 or max(steps) > self._ahead:
            return None
        self.passed = sum(steps, self.passed)
        clock.last, clock.offset = times[-1], times[-1] - self.passed
        return clock.number

    def place(self, time: float) -> int | None:
        """The number of the clock that should show about this time, if there is one."""
        clock = self._current
        if len(self._running) == 1 and 0 <= time - clock.last <= self._ahead:
            self.passed += time - clock.last
            clock.last, clock.offset = time, time - self.passed
            return clock.number
        offset = time - self.passed
        clock = min(
            self._running, key=lambda each: abs(offset - each.offset) if self._allows(each, time) else inf
        )
        if self._allows(clock, time) and offset - clock.offset <= self._ahead:
            return self._take(clock, time)
        return None

    def _allows(self, clock: _RunningClock, time: float) -> bool:
        expected = clock.offset + self.passed
        return time >= clock.last - self._back and time >= expected - _LATENCY - self._back

    def _idle_time(self, clock: _RunningClock) -> float:
        return clock.offset + self.passed - clock.last

    def _take(self, clock: _RunningClock, time: float) -> int:
        error = time - clock.offset - self.passed
        if error > 0:
            self.passed += error
        else:
            clock.offset += error / 16  # Clocks drift apart.
        clock.last, self._current = max(time, clock.last), clock
        oldest = self._running[0]
        if oldest is not clock and self._idle_time(oldest) > _LONGEST_IDLE:
            del self._running[0]
        return clock.number

    def place_after_a_jump(self, time: float, later: Sequence[float]) -> int:
        offsets = [clock.offset for clock in self._running]
        # What comes after a further restart says nothing of this frame.
        earliest = min(time, *(clock.last for clock in self._running)) - self._back
        later = list(takewhile(lambda each: each >= earliest, later))
        behind = [each for each in self._running if self._allows(each, time) and _may_reach(each.last, time)]
        if behind and len(offsets) == 1 and min(later, default=time) >= time - self._back:
            return self._take(behind[0], time)

        # Among answers that fit equally well, the clock that was heard last wins.
        choices: dict[_RunningClock | None, int] = {
            clock: self._misfits(later, offsets, passed=time - clock.offset)
            for clock in sorted(behind, key=self._idle_time)[:_MOST_TRIED]
        }
        choices[None] = 1 + self._misfits(later, [*offsets, time - self.passed], passed=self.passed)
        if clock := min(choices, key=choices.__getitem__):
            return self._take(clock, time)
        has_second_frame = any(0 <= each - time <= _LONGEST_IDLE for each in later)
        if has_second_frame or 0 <= time - self._last_stray <= _LONGEST_IDLE:
            return self._start_clock(time)
        self._last_stray = time
        return STRAY

    def _misfits(self, times: Sequence[float], offsets: Sequence[float], passed: float) -> int:
        """One for each further gap that these times need, and three for each further clock."""
        misfits, offsets = 0, list(offsets)
        for time in times:
            errors = [error for offset in offsets if (error := time - offset - passed) >= -self._ahead]
            if not errors:
                misfits += 3
                offsets.append(time - passed)
            elif (error := min(errors, key=abs)) > 0:
                misfits += error > self._ahead
                passed += error
        return misfits

    def _start_clock(self, time: float) -> int:
        self._current = _RunningClock(self.started, offset=time - self.passed, last=time)
        self._running.sort(key=self._idle_time, reverse=True)
        self._running = [*self._running[1 - _MOST_RUNNING :], self._current]
        self.started += 1
        self._last_stray = inf
        return self._current.number


def is_unix_time(time: float) -> bool:
    return UNIX_TIMES[0] < time < UNIX_TIMES[1]


def _may_reach(last: float, time: float) -> bool:
    """Whether one clock can show both, with only a gap in reception between them."""
    if is_unix_time(last) or is_unix_time(time):
        return is_unix_time(last) and is_unix_time(time)
    return time - last <= _LONGEST_GAP
