"""The adapters `udp://` and `tcp://`, which carry raw words, and the base of all adapters that use UDP."""

import asyncio
import errno
import os
import socket
import struct
import sys
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from ipaddress import IPv4Address, ip_address
from typing import Any, ClassVar

from xpdr.causes import errno_of
from xpdr.errors import InputError
from xpdr.formats.address import ANY_IP, Address, ipv4
from xpdr.formats.bus_logs.source import Flaw
from xpdr.formats.terminal import log
from xpdr_bridge.adapter import Adapter, Words

_LARGEST_DATAGRAM = 65_536
_LARGEST_UNFRAGMENTED = 1440
_MOST_UNREAD_DATAGRAMS = 64
_RECEIVE_BUFFER = 4 * 1024 * 1024
_SO_MEMINFO, _MEMINFO = 55, struct.Struct("32xI")
"""Linux's nine counters of a socket. The last counts the datagrams that it dropped."""

_CONNECT_SECONDS = 5
_MOST_PEERS = 64
_MOST_READS_WAITING = 16
_MOST_UNSENT_BYTES = 4096
_KEEP_ALIVE = {"TCP_KEEPIDLE": 2, "TCP_KEEPINTVL": 1, "TCP_KEEPCNT": 3, "TCP_USER_TIMEOUT": 5000}
"""A device that loses power does not close its connection. These notice that in about five seconds."""

_REMEDIES = {
    errno.EADDRINUSE: "the port is already in use; stop what holds it, or choose another",
    errno.EADDRNOTAVAIL: "that is not an address of this machine; give one that is, or 0.0.0.0 for all",
    errno.ECONNREFUSED: "nothing listens there; start the device, or add ?listen=1 if it is to connect",
    errno.EACCES: "permission is denied; choose a port above 1023",
    errno.ENODEV: "no network interface has a route for multicast; name one with ?interface=ADDRESS",
}


@contextmanager
def _errors_with_remedies() -> Iterator[None]:
    """Makes a socket's error say what to do."""
    try:
        yield
    except (socket.gaierror, UnicodeError):
        raise OSError("no host has that name; check its spelling") from None
    except TimeoutError:
        raise OSError("it does not answer; check the address and the cable") from None
    except OSError as error:
        if remedy := _REMEDIES.get(errno_of(error) or 0):
            raise OSError(remedy) from None
        raise


class DatagramAdapter(Adapter):
    """Listens on a UDP port, or transmits to one. The host may be a multicast group."""

    options: ClassVar[tuple[str, ...]] = ("interface", "ttl", "src_ip", "src_port")

    def __init__(self, address: Address, transmits: bool = False) -> None:
        super().__init__(address, transmits)
        self._host, self._port = address.host_and_port()
        self._ttl = address.number("ttl", default=1, least=0, most=255)
        self._received = self._lost_before_reopening = 0
        self._is_listening = False
        self._unread: list[bytes] = []
        self._has_unread = asyncio.Event()
        self._peer: tuple[Any, ...] = ()
        self._src_ip = ipv4("src_ip", address.options.get("src_ip", ANY_IP))
        self._src_port = address.number("src_port", default=0, least=0, most=0xFFFF)
        self._interface = socket.inet_aton(ipv4("interface", address.options.get("interface", self._src_ip)))
        if not transmits and address.options.keys() & {"src_ip", "src_port"}:
            raise InputError("src_ip and src_port say where words are sent from, so they are for a sink only")

    @abstractmethod
    def decode(self, datagram: bytes, position: str) -> Iterable[Words | Flaw]:
        """`position` names the datagram, for a flaw."""

    async def open(self) -> None:
        self._loop = asyncio.get_running_loop()
        with _errors_with_remedies(), ExitStack() as on_failure:
            found = await self._loop.getaddrinfo(self._host, self._port, type=socket.SOCK_DGRAM)
            # A name with both kinds of address is taken as IPv4.
            family, kind, _, _, self._peer = min(found, key=lambda each: each[0] != socket.AF_INET)
            self._socket = on_failure.enter_context(socket.socket(family, kind))
            self._socket.setblocking(False)
            if self._src_ip != ANY_IP or self._src_port:
                self._bind_source()
            if (host := ip_address(self._peer[0])).is_multicast:
                if not isinstance(host, IPv4Address):
                    raise InputError("multicast is for IPv4 groups only")
                self._set_up_multicast(host)
            if not self.transmits:
                self._listen(host.is_multicast)
            on_failure.pop_all()

    def _set_up_multicast(self, group: IPv4Address) -> None:
        if self.transmits:
            self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, self._interface)
            self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, self._ttl)
        else:
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            self._socket.setsockopt(
                socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group.packed + self._interface
            )

    def _bind_source(self) -> None:
        # Several channels of one ECIC may send from the same port.
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            self._socket.bind(("" if self._src_ip == ANY_IP else self._src_ip, self._src_port))
        except OSError as error:
            raise OSError(
                f"it cannot send from {self._src_ip}:{self._src_port} ({error.strerror}); "
                "choose another place with ?src_ip=ADDRESS&src_port=PORT"
            ) from None

    def _listen(self, multicast: bool) -> None:
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER)
        # Binding to the group keeps out other groups on the same port, but Windows does not allow it.
        self._socket.bind(("", self._port) if multicast and os.name == "nt" else self._peer)
        self._port = self._socket.getsockname()[1]
        self.name = self.address.with_port(self._port)
        # The loop's `sock_recv` would register the socket anew for each datagram, which costs far more.
        self._loop.add_reader(self._socket, self._read)
        self._is_listening = True

    def _read(self) -> None:
        with suppress(BlockingIOError):
            while len(self._unread) < _MOST_UNREAD_DATAGRAMS:
                self._unread.append(self._socket.recv(_LARGEST_DATAGRAM))
        self._has_unread.set()

    async def receive(self) -> Iterable[Words | Flaw]:
        await self._has_unread.wait()
        self._has_unread.clear()
        found: list[Words | Flaw] = []
        for datagram in self._unread:
            self._received += 1
            found += self.decode(datagram, f"datagram {self._received}")
        self._unread.clear()
        return found

    async def send(self, datagram: bytes) -> None:
        await self._loop.sock_sendto(self._socket, datagram, self._peer)

    def lost_datagrams(self) -> int:
        lost = 0
        if sys.platform == "linux" and self._is_listening:
            with suppress(OSError, struct.error):
                [lost] = _MEMINFO.unpack(
                    self._socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, _MEMINFO.size)
                )
        return self._lost_before_reopening + lost

    async def close(self) -> None:
        self._lost_before_reopening, self._is_listening = self.lost_datagrams(), False
        self._loop.remove_reader(self._socket)
        self._socket.close()


class SequenceChecker:
    """Finds lost datagrams by the gaps in their senders' sequence numbers."""

    def __init__(self, bits: int) -> None:
        self._modulus = 1 << bits
        self._last: dict[int, int] = {}

    def check(self, number: int, position: str, sender: int = 0) -> list[Words | Flaw]:
        missed = (number - self._last.get(sender, number - 1) - 1) % self._modulus
        self._last[sender] = number
        # A step back, or to the first numbers, shows a sender that has restarted. Nothing was lost.
        if number > 1 and 0 < missed < self._modulus // 2:
            return [Flaw(position, f"its sequence number shows {missed} lost before it")]
        return []


class UdpAdapter(DatagramAdapter):
    """`udp://HOST:PORT`: datagrams of whole words."""

    def decode(self, datagram: bytes, position: str) -> Iterable[Words | Flaw]:
        if len(datagram) % 4:
            return [Flaw(position, f"{len(datagram)} bytes are not whole words of 4")]
        return [Words(datagram)]

    async def transmit(self, words: Words) -> None:
        for start in range(0, len(words.data), _LARGEST_UNFRAGMENTED):
            await self.send(words.data[start : start + _LARGEST_UNFRAGMENTED])


class TcpAdapter(Adapter):
    """`tcp://HOST:PORT`: a stream of words. It connects, or with `?listen=1` waits for its peers."""

    options = ("listen",)

    def __init__(self, address: Address, transmits: bool = False) -> None:
        super().__init__(address, transmits)
        self._host, self._port = address.host_and_port()
        self._listens = address.switch("listen")
        self._server: asyncio.Server | None = None
        self._peers: dict[asyncio.StreamWriter, asyncio.Task[None]] = {}

    async def open(self) -> None:
        # An adapter that connects has only one peer, and None in the queue says that it has gone.
        self._reads: asyncio.Queue[Words | Flaw | None] = asyncio.Queue(_MOST_READS_WAITING)
        with _errors_with_remedies():
            if self._listens:
                self._server = await asyncio.start_server(self._add_peer, self._host, self._port)
                self._port = self._server.sockets[0].getsockname()[1]
                self.name = self.address.with_port(self._port)
            else:
                async with asyncio.timeout(_CONNECT_SECONDS):
                    self._add_peer(*await asyncio.open_connection(self._host, self._port))

    async def receive(self) -> Iterable[Words | Flaw]:
        if (read := await self._reads.get()) is None:
            raise ConnectionError("the connection was closed")
        return [read]

    async def transmit(self, words: Words) -> None:
        if not self._listens and not self._peers:
            raise ConnectionError("the connection was closed")
        for peer in self._peers:
            if peer.transport.get_write_buffer_size() > _MOST_UNSENT_BYTES:
                log.warning("%s: a peer has stopped reading, and is dropped", self.name)
                peer.transport.abort()
            elif not peer.is_closing():
                peer.write(words.data)

    async def close(self) -> None:
        if self._server:
            self._server.close()
        for peer, reading in self._peers.items():
            reading.cancel()
            peer.close()
        self._peers.clear()

    def _add_peer(self, reader: asyncio.StreamReader, peer: asyncio.StreamWriter) -> None:
        if len(self._peers) >= _MOST_PEERS:
            log.warning("%s: a peer is refused, since there are %d already", self.name, _MOST_PEERS)
            peer.close()
            return
        connection = peer.get_extra_info("socket")
        with suppress(OSError):
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            for name in _KEEP_ALIVE.keys() & dir(socket):
                connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), _KEEP_ALIVE[name])
        self._peers[peer] = asyncio.create_task(self._read_peer(reader, peer))

    async def _read_peer(self, reader: asyncio.StreamReader, peer: asyncio.StreamWriter) -> None:
        """TCP may split a word anywhere, so each peer's unfinished word is kept for its next read."""
        unread, offset = b"", 0
        with suppress(OSError):
            while chunk := await reader.read(65_536):
                unread += chunk
                whole = len(unread) // 4 * 4
                await self._enqueue(Words(unread[:whole]))
                unread, offset = unread[whole:], offset + whole
        peer.close()
        if unread:
            await self._enqueue(Flaw(f"byte {offset}", "the connection was closed in the middle of a word"))
        if not self._listens:
            await self._enqueue(None)
        del self._peers[peer]

    async def _enqueue(self, read: Words | Flaw | None) -> None:
        if not self.transmits:  # A sink reads only to notice that its peer has gone.
            await self._reads.put(read)
