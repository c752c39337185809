"""A transponder or an airspace as the service holds it: with a clock, users and a time to live."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, closing, suppress
from time import monotonic_ns
from types import GeneratorType
from typing import Any, TypeVar

from pydantic import BaseModel

from xpdr.errors import UnknownError
from xpdr.schemas.routes import Route
from xpdr.server.timekeeper import TURN, Timekeeper
from xpdr.sim.aircraft import Aircraft
from xpdr.sim.airspace_operations import AirspaceOperations
from xpdr.sim.operations import ClockOperations, TransponderOperations, Wait, Work
from xpdr.wire.exact import SECOND

_SHORTEST_TTL_CHECK = 0.05

R = TypeVar("R")
log = logging.getLogger("xpdr")


class MissedTurnError(UnknownError):
    """What an operation was for went before the operation began. Another may have its id by now."""


async def in_turns(work: Work[R], after_turn: Callable[[], object] = lambda: None) -> R | Wait:
    """Runs the work until it ends or must wait, and gives way to other requests every few milliseconds."""
    turn_ends = monotonic_ns() + TURN
    while True:
        try:
            if (wait := next(work)) is not None:
                return wait
        except StopIteration as end:
            result: R = end.value
            return result
        if monotonic_ns() > turn_ends:
            await asyncio.sleep(0)
            after_turn()
            turn_ends = monotonic_ns() + TURN


class Hosted:
    operations: ClockOperations

    def __init__(self, timekeeper: Timekeeper) -> None:
        self.timekeeper = timekeeper
        self.airspace = timekeeper.airspace
        self.users = 0
        """Open websockets and operations under way. While there is one, its `ttl` does not run."""
        self.used_at = monotonic_ns()
        self.on_close: list[Callable[[], object]] = []
        self._ttl_timer: asyncio.TimerHandle | None = None

    @property
    def closed(self) -> str | None:
        """Why it is gone, once it is."""
        reason = self.operations.gone
        return reason and f"{self.operations} {reason}"

    async def perform(self, route: Route, request: BaseModel) -> Any:
        """Does one operation at its clock's time."""
        operation, is_use = getattr(self.operations, route.name), not route.watches
        self.users += is_use
        try:
            if not self.catch_up(route.counts_words):
                return await self.finish(_when_due(operation, request))
            result = operation(request)
            return await self.finish(result) if isinstance(result, GeneratorType) else result
        finally:
            if is_use:
                self.users -= 1
                self.used_at = monotonic_ns()

    async def finish(self, work: Work[R]) -> R:
        """No other operation comes between its slices, but others may run while it waits for real time."""
        with closing(work):
            has_begun = False
            while True:
                async with self.held(UnknownError if has_begun else MissedTurnError):
                    has_begun = True
                    result = await in_turns(work, self.operations.require_present)
                if not isinstance(result, Wait):
                    return result
                clock = self.timekeeper.clock
                await self._pause(
                    clock.seconds_until(result.until) if clock and result.until else result.seconds
                )

    def catch_up(self, for_words: bool = False) -> bool:
        """Brings it to its clock's time. Returns False if that takes long, or if it is gone."""
        return not self.operations.gone and self.timekeeper.catch_up()

    @asynccontextmanager
    async def held(self, if_gone: type[UnknownError]) -> AsyncIterator[None]:
        """It is at its clock's time, and nobody else uses its airspace until the block ends."""
        if self.closed:
            raise if_gone(self.closed)
        async with self.timekeeper.held():
            if self.closed:
                raise if_gone(self.closed)
            self._follow_airspace()
            yield

    async def ready(self, if_gone: type[UnknownError] = MissedTurnError) -> None:
        """Waits until it is at its clock's time. Refuses if it has gone."""
        if not self.catch_up():
            async with self.held(if_gone):
                pass

    def _follow_airspace(self) -> None:
        """Called when the airspace has reached its clock's time."""

    async def _pause(self, seconds: float) -> None:
        """Waits for so many real seconds, or until it goes."""
        gone = asyncio.Event()
        self.on_close.append(gone.set)
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(gone.wait(), seconds)
        finally:
            self.on_close.remove(gone.set)

    def idle_seconds(self) -> float:
        return 0 if self.users else (monotonic_ns() - self.used_at) / SECOND

    def expire_after(self, ttl: float, remove: Callable[[str], None]) -> None:
        """Once it has gone unused for `ttl` real seconds, `remove` is called with the reason."""
        wait = max(ttl - self.idle_seconds(), _SHORTEST_TTL_CHECK)
        self._ttl_timer = asyncio.get_running_loop().call_later(wait, self._check_ttl, ttl, remove)

    def _check_ttl(self, ttl: float, remove: Callable[[str], None]) -> None:
        if self.idle_seconds() < ttl:
            self.expire_after(ttl, remove)
        else:
            log.info("removed %s: unused for its ttl of %g s", self.operations, ttl)
            remove("was removed: its ttl ran out")

    def close(self) -> None:
        if self._ttl_timer:
            self._ttl_timer.cancel()
        for callback in list(self.on_close):
            callback()


def _when_due(operation: Callable[[BaseModel], Any], request: BaseModel) -> Work[Any]:
    """Makes any operation into work, which does nothing until it is run."""
    result = operation(request)
    return (yield from result) if isinstance(result, GeneratorType) else result


class HostedTransponder(Hosted):
    operations: TransponderOperations

    def __init__(self, aircraft: Aircraft, timekeeper: Timekeeper) -> None:
        super().__init__(timekeeper)
        self.aircraft = aircraft
        self.operations = TransponderOperations(self.airspace, aircraft)

    def catch_up(self, for_words: bool = False) -> bool:
        aircraft = self.aircraft
        # It may leave its airspace while that catches up.
        if aircraft.gone or not self.timekeeper.catch_up(aircraft if for_words else None) or aircraft.gone:
            return False
        aircraft.run_until(self.airspace.now)
        return True

    def _follow_airspace(self) -> None:
        self.aircraft.run_until(self.airspace.now)


class HostedAirspace(Hosted):
    operations: AirspaceOperations

    def __init__(self, timekeeper: Timekeeper) -> None:
        super().__init__(timekeeper)
        self.operations = AirspaceOperations(self.airspace)
        self.transponders: set[HostedTransponder] = set()

    def idle_seconds(self) -> float:
        return min([super().idle_seconds(), *(each.idle_seconds() for each in self.transponders)])
