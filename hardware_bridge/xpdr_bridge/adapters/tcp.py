"""`tcp://HOST:PORT`: a stream of raw words. It connects, or with `?listen=1` waits for peers."""

import asyncio
import socket
from collections.abc import Iterable
from contextlib import suppress

from xpdr.formats.address import Address
from xpdr.formats.bus_logs.source import Flaw
from xpdr_bridge.adapter import Adapter, Words
from xpdr_bridge.adapters.sockets import with_remedies

_CONNECT_SECONDS = 5
_MOST_PEERS = 64
_MOST_READS_WAITING = 16
_MOST_UNSENT_BYTES = 4096
# A device that loses power says nothing. These find that out in about five seconds.
_KEEP_ALIVE = {"TCP_KEEPIDLE": 2, "TCP_KEEPINTVL": 1, "TCP_KEEPCNT": 3, "TCP_USER_TIMEOUT": 5000}


class Tcp(Adapter):
    options = ("listen",)

    def __init__(self, address: Address, transmits: bool = False) -> None:
        super().__init__(address, transmits)
        self._host, self._port = address.host_and_port()
        self._listens = address.switch("listen")
        self._server: asyncio.Server | None = None
        self._peers: dict[asyncio.StreamWriter, asyncio.Task[None]] = {}

    async def open(self) -> None:
        # None marks the end of the one connection, when it does not listen.
        self._read: asyncio.Queue[Words | Flaw | None] = asyncio.Queue(_MOST_READS_WAITING)
        with with_remedies():
            if self._listens:
                self._server = await asyncio.start_server(self._adopt, self._host, self._port)
                self._port = self._server.sockets[0].getsockname()[1]
                self.name = self.address.with_port(self._port)
            else:
                async with asyncio.timeout(_CONNECT_SECONDS):
                    self._adopt(*await asyncio.open_connection(self._host, self._port))

    async def receive(self) -> Iterable[Words | Flaw]:
        if (read := await self._read.get()) is None:
            raise ConnectionError("the connection was closed")
        return [read]

    async def transmit(self, words: Words) -> None:
        if not self._listens and not self._peers:
            raise ConnectionError("the connection was closed")
        for peer in self._peers:
            if peer.transport.get_write_buffer_size() > _MOST_UNSENT_BYTES:
                peer.transport.abort()  # it has stopped reading, and would get the words late
            elif not peer.is_closing():
                peer.write(words.data)

    async def close(self) -> None:
        if self._server:
            self._server.close()
        for peer, reading in self._peers.items():
            reading.cancel()
            peer.close()
        self._peers.clear()

    def _adopt(self, reader: asyncio.StreamReader, peer: asyncio.StreamWriter) -> None:
        if len(self._peers) >= _MOST_PEERS:
            peer.close()
            return
        connection = peer.get_extra_info("socket")
        with suppress(OSError):
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for name in _KEEP_ALIVE.keys() & dir(socket):
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), _KEEP_ALIVE[name])
        self._peers[peer] = asyncio.create_task(self._follow(reader, peer))

    async def _follow(self, reader: asyncio.StreamReader, peer: asyncio.StreamWriter) -> None:
        """Each connection starts on a word, so each keeps its own unfinished one."""
        unread, offset = b"", 0
        with suppress(OSError):
            while chunk := await reader.read(65_536):
                unread += chunk
                whole = len(unread) // 4 * 4
                await self._pass_on(Words(unread[:whole]))
                unread, offset = unread[whole:], offset + whole
        peer.close()
        if unread:
            await self._pass_on(Flaw(f"byte {offset}", "the connection was closed in the middle of a word"))
        if not self._listens:
            await self._pass_on(None)
        del self._peers[peer]

    async def _pass_on(self, read: Words | Flaw | None) -> None:
        if not self.transmits:
            await self._read.put(read)
