"""Keeps an airspace at its clock's time, and gives its operations their turns.

A request first brings the airspace up to date. That mostly takes a few steps, and is done on the spot. Longer
work is done in slices under a lock, so that operations on one airspace keep their order while others are
served. A real clock also has a timer, unless the airspace is idle and can just as well catch up when someone
next asks.
"""

import asyncio
import logging
from collections import deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from time import monotonic_ns, thread_time_ns

from xpdr.sim.aircraft import Aircraft
from xpdr.sim.airspace import STEPS_IN_A_SLICE, SimulatedAirspace
from xpdr.wire.exact import NEVER, SECOND, exact

TURN = SECOND // 500
"""How long one request may work before it gives way to the others."""
_SHORTEST_TIMER = 0.005
_LONGEST_WAIT = SECOND // 400
"""Work comes in bursts, as when a radar first sees all its aircraft. A request waits for only so much CPU
time, and is then served at the time that the airspace has reached."""
_LONGEST_LAG = 3 * SECOND
"""A real clock whose airspace is further behind than this gives up the lost time."""

_BEAT = SECOND // 50
_LATE_BEAT = 2 * _BEAT
_WATCH_TIME = 5 * SECOND
"""The heartbeat goes on for so long after the last streamed word."""
_GRACE = SECOND // 4
"""The most real time that is allowed, after a stall, for reading the words that waited in the sockets."""
_STALL_WORTH_A_WARNING = SECOND // 2

log = logging.getLogger("xpdr")


class RealClock:
    """Nanoseconds since it was made, at its speed."""

    __slots__ = ("_denominator", "_numerator", "_origin")

    def __init__(self, speed: float) -> None:
        self._numerator, self._denominator = exact(speed).as_integer_ratio()
        self._origin = monotonic_ns()

    def now(self) -> int:
        return self.at(monotonic_ns())

    def at(self, monotonic: int) -> int:
        return (monotonic - self._origin) * self._numerator // self._denominator

    def real_span(self, span: int) -> int:
        return span * self._denominator // self._numerator

    def seconds_until(self, time: int) -> float:
        return self.real_span(time - self.now()) / SECOND

    def set_back_to(self, time: int) -> None:
        self._origin = monotonic_ns() - self.real_span(time) - 1


class StallDetector:
    """Notices when the service itself stood still, so that a source which kept sending is not blamed for it.

    It is a heartbeat, which runs only while words are streamed to a real clock.
    """

    def __init__(self) -> None:
        self.count = 0
        self.last_end = 0
        self._overdue = NEVER
        """If the next beat has not come by then, the service has stalled."""
        self._recent: deque[tuple[int, int]] = deque(maxlen=64)
        self._wanted_at = 0

    def watch(self, now: int) -> None:
        self._wanted_at = now
        if self._overdue == NEVER:
            self._beat()

    def check(self, now: int) -> bool:
        """Notes a stall if the beat is overdue, and returns whether it was."""
        if now <= self._overdue:
            return False
        start = self._overdue - _LATE_BEAT
        # A stall that follows at once on another is the same one: an overloaded service is behind throughout.
        if self._recent and start - self.last_end < _BEAT:
            start = self._recent.pop()[0]
        else:
            self.count += 1
        if self.last_end - start <= _STALL_WORTH_A_WARNING < now - start:
            log.warning("the service stalled, or fell behind, for %.2f s or more", (now - start) / SECOND)
        self._recent.append((start, now))
        self.last_end, self._overdue = now, now + _LATE_BEAT
        return True

    def since(self, time: int) -> list[tuple[int, int, int]]:
        """Each stall, or part of one, after that time on the monotonic clock: start, end and grace."""
        return [
            (max(start, time), end, min(_GRACE, end - start)) for start, end in self._recent if end > time
        ]

    def _beat(self) -> None:
        now = monotonic_ns()
        if self.check(now):
            self._wanted_at = now
        if now - self._wanted_at > _WATCH_TIME:
            self._overdue = NEVER
        else:
            self._overdue = now + _LATE_BEAT
            asyncio.get_running_loop().call_later(_BEAT / SECOND, self._beat)


class Timekeeper:
    def __init__(self, name: str, airspace: SimulatedAirspace, stalls: StallDetector) -> None:
        self.name, self.airspace = name, airspace
        self.clock: RealClock | None = None
        """None on a manual clock, and until a real one is started."""
        self._stalls = stalls
        self._stalls_seen = stalls.last_end
        self._streamed: set[str] = set()
        """The aircraft that have been sent words, and so can suffer from a stall."""
        self._lock: asyncio.Lock | None = None
        self._holders = 0
        """Those that hold the lock, or wait for it."""
        self._timer: asyncio.TimerHandle | None = None
        self._timer_due = NEVER
        self._will_set_timer = False
        self._catching_up: asyncio.Task[None] | None = None

    def start_real_clock(self) -> None:
        self.clock = RealClock(self.airspace.settings.speed)
        self.airspace.on_plan = self._plan_changed
        self._plan_changed()

    def now(self) -> int:
        """What the clock shows. The airspace may be behind it."""
        return self.clock.now() if self.clock else self.airspace.goal

    @property
    def is_held(self) -> bool:
        return bool(self._holders)

    def catch_up(self, streamed: Aircraft | None = None) -> bool:
        """Returns False if that takes long: then use `held`. `streamed` is an aircraft that is sent words."""
        if self._holders:
            return False
        if self.clock is None:
            return self.airspace.run_until(self.airspace.goal, STEPS_IN_A_SLICE)
        now, stalls = monotonic_ns(), self._stalls
        stalls.check(now)
        if self._stalls_seen != stalls.last_end:
            self._allow_for_stalls(self.clock)
        if streamed:
            self._streamed.add(streamed.id)
            stalls.watch(now)
        return self.airspace.run_until(self.clock.at(now), STEPS_IN_A_SLICE)

    @asynccontextmanager
    async def held(self) -> AsyncIterator[None]:
        """Brings the airspace to its clock's time, and keeps all others from it until the block ends."""
        self._lock = self._lock or asyncio.Lock()
        self._holders += 1
        try:
            async with self._lock:
                await self._work_off()
                yield
        finally:
            self._holders -= 1

    def forget(self, aircraft: Aircraft) -> None:
        self._streamed.discard(aircraft.id)

    def close(self) -> None:
        self._cancel_timer()

    async def _work_off(self) -> None:
        airspace, clock, time = self.airspace, self.clock, self.now()
        started = thread_time_ns()
        while not airspace.run_until(time, STEPS_IN_A_SLICE):
            # A request never comes between two tasks of one instant, such as aircraft that enter together.
            if clock and thread_time_ns() - started > _LONGEST_WAIT and airspace.schedule.due > airspace.now:
                break
            await asyncio.sleep(0)
        if clock and clock.real_span(clock.now() - airspace.now) > _LONGEST_LAG:
            # Work comes faster than it is done. Without this the backlog would grow for ever.
            if not airspace.slipped:
                log.warning("%s cannot keep its speed; its clock slips", self.name)
            airspace.slipped = True
            clock.set_back_to(airspace.now)

    def _plan_changed(self) -> None:
        """One request may change the plan many times, so the timer is set only after it."""
        if not self._will_set_timer and self.airspace.due < self._timer_due:
            self._will_set_timer = True
            asyncio.get_running_loop().call_soon(self._set_timer)

    def _set_timer(self) -> None:
        airspace, self._will_set_timer = self.airspace, False
        if self.clock and airspace.due < self._timer_due and not airspace.is_idle:
            self._cancel_timer()
            wait = self.clock.seconds_until(airspace.due)
            delay = 0 if wait < -_SHORTEST_TIMER else max(wait, _SHORTEST_TIMER)
            self._timer = asyncio.get_running_loop().call_later(delay, self._wake)
            self._timer_due = airspace.due

    def _cancel_timer(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer, self._timer_due = None, NEVER

    def _wake(self) -> None:
        if self.catch_up():
            self._timer_is_done()
        elif self._catching_up is None:
            self._catching_up = asyncio.create_task(self._catch_up_in_turn())

    async def _catch_up_in_turn(self) -> None:
        try:
            async with self.held():
                pass
        finally:
            self._catching_up = None
            self._timer_is_done()

    def _timer_is_done(self) -> None:
        self._cancel_timer()
        self._set_timer()

    def _allow_for_stalls(self, clock: RealClock) -> None:
        airspace = self.airspace
        for start, end, grace in self._stalls.since(self._stalls_seen):
            if airspace.run_until(clock.at(start), STEPS_IN_A_SLICE) and airspace.now <= clock.at(end):
                for id in self._streamed:
                    aircraft = airspace.aircraft_now(id)
                    aircraft.allow_for_stall(clock.at(end), clock.at(end + grace) - clock.at(end))
        self._stalls_seen = self._stalls.last_end
