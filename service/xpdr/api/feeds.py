"""Every transponder's replies over TCP, as a receiver would pass them on."""

import asyncio
import logging
import socket
from collections.abc import Callable
from contextlib import suppress
from random import uniform
from time import monotonic
from typing import cast
from weakref import WeakSet

from xpdr.api.service import Service
from xpdr.api.unit import Unit
from xpdr.schemas import limits
from xpdr.wire import feeds

Encoding = Callable[[bytes, int], bytes]
"""From a frame and its time."""

_SQUITTERS_IN_A_SLICE = 50
_RETRY = (0.1, 2.0)

log = logging.getLogger("xpdr")


def beast(frame: bytes, time: int) -> bytes:
    return feeds.beast(frame, feeds.ticks_at(time))


def avr(frame: bytes, time: int) -> bytes:
    return feeds.avr(frame)


class Feeds:
    """Squitters go by real time, whatever the clock: it is the receiver's memory that they refresh."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._readers: dict[asyncio.Transport, Encoding] = {}
        self._squittered: WeakSet[Unit] = WeakSet()
        self._squittering: asyncio.Task[None] | None = None
        self._servers: list[asyncio.Server] = []
        self._callers: list[asyncio.Task[None]] = []
        service.on_reply = self._pass_on

    async def listen(self, listener: socket.socket, encoding: Encoding) -> None:
        loop = asyncio.get_running_loop()
        self._servers.append(await loop.create_server(lambda: _Reader(self, encoding), sock=listener))

    def call(self, host: str, port: int, encoding: Encoding) -> None:
        """Keeps a connection to a receiver that only listens."""
        self._callers.append(asyncio.create_task(self._keep_calling(host, port, encoding)))

    def close(self) -> None:
        for server in self._servers:
            server.close()
        for caller in self._callers:
            caller.cancel()
        for transport in list(self._readers):
            transport.abort()

    def add(self, transport: asyncio.Transport, encoding: Encoding) -> None:
        self._readers[transport] = encoding
        self._squittered.clear()
        self._squittering = self._squittering or asyncio.create_task(self._squitter_all())

    def remove(self, transport: asyncio.Transport) -> None:
        self._readers.pop(transport, None)
        if not self._readers and self._squittering:
            self._squittering.cancel()
            self._squittering = None

    def _pass_on(self, unit: Unit, reply: bytes) -> None:
        if self._readers:
            if unit not in self._squittered:  # a receiver drops replies from an address it has not heard
                self._squitter(unit)
            self._write(reply, unit.bench.now)

    def _squitter(self, unit: Unit) -> None:
        self._squittered.add(unit)
        self._write(unit.bench.transponder.squitter(unit.bench.now), unit.bench.now)

    def _write(self, frame: bytes, time: int) -> None:
        for transport, encoding in list(self._readers.items()):
            if transport.get_write_buffer_size() > limits.FEED_BYTES:
                log.warning("dropped a feed reader that had fallen 1 MiB behind")
                transport.abort()
            if transport.is_closing():
                del self._readers[transport]
            else:
                transport.write(encoding(frame, time))

    async def _squitter_all(self) -> None:
        while True:
            next_round = monotonic() + uniform(0.8, 1.2)
            for done, unit in enumerate(list(self._service.units.values()), 1):
                if not unit.closed:
                    unit.catch_up()
                    self._squitter(unit)
                if done % _SQUITTERS_IN_A_SLICE == 0:
                    await asyncio.sleep(0)
            await asyncio.sleep(next_round - monotonic())

    async def _keep_calling(self, host: str, port: int, encoding: Encoding) -> None:
        loop, pause, said = asyncio.get_running_loop(), _RETRY[0], False
        while True:
            with suppress(OSError, UnicodeError):
                _, reader = await loop.create_connection(lambda: _Reader(self, encoding), host, port)
                log.info("feeding %s:%d", host, port)
                pause, said = _RETRY[0], False
                await reader.lost.wait()
            if not said:
                log.warning("no receiver at %s:%d; trying again until there is one", host, port)
                said = True
            await asyncio.sleep(pause)
            pause = min(2 * pause, _RETRY[1])


class _Reader(asyncio.Protocol):
    """What a reader sends is ignored."""

    def __init__(self, owner: Feeds, encoding: Encoding) -> None:
        self._owner, self._encoding = owner, encoding
        self.lost = asyncio.Event()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._owner.add(self._transport, self._encoding)

    def connection_lost(self, error: Exception | None) -> None:
        self._owner.remove(self._transport)
        self.lost.set()
