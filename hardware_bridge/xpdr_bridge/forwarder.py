"""Forwards words to the transponder, over one websocket for each bus.

A word is sent at once, or is dropped and counted. It is never applied late, because the transponder would
take a late word for fresh data. Either side can stall, so there are two guards:

- Four times a second, a heartbeat gives the service a deadline one second ahead. A service that stalls past
  the deadline discards the words that waited for it. Its answer also confirms the words sent so far.
- A watchdog notices when the bridge itself has stalled. Words are then dropped until the backlog is gone.
"""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from itertools import groupby
from time import monotonic, time
from typing import NoReturn

from xpdr.formats.buses.routing import RoutedWords, SourceRouter
from xpdr.wire.arinc429 import unpack
from xpdr_bridge.connections import ReopeningConnection, first_to_end
from xpdr_client import AsyncStream, AsyncTransponder, ClientError, RefusedError

LONGEST_STALL = 1.0
"""Seconds. A word that may have waited for longer is dropped."""

_HEARTBEAT = 0.25
_SECONDS_TO_SETTLE = 1
_MOST_WAITING_BYTES = 256 * 1024
_TRANSPONDER_REPLACED = (404, 409)
"""The statuses of a transponder that has gone, or has come back with other buses or a real clock."""

_WATCHDOG_TICK = 0.05
_REFILL_TIME = 0.25
"""Seconds for a backlog further upstream to arrive, from a TCP sender or from a driver in a thread."""
_IDLE_TURNS = 10
"""More turns of the event loop than any adapter takes to hand over what waits in its socket."""

_PlayStep = tuple[int, str, tuple[int, ...]]
"""Nanoseconds by which to advance a manual clock, and then a bus and its words."""


class StallWatchdog:
    """Notices that the bridge has been suspended, and tells when it has read all that waited meanwhile.

    Words pile up in sockets, pipes and drivers during a stall, and they carry no time of arrival. So all
    words count as old until the adapters have nothing more to give.
    """

    def __init__(self) -> None:
        self.stall_seconds = 0.0
        self._last_ran = time()  # The monotonic clock stops while the machine sleeps, so it would not do.
        self._has_backlog = False
        self._refilled_at = 0.0
        self._reads = 0

    def has_backlog(self) -> bool:
        """Whether a word that is read now may have waited through a stall."""
        now = time()
        if now - self._last_ran > LONGEST_STALL:
            self.stall_seconds, self._has_backlog = now - self._last_ran, True
            self.expect_old_words()
        self._last_ran = now
        return self._has_backlog

    def note_read(self) -> None:
        self._reads += 1

    def expect_old_words(self) -> None:
        """Keeps a backlog from ending yet. A log that is catching up calls this."""
        self._refilled_at = monotonic() + _REFILL_TIME

    async def run(self) -> NoReturn:
        self._last_ran = time()
        while True:
            await asyncio.sleep(_WATCHDOG_TICK)
            if self.has_backlog() and await self._adapters_are_idle() and monotonic() > self._refilled_at:
                self._has_backlog = False

    async def _adapters_are_idle(self) -> bool:
        reads = self._reads
        for _ in range(_IDLE_TURNS):
            await asyncio.sleep(0)
        return self._reads == reads


@dataclass
class DeliveryCounts:
    forwarded: int = 0
    """Words that the service has confirmed."""
    dropped: int = 0


class _BusSocket:
    """One bus's websocket, which keeps count of the words that the service has yet to confirm."""

    def __init__(self, stream: AsyncStream, delivery: DeliveryCounts) -> None:
        self.last_answered = 0.0
        """When the latest heartbeat that has been answered was sent."""
        self._opened_at = monotonic()
        """Deadlines are seconds since the service opened the connection. This is that time on our clock."""
        self._stream = stream
        self._delivery = delivery
        self._waiting = bytearray()
        self._has_words = asyncio.Event()
        self._sent = self._confirmed = self._late = 0

    def put(self, words: bytes) -> None:
        if len(self._waiting) < _MOST_WAITING_BYTES:
            self._waiting += words
            self._has_words.set()
        else:
            self._delivery.dropped += len(words) // 4

    async def run(self) -> None:
        await first_to_end(self._keep_sending(), self._stream.closed())
        await self._stream.sync()  # This raises, with the reason why the stream was closed.

    async def heartbeat(self) -> None:
        """Moves the deadline on, and counts the words sent so far as forwarded, or as dropped if late."""
        await self._send_waiting()
        asked_at, sent = monotonic(), self._sent
        answer = await self._stream.deadline(asked_at - self._opened_at + LONGEST_STALL)
        self.last_answered = asked_at
        # The two clocks drift apart. The service read its own between our question and its answer.
        earliest, latest = asked_at - answer.now, monotonic() - answer.now
        self._opened_at = min(max(self._opened_at, earliest), latest)
        self._confirm_up_to(sent)
        newly_late, self._late = answer.late - self._late, answer.late
        self._delivery.forwarded -= newly_late
        self._delivery.dropped += newly_late

    async def play(self, steps: Sequence[_PlayStep]) -> None:
        await self._send_waiting()
        self._sent += sum(len(words) for _, _, words in steps)
        sent = self._sent
        await self._stream.play(steps)
        self._confirm_up_to(sent)

    def drop_unconfirmed(self) -> None:
        self._delivery.dropped += len(self._waiting) // 4 + self._sent - self._confirmed
        self._waiting.clear()
        self._confirmed = self._sent

    def _confirm_up_to(self, sent: int) -> None:
        if sent > self._confirmed:
            self._delivery.forwarded += sent - self._confirmed
            self._confirmed = sent

    async def _keep_sending(self) -> NoReturn:
        while True:
            await self._has_words.wait()
            self._has_words.clear()
            await self._send_waiting()

    async def _send_waiting(self) -> None:
        if words := bytes(self._waiting):
            self._waiting.clear()
            self._sent += len(words) // 4
            await self._stream.send(words)


class Forwarder(ReopeningConnection):
    def __init__(self, transponder: AsyncTransponder, routers: Sequence[SourceRouter], *, wait: bool) -> None:
        """The routers are given the transponder's profile on each connection, since it may be replaced."""
        super().__init__(f"transponder {transponder.id}", wait=wait)
        self.delivery = DeliveryCounts()
        self.watchdog = StallWatchdog()
        self.has_manual_clock = False
        self.clock_speed = 1.0
        self._transponder = transponder
        self._routers = routers
        self._sockets: dict[str, _BusSocket] = {}
        self._last_answered = 0.0
        """That of the socket that has gone longest without an answer."""

    async def run(self) -> None:
        await first_to_end(self.keep_open(self._opened, self._run_sockets), self.watchdog.run())

    def put(self, bus: str, words: bytes) -> None:
        if self._sockets:
            self._check_for_stall()
        if self.is_up and bus in self._sockets:
            self._sockets[bus].put(words)
        else:
            self.delivery.dropped += len(words) // 4

    async def play(self, routed: Sequence[RoutedWords], start: int, end: int) -> None:
        """Advances a manual clock from `start` to `end`, and gives each bus its words at their times."""
        while not self._sockets:
            await asyncio.sleep(_HEARTBEAT)
        # Steps name their own buses, so one socket takes them all, and keeps them in order.
        own_bus, socket = next(iter(self._sockets.items()))
        timed_words = [(time, channel.bus.name, words) for time, channel, words in routed]
        try:
            await socket.play(_play_steps([*timed_words, (end, own_bus, b"")], start))
        except ClientError as error:
            if isinstance(error, RefusedError) and error.status not in _TRANSPONDER_REPLACED:
                raise
            socket.drop_unconfirmed()
            # A heartbeat then notices the loss, so that the next call waits for a new connection.
            await asyncio.sleep(_HEARTBEAT)

    async def confirm(self) -> None:
        """Waits until each word that was put has been applied, or has been lost with its connection."""
        for socket in list(self._sockets.values()):
            try:
                await self._heartbeat(socket)
            except ClientError:
                socket.drop_unconfirmed()

    async def settle(self) -> None:
        """Makes the final counts exact: a word that is not confirmed within a second counts as dropped."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self.confirm(), _SECONDS_TO_SETTLE)
        for socket in self._sockets.values():
            socket.drop_unconfirmed()

    @asynccontextmanager
    async def _opened(self) -> AsyncIterator[list[_BusSocket]]:
        profile = await self._transponder.wiring()
        settings = (await self._transponder.get()).settings
        for router in self._routers:
            router.use_profile(profile)
        async with AsyncExitStack() as stack:
            sockets = {}
            for bus in sorted({bus for router in self._routers for bus in router.buses}):
                stream = await stack.enter_async_context(self._transponder.stream(bus))
                sockets[bus] = _BusSocket(stream, self.delivery)
            # No word goes before its socket has a deadline.
            await asyncio.gather(*(socket.heartbeat() for socket in sockets.values()))
            self.has_manual_clock, self.clock_speed = settings.clock == "manual", settings.speed
            self._last_answered = monotonic()
            self._sockets = sockets
            try:
                yield list(sockets.values())
            finally:
                for socket in sockets.values():
                    socket.drop_unconfirmed()
                self._sockets = {}

    async def _run_sockets(self, sockets: Sequence[_BusSocket]) -> None:
        # The heartbeats are staggered, so that those of many buses do not hold up the words together.
        stagger = _HEARTBEAT / len(sockets)
        heartbeats = (self._keep_beating(socket, place * stagger) for place, socket in enumerate(sockets))
        await first_to_end(*heartbeats, *(socket.run() for socket in sockets))

    async def _keep_beating(self, socket: _BusSocket, delay: float) -> NoReturn:
        await asyncio.sleep(delay)
        while True:
            await self._heartbeat(socket)
            if not self.is_up:
                self._check_for_stall()
            await asyncio.sleep(socket.last_answered + _HEARTBEAT - monotonic())

    async def _heartbeat(self, socket: _BusSocket) -> None:
        await socket.heartbeat()
        self._last_answered = min((each.last_answered for each in self._sockets.values()), default=0)

    def _check_for_stall(self) -> None:
        """A stall of either side is an outage, although the websockets stay open."""
        silence = monotonic() - self._last_answered
        if self.watchdog.has_backlog():
            seconds = self.watchdog.stall_seconds
            self._mark_down(f"the bridge stalled for {seconds:.1f} s; old words are dropped")
        elif silence > LONGEST_STALL:
            self._mark_down(f"the service has not answered for {LONGEST_STALL:g} s")
        elif not self.is_up and silence + _HEARTBEAT < LONGEST_STALL:
            self._mark_up()


def _play_steps(timed_words: Sequence[tuple[int, str, bytes]], start: int) -> list[_PlayStep]:
    """Words that reach one bus at one instant share a step."""
    steps: list[_PlayStep] = []
    previous = start
    for (instant, bus), group in groupby(timed_words, key=lambda each: each[:2]):
        steps.append((instant - previous, bus, unpack(b"".join(words for _, _, words in group))))
        previous = instant
    return steps
