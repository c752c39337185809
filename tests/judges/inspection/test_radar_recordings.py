"""ASTERIX as it is really recorded: in any capture or wrapper, and among records of no aircraft."""

import gzip
import struct
import subprocess
from pathlib import Path
from random import Random

import pytest

from fuzz.packets import ETHERNET, capture, final, fragments, gps, ipv4, ipv6, oradis, pcapng, udp
from tests.judges.inspection.test_frame_logs import BEAST, MIDNIGHT, plot, read
from tests.support import program, real
from xpdr.errors import InputError
from xpdr.wire.asterix import CAT048

SAMPLES = Path(__file__).parent / "samples"
TIMES = list(range(1000, 1080, 4))
BLOCKS = [plot(time, altitude=34_000, squawk=0o2312) for time in TIMES]
PLAIN, SIZE = b"".join(BLOCKS), len(BLOCKS[0])
OTHER_CATEGORY = b"\x3e\x00\xcb" + bytes(range(200))
VLAN = b"\x00\x05\x08\x00"


def times(data):
    """Those of the plots of a recording that has no damage."""
    heard, remarks = read(data)
    assert (remarks.damage, remarks.lost_bytes, remarks.cut_off) == ([], 0, False)
    return [each.time for each in heard]


def records_by_tshark(path):
    command = [program("tshark"), "-r", path, "-T", "fields", "-e", "asterix.048_220_VALUE"]
    return len(
        subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL).replace(",", " ").split()
    )


# Captures


@pytest.mark.parametrize(("name", "count"), [("fragments.pcap", 700), ("cooked-vlan.pcap", 40)])
def test_a_capture_has_the_records_that_tshark_finds(name, count):
    assert len(times((SAMPLES / name).read_bytes())) == records_by_tshark(SAMPLES / name) == count


LINKS = {
    "a VLAN": (1, bytes(12) + b"\x81\x00" + VLAN),
    "QinQ": (1, bytes(12) + b"\x88\xa8\x00\x07\x81\x00" + VLAN),
    "cooked": (113, bytes(14) + b"\x08\x00"),
    "cooked, QinQ": (113, bytes(14) + b"\x91\x00\x00\x07\x81\x00" + VLAN),
    "cooked v2": (276, b"\x08\x00" + bytes(18)),
    "cooked v2, a VLAN": (276, b"\x81\x00" + bytes(18) + VLAN),
    "a loopback": (0, b"\0\0\0\2"),
    "Cisco HDLC": (104, b"\x0f\x00\x08\x00"),
}


@pytest.mark.parametrize("name", LINKS)
def test_each_link_is_read_and_its_checksum_left_out(name):
    link, head = LINKS[name]
    assert times(capture([head + ipv4(udp(block)) + b"\xfc" * 6 for block in BLOCKS], link)) == TIMES


def test_blocks_may_come_over_llc():
    packets = [
        bytes(12) + (3 + SIZE).to_bytes(2) + b"\x80\x80\x03" + block + b"\xff" * 20 for block in BLOCKS
    ]
    assert times(capture(packets, link=1)) == TIMES


@pytest.mark.parametrize(
    "wrap",
    [oradis, lambda block: block + bytes(40), lambda block: block + b"0 stamp.", OTHER_CATEGORY.__add__],
)
def test_what_surrounds_the_blocks_of_a_datagram_is_no_damage(wrap):
    assert times(capture(ipv4(udp(wrap(block))) for block in BLOCKS)) == TIMES


def test_the_start_of_a_block_at_the_end_of_a_datagram_is_damage():
    heard, remarks = read(capture([ipv4(udp(PLAIN[: SIZE + 8]))]))
    assert (len(heard), remarks.unreadable, remarks.cut_off) == (1, 1, False)


def test_snmp_is_not_taken_for_a_damaged_block():
    snmp = udp(b"\x30\x26\x02\x01\x01\x04\x06public" + bytes(27), port=161)
    assert times(capture([ipv4(snmp), ipv4(udp(PLAIN)), ipv4(snmp)])) == TIMES


def two_datagrams(version, numbers=(1, 2)):
    halves = PLAIN[: 10 * SIZE], PLAIN[10 * SIZE :]
    return [fragments(udp(half), number, 48, version) for half, number in zip(halves, numbers, strict=True)]


@pytest.mark.parametrize("version", [4, 6])
def test_fragments_may_come_in_any_order_and_twice(version, tmp_path):
    first, second = two_datagrams(version)
    (path := tmp_path / "fragments.pcap").write_bytes(capture(first[::-1] + second))
    assert len(times(path.read_bytes())) == records_by_tshark(path) == 20
    for seed in range(20):
        packets = Random(seed).sample(2 * (first + second), 4 * len(first))
        assert sorted(times(capture(packets))) == TIMES


def test_an_identification_may_be_used_again():
    first, second = two_datagrams(4, numbers=(0, 0))
    assert times(capture(first + second)) == TIMES


@pytest.mark.parametrize("version", [4, 6])
@pytest.mark.parametrize("lost", [0, 1, -1])
def test_a_missing_fragment_costs_only_its_datagram(version, lost):
    first, second = two_datagrams(version)
    del first[lost]
    heard, remarks = read(capture(first + second))
    assert [each.time for each in heard] == TIMES[10:] and not remarks.cut_off
    assert remarks.unreadable == 1 and "fragments of the datagram are missing" in remarks.damage[0]
    assert remarks.lost_bytes / remarks.bytes == pytest.approx(0.5, abs=0.02)


def test_fragments_are_not_held_for_ever():
    split = [fragments(udp(PLAIN), number, 200) for number in range(1000)]
    heard, remarks = read(capture([*(first for first, _ in split), split[0][1]]))
    assert (heard, remarks.unreadable) == ([], 1001)


@pytest.mark.parametrize("ip", [ipv4, ipv6])
def test_a_snap_length_is_named_and_the_whole_blocks_before_it_are_read(ip):
    packet = ip(udp(PLAIN))
    heard, remarks = read(capture([packet], snap=len(packet) - 17 * SIZE + 3))
    assert [each.time for each in heard] == TIMES[:3] and "snap length" in remarks.damage[0]
    assert (remarks.lost_bytes, remarks.bytes, remarks.cut_off) == (17 * SIZE, 20 * SIZE, False)


def tcp(payload):
    return ipv4(struct.pack(">12xB19x", 8 << 4) + payload, protocol=6)


@pytest.mark.parametrize(
    ("packet", "link", "cause"),
    [
        (tcp(BEAST), 101, "Beast over TCP .* tcpflow"),
        (tcp(b"*5D4840D6F87407;\n"), 101, "AVR over TCP"),
        (tcp(PLAIN), 101, "ASTERIX over TCP"),
        (ipv4(udp(BEAST)), 101, "Beast over UDP"),
        (ipv4(bytes(4) + ipv4(udp(PLAIN)), protocol=47), 101, "ASTERIX over IP protocol 47"),
        (ipv4(udp(b"\x80\x60" + bytes(10) + PLAIN)), 101, "unknown header of 12 bytes"),
        (bytes(32) + ipv4(udp(PLAIN)), 105, "link type 105"),
    ],
    ids=lambda value: "packet" if isinstance(value, bytes) else None,
)
def test_a_capture_whose_frames_are_out_of_reach_is_refused_with_the_cause(packet, link, cause):
    with pytest.raises(InputError, match=cause):
        read(capture([packet], link))


def test_frames_that_are_out_of_reach_beside_plots_get_a_note():
    heard, remarks = read(capture([tcp(BEAST), ipv4(udp(PLAIN))]))
    assert len(heard) == 20 and "Beast over TCP" in remarks.notes[0]


# Files

FILES = {
    "ASTERIX": b"".join,
    "ASTERIX in Final": lambda blocks: b"".join(map(final, blocks)),
    "ASTERIX in numbered Final": lambda blocks: b"".join(final(block, head=12) for block in blocks),
    "ASTERIX in ORADIS": lambda blocks: b"".join(map(oradis, blocks)),
    "ASTERIX in .gps": gps,
}


@pytest.mark.parametrize("kind", FILES)
def test_a_wrapper_is_known_by_its_content(kind):
    for blocks, expected in (
        (BLOCKS[:1], TIMES[:1]),
        (BLOCKS, TIMES),
        ([OTHER_CATEGORY] * 100 + BLOCKS, TIMES),
    ):
        data = FILES[kind](blocks)
        assert (times(data), read(data)[1].kind) == (expected, kind)


@pytest.mark.parametrize("wrap", [final, oradis])
def test_several_blocks_may_share_a_wrapper(wrap):
    assert times(wrap(OTHER_CATEGORY + PLAIN[:SIZE]) + wrap(PLAIN[SIZE:])) == TIMES


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize("lost", [0, 7, 19])
def test_damage_in_a_wrapper_costs_only_its_block(kind, lost):
    heard, remarks = read(FILES[kind]([*BLOCKS[:lost], b"\xff" * SIZE, *BLOCKS[lost + 1 :]]))
    assert [each.time for each in heard] == TIMES[:lost] + TIMES[lost + 1 :]
    assert (remarks.kind, remarks.unreadable, remarks.cut_off) == (kind, 1, False)


@pytest.mark.parametrize("name", ["final-format.ff", "gps-recording.gps"])
def test_the_real_wrappers_are_read_whole(name):
    assert len(times(real(f"cases/{name}").read_bytes())) == 20


@pytest.mark.parametrize(
    "wrap",
    [
        lambda n, block: struct.pack("<IH", 4000 * n, len(block)) + block,
        lambda n, block: b"\x01\x03" + block + (211 * n).to_bytes(2),
        lambda n, block: (40 * n).to_bytes(3) + bytes(7) + block,
    ],
    ids=["RFF", "HDLC", "a head that looks like a block"],
)
def test_any_other_wrapper_is_refused(wrap):
    with pytest.raises(InputError, match="wrapper that is not read"):
        read(b"".join(wrap(n, plot(n)) for n in range(300)))


@pytest.mark.parametrize(
    "write",
    [
        *FILES.values(),
        lambda blocks: capture(ipv4(udp(block)) for block in blocks),
        lambda blocks: pcapng((0, ETHERNET + ipv4(udp(block))) for block in blocks),
    ],
    ids=[*FILES, "pcap", "pcapng"],
)
def test_a_file_that_ends_inside_a_block_is_cut_off(write):
    data, last = write(BLOCKS), len(write(BLOCKS[:-1]))
    for end in (last + 1, last + 9, len(data) - 5, len(data) - 1):
        heard, remarks = read(data[:end])
        assert (len(heard), remarks.unreadable, remarks.cut_off) == (19, 1, True), end


def test_a_compressed_file_that_lacks_its_end_is_cut_off():
    heard, remarks = read(gzip.compress(PLAIN * 100)[:-4])
    assert len(heard) == 20 and remarks.cut_off


def test_garbage_counts_by_its_bytes():
    heard, remarks = read(PLAIN[:SIZE] + b"\xff" + Random(1).randbytes(4999) + PLAIN[SIZE:])
    assert (len(heard), remarks.lost_bytes, remarks.bytes) == (20, 5000, 5000 + len(PLAIN))


# Records


@pytest.mark.parametrize(
    ("block", "kind"),
    [
        (plot(0, simulated=1), "simulated or test targets"),
        (bytes.fromhex("30 000f e180 0102 000000 a180 4840d6"), "simulated or test targets"),
        (bytes.fromhex("30 000f c182 0102 000000 4840d6 4140"), "ghost tracks"),
        (plot(0, field_monitor=1), "field monitors"),
        (plot(0, typ=0), "tracks with no detection"),
        *((plot(0, typ=typ), "targets with no Mode S reply") for typ in (1, 2, 3)),
        (CAT048.block({"sac": 1, "sic": 2, "time": 0, "squawk": 0o7000}), "targets with no Mode S reply"),
        (CAT048.block({"sac": 1, "sic": 2, "address": 0x4840D6}), "plots with no time (item 140)"),
        (bytes.fromhex("30 000d c180 0102 ffffff 4840d6"), "plots with no time (item 140)"),
    ],
    ids=lambda value: "block" if isinstance(value, bytes) else None,
)
def test_a_record_that_is_no_aircraft_s_reply_is_counted_and_left_out(block, kind):
    heard, remarks = read(BLOCKS[0] + block + BLOCKS[1])
    assert [each.time for each in heard] == TIMES[:2] and remarks.records == 3
    assert remarks.notes == [f"{kind} were left out: 1 of the records"]


def test_a_simulated_target_is_no_aircraft():
    heard, remarks = read((SAMPLES / "simulated-target.ast").read_bytes())
    assert (heard, remarks.notes) == ([], ["simulated or test targets were left out: 40 of the records"])


def test_the_capture_s_time_stands_in_only_for_a_radar_that_gives_none():
    untimed = [CAT048.block({"sac": 1, "sic": sic, "address": 0x4840D6}) for sic in (2, 3)]
    data = capture([ipv4(udp(BLOCKS[0] + b"".join(untimed)))], time=MIDNIGHT + 1030.25)
    assert times(data) == [MIDNIGHT + 1000, MIDNIGHT + 1030.25]
