"""Sends the generator's words out through adapters.

The bridge follows what the generator is told, and keeps the intervals itself, so that the network's
jitter does not reach the bus.
"""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from typing import NoReturn

from xpdr.formats.buses.notes import Say
from xpdr.schemas import events, replies
from xpdr.wire.notation import parse_word
from xpdr_bridge.connections import Connection, all_up
from xpdr_bridge.sink import Sink
from xpdr_bridge.tasks import first_of
from xpdr_client import AsyncStream, AsyncTransponder

_HEARTBEAT = 1.0
_SHORTEST_INTERVAL = 0.001


class Transmitter(Connection):
    def __init__(self, unit: AsyncTransponder, sinks: Sequence[Sink], say: Say, wait: bool) -> None:
        super().__init__(f"the generator of {unit.id}", say, wait)
        self._unit = unit
        self._sinks = sinks
        self._speed = 1.0
        self._timers: dict[tuple[str, str], asyncio.TimerHandle] = {}

    async def run(self) -> NoReturn:
        await self.keep(self._connected, lambda both: first_of(self._follow(*both), self._beat(both[0])))

    @asynccontextmanager
    async def _connected(self) -> AsyncIterator[tuple[AsyncStream, AsyncIterator[events.Notice]]]:
        async with self._unit.events() as notices, self._unit.stream() as stream:
            profile, settings = await stream.wiring(), (await stream.get()).settings
            for sink in self._sinks:
                sink.follow(profile)
            self._speed = settings.speed if settings.clock == "real" else 1.0
            try:
                yield stream, notices
            finally:
                self._stop()  # the generator may change while the service cannot be reached

    async def _follow(self, stream: AsyncStream, notices: AsyncIterator[events.Notice]) -> None:
        await all_up(self._sinks)
        async for notice in notices:
            match notice:
                case events.GenerateEvent():
                    self._start(notice)
                case events.StopEvent():
                    self._stop(notice.bus, notice.label)
                case events.Hello() | events.Lost() | events.ResetEvent():
                    streams = await stream.streams()
                    self._stop()
                    for each in streams:
                        self._start(each)

    async def _beat(self, stream: AsyncStream) -> NoReturn:
        while True:
            await stream.sync()
            await asyncio.sleep(_HEARTBEAT)

    def _start(self, stream: replies.GeneratorStream) -> None:
        loop, word = asyncio.get_running_loop(), parse_word(stream.word)
        interval = max(stream.interval / self._speed, _SHORTEST_INTERVAL)

        def send(due: float) -> None:
            for sink in self._sinks:
                sink.put(stream.bus, word)
            # Each time counts from the first, so errors do not add up. Times that were missed are skipped.
            due += interval * (1 + max(loop.time() - due, 0) // interval)
            self._timers[stream.bus, stream.label] = loop.call_at(due, send, due)

        self._stop(stream.bus, stream.label)
        send(loop.time())

    def _stop(self, bus: str | None = None, label: str | None = None) -> None:
        for key in [key for key in self._timers if bus in (None, key[0]) and label in (None, key[1])]:
            self._timers.pop(key).cancel()
