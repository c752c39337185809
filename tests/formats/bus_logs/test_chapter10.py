"""Chapter 10 files: made-up ones with every kind of damage, and a real aircraft's."""

import random

import pytest
from chapter10 import C10

from tests.bridge.rig import A, B, arinc_packet, chapter10_packet, end, played, read
from tests.support import read_csv, real
from xpdr.errors import InputError
from xpdr.formats.bus_logs.chapter10 import Chapter10

WIRE_A, WIRE_B = 0x6445C0C1, 0xE800000B
SECOND = 10_000_000
FIRST, LAST = arinc_packet(7, 5 * SECOND, (0, WIRE_A)), arinc_packet(7, 6 * SECOND, (0, WIRE_B))


@pytest.fixture
def chapter10(tmp_path):
    def written(*packets, **options):
        (tmp_path / "flight.ch10").write_bytes(b"".join(packets))
        return read(tmp_path / "flight.ch10", **options)

    return written


def test_channels_are_merged_by_time_and_gaps_count_across_buses(chapter10):
    words, _ = chapter10(
        arinc_packet(7, SECOND, (999, WIRE_A), (1 << 24 | 300_000, WIRE_A), (300_000, WIRE_B)),
        arinc_packet(8, SECOND + 100_000, (0, WIRE_B)),
        channels={"7.0": "primary", "8.0": "secondary"},
    )
    assert words == [(0, "primary", A), (0.01, "secondary", B), (0.06, "primary", B)]


@pytest.mark.parametrize("flags", [0x80, 1, 2, 3, 0x83])
def test_second_headers_sums_and_other_packet_types(flags, chapter10):
    can = chapter10_packet(3, 0, FIRST * 5000, kind=0x78, flags=flags)
    words, said = chapter10(can, FIRST, arinc_packet(7, 6 * SECOND, (0, WIRE_B), flags=flags), can)
    assert (words, said) == ([(0, "primary", A), (1, "primary", B)], "")


def spoilt(packet, at):
    return packet[:at] + bytes([packet[at] ^ 1]) + packet[at + 1 :]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (b"\x25\xebstray", "byte 36: 7 bytes are not a packet"),
        (spoilt(FIRST, 5), "byte 36: 36 bytes are not a packet"),
        (
            spoilt(arinc_packet(7, 5 * SECOND, (0, WIRE_A), flags=3), 33),
            "byte 36: a packet of channel 7 has a wrong",
        ),
        (arinc_packet(7, 5 * SECOND, *[(0, WIRE_A)] * 50)[:40], "byte 36: a packet of channel 7 is cut off"),
        (chapter10_packet(7, 5 * SECOND, b"\xff\xff\0\0"), "counts more words than it holds"),
        (arinc_packet(7, 5 * SECOND, (1 << 22, WIRE_A)), "byte 64: the recorder marks the word as an error"),
        (arinc_packet(7, 5 * SECOND, (1 << 23, WIRE_A)), "byte 64: the recorder marks the word as an error"),
        (arinc_packet(7, 5 * SECOND, flags=0x10), "the recorder lost words of channel 7"),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_damage_is_named_and_the_rest_goes_on(damage, cause, chapter10):
    words, said = chapter10(FIRST, damage, LAST)
    assert words == [(0, "primary", A), (1, "primary", B)]
    assert cause in said


def test_no_damage_at_all_makes_it_crash(chapter10):
    whole, chance = FIRST + arinc_packet(7, 5 * SECOND, (0, WIRE_A), flags=0x82) + LAST, random.Random(1)
    for _ in range(200):
        at = chance.randrange(36, len(whole))
        words, _ = chapter10(
            whole[:at], chance.randbytes(chance.randrange(3)), whole[at + 2 :], channel="7.0"
        )
        assert words[0] == (0, "primary", A)


def test_a_file_with_no_arinc_429_is_refused(chapter10):
    with pytest.raises(InputError, match="holds no ARINC 429 words"):
        chapter10(chapter10_packet(1, 0, bytes(12), kind=0x11))


def test_the_real_log_reads_as_pychapter10_reads_it():
    path, theirs = real("buses/kc135-a429.c10"), []
    with path.open("rb") as file:
        for packet in (packet for packet in C10(file) if packet.data_type == 0x38):
            clock = packet.rtc
            for index, word in enumerate(packet):
                clock += word.gap_time if index else 0
                theirs.append((100 * clock, word.data, f"{packet.channel_id}.{word.bus}"))
    assert len(theirs) == 4861
    assert [entry[:3] for entry in Chapter10(str(path)).entries()] == theirs


def test_every_bus_of_the_real_log_matches_its_csv_and_gets_no_advice():
    rows = read_csv(real("buses/kc135-a429.csv"))
    for channel in sorted({f"{row['channel']}.{row['bus']}" for row in rows}):
        words, said = read(real("buses/kc135-a429.c10"), channel=channel, labels="all")
        wanted = [row for row in rows if f"{row['channel']}.{row['bus']}" == channel]
        assert words == [(float(row["time"]), "primary", int(row["word"], 16)) for row in wanted]
        assert said == ""


@pytest.mark.parametrize("name", ["kc135-a429.c10", "kc135-a429.csv"])
async def test_channel_7_bus_1_gives_the_aircraft_s_values(name, unit):
    bridge = await played(unit, end(real(f"buses/{name}"), channel="7.1"))
    heading, track = unit.interrogate(bds="60"), unit.register("50").fields
    # Each is the word's value, at the nearest step of its field: 1,980 ft, 226.6°, Mach 0.05, -0.615°.
    assert heading.altitude == 1975
    assert heading.values == {
        "magnetic_heading": 1289 * 90 / 512,
        "indicated_airspeed": 25,
        "mach": 0.052,
        "baro_rate": 0,
        "inertial_rate": 0,
    }
    assert [track[name].value for name in ("roll", "ground_speed", "true_airspeed")] == [-3 * 45 / 256, 0, 0]
    assert (track["true_track"].reason, track["true_airspeed"].label) == ("no_computed_data", "230")
    assert unit.register("40").fields["target_source"].reason == "no_data"
    assert bridge.count("read") == 301 and "label 273 is withheld" in bridge.text
    assert all(
        f" {value} " in bridge.text for value in ("1980 ft", "226.566 deg", "-0.615234 deg", "0.05 Mach")
    )


@pytest.mark.parametrize("channel", ["7.1", "6.4"])
@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"label_order": "natural"}, "--label-order reversed:"),
        ({"byte_order": "big"}, "--byte-order little:"),
    ],
)
def test_a_wrong_setting_shows_among_real_traffic(channel, options, advice):
    assert f"try {advice}" in read(real("buses/kc135-a429.c10"), channel=channel, **options)[1]
