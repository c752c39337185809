"""What is particular to each adapter. The ED-247 datagrams were captured from Airbus's library."""

import asyncio
import json
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from tests.bridge.rig import HEADING_90, A, B, C, bridging, end, little, pty, send_udp
from tests.support import ROOT, eventually, isolated
from xpdr.errors import InputError
from xpdr_bridge import Address, Flaw, Words
from xpdr_bridge.adapters import make_adapter

ECIC = Path(__file__).parent / "samples" / "ecic.xml"
MULTICHANNEL = "00020004 65DC0042 00010008 6445C0C1 E800000B"
EVERYTHING = (
    "00070000 6553F100 1DCD6500 0002000C 6553F100 0F7F4900 65DC0042 "
    "00010014 6553F100 0EE6B280 6445C0C1 00057E40 E800000B"
)
APMP = "00000001 {:08X} 00000000 414C5441 00000000 00000000 00000000 00000020" + "00000000" * 4
APMP += "{:08X} 00000000 02FAF080 6445C0C1"


def adapter(url):
    return make_adapter(Address.parse(url))


def decoded(adapter, datagram):
    found = adapter.decode(bytes.fromhex(datagram), "here")
    return [
        (each.channel, adapter.encoding.to_natural(each.data)) if isinstance(each, Words) else each
        for each in found
    ]


@pytest.mark.parametrize(
    ("query", "datagram", "streams"),
    [
        ("header=1", "00070001 00000000 00000000 6445C0C1 E800000B", {"": (A, B)}),
        ("timestamp=1", "6553F100 0EE6B280 6445C0C1 E800000B", {"": (A, B)}),
        ("multichannel=1", MULTICHANNEL, {"2": (C,), "1": (A, B)}),
        ("multichannel&header&timestamp&offsets", EVERYTHING, {"2": (C,), "1": (A, B)}),
        (f"ecic={ECIC}", EVERYTHING + "00030003 010203", {"2": (C,), "1": (A, B)}),
        (f"ecic={ECIC}&name=Compass", "6445C0C1", {"0": (A,)}),
    ],
)
def test_known_ed247_datagrams(query, datagram, streams):
    found = decoded(adapter(f"ed247://127.0.0.1:2589?{query}"), datagram)
    assert found == [(uid, little(*words)) for uid, words in streams.items()]


def test_an_ed247_datagram_cut_anywhere_gives_a_flaw_or_only_true_words():
    whole = EVERYTHING.replace(" ", "")
    between_streams = {24: [], 56: [("2", little(C))]}
    for size in range(0, len(whole), 2):
        found = decoded(adapter(f"ed247://127.0.0.1:2589?ecic={ECIC}"), whole[:size])
        if size in between_streams:
            assert found == between_streams[size]
        else:
            assert [type(each) for each in found] == [Flaw]


async def test_ed247_streams_go_to_their_own_buses_by_name_or_uid(unit):
    source = end(
        f"ed247://127.0.0.1:0?ecic={ECIC}&name=Avionics", channels={"1": "primary", "FMS": "primary-fms"}
    )
    async with bridging(unit, source) as bridge:
        send_udp(*await bridge.ports(), EVERYTHING)
        await asyncio.to_thread(
            eventually, lambda: unit.extract("60").mb == HEADING_90 and unit.extract("40").fms_altitude
        )
    assert (unit.extract("40").mcp_altitude, unit.extract("40").fms_altitude) == (None, 24_000)


async def test_what_ed247_transmits_has_the_layout_of_the_ecic():
    sink, sent = make_adapter(Address.parse(f"ed247://127.0.0.1:2589?ecic={ECIC}"), transmits=True), []

    async def send(datagram):
        sent.append(datagram.hex().upper())

    sink.send = send
    await sink.transmit(Words(bytes.fromhex("6445C0C1 E800000B"), "1"))
    [datagram] = sent
    assert [datagram[:8], datagram[24:32], datagram[48:]] == [
        "00070000",
        "00010014",
        "6445C0C100000000E800000B",
    ]


async def test_several_live_channels_are_refused_with_a_list_and_no_word_passes(unit):
    async with bridging(unit, "ed247://127.0.0.1:0?multichannel=1") as bridge:
        send_udp(*await bridge.ports(), MULTICHANNEL, "000A0004 65DC0042")
        with pytest.raises(InputError, match=r"--channel.*: 1, 2, 10$"):
            await bridge.task
    assert not [entry for entry in unit.journal().entries if entry.kind == "words"]


def test_alta_reports_marked_words_and_lost_datagrams():
    alta = adapter("alta://127.0.0.1:0")
    assert decoded(alta, APMP.format(1, 0x02050000)) == [("2", little(A))]
    assert decoded(alta, APMP.format(2, 0x83050000)) == [
        Flaw("here, word 1", "the adapter marks it as an error", "3")
    ]
    lost = Flaw("here", "its sequence number shows 2 lost before it")
    assert decoded(alta, APMP.format(5, 0x02050000)) == [lost, ("2", little(A))]


@pytest.mark.parametrize(
    ("framing", "frame", "word"),
    [
        ("hex", b"6445C083\n", "6445C083"),
        # Both of the bytes that are escaped: the word is 0D0600C1.
        ("simtec", bytes.fromhex("06 C1 00 00 01 C0 0D"), "0D060083"),
        ("tester", bytes.fromhex("E070085620"), "6445C083"),
    ],
)
async def test_a_serial_port_regains_step_whichever_byte_is_lost(framing, frame, word):
    with pty() as (device, path):
        serial = adapter(f"serial://{path}?framing={framing}")
        await serial.open()
        for lost in range(len(frame)):
            device.write(frame[:lost] + frame[lost + 1 :] + frame + frame)
            found = []
            while [type(each) for each in found][-1:] != [Words] or serial._port.in_waiting:
                found += await serial.receive()
            assert isinstance(found[0], Flaw)
            assert {serial.encoding.to_natural(each.data) for each in found if isinstance(each, Words)} == {
                little(int(word, 16))
            }
        await serial.close()


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("udp://127.0.0.1", "give a host and a port"),
        ("udp://127.0.0.1:70000", "up to 65535"),
        ("udp://127.0.0.1:0?lisen=1", "'lisen' is not an option"),
        ("udp://127.0.0.1:0?src_port=5000", "for a sink only"),
        ("udp://127.0.0.1:0?parity=odd", "parity: should be 'check', 'ignore' or 'flag'"),
        ("udp://127.0.0.1:0?bus=third", "use primary, secondary"),
        ("udp://127.0.0.1:{busy}", "already in use; stop what holds it"),
        ("tcp://127.0.0.1:{closed}", "nothing listens there; start the device"),
        ("can://0", "use udp, tcp, ed247, alta"),
        ("serial://{folder}/ttyUSB0", "no such device; plug it in"),
        ("serial://{folder}", r"it does not open as a port \(is a directory\)$"),
        ("serial://{folder}/ttyUSB0?baud=fast", "not a whole number"),
        ("ed247://127.0.0.1:0?ecic={ecic}", "with \\?name=: 'Avionics' or 'Compass'"),
        ("ed247://127.0.0.1:0?ecic={ecic}&name=Avionics", r"several channels.*: 1 \(ADIRU\), 2 \(FMS\)"),
        ("ed247://127.0.0.1:0?ecic={ecic}&name=Avionics&channel=3", "has no channel 3"),
        ("ed247://127.0.0.1:0?ecic={ecic}&header=1", "the ECIC states the layout"),
        (f"ed247://127.0.0.1:0?ecic={__file__}", "it is not XML"),
    ],
)
async def test_what_cannot_be_opened_says_what_to_do(url, cause, unit, tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as busy, socket.socket() as closed:
        busy.bind(("127.0.0.1", 0))
        closed.bind(("127.0.0.1", 0))
        source = url.format(
            busy=busy.getsockname()[1], closed=closed.getsockname()[1], folder=tmp_path, ecic=ECIC
        )
        with pytest.raises(InputError, match=cause):
            async with bridging(unit, source) as bridge:
                await bridge.task


async def test_without_pyserial_it_says_what_to_install(unit, monkeypatch):
    monkeypatch.setitem(sys.modules, "serial", None)
    with pytest.raises(InputError, match="pip install pyserial"):
        async with bridging(unit, "serial://COM3") as bridge:
            await bridge.task


MULTICAST = """
import asyncio, json
from xpdr_bridge import Address, Words
from xpdr_bridge.adapters import make_adapter

async def opened(group, transmits=False):
    url = f"ed247://239.1.2.{group}:5000?interface=127.0.0.1"
    adapter = make_adapter(Address.parse(url), transmits=transmits)
    await adapter.open()
    return adapter

async def main():
    receivers = [await opened(group) for group in (3, 3, 4)]
    for group in (3, 4):
        sink = await opened(group, transmits=True)
        await sink.transmit(Words(bytes([0, 0, 0, group])))
    print(json.dumps([[words.data[3] for words in await each.receive()] for each in receivers]))

asyncio.run(main())
"""


def test_multicast_reaches_the_members_of_its_group_only():
    command = [*isolated(), sys.executable, "-c", MULTICAST]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=100)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == [[3], [3], [4]]
