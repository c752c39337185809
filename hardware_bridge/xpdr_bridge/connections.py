"""Keeps devices and the service connected."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from time import monotonic
from typing import NoReturn, TypeVar

from xpdr.backoff import LONGEST_PAUSE, Backoff
from xpdr.errors import InputError, RefusedError, UnknownError, about
from xpdr.formats.buses.notes import Say
from xpdr_bridge.adapter import Adapter

T = TypeVar("T")


class Connection:
    """A first attempt that fails is the user's to mend, unless they asked to `wait`.

    Any later failure is an outage, and is tried again with back-off.
    """

    def __init__(self, name: str, say: Say, wait: bool) -> None:
        self.name = name
        self.was_up = asyncio.Event()
        self.is_up = False
        self.outages = 0
        self._say = say
        self._wait = wait
        self._cause: str | None = None

    def counts(self) -> dict[str, int]:
        """What it adds to the status line."""
        return {}

    async def keep(
        self, connect: Callable[[], AbstractAsyncContextManager[T]], work: Callable[[T], Awaitable[object]]
    ) -> NoReturn:
        backoff = Backoff()
        while True:
            began = monotonic()
            try:
                async with connect() as connected:
                    self._note_up()
                    await work(connected)
            # A service that has started again may not have its transponder, or that one's buses, yet.
            except (OSError, EOFError, RefusedError, UnknownError) as error:
                if not (self._wait or self.was_up.is_set()):
                    raise
                if self.is_up and monotonic() - began > LONGEST_PAUSE:
                    backoff.reset()
                self._note_down(str(error))
            await asyncio.sleep(backoff.next_pause())

    def _note_up(self) -> None:
        if self._cause:
            self._say(f"{self.name}: connected")
        self.is_up, self._cause = True, None
        self.was_up.set()

    def _note_down(self, cause: str) -> None:
        self.outages += self.is_up
        if cause != self._cause:
            self._say(f"{self.name}: {'lost' if self.is_up else 'waiting'}: {cause}")
        self.is_up, self._cause = False, cause


async def all_up(connections: Sequence[Connection]) -> None:
    for connection in connections:
        await connection.was_up.wait()


class Device(Connection):
    def __init__(self, adapter: Adapter, say: Say, wait: bool) -> None:
        super().__init__(adapter.name, say, wait)
        self.adapter = adapter

    def counts(self) -> dict[str, int]:
        lost = self.adapter.lost_datagrams()
        return {"lost datagrams": lost} if lost else {}

    async def run(self, work: Callable[[Adapter], Awaitable[object]]) -> NoReturn:
        try:
            await self.keep(self._opened, work)
        except BrokenPipeError:  # of our own output: a device's is an outage
            raise
        except OSError as error:
            raise InputError(f"{self.name}: {error}") from None

    @asynccontextmanager
    async def _opened(self) -> AsyncIterator[Adapter]:
        with about(self.name):
            await self.adapter.open()
        self.name = self.adapter.name
        try:
            yield self.adapter
        finally:
            with suppress(OSError):
                await self.adapter.close()
