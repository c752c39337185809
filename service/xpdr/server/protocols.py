"""The only use of uvicorn's inner parts: its websocket protocol, mended for clients that flood it.

pyproject.toml bounds uvicorn to the versions that this is tested with. If a part is gone all the same, the
service uses uvicorn's own protocol, which is right but less fair.
"""

import asyncio
import logging

_READ_BYTES = 24 * 1024
_METHODS = ("handle_parser_exception", "handle_ping")

log = logging.getLogger("xpdr")


def websocket_protocol() -> type[asyncio.Protocol] | str:
    """What to give uvicorn as `ws`."""
    try:
        from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol

        for name in _METHODS:
            getattr(WebSocketsSansIOProtocol, name)
    except (ImportError, AttributeError):
        log.warning("this version of uvicorn is untested: a client that floods a websocket may delay others")
        return "auto"

    class Protocol(WebSocketsSansIOProtocol):
        def connection_made(self, transport: asyncio.BaseTransport) -> None:
            super().connection_made(transport)
            # Each read is parsed in one go. At asyncio's 256 KiB, a flood of tiny messages would hold up all.
            if hasattr(transport, "max_size"):
                transport.max_size = _READ_BYTES

        def handle_parser_exception(self) -> None:
            super().handle_parser_exception()
            # uvicorn notes this a turn later, and until then takes our next answer for a mistake of ours.
            self.disconnected = True

        def handle_ping(self) -> None:
            if self.writable.is_set():
                super().handle_ping()
            else:  # pongs for a client that does not read would pile up without end
                self.conn.data_to_send()

    return Protocol
