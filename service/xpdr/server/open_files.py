"""The system's limit on open files. Each connection is one."""

import logging
import socket
import sys
from contextlib import suppress
from typing import Any

_MOST_ON_MACOS = 10_240
"""macOS states no hard limit, and yet may refuse more than this."""
_SPARE = 32
"""Files that connections leave free, for late imports, pages and the console's runs of the procedures."""

log = logging.getLogger("xpdr")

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
            connection.recv(65536)  # closing with a request unread would reset the connection
        raise ConnectionAbortedError
