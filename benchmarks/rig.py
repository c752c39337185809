"""The service and the baseline as processes, and clients lean enough that the server is what is measured."""

import json
import os
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple, Self

from websockets.frames import Frame, Opcode

from xpdr.schemas.wiring.profile_format import built_in
from xpdr.server.process import UVICORN_SETTINGS

PORTS = [port for bus in built_in("arinc").buses.values() for port in bus.ports.values()]
VALUES = {0o234: 1013.2, 0o235: 29.92, 0o205: 0.8}
INTERROGATION = {"op": "interrogate", "id": 1, "bds": "60"}


class Running(NamedTuple):
    pid: int
    port: int

    def resident(self) -> float:
        """KiB of memory."""
        return int(Path(f"/proc/{self.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1024

    def cpu(self) -> float:
        """Seconds used so far."""
        return int(Path(f"/proc/{self.pid}/schedstat").read_text().split()[0]) / 1e9


@contextmanager
def _running(*arguments: str) -> Iterator[Running]:
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            yield Running(process.pid, int(process.stdout.readline().rpartition(":")[2]))
        finally:
            process.kill()


def service(*options: str) -> Any:
    return _running("-m", "xpdr", "serve", "--port", "0", *options)


def baseline() -> Any:
    return _running("-m", "benchmarks.baseline", json.dumps(UVICORN_SETTINGS))


class Http(HTTPConnection):
    def __init__(self, server: Running) -> None:
        super().__init__("127.0.0.1", server.port)

    def call(self, method: str, path: str, body: object = None) -> bytes:
        content = None if body is None else json.dumps(body).encode()
        self.request(method, path, content, {"Content-Type": "application/json"})
        response = self.getresponse()
        answer = response.read()
        assert response.status < 300, answer
        return answer


def framed(message: bytes | dict[str, Any]) -> bytes:
    if isinstance(message, bytes):
        return Frame(Opcode.BINARY, message).serialize(mask=True)
    return Frame(Opcode.TEXT, json.dumps(message).encode()).serialize(mask=True)


class Socket:
    """A websocket that sends frames made beforehand. With no id it is the baseline's."""

    def __init__(self, server: Running, id: str | None = None) -> None:
        self.socket = socket.create_connection(("127.0.0.1", server.port))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.send = self.socket.sendall
        self._reader = self.socket.makefile("rb")
        path = f"/v1/transponders/{id}/ws" if id else "/ws"
        self.send(
            f"GET {path} HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
            f"Sec-WebSocket-Key: {'A' * 22}==\r\nSec-WebSocket-Version: 13\r\n\r\n".encode()
        )
        assert b" 101 " in self._reader.readline()
        while self._reader.readline().strip():
            pass

    def receive(self) -> Any:
        length = self._reader.read(2)[1]
        if length > 125:
            length = int.from_bytes(self._reader.read(2 if length == 126 else 8))
        return json.loads(self._reader.read(length))

    def ask(self, **message: object) -> Any:
        self.send(framed(message))
        return self.receive()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._reader.close()
        self.socket.close()


_GENERATE_ALL = b"".join(
    framed(
        {
            "op": "generate",
            "bus": port.bus,
            "label": str(port.label),
            "value": VALUES.get(port.label.number, 5),
        }
    )
    for port in PORTS
)


def make_live(server: Running, http: Http, id: str, **settings: object) -> None:
    """A transponder with every label of every bus generated."""
    http.call("PUT", f"/v1/transponders/{id}", settings)
    with Socket(server, id) as stream:
        stream.send(_GENERATE_ALL)
        assert all("result" in stream.receive() for _ in PORTS)


def words(count: int) -> list[int]:
    """The primary bus's labels in turn."""
    each = [port.encode(VALUES.get(port.label.number, 5)) for port in PORTS if port.bus == "primary"]
    return [each[place % len(each)] for place in range(count)]


def durations(work: Any, times: int) -> list[float]:
    """In microseconds."""
    samples = []
    for _ in range(times):
        start = perf_counter()
        work()
        samples.append((perf_counter() - start) * 1e6)
    return samples
