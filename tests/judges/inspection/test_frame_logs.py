"""Each kind of recording gives the same frames, and damage costs only its own place."""

import gzip
import subprocess
from io import BytesIO

import pytest

from fuzz.packets import pcapng
from tests.judges.inspection.scenes import inspect
from tests.support import ROOT, program, real
from xpdr.errors import InputError
from xpdr.formats.frame_logs.beast import read_beast
from xpdr.formats.frame_logs.heard import Remarks
from xpdr.formats.frame_logs.opening import FrameLog, read_frame_log
from xpdr.formats.inputs import open_input
from xpdr.wire import pcap
from xpdr.wire.asterix import CAT048

LONG, SHORT = "8D400F99990C6C33B8082733F344", "5D4840D6F87407"
SENT = [(1.0, LONG), (1.5, SHORT), (26 * 65_536 / 12e6 + 2, "A800122CF7BA1A2FFFFFFE72718E")]


def beast(count, frame):
    body = count.to_bytes(6) + b"\x1a" + bytes.fromhex(frame)
    return b"\x1a" + (b"3" if len(frame) == 28 else b"2") + body.replace(b"\x1a", b"\x1a\x1a")


def lines(pattern, head=""):
    return (head + "".join(pattern.format(t=t, f=f, n=round(t * 12e6)) + "\n" for t, f in SENT)).encode()


def read(data):
    remarks = Remarks()
    with open_input(BytesIO(data)) as file:
        return list(read_frame_log(file, remarks)), remarks


BEAST = b"".join(beast(round(time * 12e6), frame) for time, frame in SENT)
KINDS = {
    "Beast": BEAST,
    "Beast with other messages": b"\x1a1"
    + bytes(9)
    + b"\x1a4"
    + bytes(21)
    + beast(0xFF004D4C4154, LONG)
    + BEAST,
    "Beast in gzip": gzip.compress(BEAST),
    "AVR": lines("@{n:012X}{f};"),
    "CSV": lines("{t},{f}", "time,frame\n"),
    "CSV, padded": lines("{f:A<28},x,{t}", "Frame,other,Timestamp\n"),
    "CSV, as a German spreadsheet saves it": lines("{t};{f}", "Flug\n\ntime;frame\n").replace(b".", b","),
    "CSV with no headings": b"\xef\xbb\xbf" + lines("{t},400F99,{f}"),
    "CSV in UTF-16": lines("{t}\t{f}", "time\tframe\n").decode().encode("utf-16"),
    "JSON Lines of jet1090": lines('{{"timestamp": {t}, "frame": "{f:7<28}", "metadata": [{{"rssi": -3}}]}}'),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_gives_the_same_frames(kind):
    heard, remarks = read(KINDS[kind])
    assert [(each.time, each.data.hex().upper()) for each in heard] == [
        (pytest.approx(t), f) for t, f in SENT
    ]
    assert not remarks.damage


def test_beast_may_come_in_any_pieces():
    assert list(read_beast((bytes([byte]) for byte in BEAST), Remarks())) == read(BEAST)[0]


def test_avr_with_no_times_has_none():
    assert [each.time for each in read(lines("*{f};", "*7421;\n"))[0]] == [None] * 3


def test_gps_time_is_told_from_a_count_and_runs_past_midnight():
    times = [86_390.05 + n / 10 for n in range(200)]
    gps = b"".join(beast(int(time) % 86_400 << 30 | round(time % 1 * 1e9), LONG) for time in times)
    assert [each.time for each in read(gps)[0]] == pytest.approx(times)
    counts = b"".join(beast(n * 12_000_000, LONG) for n in range(1, 400))
    assert [each.time for each in read(counts)[0]] == list(range(1, 400))


@pytest.mark.parametrize(
    "text",
    [
        f"Date;Time;Frame (hex)\n14.11.2023;22:13:20,5;0x{LONG}\n",
        f"datetime,frame\n2023-11-14 23:13:20.5 CET,{LONG}\n",
        f"sec,timestamp,frame\n20,1700000000.5,{LONG}\n",
        f"TimeUS,frame\n1700000000500000,{LONG}\n",
        f"sec,usec,frame\n1700000000,500000,{LONG}\n",
        f"time,frame\nmin,hex\n28333333.341666666667,{LONG}\n",
        f'{{"time_min": 28333333.341666666667, "frame": "{LONG}"}}\n',
    ],
)
def test_a_table_states_its_times_as_a_flight_file_does(text):
    [heard], remarks = read(text.encode())
    assert (heard.time, remarks.damage) == (pytest.approx(1_700_000_000.5, abs=1e-4), [])


@pytest.mark.parametrize(
    ("times", "note"),
    [((0, 250, 1250, 2250), "--column time=time:ms"), ((0, 1, 2, 1717666498, 1717666499), "line 5")],
)
def test_times_that_look_wrong_get_a_note(times, note, tmp_path):
    (path := tmp_path / "frames.csv").write_text(
        "time,frame\n" + "".join(f"{time},{LONG}\n" for time in times)
    )
    log = FrameLog(str(path))
    assert len(list(log.read())) == len(times) and note in " ".join(log.remarks.notes)


def test_a_journal_says_which_register_each_reply_holds():
    heard, _ = read((ROOT / "tests/judges/replay/recording-v1.jsonl").read_bytes())
    assert [(each.address, each.bds) for each in heard[:3]] == [
        (0x4840D6, 0x60),
        (0x4840D6, None),
        (0x4840D6, 0),
    ]


@pytest.mark.parametrize(("lost", "is_cut_off"), [(1, False), (5, True), (15, True)])
def test_a_journal_with_no_last_line_is_cut_off(lost, is_cut_off):
    _, remarks = read((ROOT / "tests/judges/replay/recording-v1.jsonl").read_bytes()[:-lost])
    assert remarks.cut_off == is_cut_off


def plot(time, **values):
    return CAT048.block({"sac": 1, "sic": 2, "time": time, "typ": 5, "address": 0x4840D6} | values)


BLOCKS = [plot(time) for time in (86_396, 0, 4)]
MIDNIGHT = 20_000 * 86_400
PACKETS = [pcap.packet((MIDNIGHT + 4 * n - 3) * 10**9, 8600, block) for n, block in enumerate(BLOCKS)]
PCAP = pcap.HEADER + b"".join(PACKETS)
PCAPNG = pcapng((MIDNIGHT * 10**9, packet[16:]) for packet in PACKETS)


CAPTURES = {
    "pcap": PCAP,
    "pcapng": PCAPNG,
    "pcapng, big-endian": pcapng(((MIDNIGHT * 10**9, packet[16:]) for packet in PACKETS), ">"),
    "other traffic": PCAP + pcap.packet(0, 53, b"a question for a name server"),
}


@pytest.mark.parametrize("kind", CAPTURES)
def test_a_capture_gives_its_plots_their_dates(kind):
    heard, remarks = read(CAPTURES[kind])
    assert [each.time - MIDNIGHT for each in heard] == [-4, 0, 4] and not remarks.damage


def test_blocks_run_past_midnight_and_other_categories_are_passed_over():
    heard, remarks = read(BLOCKS[0] + b"\x3e\x00\x05ab" + BLOCKS[1] + BLOCKS[2])
    assert [each.time for each in heard] == [86_396, 86_400, 86_404] and "CAT062" in remarks.notes[0]


def spoilt(data, at):
    return data[:at] + b"\xff" + data[at + 1 :]


_SECOND_FRAME, _SECOND_PACKET = len(beast(12_000_000, LONG)), 24 + len(PACKETS[0])
_SECOND_IN_PCAPNG = len(pcapng([(0, PACKETS[0][16:])]))
DAMAGE = {
    "Beast": (spoilt(BEAST, _SECOND_FRAME + 1), f"byte {_SECOND_FRAME}:"),
    "Beast, joined midway": (BEAST[3:], "byte 0:"),
    "Beast, cut off": (BEAST[:-3], "byte "),
    "a block's length": (spoilt(b"".join(BLOCKS), len(BLOCKS[0]) + 2), f"byte {len(BLOCKS[0])}:"),
    "the first block": (spoilt(b"".join(BLOCKS), 3), "byte 0:"),
    "a block in a capture": (spoilt(PCAP, _SECOND_PACKET + 61), f"byte {_SECOND_PACKET + 58}:"),
    "a packet's length": (spoilt(PCAP, _SECOND_PACKET + 10), f"byte {_SECOND_PACKET}:"),
    "a pcapng block": (spoilt(PCAPNG, _SECOND_IN_PCAPNG + 5), f"byte {_SECOND_IN_PCAPNG}:"),
    "AVR": (KINDS["AVR"].replace(SHORT.encode(), b"5D4"), "line 2:"),
    "a row": (KINDS["CSV"].replace(b"1.5", b"soon"), "line 3:"),
    "a line of JSON": (KINDS["JSON Lines of jet1090"].replace(b"1.5,", b""), "line 2:"),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_damage_is_named_and_the_rest_is_read(kind):
    data, place = DAMAGE[kind]
    heard, remarks = read(data)
    assert len(heard) == 2 and len(remarks.damage) == 1 and remarks.damage[0].startswith(place)


def test_a_compressed_file_that_is_cut_off_is_judged_as_far_as_it_goes(tmp_path):
    (tmp_path / "cut.gz").write_bytes(real("air/flight-frames.csv.gz").read_bytes()[:20_000])
    result = inspect(tmp_path / "cut.gz")
    assert (
        result.exit_code == 2 and "cut off" in result.stderr and "400F99   BAW3AK     passed" in result.stdout
    )


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"time,roll\n0,1\n", "no frame column.*--column frame=HEADING"),
        (PCAP[:10], "cut off"),
    ],
)
def test_what_is_no_recording_is_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)


def test_the_real_receiver_s_file_has_no_fault():
    result = inspect(real("air/receiver.beast"), "--json", "-")
    (source,) = result.report["sources"]
    assert (result.exit_code, source["records"], source["unreadable"]) == (0, 239, 0)


def test_the_real_capture_is_read_whole_and_each_record_once():
    result = inspect(real("air/radars.pcap"), "--json", "-")
    (source,) = result.report["sources"]
    assert (result.exit_code, source["records"], source["unreadable"]) == (2, 64, 0)
    assert sum(aircraft["frames"] for aircraft in result.report["aircraft"]) == 62  # those of roll-call


def test_wireshark_s_own_pcapng_gives_the_same_plots(tmp_path):
    original = real("air/radars.pcap")
    subprocess.run([program("editcap"), "-F", "pcapng", original, tmp_path / "copy"], check=True)
    assert read((tmp_path / "copy").read_bytes())[0] == read(original.read_bytes())[0]
