"""The event-driven squitters, of which at most two go in a second (DO-260B §2.2.3.3.1.4.6.1, §A.1.6.4.2).

Each whole second of the clock has two places. The advisory takes those that it needs, so it keeps its rate.
The emergency status comes next, and then a message that was loaded into register 0A. A message that finds
no place waits for a later second, unless a newer one of its kind replaces it.
"""

from collections.abc import Iterator

from xpdr.unit.adsb.rates import SquitterKind
from xpdr.unit.timetable import MILLISECOND, SquitterRate, SquitterSeries, next_in_slot
from xpdr.wire import squitters
from xpdr.wire.exact import NEVER, SECOND

EVENT_REGISTER = 0x0A
ADVISORY = 0x30
"""Register 61 has two squitters. The one of subtype 2 goes by the number of the register that it repeats."""

_PLACES = 2
_FIRST_ADVISORY = SquitterRate(301, 400)
"""The wait for an advisory's first squitter, which may be up to 0.5 s (DO-260B §2.2.3.2.7.8.2a).

After at least 0.3 s it always has a place, whatever emergency status has just been sent.
"""
_LIFETIMES = {23: 5 * SECOND, 28: 5 * SECOND}
_DEFAULT_LIFETIME = 20 * SECOND
"""By type code, how long a loaded message waits for a place."""


class EventScheduler:
    def __init__(self, address: int) -> None:
        self._address = address
        self._advisory = SquitterSeries(address, slot=SquitterKind.ADVISORY.value)
        self._status = SquitterSeries(address, slot=SquitterKind.EMERGENCY_STATUS.value)
        self._changed_at = -NEVER
        """When the schedule last changed. It says nothing of the time before."""
        self._sent = 0
        """How many had been sent in that second by then."""
        self._loaded_due = NEVER
        """When the loaded message is sent."""
        self._loaded_expires = 0

    def set_rates(self, advisory: SquitterRate | None, status: SquitterRate | None, now: int) -> None:
        if (advisory, status) != (self._advisory.rate, self._status.rate):
            self._close_schedule(now)
            self._advisory.set_rate(advisory, now, first_gap=_FIRST_ADVISORY)
            self._status.set_rate(status, now)
            self._place_loaded(now)

    def load(self, me: int | None, now: int) -> None:
        """It is sent once, in place of any that waits (DO-181E §2.2.23.1.3h). None only drops that one."""
        if me is not None or self._loaded_due != NEVER:
            self._close_schedule(now)
            lifetime = 0 if me is None else _LIFETIMES.get(squitters.TYPE.code(me), _DEFAULT_LIFETIME)
            self._loaded_expires = now + lifetime
            self._place_loaded(now)

    def instants(self, start: int, end: int) -> Iterator[tuple[int, list[int]]]:
        """Each register that is sent in (`start`, `end`], with the times at which it is."""
        if self._advisory.rate and (times := self._advisory.between(start, end)):
            yield ADVISORY, times
        if times := self._status_between(start, end):
            yield 0x61, times
        if start < self._loaded_due <= end:
            yield EVENT_REGISTER, [self._loaded_due]

    def _close_schedule(self, now: int) -> None:
        """Counts what has been sent in this second, before a change makes that unknown."""
        second_began = now - now % SECOND
        earlier = self._sent if self._changed_at >= second_began else 0
        since = max(second_began - 1, self._changed_at)
        self._sent = earlier + sum(len(times) for _, times in self.instants(since, now))
        self._changed_at = now
        if self._loaded_due <= now:
            self._loaded_expires = 0

    def _status_between(self, start: int, end: int) -> list[int]:
        # Without an advisory the status always has a place, once the last change is two seconds old.
        contested_until = end if self._advisory.rate else min(end, self._changed_at + 2 * SECOND)
        if contested_until <= start:
            return self._status.between(start, end)
        seconds = range(start // SECOND, contested_until // SECOND + 1)
        placed = [
            time for each in seconds for time in self._status_in(each) if start < time <= contested_until
        ]
        return placed + self._status.between(contested_until, end)

    def _status_in(self, second: int) -> list[int]:
        wanted = self._instants_in(self._status, second)
        if not wanted and not self._places_left(second - 1):
            wanted = [time + SECOND for time in self._instants_in(self._status, second - 1)[-1:]]
        return wanted[: self._places_left(second)]

    def _places_left(self, second: int) -> int:
        """Those that the advisory does not need."""
        sent = self._sent if second == self._changed_at // SECOND else 0
        return max(_PLACES - sent - len(self._instants_in(self._advisory, second)), 0)

    def _instants_in(self, series: SquitterSeries, second: int) -> list[int]:
        return series.between(max(second * SECOND - 1, self._changed_at), (second + 1) * SECOND - 1)

    def _place_loaded(self, now: int) -> None:
        self._loaded_due = NEVER
        for second in range(now // SECOND, self._loaded_expires // SECOND):
            taken = self._status_in(second)
            time = next_in_slot(self._address, SquitterKind.EMERGENCY_STATUS.value, max(second * SECOND, now))
            if time in taken:  # It shares the status's slot in the millisecond.
                time += MILLISECOND
            if len(taken) < self._places_left(second) and time // SECOND == second:
                self._loaded_due = time
                return
