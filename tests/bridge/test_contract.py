"""The one contract of all sources, each over a real socket, pty or file, through to an interrogation."""

import asyncio
import os
import tomllib
from collections.abc import Callable
from contextlib import asynccontextmanager
from typing import NamedTuple

import pytest

from tests.bridge.rig import (
    EMPTY,
    HEADING_90,
    A,
    B,
    arinc_packet,
    bridging,
    end,
    next_datagram,
    played,
    pty,
    send_udp,
    tcp_device,
    udp_listener,
)
from tests.support import ROOT, eventually
from xpdr.errors import InputError

EXAMPLE = ROOT / "examples" / "bridge" / "tinkerforge"


@asynccontextmanager
async def over_udp(start, pieces, folder):
    async with start("127.0.0.1:0") as bridge:
        send_udp(*await bridge.ports(), *pieces)
        yield bridge


@asynccontextmanager
async def over_tcp(start, pieces, folder):
    async with tcp_device() as (port, peers), start(f"127.0.0.1:{port}") as bridge:
        for piece in pieces:
            _, writer = await peers.get()
            await dribble(writer, piece)
        yield bridge


@asynccontextmanager
async def to_listener(start, pieces, folder):
    async with start("127.0.0.1:0") as bridge:
        for piece in pieces:
            _, writer = await asyncio.open_connection("127.0.0.1", *await bridge.ports())
            await dribble(writer, piece)
        yield bridge


async def dribble(writer, data):
    """A byte at a time, so that each word is split everywhere."""
    for byte in data:
        writer.write(bytes([byte]))
        await asyncio.sleep(0.001)
    writer.write_eof()


@asynccontextmanager
async def over_pty(start, pieces, folder):
    with pty() as (device, path):
        async with start(path) as bridge:
            await bridge.says("forwarding")
            device.write(b"".join(pieces))
            yield bridge


@asynccontextmanager
async def in_a_file(start, pieces, folder):
    (folder / "bus").write_bytes(b"".join(pieces))
    async with start(folder / "bus") as bridge:
        yield bridge


@asynccontextmanager
async def in_a_pipe(start, pieces, folder):
    os.mkfifo(folder / "bus")
    with (folder / "bus").open("r+b", buffering=0) as pipe:
        pipe.write(b"".join(pieces))
        async with start(folder / "bus") as bridge:
            yield bridge


class Case(NamedTuple):
    url: str
    medium: Callable
    good: bytes
    """Words A and B, as the device's maker or its own software puts them."""
    bad: bytes | None
    position: str = ""
    label_order: str = "reversed"


hexed = bytes.fromhex
RAW = hexed("83C04564 D00000E8")
APMP = "00000001 00000001 00000000 414C5441 00000000 00000000 00000000 00000030" + "00000000" * 4
APMP += "02050000 00000000 02FAF080 6445C0C1  02060000 00000000 02FB36D0 E800000B"
BRICKLET = "A5DF0200 13110000 21 00 00 E803 83C04564 0000  A5DF0200 13110000 21 00 01 E803 D00000E8 0000"
CASES = {
    "udp": Case("udp://{}", over_udp, RAW, b"abcde", "datagram 1", "natural"),
    "tcp": Case("tcp://{}", over_tcp, RAW, b"abc", "byte 0", "natural"),
    "tcp listening": Case("tcp://{}?listen=1", to_listener, RAW, b"abc", "byte 0", "natural"),
    "ed247": Case("ed247://{}", over_udp, hexed("6445C0C1 E800000B"), b"abcde", "datagram 1"),
    "alta": Case("alta://{}", over_udp, hexed(APMP), hexed(APMP)[:-4], "datagram 1"),
    "serial hex": Case(
        "serial://{}", over_pty, b"6445C083\r\n0xe80000d0\n", b"6445083\n", "byte 0", "natural"
    ),
    "serial simtec": Case(
        "serial://{}?framing=simtec",
        over_pty,
        hexed("06 C1C04564 00 0D  06 00000080 00 0D  06 0B0000E8 00 0D"),
        hexed("06 C1C064 00 0D"),
        "byte 0",
    ),
    "serial tester": Case(
        "serial://{}?framing=tester", over_pty, hexed("E070085620 8540000E40"), hexed("E0700820"), "byte 0"
    ),
    "log": Case("{}", in_a_file, b"0.0,6445C083\n0.1,E80000D0\n", b"0.0,6445C0XX\n", "line 1", "natural"),
    "pipe": Case("{}", in_a_pipe, b"6445C083\nE80000D0\n", b"6445C0XX\n", "line 1", "natural"),
    "chapter 10": Case(
        "{}", in_a_file, arinc_packet(7, 0, (0, 0x6445C0C1), (3600, 0xE800000B)), b"\x25\xeb stray", "byte 0"
    ),
    "added from outside": Case("bricklet://{}?uid=XYZ", over_tcp, hexed(BRICKLET), None, "", "natural"),
}


@pytest.fixture(autouse=True)
def the_example_is_installed(tmp_path, monkeypatch):
    project = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]
    record = tmp_path / "site" / "xpdr_bricklet-1.0.dist-info"
    record.mkdir(parents=True)
    (record / "METADATA").write_text(f"Name: {project['name']}\n")
    for group, entries in project["entry-points"].items():
        lines = [f"[{group}]", *(f"{name} = {target}" for name, target in entries.items())]
        (record / "entry_points.txt").write_text("\n".join(lines))
    monkeypatch.syspath_prepend(record.parent)
    monkeypatch.syspath_prepend(EXAMPLE)


@pytest.fixture(params=CASES)
def case(request):
    return CASES[request.param]


@pytest.fixture
def delivered(case, unit, tmp_path):
    def deliver(*pieces, **options):
        return case.medium(
            lambda place: bridging(unit, end(case.url.format(place), **options)), pieces, tmp_path
        )

    return deliver


async def test_known_bytes_give_the_right_reply_and_bad_ones_are_named(case, delivered, unit):
    async with delivered(*filter(None, [case.bad, case.good])) as bridge:
        await asyncio.to_thread(eventually, lambda: unit.extract("60").mb == HEADING_90)
    assert unit.interrogate(bds="60").altitude == 35_000
    assert (bridge.count("forwarded"), bridge.count("dropped")) == (2, 0)
    assert bridge.count("bad input") == bool(case.bad)
    assert not case.bad or f": {case.position}: " in bridge.text
    assert "try --" not in bridge.text


async def test_options_override_the_defaults_and_a_wrong_one_is_noticed(case, delivered, unit):
    wrong = "natural" if case.label_order == "reversed" else "reversed"
    async with delivered(case.good, label_order=wrong, bus="secondary") as bridge:
        unit.controls(source="secondary")
        # Mirrored, heading 320 is track 013.
        await asyncio.to_thread(eventually, lambda: unit.register("50").fields["true_track"].label == "013")
    assert unit.extract("60").mb == EMPTY
    assert f"try --label-order {case.label_order}: " in bridge.text


async def generated(unit, bridge):
    await bridge.says("transmitting")
    unit.generate("203", word=A, interval=1000)
    unit.generate("320", word=B, interval=1000)


@pytest.mark.parametrize(
    ("url", "datagrams"),
    [
        ("udp://{}", ["83C04564", "D00000E8"]),
        ("udp://{}?byte_order=big&label_order=reversed", ["6445C0C1", "E800000B"]),
        ("ed247://{}", ["6445C0C1", "E800000B"]),
        ("ed247://{}?multichannel=1&channel=2", ["00020004 6445C0C1", "00020004 E800000B"]),
        ("ed247://{}?header=1", [f"00000000 {0:016} 6445C0C1", f"00000001 {0:016} E800000B"]),
    ],
)
async def test_transmitting_datagrams(url, datagrams, unit):
    with udp_listener() as listener:
        async with bridging(unit, sinks=[url.format(f"127.0.0.1:{listener.getsockname()[1]}")]) as bridge:
            await generated(unit, bridge)
            assert [await next_datagram(listener) for _ in datagrams] == list(map(hexed, datagrams))


async def test_transmitting_over_tcp(unit):
    async with tcp_device() as (port, peers), bridging(unit, sinks=[f"tcp://127.0.0.1:{port}"]) as bridge:
        reader, _ = await peers.get()
        await generated(unit, bridge)
        assert await reader.readexactly(8) == RAW


@pytest.mark.parametrize(
    ("framing", "frames"), [("hex", b"6445C083\r\nE80000D0\r\n"), ("simtec", b"\x01BMAMFEEG\r\x01LAAAAAIO\r")]
)
async def test_transmitting_over_a_serial_port(framing, frames, unit):
    with pty() as (device, path):
        async with bridging(unit, sinks=[f"serial://{path}?framing={framing}"]) as bridge:
            await generated(unit, bridge)
            got = bytearray()
            await asyncio.to_thread(
                eventually, lambda: got.extend(device.read(100) or b"") or len(got) >= len(frames)
            )
    assert got == frames


@pytest.mark.parametrize(
    "sink", ["alta://127.0.0.1:1", "bricklet://127.0.0.1:1", "serial://x?framing=tester"]
)
async def test_an_adapter_that_cannot_transmit_says_so(sink, unit):
    with pytest.raises(InputError, match="only receives"):
        async with bridging(unit, sinks=[sink]):
            pass


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("?uid=XYZ", ": connection refused$"),
        ("", "give the Bricklet's UID"),
        ("?uid=X0Z", "give the Bricklet's UID"),
    ],
)
async def test_an_added_adapter_that_cannot_open_names_the_cause(query, cause, unit, port):
    with pytest.raises(InputError, match=f"^bricklet://127.0.0.1:{port}.*{cause}"):
        await played(unit, f"bricklet://127.0.0.1:{port}{query}")
