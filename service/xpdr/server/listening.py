"""The service's listening sockets, and the system's limit on open files. Each connection is one."""

import errno
import logging
import os
import socket
import sys
from contextlib import suppress
from typing import Any

from xpdr.errors import InputError, quoted

log = logging.getLogger("xpdr")

_MOST_ON_MACOS = 10_240
"""macOS states no hard limit, and yet may refuse more than this."""
_SPARE = 32
"""Files that connections leave free, for late imports, pages and the console's runs of the procedures."""

if sys.platform == "win32":

    def file_limit() -> int:
        return sys.maxsize

    def raise_file_limit() -> None:
        """Windows has none for sockets."""

else:
    import resource

    def file_limit() -> int:
        soft, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
        return sys.maxsize if soft == resource.RLIM_INFINITY else soft

    def raise_file_limit() -> None:
        """The usual soft limit is 1,024, and 256 on macOS."""
        _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        for wanted in (hard, _MOST_ON_MACOS):
            with suppress(ValueError, OSError):
                if wanted > file_limit():
                    resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
                    return


class ListeningSocket(socket.socket):
    """Refuses connections just short of the limit. At the limit, asyncio logs a traceback for each try."""

    refusal = b""
    """What a refused client is sent."""
    _warned = False

    def accept(self) -> tuple[socket.socket, Any]:
        connection, address = super().accept()
        # A new file gets the lowest free number, so this is how many are open.
        if connection.fileno() < (limit := file_limit()) - _SPARE:
            return connection, address
        if not self._warned:
            self._warned = True
            log.warning(
                "refusing connections: the limit of %d open files is reached; raise `ulimit -n`", limit
            )
        with connection, suppress(OSError):
            connection.setblocking(False)
            connection.send(self.refusal)
            connection.recv(65536)  # Closing with a request unread would reset the connection.
        raise ConnectionAbortedError


def listen(host: str, port: int) -> ListeningSocket:
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, proto=socket.IPPROTO_TCP)
    except (OSError, UnicodeError):
        raise InputError(f"cannot listen on {quoted(host)}: no address has that name") from None
    # asyncio turns Nagle's algorithm off only on a socket that names TCP as its protocol.
    family, kind, protocol, _, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    listener = ListeningSocket(family, kind, protocol)
    try:
        if os.name == "posix":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        listener.bind(address)
        listener.listen(2048)
    except OSError as error:
        listener.close()
        busy = error.errno == errno.EADDRINUSE
        cause = "the port is already in use; choose another, or 0 for a free one" if busy else error.strerror
        raise InputError(f"cannot listen on {host}:{port}: {cause}") from None
    return listener


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
