"""When squitters go. The instants of one kind follow from the address and the rate, for all time.

Each rate has one long cycle of gaps: every whole millisecond in its range, equally often, shuffled.
The address chooses where in the cycle time 0 falls. So any span is found without walking up to it.
"""

from bisect import bisect_right
from functools import cache
from itertools import accumulate
from random import Random
from typing import NamedTuple

MILLISECOND = 1_000_000
_GAPS_IN_CYCLE = 4000
_SLOT = MILLISECOND // 8
"""Each kind has its own part of the millisecond, so that two frames of 120 µs never overlap."""


class SquitterRate(NamedTuple):
    """The range of the gap between two squitters of one kind, in milliseconds."""

    shortest: int
    longest: int


ACQUISITION = SquitterRate(800, 1200)


@cache
def _cycle(rate: SquitterRate) -> tuple[int, ...]:
    """Each instant in nanoseconds. The last is the cycle's length."""
    chance, gaps = Random(rate.shortest).random, range(rate.shortest + 1, rate.longest)
    shuffled = sorted([*gaps] * (_GAPS_IN_CYCLE // len(gaps)), key=lambda _: chance())
    return tuple(accumulate(gap * MILLISECOND for gap in shuffled))


def _scatter(number: int) -> int:
    """Neighbouring addresses must not keep in step."""
    number = (number + 1) * 0x9E3779B97F4A7C15 % 2**64
    return (number ^ number >> 31) * 0xBF58476D1CE4E5B9 % 2**64 >> 24


class Instants:
    """Of one kind of squitter, at one rate."""

    __slots__ = ("_cycle", "_lead", "_next", "_number", "_quiet_from", "rate")

    def __init__(self, address: int, slot: int, rate: SquitterRate) -> None:
        self.rate = rate
        self._cycle = _cycle(rate)
        within_millisecond = _scatter(address) % 1000 * 1000 + slot * _SLOT
        self._lead = _scatter(address << 3 | slot) * MILLISECOND % self._cycle[-1] + within_millisecond
        # Spans mostly follow one another, so it remembers the gap in which the last one ended.
        self._quiet_from = self._next = self._number = 0

    def count(self, time: int) -> int:
        """The number of the first instant after this time."""
        cycles, rest = divmod(time + self._lead, self._cycle[-1])
        return cycles * len(self._cycle) + bisect_right(self._cycle, rest)

    def at(self, number: int) -> int:
        cycles, place = divmod(number, len(self._cycle))
        return cycles * self._cycle[-1] + self._cycle[place] - self._lead

    def after(self, time: int) -> int:
        return self.at(self.count(time))

    def halve_wait(self, now: int) -> None:
        """Brings every instant forward, by half the time to the next."""
        self._lead += (self.after(now) - now) // (2 * MILLISECOND) * MILLISECOND

    def between(self, start: int, end: int) -> list[int]:
        """After `start`, up to and with `end`."""
        if not self._quiet_from <= start < self._next:
            self._number = self.count(start)
            self._quiet_from, self._next = start, self.at(self._number)
        found, cycle = [], self._cycle
        while self._next <= end:
            found.append(self._next)
            self._number += 1
            cycles, place = divmod(self._number, len(cycle))
            self._quiet_from, self._next = self._next, cycles * cycle[-1] + cycle[place] - self._lead
        return found


class SquitterSeries:
    """One kind of squitter, through its stops, starts and changes of rate.

    The gap across a change is no shorter than the faster rate allows, and no longer than the slower.
    """

    __slots__ = ("_address", "_extra", "_instants", "_last", "_shift", "_since", "_slot", "rate")

    def __init__(self, address: int, slot: int) -> None:
        self.rate: SquitterRate | None = None
        self._address, self._slot = address, slot
        self._instants: Instants | None = None
        self._since = 0
        """The rate's own instants count after this."""
        self._extra: int | None = None
        """One more squitter, before those."""
        self._last: int | None = None
        """The last squitter before the rate changed."""
        self._shift = 0

    def between(self, start: int, end: int) -> list[int]:
        if self._instants is None:
            return []
        found = self._instants.between(max(start, self._since), end)
        return [self._extra, *found] if self._extra is not None and start < self._extra <= end else found

    def count(self, time: int) -> int:
        """Rises by one at each squitter."""
        if self._instants is None:
            return 0
        awaited = self._extra is not None and time < self._extra
        return self._instants.count(max(time, self._since)) + self._shift - awaited

    def set_rate(self, rate: SquitterRate | None, now: int, is_urgent: bool = False) -> None:
        """None stops it. An urgent start comes within half a gap."""
        if rate == self.rate:
            return
        instants = rate and Instants(self._address, self._slot, rate)
        if instants and self.rate:
            self._change_to(instants, self.rate, now)
        else:
            self._instants, self._since, self._extra, self._last, self._shift = instants, now, None, None, 0
            if instants and is_urgent:
                instants.halve_wait(now)
        self.rate = rate

    def _change_to(self, instants: Instants, old: SquitterRate, now: int) -> None:
        shortest = min(old.shortest, instants.rate.shortest) * MILLISECOND
        longest = max(old.longest, instants.rate.longest) * MILLISECOND
        *_, self._last = self._last, *self.between(now - longest, now)
        count, upcoming = self.count(now), self.between(now, now + 3 * longest)[0]
        self._instants, self._since, self._extra = instants, now, None
        if self._last is not None:
            self._since = max(now, self._last + shortest)
            if instants.after(self._since) > self._last + longest:
                self._extra, self._since = upcoming, upcoming + shortest
        self._shift += count - self.count(now)
