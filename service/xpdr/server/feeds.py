"""Every transponder's replies and squitters over TCP, as a receiver would pass them on."""

import asyncio
import logging
import socket
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from xpdr.backoff import LONGEST_PAUSE, Backoff
from xpdr.server.feed_airspaces import AirspaceRelay
from xpdr.server.feed_readers import FeedReader, Visitor
from xpdr.server.feed_squitters import SquitterRelay
from xpdr.server.hosted import Hosted, HostedTransponder
from xpdr.server.hosted_airspace import HostedAirspace
from xpdr.server.service import Service
from xpdr.wire import feeds

FrameWriter = Callable[[bytes, int], bytes]
"""From a frame and its time."""

_MOST_READERS = 256
_FRAMES_IN_A_WRITE = 256
_CONNECT_TIME = 10

log = logging.getLogger("xpdr")


def beast(frame: bytes, time: int) -> bytes:
    return feeds.beast(frame, feeds.ticks_at(time))


def avr(frame: bytes, time: int) -> bytes:
    return feeds.avr(frame)


class Feeds:
    """With no reader, no squitter is worked out."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._readers: dict[FeedReader, FrameWriter] = {}
        self._unsent: list[tuple[bytes, int]] = []
        self._relays: dict[Hosted, SquitterRelay | AirspaceRelay] = {}
        self._servers: list[asyncio.Server] = []
        self._callers: list[asyncio.Task[None]] = []
        service.on_made = self._relay

    async def listen(self, listener: socket.socket, encoding: FrameWriter) -> None:
        visitor = partial(Visitor, partial(self._admit, encoding), self._remove)
        self._servers.append(await asyncio.get_running_loop().create_server(visitor, sock=listener))

    def call(self, host: str, port: int, encoding: FrameWriter) -> None:
        """Keeps a connection to a receiver that only listens."""
        self._callers.append(asyncio.create_task(self._keep_calling(host, port, encoding)))

    def close(self) -> None:
        for server in self._servers:
            server.close()
        for caller in self._callers:
            caller.cancel()
        self._flush()
        for reader in list(self._readers):
            reader.drop()

    def _admit(self, encoding: FrameWriter, visitor: FeedReader) -> None:
        if len(self._readers) < _MOST_READERS:
            self._add(encoding, visitor)
        else:
            log.warning("refused a feed reader: there are %d already", _MOST_READERS)
            visitor.drop()

    def _add(self, encoding: FrameWriter, reader: FeedReader) -> None:
        self._flush()  # a new reader must not start with a reply whose squitter it missed
        self._readers[reader] = encoding
        for relay in self._relays.values():
            relay.forget()
        for unit in self._service.transponders.values():
            if not self._service.airspace_of(unit.id):
                self._relay(unit)
        for sky in self._service.airspaces.values():
            if sky.has_started:
                self._relay(sky)

    def _remove(self, reader: FeedReader) -> None:
        self._readers.pop(reader, None)
        if not self._readers:
            for relay in list(self._relays.values()):
                relay.close()

    def _relay(self, hosted: HostedTransponder | HostedAirspace) -> None:
        if not self._readers or hosted in self._relays:
            return
        forget = partial(self._relays.pop, hosted)
        if isinstance(hosted, HostedAirspace):
            self._relays[hosted] = AirspaceRelay(hosted, self._send, forget)
        else:
            self._relays[hosted] = SquitterRelay(hosted, self._send, forget)

    def _send(self, frame: bytes, time: int) -> None:
        """Frames are encoded once for all readers, and go out in batches: at the latest in the next turn."""
        if not self._unsent:
            asyncio.get_running_loop().call_soon(self._flush)
        self._unsent.append((frame, time))
        if len(self._unsent) >= _FRAMES_IN_A_WRITE:
            self._flush()

    def _flush(self) -> None:
        frames, self._unsent = self._unsent, []
        encoded = {each: b"".join(each(*frame) for frame in frames) for each in set(self._readers.values())}
        for reader, encoding in self._readers.items():
            reader.write(encoded[encoding])

    async def _keep_calling(self, host: str, port: int, encoding: FrameWriter) -> None:
        loop, backoff = asyncio.get_running_loop(), Backoff()
        receiver = partial(FeedReader, partial(self._add, encoding), self._remove)
        while True:
            with suppress(OSError, UnicodeError):
                async with asyncio.timeout(_CONNECT_TIME):
                    _, reader = await loop.create_connection(receiver, host, port)
                # One that hangs up at once is no better than none: it gets no quick retry and no new line.
                with suppress(TimeoutError):
                    await asyncio.wait_for(reader.lost.wait(), LONGEST_PAUSE / 2)
                if not reader.lost.is_set():
                    log.info("feeding %s:%d", host, port)
                    backoff.reset()
                    await reader.lost.wait()
            if backoff.is_fresh:
                log.warning("no receiver at %s:%d; trying again until there is one", host, port)
            await asyncio.sleep(backoff.next_pause())
