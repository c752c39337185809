"""What the service holds under a name, and a transponder as one of those."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from time import monotonic_ns
from typing import ClassVar

from xpdr.errors import UnknownError
from xpdr.server.timekeeper import Timekeeper
from xpdr.sim.aircraft import Aircraft
from xpdr.wire.exact import SECOND


class Hosted:
    """A transponder or an airspace: it has a clock and users, and it can go."""

    kind: ClassVar[str]

    def __init__(self, id: str, timekeeper: Timekeeper) -> None:
        self.id = id
        self.timekeeper = timekeeper
        self.airspace = timekeeper.airspace
        self.used_at = monotonic_ns()
        self.closed: str | None = None
        """Why it is gone, once it is."""
        self.close_code = 0
        """For its websockets."""
        self.on_close: list[Callable[[], object]] = []
        self.users = 0
        """Open websockets and operations under way. While there is one, its `ttl` does not run."""

    def __str__(self) -> str:
        return f"{self.kind} {self.id}"

    def catch_up(self, streaming: bool = False) -> bool:
        """Brings it to its clock's time, unless that takes long or it is gone: then await `ready`."""
        return not self.closed and self.timekeeper.catch_up()

    async def ready(self) -> object:
        await self.timekeeper.ready()
        self._require_present()
        return None

    @asynccontextmanager
    async def held(self) -> AsyncIterator[None]:
        """Its time stands still, for long work at one instant."""
        async with self.timekeeper.held():
            self._require_present()
            yield

    async def pause(self, seconds: float) -> None:
        """Waits so many real seconds, but is refused as soon as it goes."""
        gone = asyncio.Event()
        self.on_close.append(gone.set)
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(gone.wait(), seconds)
        finally:
            self.on_close.remove(gone.set)
        self._require_present()

    def replan(self) -> None:
        """After a change that may have brought work due."""
        self.timekeeper.arm()

    def idle(self) -> float:
        """Real seconds since it was last used."""
        return 0 if self.users else (monotonic_ns() - self.used_at) / SECOND

    def close(self, reason: str, code: int) -> None:
        self.closed, self.close_code = f"{self} {reason}", code
        for callback in list(self.on_close):
            callback()

    def _require_present(self) -> None:
        if self.closed:
            raise UnknownError(self.closed)


class HostedTransponder(Hosted):
    kind = "transponder"

    def __init__(self, id: str, bench: Aircraft, timekeeper: Timekeeper) -> None:
        super().__init__(id, timekeeper)
        self.first_settings = bench.settings
        self.bench = bench
        self.airspace.admit(id, bench)
        self.replan()

    def catch_up(self, streaming: bool = False) -> bool:
        if self.closed or not self.timekeeper.catch_up(self.id if streaming else None) or self.closed:
            return False
        self.bench.run_until(self.airspace.now)
        return True

    async def ready(self) -> Aircraft:
        """The bench at its clock's time."""
        await super().ready()
        return self.airspace.bench(self.id)

    def replan(self) -> None:
        self.airspace.replan(self.id)
        self.timekeeper.arm()

    def close(self, reason: str, code: int) -> None:
        self.timekeeper.release(self.id)
        super().close(reason, code)
