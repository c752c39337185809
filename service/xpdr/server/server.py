"""Runs the application on uvicorn, with the settings that a test target needs."""

import asyncio
import errno
import logging
import os
import socket
from collections.abc import Awaitable, Callable
from types import FrameType
from typing import Any

import uvicorn
from starlette.types import ASGIApp

from xpdr.errors import InputError, quoted
from xpdr.schemas import limits
from xpdr.server.heap import keep_collections_short
from xpdr.server.open_files import ListeningSocket
from xpdr.server.protocols import websocket_protocol

UVICORN_SETTINGS: dict[str, Any] = {
    "ws": "websockets-sansio",
    "ws_per_message_deflate": False,
    # A client that only sends never reads a ping, so none is sent. TCP keep-alive finds dead peers.
    "ws_ping_interval": None,
    "ws_ping_timeout": None,
    # Above our own limit, so that a message a little too large gets an answer and not a closed connection.
    "ws_max_size": 4 * limits.MESSAGE_BYTES,
    "timeout_keep_alive": 120,
    "lifespan": "off",
    "log_config": None,
    "log_level": "error",
    "access_log": False,
    "proxy_headers": False,
    "server_header": False,
}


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


class Server(uvicorn.Server):
    """Stops at once, whoever is connected, and then exits with 0."""

    def __init__(
        self,
        app: ASGIApp,
        on_start: Callable[[], Awaitable[None]],
        on_stop: Callable[[], None],
        **settings: Any,
    ) -> None:
        settings = {**UVICORN_SETTINGS, "ws": websocket_protocol(), **settings}
        super().__init__(uvicorn.Config(app, **settings))
        self._on_start, self._on_stop = on_start, on_stop

    def connections(self) -> int:
        return len(self.server_state.connections)

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        await self._on_start()
        keep_collections_short(self.server_state.connections)

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self.should_exit = True

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        for server in self.servers:
            server.close()
        # Requests that are cut short are no fault of the application.
        logging.getLogger("uvicorn.error").disabled = True
        self._on_stop()
        if self.server_state.tasks:
            await asyncio.wait(self.server_state.tasks, timeout=0.1)
        for connection in list(self.server_state.connections):
            connection.transport.abort()
        await asyncio.sleep(0)
