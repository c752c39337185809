"""Keeps the bridge connected to devices and to the service, and runs its tasks side by side."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from time import monotonic
from typing import Any, NoReturn, TypeVar

from xpdr.backoff import LONGEST_PAUSE, Backoff
from xpdr.causes import cause_of, errno_of
from xpdr.errors import InputError, RefusedError, UnknownError, about
from xpdr.formats.terminal import log
from xpdr_bridge.adapter import Adapter

T = TypeVar("T")

_OUTAGES = (OSError, EOFError, RefusedError, UnknownError)
"""A refusal is one too, since a service that has restarted may not yet have the transponder or its buses."""


class ReopeningConnection(ABC):
    """A connection that is opened again, with back-off, whenever it is lost.

    If the very first attempt fails, the error is raised, unless the user has asked to `wait`.
    """

    def __init__(self, name: str, *, wait: bool) -> None:
        self.name = name
        self.has_been_up = asyncio.Event()
        self.is_up = False
        self.outages = 0
        self._wait = wait
        self._why_down: str | None = None

    @abstractmethod
    async def run(self) -> object:
        """Does the connection's work until it is cancelled."""

    def counts(self) -> dict[str, int]:
        """What it adds to the status line."""
        return {}

    async def keep_open(
        self, connect: Callable[[], AbstractAsyncContextManager[T]], work: Callable[[T], Awaitable[object]]
    ) -> NoReturn:
        """Runs `work` on each new connection."""
        backoff = Backoff()
        while True:
            began = monotonic()
            try:
                async with connect() as connected:
                    self._mark_up()
                    await work(connected)
            except _OUTAGES as error:
                if not (self._wait or self.has_been_up.is_set()):
                    raise
                if self.is_up and monotonic() - began > LONGEST_PAUSE:
                    backoff.reset()
                self._mark_down(_described(error))
            await asyncio.sleep(backoff.next_pause())

    def _mark_up(self) -> None:
        if self._why_down:
            log.info("%s: connected", self.name)
        self.is_up, self._why_down = True, None
        self.has_been_up.set()

    def _mark_down(self, cause: str) -> None:
        if self.is_up:
            self.outages += 1
        if cause != self._why_down:
            log.warning("%s: %s: %s", self.name, "lost" if self.is_up else "waiting", cause)
        self.is_up, self._why_down = False, cause


class AdapterConnection(ReopeningConnection):
    def __init__(self, adapter: Adapter, *, wait: bool) -> None:
        super().__init__(adapter.name, wait=wait)
        self.adapter = adapter

    def counts(self) -> dict[str, int]:
        lost = self.adapter.lost_datagrams()
        return {"lost datagrams": lost} if lost else {}

    async def run(self) -> NoReturn:
        try:
            await self.keep_open(self._opened, lambda _: self._move_words())
        except BrokenPipeError:
            raise  # The bridge's own stdout has been closed. A device's broken pipe is only an outage.
        except (OSError, EOFError) as error:
            raise InputError(f"{self.name}: {_described(error)}") from None

    @abstractmethod
    async def _move_words(self) -> object:
        """Runs for as long as the adapter stays open."""

    @asynccontextmanager
    async def _opened(self) -> AsyncIterator[None]:
        with about(self.name):
            await self.adapter.open()
        self.name = self.adapter.name  # It may have gained a port that the system picked.
        try:
            yield
        finally:
            with suppress(OSError):
                await self.adapter.close()


def _described(error: Exception) -> str:
    """An adapter's own wording is kept. The system's errors, which it may let through, are put in words."""
    if isinstance(error, asyncio.IncompleteReadError):
        return "the connection was closed"
    return cause_of(error) if errno_of(error) or not str(error) else str(error)


async def wait_until_up(connections: Sequence[ReopeningConnection]) -> None:
    for connection in connections:
        await connection.has_been_up.wait()


async def first_to_end(*coroutines: Coroutine[Any, Any, T]) -> T:
    """Runs them all until one ends, cancels the others, and returns its result or raises its error."""
    tasks = [asyncio.create_task(coroutine) for coroutine in coroutines]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        return next(task for task in tasks if task in done).result()
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


@asynccontextmanager
async def in_background(*coroutines: Coroutine[Any, Any, object]) -> AsyncIterator[None]:
    """Runs them for as long as the block does. If one fails, the block ends with its error."""
    try:
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(coroutine) for coroutine in coroutines]
            yield
            for task in tasks:
                task.cancel()
    except ExceptionGroup as errors:
        raise errors.exceptions[0] from None
