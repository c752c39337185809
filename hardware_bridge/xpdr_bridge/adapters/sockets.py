"""What the adapters that use sockets share."""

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

from xpdr.errors import InputError
from xpdr.formats.address import ANY_IP, Address, ipv4
from xpdr.formats.bus_logs.source import Flaw
from xpdr_bridge.adapter import Adapter, Words

_LARGEST_DATAGRAM = 65_536
_MOST_UNREAD = 64
_RECEIVE_BUFFER = 4 * 1024 * 1024
_SO_MEMINFO, _MEMINFO = 55, struct.Struct("32xI")
"""Linux's counters of a socket. The ninth is of datagrams that it dropped."""
_REMEDIES = {
    errno.EADDRINUSE: "the port is already in use; stop what holds it, or choose another",
    errno.EADDRNOTAVAIL: "that is not an address of this machine; give one that is, or 0.0.0.0 for all",
    errno.ECONNREFUSED: "nothing listens there; start the device, or add ?listen=1 if it is to connect",
    errno.EACCES: "permission is denied; choose a port above 1023",
    errno.ENODEV: "no network interface has a route for multicast; name one with ?interface=ADDRESS",
}


@contextmanager
def with_remedies() -> Iterator[None]:
    """Makes a socket's error say what to do."""
    try:
        yield
    except (socket.gaierror, UnicodeError):
        raise OSError("no host has that name; check its spelling") from None
    except TimeoutError:
        raise OSError("it does not answer; check the address and the cable") from None
    except OSError as error:
        raise OSError(
            _REMEDIES.get(error.errno, os.strerror(error.errno)) if error.errno else error
        ) from None


class Datagrams(Adapter):
    """Listens on a UDP port, or transmits to it. A multicast address is joined."""

    options: ClassVar[tuple[str, ...]] = ("interface", "ttl", "src_ip", "src_port")

    def __init__(self, address: Address, transmits: bool = False) -> None:
        super().__init__(address, transmits)
        self._host, self._port = address.host_and_port()
        self._ttl = address.number("ttl", 1, 0, 255)
        self._count = self._lost_earlier = 0
        self._is_listening = False
        self._unread: list[bytes] = []
        self._has_unread = asyncio.Event()
        self._peer: tuple[Any, ...] = ()
        self._src_ip = ipv4("src_ip", address.options.get("src_ip", ANY_IP))
        self._src_port = address.number("src_port", 0, 0, 0xFFFF)
        self._interface = socket.inet_aton(ipv4("interface", address.options.get("interface", self._src_ip)))
        if not transmits and address.options.keys() & {"src_ip", "src_port"}:
            raise InputError("src_ip and src_port say where words are sent from, so they are for a sink only")

    @abstractmethod
    def decode(self, datagram: bytes, position: str) -> Iterable[Words | Flaw]: ...

    async def open(self) -> None:
        self._loop = asyncio.get_running_loop()
        with with_remedies(), ExitStack() as unless_opened:
            found = await self._loop.getaddrinfo(self._host, self._port, type=socket.SOCK_DGRAM)
            family, kind, _, _, self._peer = min(found, key=lambda each: each[0] != socket.AF_INET)
            self._socket = unless_opened.enter_context(socket.socket(family, kind))
            self._socket.setblocking(False)
            if self._src_ip != ANY_IP or self._src_port:
                self._bind_source()
            if (host := ip_address(self._peer[0])).is_multicast:
                if not isinstance(host, IPv4Address):
                    raise InputError("multicast is for IPv4 groups only")
                self._join(host)
            if not self.transmits:
                self._listen(host.is_multicast)
            unless_opened.pop_all()

    def _join(self, group: IPv4Address) -> None:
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
        # A standing reader costs far less than one that is set up for each datagram.
        self._loop.add_reader(self._socket, self._read)
        self._is_listening = True

    def _read(self) -> None:
        with suppress(BlockingIOError):
            while len(self._unread) < _MOST_UNREAD:
                self._unread.append(self._socket.recv(_LARGEST_DATAGRAM))
        self._has_unread.set()

    async def receive(self) -> Iterable[Words | Flaw]:
        await self._has_unread.wait()
        self._has_unread.clear()
        found: list[Words | Flaw] = []
        for datagram in self._unread:
            self._count += 1
            found += self.decode(datagram, f"datagram {self._count}")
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
        return self._lost_earlier + lost

    async def close(self) -> None:
        self._lost_earlier, self._is_listening = self.lost_datagrams(), False
        self._loop.remove_reader(self._socket)
        self._socket.close()


class Sequences:
    """Finds lost datagrams by the numbers that senders give them."""

    def __init__(self, bits: int) -> None:
        self._modulus = 1 << bits
        self._last: dict[int, int] = {}

    def check(self, number: int, position: str, sender: int = 0) -> list[Words | Flaw]:
        missed = (number - self._last.get(sender, number - 1) - 1) % self._modulus
        self._last[sender] = number
        # A step back, or to the start, is a sender that began again.
        if number > 1 and 0 < missed < self._modulus // 2:
            return [Flaw(position, f"its sequence number shows {missed} lost before it")]
        return []
