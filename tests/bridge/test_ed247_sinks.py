"""Transmitting as Airbus's ED-247 library expects: at its receiver's pace, and from the ECIC's socket."""

import asyncio
import json
import socket
import subprocess
import sys

import pytest

from tests.bridge.rig import B, bridging, next_datagram, udp_listener
from tests.support import ROOT, isolated
from xpdr.errors import InputError
from xpdr_bridge import Address
from xpdr_bridge.adapter import ReceiverCapacity
from xpdr_bridge.adapters import make_adapter
from xpdr_bridge.transmitter import ChannelPacer

ECIC = """<ED247ComponentInstanceConfiguration Name="Rig" StandardRevision="A"><Channels><Channel Name="Out">
<ComInterface><UDP_Sockets>{sockets}</UDP_Sockets></ComInterface>
<Stream><A429_Stream Name="ADIRU" SampleMaxNumber="{kept}" Direction="Out"/></Stream>
</Channel></Channels></ED247ComponentInstanceConfiguration>"""


@pytest.fixture
def ecic(tmp_path):
    def written(*sockets, kept=1):
        tags = "".join(f"<UDP_Socket {each}/>" for each in sockets)
        (tmp_path / "ecic.xml").write_text(ECIC.format(sockets=tags, kept=kept))
        return tmp_path / "ecic.xml"

    return written


def paced(capacity, dues):
    """When each word goes, and the warnings."""
    pacer, times, now = ChannelPacer(capacity), [], 0
    for due in dues:
        now = max(now, due)
        now += max(pacer.delay(due, now), 0)
        pacer.note_sent(now)
        times.append(now)
    return times, pacer.warnings


def test_a_burst_is_spread_over_the_receiver_s_periods():
    times, warnings = paced(ReceiverCapacity(3, 0.01, "too many"), [0] * 7)
    assert (times, warnings) == (pytest.approx([0, 0, 0, 0.01, 0.01, 0.01, 0.02]), {"too many"})


def test_words_that_fit_go_at_once_with_no_warning():
    dues = [0, 0, 0, 0.02, 0.02, 0.02]
    assert paced(ReceiverCapacity(3, 0.01, "too many"), dues) == (dues, set())


def test_more_than_the_receiver_can_ever_take_is_sent_with_a_warning_and_a_bounded_delay():
    dues = [n / 1000 for n in range(1000)]
    times, warnings = paced(ReceiverCapacity(1, 0.002), dues)
    assert max(time - due for time, due in zip(times, dues, strict=True)) == pytest.approx(0.2)
    assert warnings == {"a channel has more than its 500 words a second; its receiver may lose some"}


@pytest.mark.parametrize(("query", "least", "warnings"), [("", 0.004, 1), ("&period=100", 0.2, 0)])
async def test_the_generator_s_words_are_paced_by_sample_max_number(query, least, warnings, unit, ecic):
    for label in ("203", "205", "206", "210", "312"):
        unit.generate(label, 1, interval=1000)
    clock = asyncio.get_running_loop().time
    with udp_listener() as listener:
        sink = f"ed247://127.0.0.1:{listener.getsockname()[1]}?ecic={ecic(kept=2)}{query}"
        start = clock()
        async with bridging(unit, sinks=[sink]) as bridge:
            assert len({await next_datagram(listener) for _ in range(5)}) == 5
            assert clock() - start >= least
    assert bridge.text.count("stream ADIRU keeps between two reads (SampleMaxNumber 2)") == warnings


async def test_words_leave_from_the_source_of_the_socket_that_fits(unit, ecic):
    unit.generate("320", word=B, interval=1000)
    with udp_listener() as listener, socket.socket(type=socket.SOCK_DGRAM) as reserved:
        reserved.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        reserved.bind(("127.0.0.3", 0))
        port, source = listener.getsockname()[1], reserved.getsockname()
        file = ecic(
            'DstIP="127.0.0.1" DstPort="1" SrcIP="127.0.0.2" Direction="Out"',
            f'DstIP="127.0.0.1" DstPort="{port}" SrcIP="" MulticastInterfaceIP="" Direction="In"',
            f'DstIP="127.0.0.1" DstPort="{port}" SrcIP="127.0.0.3" SrcPort="{source[1]}" Direction="Out"',
        )
        for query, expected in (("", source), ("&src_ip=127.0.0.4", ("127.0.0.4", source[1]))):
            async with bridging(unit, sinks=[f"ed247://127.0.0.1:{port}?ecic={file}{query}"]):
                receiving = asyncio.get_running_loop().sock_recvfrom(listener, 100)
                assert (await asyncio.wait_for(receiving, 30))[1] == expected


MULTICAST = """
import asyncio, json, socket, sys
from xpdr_bridge import Address, Words
from xpdr_bridge.adapters import make_adapter

async def send(url):
    sink = make_adapter(Address.parse(url), transmits=True)
    try:
        await sink.open()
    except OSError as error:
        return str(error)
    await sink.transmit(Words(bytes(4), "0"))
    _, [(_, _, ttl)], _, sender = listener.recvmsg(100, 100)
    return [int.from_bytes(ttl, sys.byteorder), *sender]

listener = socket.socket(type=socket.SOCK_DGRAM)
listener.settimeout(30)
listener.bind(("239.1.2.3", 5000))
listener.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, bytes([239, 1, 2, 3, 127, 0, 0, 1]))
listener.setsockopt(socket.IPPROTO_IP, IP_RECVTTL := 12, 1)
print(json.dumps([asyncio.run(send(url)) for url in sys.argv[1:]]))
"""


def test_multicast_has_the_ecic_s_hops_and_its_source_comes_before_its_interface(ecic):
    """The namespace has only loopback, so the interface that the ECIC names is not there."""
    file = ecic(
        'DstIP="239.1.2.3" DstPort="5000" SrcIP="127.0.0.1" SrcPort="5001" '
        'MulticastInterfaceIP="192.0.2.1" MulticastTTL="7"'
    )
    urls = [f"ed247://239.1.2.3:5000?ecic={file}{query}" for query in ("", "&ttl=3", "&src_ip=192.0.2.1")]
    command = [*isolated(), sys.executable, "-c", MULTICAST, *urls]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=100)
    assert done.returncode == 0, done.stderr
    stated, overridden, refusal = json.loads(done.stdout)
    assert (stated, overridden) == ([7, "127.0.0.1", 5001], [3, "127.0.0.1", 5001])
    assert refusal.startswith("it cannot send from 192.0.2.1:5001")


@pytest.mark.parametrize(
    ("attribute", "cause"),
    [
        ('SrcIP="rig"', "SrcIP: 'rig' is not an IPv4 address"),
        ('SrcPort="70000"', "SrcPort: '70000' is not a whole number up to 65535"),
        ('MulticastTTL="256"', "MulticastTTL: '256' is not a whole number up to 255"),
    ],
)
def test_a_bad_socket_is_refused_for_a_sink_and_is_no_matter_to_a_source(attribute, cause, ecic):
    address = Address.parse(f"ed247://127.0.0.1:0?ecic={ecic(attribute)}")
    assert make_adapter(address).channels == {"0": "ADIRU"}
    with pytest.raises(InputError, match=cause):
        make_adapter(address, transmits=True)
