"""The way to the transponder: a websocket for each bus. A word goes at once, or is counted and dropped."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from itertools import groupby
from time import monotonic
from typing import NoReturn

from xpdr.formats.buses.notes import Say
from xpdr.formats.buses.routing import Router
from xpdr.wire.arinc429 import unpack
from xpdr_bridge.connections import Connection
from xpdr_bridge.tasks import first_of
from xpdr_bridge.watchdog import LONGEST_STALL, Watchdog
from xpdr_client import AsyncStream, AsyncTransponder, ClientError, RefusedError

_HEARTBEAT = 0.25
_SECONDS_TO_SETTLE = 1
_MOST_WAITING_BYTES = 256 * 1024
_REPLACED = (404, 409)
"""The transponder has gone, or has come back with other buses or a real clock."""

_Step = tuple[int, str, tuple[int, ...]]
"""Nanoseconds to advance, and then a bus and its words."""


@dataclass
class Totals:
    forwarded: int = 0
    """Words that the service has confirmed."""
    dropped: int = 0


class _BusSocket:
    """Each heartbeat moves a deadline on, so that a service that has stalled drops what waited for it."""

    def __init__(self, stream: AsyncStream, totals: Totals) -> None:
        self.last_answered = 0.0
        """When the latest heartbeat that has been answered was sent."""
        self._opened = monotonic()
        """When the service's count of this connection's seconds began."""
        self._stream = stream
        self._totals = totals
        self._waiting = bytearray()
        self._wake = asyncio.Event()
        self._sent = self._confirmed = self._late = 0

    def put(self, words: bytes) -> None:
        if len(self._waiting) < _MOST_WAITING_BYTES:
            self._waiting += words
            self._wake.set()
        else:
            self._totals.dropped += len(words) // 4

    async def run(self) -> None:
        await first_of(self._send_all(), self._stream.closed())
        await self._stream.sync()  # raises, with the reason that it was closed

    async def confirm(self) -> None:
        await self._send()
        asked, sent = monotonic(), self._sent
        answer = await self._stream.deadline(asked - self._opened + LONGEST_STALL)
        self.last_answered = asked
        # The two clocks drift apart. The service read its own between the question and the answer.
        self._opened = min(max(self._opened, asked - answer.now), monotonic() - answer.now)
        self._confirm_up_to(sent)
        newly_late, self._late = answer.late - self._late, answer.late
        self._totals.forwarded -= newly_late
        self._totals.dropped += newly_late

    async def play(self, steps: Sequence[_Step]) -> None:
        await self._send()
        sent = self._sent = self._sent + sum(len(words) for *_, words in steps)
        await self._stream.play(steps)
        self._confirm_up_to(sent)

    def drop_unconfirmed(self) -> None:
        self._totals.dropped += len(self._waiting) // 4 + self._sent - self._confirmed
        self._waiting.clear()
        self._confirmed = self._sent

    def _confirm_up_to(self, sent: int) -> None:
        if sent > self._confirmed:
            self._totals.forwarded += sent - self._confirmed
            self._confirmed = sent

    async def _send(self) -> None:
        if words := bytes(self._waiting):
            self._waiting.clear()
            self._sent += len(words) // 4
            await self._stream.send(words)

    async def _send_all(self) -> NoReturn:
        while True:
            await self._wake.wait()
            self._wake.clear()
            await self._send()


class Forwarder(Connection):
    def __init__(self, unit: AsyncTransponder, routers: Sequence[Router], say: Say, wait: bool) -> None:
        super().__init__(f"transponder {unit.id}", say, wait)
        self.totals = Totals()
        self.watchdog = Watchdog()
        self.is_manual = False
        self.speed = 1.0
        """Of the transponder's clock."""
        self._unit = unit
        self._routers = routers
        self._sockets: dict[str, _BusSocket] = {}
        self._last_answered = 0.0
        """Of the socket that has gone longest without an answer."""

    async def run(self) -> None:
        await first_of(self.keep(self._connected, self._serve), self.watchdog.run())

    def put(self, bus: str, words: bytes) -> None:
        if self._sockets:
            self._look_for_stall()
        if self.is_up and bus in self._sockets:
            self._sockets[bus].put(words)
        else:
            self.totals.dropped += len(words) // 4

    async def confirm(self) -> None:
        """Waits until each word that was put has been applied, or lost with its connection."""
        for socket in list(self._sockets.values()):
            try:
                await self._confirm(socket)
            except ClientError:
                socket.drop_unconfirmed()

    async def settle(self) -> None:
        """At the end, so that the last counts are exact."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self.confirm(), _SECONDS_TO_SETTLE)
        for socket in self._sockets.values():
            socket.drop_unconfirmed()

    async def play(self, timed_words: Sequence[tuple[int, str, bytes]], start: int, end: int) -> None:
        """Advances a manual clock from `start` to `end`, with each bus's words at their times."""
        while not self._sockets:
            await asyncio.sleep(_HEARTBEAT)
        bus, socket = next(iter(self._sockets.items()))
        try:
            await socket.play(_steps([*timed_words, (end, bus, b"")], start))
        except ClientError as error:
            if isinstance(error, RefusedError) and error.status not in _REPLACED:
                raise
            socket.drop_unconfirmed()
            await asyncio.sleep(_HEARTBEAT)  # by then the loss has been noticed, and the next call waits

    async def _serve(self, sockets: Sequence[_BusSocket]) -> None:
        # Heartbeats are staggered, so that those of many buses do not hold up the words.
        beats = (self._beat(each, _HEARTBEAT * n / len(sockets)) for n, each in enumerate(sockets))
        await first_of(*beats, *(each.run() for each in sockets))

    async def _beat(self, socket: _BusSocket, delay: float) -> None:
        await asyncio.sleep(delay)
        while True:
            await self._confirm(socket)
            if not self.is_up:
                self._look_for_stall()
            await asyncio.sleep(socket.last_answered + _HEARTBEAT - monotonic())

    def _look_for_stall(self) -> None:
        """A stall of either side is an outage, although the websockets stay open."""
        silence = monotonic() - self._last_answered
        if self.watchdog.is_behind():
            self._note_down(
                f"the bridge stalled for {self.watchdog.stalled_for:.1f} s; old words are dropped"
            )
        elif silence > LONGEST_STALL:
            self._note_down(f"the service has not answered for {LONGEST_STALL:g} s")
        elif not self.is_up and silence + _HEARTBEAT < LONGEST_STALL:
            self._note_up()

    async def _confirm(self, socket: _BusSocket) -> None:
        await socket.confirm()
        self._last_answered = min((each.last_answered for each in self._sockets.values()), default=0)

    @asynccontextmanager
    async def _connected(self) -> AsyncIterator[list[_BusSocket]]:
        profile = await self._unit.wiring()
        settings = (await self._unit.get()).settings
        for router in self._routers:
            router.follow(profile)
        async with AsyncExitStack() as stack:
            buses = sorted({bus for router in self._routers for bus in router.buses})
            sockets = {
                bus: _BusSocket(await stack.enter_async_context(self._unit.stream(bus)), self.totals)
                for bus in buses
            }
            await asyncio.gather(*(each.confirm() for each in sockets.values()))  # sets the first deadlines
            self.is_manual, self.speed = settings.clock == "manual", settings.speed
            self._last_answered = monotonic()
            self._sockets = sockets
            try:
                yield list(self._sockets.values())
            finally:
                for socket in self._sockets.values():
                    socket.drop_unconfirmed()
                self._sockets = {}


def _steps(timed_words: Sequence[tuple[int, str, bytes]], now: int) -> list[_Step]:
    """Words that reach one bus at one instant share a step."""
    steps: list[_Step] = []
    for (time, bus), group in groupby(timed_words, key=lambda each: each[:2]):
        steps.append((time - now, bus, unpack(b"".join(words for *_, words in group))))
        now = time
    return steps
