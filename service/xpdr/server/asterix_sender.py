"""Sends every radar's ASTERIX by UDP, one block in each datagram."""

import logging
import socket

from xpdr.errors import InputError, quoted

log = logging.getLogger("xpdr")


class AsterixSender:
    def __init__(self, receivers: list[tuple[str, int]]) -> None:
        self._routes = [self._route(host, port) for host, port in receivers]
        self._has_failed = False

    def send(self, time: int, radar: str, block: bytes) -> None:
        for sender, address in self._routes:
            try:
                sender.sendto(block, address)
            except OSError as error:
                if not self._has_failed:
                    log.warning("ASTERIX for %s:%d is being lost: %s", *address[:2], error.strerror)
                self._has_failed = True

    def close(self) -> None:
        for sender, _ in self._routes:
            sender.close()

    @staticmethod
    def _route(host: str, port: int) -> tuple[socket.socket, tuple[str, int]]:
        try:
            found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
        except (OSError, UnicodeError):
            raise InputError(f"cannot send to {quoted(host)}: no address has that name") from None
        family, kind, protocol, _, address = min(found, key=lambda each: each[0] != socket.AF_INET)
        sender = socket.socket(family, kind, protocol)
        sender.setblocking(False)
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        return sender, address  # type: ignore[return-value]
