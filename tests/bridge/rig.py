"""What the bridge's tests share: known words, a bridge in this process, and stand-ins for devices."""

import asyncio
import io
import logging
import os
import re
import socket
import struct
import tty
from contextlib import asynccontextmanager, contextmanager, suppress
from contextvars import ContextVar, copy_context

from tests.support import eventually
from xpdr.formats.bus_map import BusEndpoint
from xpdr.formats.terminal import log
from xpdr.judges.bus_replay import BusLogSet
from xpdr.schemas.wiring.profile_format import built_in
from xpdr.validation import validate
from xpdr_bridge.bridge import Bridge
from xpdr_bridge.display import BridgeScreen
from xpdr_client import AsyncClient

# Label 203 at 35,000 ft, 320 at 90°, and 102 at 24,000 ft.
A, B, C = 0x6445C083, 0xE80000D0, 0x65DC0042
# Register 60 with heading 90° alone: the status bit, then 512 steps of 90/512.
HEADING_90 = "A0000000000000"
# Register 40 with 24,000 ft alone: the status bit, then 1,500 steps of 16 ft.
SELECTED_24000 = "AEE00000000000"
EMPTY = "00000000000000"

_OWN_SCREEN = ContextVar("the screen of the bridge that this task belongs to", default=None)


def little(*words):
    """The words as little-endian bytes."""
    return struct.pack(f"<{len(words)}I", *words)


def end(at, **options):
    """A source or a sink, with the options of a map file."""
    return validate(BusEndpoint, {"at": str(at), **options})


def _endpoints(given):
    return [each if isinstance(each, BusEndpoint) else end(each) for each in given]


class RunningBridge:
    def __init__(self, out, task):
        self.out, self.task = out, task

    @property
    def text(self):
        return self.out.getvalue()

    async def says(self, pattern):
        """Waits until its output matches."""

        def found():
            if (match := re.search(pattern, self.text)) is None and self.task.done():
                self.task.result()
                raise AssertionError(f"it ended without {pattern!r}:\n{self.text}")
            return match

        return await asyncio.to_thread(eventually, found)

    async def ports(self):
        """Those that its first line names."""
        line = await self.says(r"(?:forwarding|monitoring|transmitting) .*")
        return [int(port) for port in re.findall(r"(?<!http)://127\.0\.0\.1:(\d+)", line[0])]

    def count(self, name):
        """From the last line of counts."""
        return int(re.findall(rf"(?:\d |, |^){name} (\d+)", self.text, re.MULTILINE)[-1])


@contextmanager
def _screen_of_its_own(out):
    """A screen, and a context whose notes go to it. Several bridges may share this process and its logger."""
    screen, context = BridgeScreen(out), copy_context()
    context.run(_OWN_SCREEN.set, screen)
    screen.addFilter(lambda _: _OWN_SCREEN.get() is screen)
    log.setLevel(logging.INFO)
    log.addHandler(screen)
    try:
        yield screen, context
    finally:
        log.removeHandler(screen)


@asynccontextmanager
async def bridging(unit, *sources, sinks=(), **options):
    """Runs a bridge to the unit, in this process, for as long as the block does."""
    out = io.StringIO()
    async with AsyncClient(unit.client.url, token="") as client:
        with _screen_of_its_own(out) as (screen, context):
            target = client.transponder(unit.id)
            bridge = Bridge(_endpoints(sources), _endpoints(sinks), target, screen, **options)
            task = asyncio.create_task(bridge.run(), context=context)
            try:
                yield RunningBridge(out, task)
            finally:
                if task.cancel():
                    with suppress(asyncio.CancelledError):
                        await task


async def played(unit, *sources, **options):
    """Runs a bridge until its bus logs end."""
    async with bridging(unit, *sources, **options) as bridge:
        await bridge.task
    return bridge


def read(path, profile="arinc", **options):
    """A bus log's words as (seconds, bus, word), and the notes on it."""
    logs = BusLogSet([end(path, **options)], built_in(profile))
    words = [
        (time / 1e9, channel.bus.name, *struct.unpack("<I", word))
        for time, channel, word in logs.routed_words()
    ]
    return words, "\n".join(logs.notes)


def send_udp(port, *datagrams):
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for datagram in datagrams:
            sender.sendto(
                bytes.fromhex(datagram) if isinstance(datagram, str) else datagram, ("127.0.0.1", port)
            )


@contextmanager
def udp_listener():
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.setblocking(False)
        yield listener


async def next_datagram(listener):
    return await asyncio.wait_for(asyncio.get_running_loop().sock_recv(listener, 65536), 30)


@asynccontextmanager
async def tcp_device(port=0):
    """Its port, and a queue of the connections made to it."""
    peers, every = asyncio.Queue(), []

    def adopt(reader, writer):
        every.append(writer)
        peers.put_nowait((reader, writer))

    server = await asyncio.start_server(adopt, "127.0.0.1", port)
    try:
        yield server.sockets[0].getsockname()[1], peers
    finally:
        server.close()
        for writer in every:
            writer.close()


@contextmanager
def pty():
    """The device's end, and the path of the bridge's."""
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    with os.fdopen(ours, "r+b", buffering=0) as device, os.fdopen(theirs, "rb"):
        yield device, os.ttyname(theirs)


def chapter10_packet(channel, clock, body, kind=0x38, flags=0):
    """From the layout in IRIG 106, chapter 10. `clock` is in ticks of 0.1 µs."""
    width = (0, 1, 2, 4)[flags & 3]
    padded = body + bytes(-(len(body) + width) % 4)
    total = sum(int.from_bytes(padded[at : at + width], "little") for at in range(0, len(padded), width or 4))
    rest = bytes(12 if flags & 0x80 else 0) + padded + (total % 256**width).to_bytes(width, "little")
    header = struct.pack("<HHIIBBBB", 0xEB25, channel, 24 + len(rest), len(body), 6, 0, flags, kind)
    header += clock.to_bytes(6, "little")
    return header + struct.pack("<H", sum(struct.unpack("<11H", header)) & 0xFFFF) + rest


def arinc_packet(channel, clock, *records, flags=0):
    """Each record is a prefix, and a word with its label reversed."""
    body = little(len(records), *(half for record in records for half in record))
    return chapter10_packet(channel, clock, body, flags=flags)
