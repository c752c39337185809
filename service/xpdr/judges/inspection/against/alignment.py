"""How the frames' times map to the bus log's. All times here are seconds on the frames' clock."""

from bisect import bisect_right
from math import inf
from operator import attrgetter
from typing import NamedTuple, Self

from xpdr.wire.exact import SECOND


class AlignedSpan(NamedTuple):
    """A time in which the two clocks keep one offset."""

    since: float
    until: float
    start: float
    """The time of the log's first word."""
    tolerance: float
    """By how much the clocks may still differ, either way."""


class Alignment(NamedTuple):
    stretches: tuple[AlignedSpan, ...]
    """In order. There are several if a clock drifts or steps. The frames between them are not compared."""

    @classmethod
    def constant(cls, start: float, tolerance: float) -> Self:
        return cls((AlignedSpan(-inf, inf, start, tolerance),))

    def at(self, time: float) -> AlignedSpan | None:
        stretch = self.stretches[bisect_right(self.stretches, time, key=attrgetter("since")) - 1]
        return stretch if stretch.since <= time <= stretch.until else None

    def log_time(self, time: float) -> int:
        """Nanoseconds since the log's first word. It is negative for a time that is in no stretch."""
        stretch = self.at(time)
        return round((time - stretch.start) * SECOND) if stretch else -1
