"""Keeps an airspace at its clock's time: in slices if that takes long, and by a timer if need be."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from time import monotonic_ns

from xpdr.server.clock import ManualClock, RealClock
from xpdr.server.stalls import Stalls
from xpdr.sim.aircraft import Aircraft
from xpdr.sim.airspace import Airspace
from xpdr.wire.exact import NEVER, SECOND

TURN = SECOND // 500
"""How long one request may work before it gives way to the others."""
_SLICE = 48
"""Steps between turns of the event loop: a millisecond or two."""
_SHORTEST_TIMER = 0.005
_LONGEST_CATCH_UP = SECOND // 2
"""A real clock that takes longer to catch up with slips."""
_LONGEST_WAIT, _LONGEST_LAG = SECOND // 400, 3 * SECOND
"""An airspace's work comes in bursts, as when a radar first sees all its aircraft. Its users wait only so
long for it, and are then served at the time that it has reached. With more lag than this, it slips."""

log = logging.getLogger("xpdr")


def _needs_timer(bench: Aircraft) -> bool:
    return bool(bench.journal.listeners or bench.settings.radar or bench.has_periodic_work)


class Timekeeper:
    def __init__(self, name: str, clock: ManualClock | RealClock, stalls: Stalls, is_shared: bool) -> None:
        """One that is not shared belongs to a lone transponder, and ends with it."""
        self.name = name
        self.clock = clock
        self.airspace = Airspace()
        self._is_shared = is_shared
        self._slice = _SLICE // 3 if is_shared else _SLICE  # among thousands of benches, a step takes longer
        self._closed = False
        self._streamed: set[str] = set()
        """The benches that have been sent words, and so can suffer from a stall."""
        self._stalls = stalls
        self._stalls_seen = stalls.last_end
        self._turn: asyncio.Lock | None = None
        self._waiting = 0
        self._timer: asyncio.TimerHandle | None = None
        self._timer_due = NEVER
        self._working: asyncio.Task[None] | None = None

    def catch_up(self, streaming: str | None = None) -> bool:
        """False if that takes long: then await `ready`. `streaming` is the id that words come for."""
        if self._waiting:
            return False
        clock = self.clock
        if isinstance(clock, ManualClock):
            return self.airspace.run_until(clock.now(), self._slice)
        now, stalls = monotonic_ns(), self._stalls
        if now > stalls.overdue:
            stalls.note(now)
        if self._stalls_seen != stalls.last_end:
            self._allow_for_stalls(clock)
        if streaming:
            self._streamed.add(streaming)
            stalls.watch(now)
        return self.airspace.run_until(clock.at(now), self._slice)

    async def ready(self) -> None:
        """Long work is done in slices, and callers keep their order."""
        if self._closed or self.catch_up():
            return
        async with self.held():
            pass

    @asynccontextmanager
    async def held(self) -> AsyncIterator[None]:
        """At its clock's time, and then no further until the end of the block."""
        self._turn = self._turn or asyncio.Lock()
        self._waiting += 1
        try:
            async with self._turn:
                await self._run()
                yield
        finally:
            self._waiting -= 1

    async def _run(self) -> None:
        airspace, clock = self.airspace, self.clock
        time, started = clock.now(), monotonic_ns()
        may_lag = self._is_shared and isinstance(clock, RealClock)
        while not self._closed and not airspace.run_until(time, self._slice):
            if may_lag and monotonic_ns() - started > _LONGEST_WAIT and not airspace.has_tasks_due:
                break
            await asyncio.sleep(0)
        if isinstance(clock, RealClock):
            lag = clock.real_span(clock.now() - airspace.now)
            if lag > (_LONGEST_LAG if may_lag else _LONGEST_CATCH_UP):
                self._slip(clock)

    def arm(self) -> None:
        """Sets a timer if a listener, or input that never settles, needs the real clock followed."""
        airspace, clock = self.airspace, self.clock
        if isinstance(clock, ManualClock) or self._closed or airspace.due >= self._timer_due:
            return
        if self._is_shared or any(map(_needs_timer, airspace.benches.values())):
            self._disarm()
            self._timer_due = airspace.due
            wait = clock.real_span(airspace.due - clock.now()) / SECOND
            delay = 0 if self._is_shared and wait < -_SHORTEST_TIMER else max(wait, _SHORTEST_TIMER)
            self._timer = asyncio.get_running_loop().call_later(delay, self._wake)

    def release(self, id: str) -> None:
        """A transponder has gone."""
        self._streamed.discard(id)
        if not self._is_shared:
            self.close()
        elif not self._closed:
            self.airspace.remove(id)

    def close(self) -> None:
        self._closed = True
        self.airspace.close()
        self._disarm()

    def _slip(self, clock: RealClock) -> None:
        """Work comes faster than it is done. Without this the backlog would grow for ever."""
        if not clock.slipped:
            log.warning("%s cannot keep its speed; its clock slips", self.name)
        clock.slip_to(self.airspace.now)

    def _disarm(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer, self._timer_due = None, NEVER

    def _wake(self) -> None:
        self._disarm()
        if self.catch_up():
            self.arm()
        elif self._working is None:
            self._working = asyncio.create_task(self._work_off())

    async def _work_off(self) -> None:
        try:
            await self.ready()
        finally:
            self._working = None
        self.arm()

    def _allow_for_stalls(self, clock: RealClock) -> None:
        airspace = self.airspace
        for start, end, grace in self._stalls.since(self._stalls_seen):
            if airspace.run_until(clock.at(start), self._slice) and airspace.now <= clock.at(end):
                for id in self._streamed:
                    airspace.bench(id).allow_for_stall(clock.at(end), clock.at(end + grace) - clock.at(end))
                    airspace.replan(id)
        self._stalls_seen = self._stalls.last_end
