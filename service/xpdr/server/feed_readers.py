"""One connection of a feed, and what is still to be sent on it."""

import asyncio
import logging
import socket
from collections.abc import Callable
from typing import cast

from xpdr.schemas import limits

_SOCKET_BYTES = 64 * 1024
"""Left to itself the kernel takes megabytes, and hides how far behind a reader is."""
_RETRY = 0.02

log = logging.getLogger("xpdr")


class FeedReader(asyncio.Protocol):
    """What it sends is ignored.

    We write to its socket ourselves. Once that has been full, a transport tries again only in the event
    loop's next turn, and so in a long turn even the quickest reader would fall behind.
    """

    def __init__(
        self, on_open: Callable[["FeedReader"], None], on_close: Callable[["FeedReader"], None]
    ) -> None:
        self._on_open, self._on_close = on_open, on_close
        self._backlog = bytearray()
        self._retry: asyncio.TimerHandle | None = None
        self.lost = asyncio.Event()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._socket = socket.socket(fileno=transport.get_extra_info("socket").fileno())
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SOCKET_BYTES)
        self._on_open(self)

    def connection_lost(self, error: Exception | None) -> None:
        self._socket.detach()  # the transport closes it
        self._on_close(self)
        self.lost.set()

    def write(self, data: bytes) -> None:
        if self._transport.is_closing():
            return
        self._backlog += data
        try:
            while self._backlog:
                del self._backlog[: self._socket.send(self._backlog)]
        except BlockingIOError:
            if len(self._backlog) > limits.FEED_BYTES:
                log.warning("dropped a feed reader that had fallen %d KiB behind", limits.FEED_BYTES // 1024)
                self.drop()
            elif self._retry is None:
                self._retry = asyncio.get_running_loop().call_later(_RETRY, self._write_again)
        except OSError:
            self.drop()

    def drop(self) -> None:
        self._transport.abort()

    def _write_again(self) -> None:
        self._retry = None
        self.write(b"")


class Visitor(FeedReader):
    """A reader that came to one of our ports."""

    def eof_received(self) -> bool:
        """Tools such as netcat close their own half and go on reading."""
        return True
