"""What the extended squitters hold, by DO-260B's own test procedures and a few rows of their tables."""

import csv
import gzip
from bisect import bisect
from collections import Counter
from functools import cache
from itertools import pairwise
from math import cos, radians
from statistics import mean

import pyModeS
import pytest

import xpdr
from tests.support import bits, real
from tests.unit.adsb.support import CRUISE, STILL, aircraft, hear, me, metres, next_me

ON_GROUND = {"controls": {"on_ground": True}}
NO_GROUND_VELOCITY = {"north_velocity": None, "east_velocity": None}
FOOT, NAUTICAL_MILE = 0.3048, 1852


def code(unit, kind, first, last=None):
    """Bits of the next squitter of a kind."""
    return bits(next_me(unit, kind), first, last)


def codes_for(unit, kind, first, last, name, *values):
    """Gives a parameter each value in turn. None takes it away, for longer than any time-out."""
    found = []
    for value in values:
        unit.values(**{name: value})
        unit.advance(2.6 if value is None else 0)
        found.append(code(unit, kind, first, last))
    return found


@cache
def real_flight():
    with gzip.open(real("air/flight-frames.csv.gz"), "rt") as file:
        return [(float(row["timestamp"]), row["frame"].upper()) for row in csv.DictReader(file)]


def real_squitters(type_code):
    """The time and the ME field of each that the recorded airliner sent."""
    own = [(time, me(frame)) for time, frame in real_flight() if frame[0] == "8" and frame[2:8] == "400F99"]
    return [(time, mb) for time, mb in own if bits(mb, 1, 5) == type_code]


# Positions


def test_2_4_3_2_3_1_the_type_code_follows_the_integrity_limit_and_the_kind_of_height():
    unit = aircraft()
    limits = [metres / NAUTICAL_MILE for metres in (7, 24, 74, 371, 14_900)]
    assert codes_for(unit, "position", 1, 5, "integrity_limit", *limits, None) == [9, 10, 11, 13, 17, 18]
    unit.values(altitude=None)
    unit.advance(2.1)
    assert codes_for(unit, "position", 1, 5, "integrity_limit", *limits[:3], None) == [20, 21, 22, 22]
    # With no height of either kind the procedure expects type 0, but §2.2.3.2.3.1.2b asks for 18.
    assert codes_for(unit, "position", 1, 20, "gnss_height", None) == [18 << 15]


@pytest.mark.parametrize("lost", ["latitude", "longitude"])
def test_2_4_3_2_3_1_3_1_type_0_keeps_only_the_altitude_and_the_alert(lost):
    unit = aircraft(altitude=18_025)
    unit.controls(squawk="7700")
    unit.values(**{lost: None})
    assert {bits(me(each.frame), 1, 5) for each in hear(unit, 2)["position"]} == {11}
    assert {me(each.frame) for each in hear(unit, 70)["position"]} == {"025F9000000000"}


@pytest.mark.parametrize("on_ground", [False, True])
def test_2_4_3_2_3_1_5_a_failed_satellite_takes_integrity_and_both_accuracies_away(on_ground):
    """On the surface this is §2.4.3.2.4.1.5."""
    unit = aircraft({"controls": {"on_ground": on_ground}}, **STILL)
    healthy = int(unit.generate("130", 0.03).word, 16)

    def quality():
        position, status = next_me(unit, "position"), next_me(unit, "65")
        nac_v = bits(status, 17, 19) if on_ground else code(unit, "09", 11, 13)
        assert bits(position, 23, 56)
        return bits(position, 1, 5), bits(status, 44), bits(status, 45, 48), nac_v

    assert quality() == (7 if on_ground else 11, 1, 9, 2)
    unit.generate("130", word=healthy ^ 0x80000400)  # Bit 11, and the parity
    assert quality() == (8 if on_ground else 18, 0, 0, 0)
    unit.generate("130", word=healthy)
    assert quality() == (7 if on_ground else 11, 1, 9, 2)


def test_2_4_3_2_3_2_the_surveillance_status():
    unit, found = aircraft(), []
    for controls in ({}, {"ident": True}, {"squawk": "2345"}, {"squawk": "7600"}):
        unit.controls(**controls)
        found.append(code(unit, "position", 6, 7))
    assert found == [0, 3, 2, 1]


@pytest.mark.parametrize("name", ["altitude", "gnss_height"])
def test_2_4_3_2_3_4_the_altitude(name):
    unit = aircraft(altitude=None, gnss_height=None)
    for feet, sent, q in ((-1012, -1000, 1), (-13, -25, 1), (50_175, 50_175, 1), (79_800, 79_800, 0)):
        unit.values(**{name: feet})
        field = code(unit, "position", 9, 20)
        assert pyModeS.decode(f"8D000000{0x58 << 48 | field << 36:014X}000000")["altitude"] == sent
        assert field >> 4 & 1 == q


@pytest.mark.parametrize(
    ("on_ground", "place", "even", "odd"),
    [
        (False, (-89.95, 179.5), (0x00444, 0x0FF4A), (0x08432, 0x0FF4A)),
        (False, (-85.85, 65.75), (0x16222, 0x11889), (0x1DC3B, 0x0BB06)),
        (False, (-77.4, 121), (0x03333, 0x01111), (0x0A148, 0x164FA)),
        (True, (-89.5, 178.5), (0x0AAAB, 0x1F777), (0x0A7D2, 0x1F777)),
        (True, (-86.75, -171.5), (0x05555, 0x060B6), (0x042D8, 0x0305B)),
    ],
)
def test_2_4_3_2_3_7_1_the_encoded_position(on_ground, place, even, odd):
    """On the surface this is §2.4.3.2.4.7.1.2."""
    unit = aircraft({"controls": {"on_ground": on_ground}}, latitude=place[0], longitude=place[1], **STILL)
    sent = [me(each.frame) for each in hear(unit, 1.3)["position"]][:2]
    assert {bits(each, 21, 22): (bits(each, 23, 39), bits(each, 40, 56)) for each in sent} == {
        0: even,
        1: odd,
    }


@pytest.mark.parametrize(("north", "east"), [(-1020, 0), (0, 1020)])
def test_2_4_3_2_3_7_3_the_position_is_that_of_the_instant_it_is_sent(north, east):
    """It crosses the equator or the date line, with a fix each second. The second is §2.4.3.2.3.8.3."""
    unit = aircraft(latitude=None, longitude=None, north_velocity=north, east_velocity=east)

    def place(time):
        latitude = 0.0625 + north * time / 216_000
        return latitude, (179.95 + east * time / 216_000 / cos(radians(latitude)) + 180) % 360 - 180

    for second in range(20):
        fix = dict(zip(("latitude", "longitude"), place(second), strict=True))
        unit.words(list(unit.wiring().encode(fix).values()), bus="primary-gnss")
        for each in hear(unit, 1)["position"]:
            found = pyModeS.decode(each.frame, reference=place(second))
            assert metres(place(each.time), (found["latitude"], found["longitude"])) < 58.775


def test_2_4_3_2_4_2_the_movement():
    unit = aircraft(ON_GROUND | {"adsb": {"ground_override": False}}, **NO_GROUND_VELOCITY)
    speeds = 0, 0.125, 0.25, 15, 15.125, 175, 175.125, None
    assert codes_for(unit, "position", 6, 12, "ground_speed", *speeds) == [1, 2, 3, 38, 39, 123, 124, 0]


def test_2_4_3_2_4_2_at_its_own_low_rate_it_says_stopped_whatever_rcs_commands():
    unit = aircraft(ON_GROUND, **NO_GROUND_VELOCITY, ground_speed=0.25)
    unit.interrogate(rcs=2)
    assert (code(unit, "position", 6, 12), bits(unit.extract("07").mb, 1, 2)) == (3, 1)
    unit.advance(31)
    assert (code(unit, "position", 6, 12), bits(unit.extract("07").mb, 1, 2)) == (1, 2)
    unit.interrogate(rcs=1)
    assert (code(unit, "position", 6, 12), bits(unit.extract("07").mb, 1, 2)) == (1, 2)
    unit.values(latitude=52.25 + 10.1 / 111_200)
    assert code(unit, "position", 6, 12) == 3


def test_2_4_3_2_4_4_the_direction_and_what_the_status_says_of_it():
    """The status's bits are those of §2.4.3.2.7.2.12 and .13."""
    directions = {"true_heading": 2.8125, "magnetic_heading": 90, "true_track": 180}
    unit, found = aircraft(ON_GROUND, north_velocity=10, east_velocity=10, **directions), []
    for name in (*directions, "north_velocity", "east_velocity"):
        found.append((code(unit, "position", 13, 20), code(unit, "65", 53, 54)))
        unit.values(**{name: None}, latitude=52 + len(found) / 100)
        unit.advance(2.6)
    assert found == [(128 + 1, 0b10), (128 + 32, 0b11), (128 + 64, 0), (128 + 16, 0), (0, 0)]


def test_2_2_3_2_4_3_a_standing_aircraft_sends_its_heading_but_not_its_track():
    unit = aircraft(ON_GROUND, **STILL, true_track=90)
    assert code(unit, "position", 13, 20) == 0
    assert "stands still" in unit.register("06").fields["direction"].detail
    assert codes_for(unit, "position", 13, 20, "true_heading", 90) == [128 + 32]


# Identification


@pytest.mark.parametrize(("category", "head"), [("A3", 4 << 3 | 3), ("B6", 3 << 3 | 6), ("D0", 1 << 3)])
def test_2_4_3_2_5_the_category_and_the_characters(category, head):
    unit = aircraft({"adsb": {"category": category}})
    for text, character in (("5" * 8, "110101"), ("J" * 8, "001010")):
        unit.controls(flight_id=text)
        assert code(unit, "08", 1, 56) == head << 48 | int(character * 8, 2)


# Velocity


@pytest.mark.parametrize(
    ("name", "subsonic"), [("east_velocity", 1), ("north_velocity", 1), ("true_airspeed", 3)]
)
def test_2_4_3_2_6_1_2_the_subtype(name, subsonic):
    unit = aircraft(**NO_GROUND_VELOCITY if subsonic == 3 else {})
    found = codes_for(unit, "09", 6, 8, name, 1021, 1023, 1000, 999)
    assert found == [subsonic, subsonic + 1, subsonic + 1, subsonic]


def flagged_times(unit, seconds):
    return {each.time: bits(me(each.frame), 9) for each in hear(unit, seconds)["09"]}


def test_2_4_3_2_6_1_3_a_change_of_intent_is_flagged_from_4_to_22_seconds():
    unit = aircraft()
    flags = flagged_times(unit, 7)
    unit.values(mcp_altitude=23_000)
    flags |= flagged_times(unit, 3)
    unit.values(mcp_altitude=24_000)  # The knob had not settled.
    flags |= flagged_times(unit, 20)
    unit.values(mcp_altitude=25_000)  # The first flag ends before this one starts.
    flags |= flagged_times(unit, 10)
    unit.values(mcp_altitude=26_000)  # This one prolongs the second.
    flags |= flagged_times(unit, 30)
    assert flags == {time: 14 <= time < 32 or 34 <= time < 62 for time in flags}


def test_2_2_3_2_6_1_3_a_real_airliner_flags_its_changes_of_intent_as_we_do():
    """Its selections are seen only every 1.25 s, so the two flags may be up to 2 s apart."""
    targets = real_squitters(29)
    start = targets[0][0]

    def selections(mb):
        return {"mcp_altitude": 32 * bits(mb, 10, 20), "baro_setting": 800 + bits(mb, 21, 29) * 0.8}

    cues = [{"time": 0, "values": STILL}] + [
        {"time": time - start, "values": selections(mb)}
        for (_, before), (time, mb) in pairwise([(0, "0" * 14), *targets])
        if bits(mb, 10, 29) != bits(before, 10, 29)
    ]
    unit = xpdr.Transponder(adsb=True)
    unit.start_flight(cues)
    flags = [(time - start, bits(mb, 9)) for time, mb in real_squitters(19)]
    edges = [(time, flag) for (_, before), (time, flag) in pairwise(flags) if flag != before]
    agreed = 0
    for time, flag in edges:
        unit.advance(time - 2 - unit.state().time)
        before = bits(unit.register("09").mb, 9)
        unit.advance(4)
        agreed += (before, bits(unit.register("09").mb, 9)) == (1 - flag, flag)
    assert (agreed, len(edges)) == (28, 30)  # One change was of something that its squitters do not show.


@pytest.mark.parametrize("bds", ["40", "41", "42"])
def test_2_4_3_2_6_1_3_a_register_that_is_loaded_counts_too(bds):
    unit = aircraft()
    unit.load(bds, "85E42F31300000")
    flags = flagged_times(unit, 30)
    assert flags == {time: 4 <= time < 22 for time in flags}


@pytest.mark.parametrize(("name", "sign", "other"), [("east_velocity", 14, 25), ("north_velocity", 25, 14)])
def test_2_4_3_2_6_1_7_each_component_of_the_velocity(name, sign, other):
    """The north one is §2.4.3.2.6.1.9, and the supersonic steps are §2.4.3.2.6.2.7 and .9."""
    unit = aircraft()
    knots = 0, 1.375, 1.625, -596, 1021.375, 1022, 1360, -4086, 4086.125
    codes = 1, 2, 3, 1024 + 597, 1022, 1023, 341, 1024 + 1022, 1023
    assert codes_for(unit, "09", sign, sign + 10, name, *knots, None) == [*codes, 0]
    assert code(unit, "09", other + 1, other + 10) in (301, 401)


def test_2_4_3_2_6_1_10_the_source_of_the_vertical_rate():
    rates = {"gnss_rate": 640, "inertial_rate": -1280, "baro_rate": 1920}
    unit, found = aircraft(**rates), []
    for name in rates:
        found.append((code(unit, "09", 36), code(unit, "09", 37, 46)))
        unit.values(**{name: None})
        unit.advance(2.6)
    assert found == [(0, 11), (1, 512 + 21), (1, 31)]
    assert code(unit, "09", 36, 46) == 0


def test_2_2_3_2_6_1_10_a_real_airliner_marks_its_inertial_rate_as_barometric():
    rows, velocities = real_flight(), real_squitters(19)
    assert len(velocities) == 11_444

    # Its squitters have the inertial rate of its register 60, to within their rounding.
    errors, times = {"inertial_vertical_rate": [], "baro_vertical_rate": []}, [time for time, _ in velocities]
    for time, frame in [row for row in rows if row[1][0] == "A"][::10]:
        reply, (then, mb) = pyModeS.decode(frame), velocities[bisect(times, time) - 1]
        if reply["icao"] == "400F99" and reply.get("bds") == "6,0" and 0 < time - then < 0.5:
            for key in errors.keys() & reply.keys():
                errors[key].append(abs(reply[key] - (bits(mb, 38, 46) - 1) * 64 * (-1) ** bits(mb, 37)))
    assert mean(errors["inertial_vertical_rate"]) < 20 < 25 < mean(errors["baro_vertical_rate"])

    unit, sent = aircraft(gnss_rate=None, baro_rate=0), Counter(bits(mb, 36, 46) for _, mb in velocities)
    for field in sent:
        size = ((field & 511) - 1) * 64 or 1  # A rate that rounds to zero keeps its sign.
        unit.generate("365", -size if field & 512 else size)
        assert bits(unit.register("09").mb, 36, 46) == field


def test_2_4_3_2_6_1_12_the_vertical_rate():
    found = codes_for(aircraft(), "09", 37, 46, "gnss_rate", 0, 576, -21_760, 32_608, 32_609, -32_608)
    assert found == [1, 10, 512 + 341, 510, 511, 512 + 510]


def test_2_4_3_2_6_1_15_the_difference_from_the_pressure_altitude():
    heights = [38_000 + feet for feet in (0, 225, -2100, 3137.5, 3137.625)]
    found = codes_for(aircraft(), "09", 49, 56, "gnss_height", *heights, None)
    assert found == [1, 10, 128 + 85, 126, 127, 0]
    assert codes_for(aircraft(), "09", 49, 56, "altitude", None) == [0]


def test_2_4_3_2_6_3_heading_and_airspeed():
    unit = aircraft(**NO_GROUND_VELOCITY, true_airspeed=681)
    headings = 0, 0.52, 0.535, 341 * 360 / 1024, None
    assert codes_for(unit, "09", 14, 24, "true_heading", *headings) == [1024, 1025, 1026, 1024 + 341, 0]
    assert codes_for(unit, "09", 25, 35, "indicated_airspeed", 0, 164, None) == [1, 165, 1024 + 682]
    assert codes_for(unit, "09", 25, 35, "true_airspeed", None) == [0]
    assert (codes_for(unit, "65", 54, 54, "magnetic_heading", 90), code(unit, "09", 6, 8)) == ([1], 3)


# Target state and operational status


def test_2_4_3_2_7_1_3_3_the_pilots_selected_altitude_goes_before_that_of_the_fms():
    unit = aircraft(fms_altitude=32_000, target_source=7, selected_heading=90)
    assert codes_for(unit, "62", 9, 20, "mcp_altitude", 0, 65_472, None) == [1, 2047, 2048 + 1001]
    assert codes_for(unit, "62", 9, 20, "fms_altitude", None) == [0]


def test_2_4_3_2_7_1_3_4_the_baro_setting():
    settings = 942.7, 1099.4, 1099.6, 1208.4, 1208.5, 799.6, 800, None
    found = codes_for(aircraft(), "62", 21, 29, "baro_setting", *settings)
    assert found == [0b010110011, 0b101110111, 0b101111000, 511, 0, 0, 1, 0]


def test_2_4_3_2_7_1_3_7_the_selected_heading():
    found = codes_for(aircraft(), "62", 30, 39, "selected_heading", 135, -120.0585937, -119.8828125, None)
    assert found == [0b10_11000000, 0b11_01010101, 0b11_01010110, 0]


def test_2_4_3_2_7_1_3_11_the_modes():
    unit = aircraft()
    assert code(unit, "62", 47, 56) == 0
    found = codes_for(unit, "62", 47, 56, "mode_bits", 1, 3, 5, 9)
    assert found == [0b10000_00000, 0b10100_00000, 0b10010_00000, 0b10000_10000]
    unit.values(mode_bits=1)
    assert codes_for(unit, "62", 47, 56, "autopilot_bits", 3, 5) == [0b11000_00000, 0b10000_00100]


@pytest.mark.parametrize(("acas", "is_operational"), [("none", 0), ("ta", 0), ("ra", 1)])
def test_2_4_3_2_7_1_3_17_acas_is_operational_only_if_it_can_advise(acas, is_operational):
    unit = aircraft({"acas": acas})
    assert code(unit, "62", 53) == code(unit, "65", 11) == is_operational


def test_2_4_3_2_7_2_what_the_installer_sets():
    installed = {
        "es_in": True,
        "uat_in": True,
        "single_antenna": True,
        "sda": 3,
        "sil": 2,
        "sil_supplement": 1,
    }
    sizes = {"length": 24, "width": 50, "antenna_right": -3, "antenna_aft": 61}
    unit = aircraft({"adsb": installed | sizes}, **STILL)
    # Type and subtype, capabilities, modes, version with NIC-A and NACp, and the rest
    assert next_me(unit, "65") == "F8" + "1320" + "0700" + "49" + "AA"
    assert code(unit, "62", 8) << 2 | code(unit, "62", 45, 46) == 0b110
    unit.controls(on_ground=True, ident=True)
    assert next_me(unit, "65") == "F9" + "1149" + "175F" + "49" + "22"


@pytest.mark.parametrize(("kind", "first", "last"), [("65", 45, 48), ("62", 40, 43)])
def test_2_4_3_2_7_2_7_nacp(kind, first, last):
    figures = [metres / NAUTICAL_MILE for metres in (2.9, 3.1, 92, 93, 18_500, 18_540)]
    found = codes_for(aircraft(), kind, first, last, "horizontal_accuracy", *figures, 0.01, None)
    assert found == [11, 10, 8, 7, 1, 0, 9, 0]


def test_2_4_3_2_7_2_8_gva_and_its_lifetime():
    unit = aircraft()
    figures = [metres / FOOT for metres in (45.5, 149.5, 150.5, 44.5)]
    assert codes_for(unit, "65", 49, 50, "vertical_accuracy", *figures) == [1, 1, 0, 2]
    unit.values(vertical_accuracy=None)
    unit.advance(2.01)
    assert bits(unit.extract("65").mb, 49, 50) == 0


def test_2_4_3_2_7_2_10_nic_baro_ends_with_the_altitude():
    unit = aircraft()
    assert codes_for(unit, "65", 53, 53, "altitude", 3000, None, 3000) == [1, 0, 1]
    assert codes_for(unit, "62", 44, 44, "altitude", 3000, None) == [1, 0]
    assert code(aircraft({"adsb": {"nic_baro": 0}}), "65", 53) == 0


# The data's way into the squitters


@pytest.mark.parametrize(
    ("name", "label", "value", "bds", "first", "last", "seconds"),
    [
        ("mcp_altitude", "102", 3200, "62", 10, 20, 2),
        ("baro_setting", "234", 1000, "62", 21, 29, 2),
        ("selected_heading", "101", 90, "62", 30, 39, 2),
        ("baro_rate", "212", 640, "09", 37, 46, 2.6),
        ("ground_speed", "312", 20, "06", 6, 12, 2.6),
        ("true_heading", "314", 90, "06", 13, 20, 2.6),
    ],
)
def test_2_2_3_3_2_11_a_field_lasts_for_its_own_time_however_slow_its_words(
    name, label, value, bds, first, last, seconds
):
    """The setting `staleness` is about registers 40, 50 and 60, and changes none of this."""
    unit = aircraft(**NO_GROUND_VELOCITY, **{"gnss_rate": None, "fms_altitude": None, name: None})
    unit.generate(label, value, interval=seconds - 0.1)
    unit.advance(3 * (seconds - 0.1))
    unit.values(**{name: None})
    unit.advance(seconds - 0.01)
    assert bits(unit.extract(bds).mb, first, last)
    unit.advance(0.02)
    assert not bits(unit.extract(bds).mb, first, last)


@pytest.mark.parametrize(
    ("kind", "change", "first", "last", "expected"),
    [
        ("position", {"integrity_limit": 0.15}, 1, 5, 12),
        ("position", {"altitude": 18_025}, 9, 20, 0x5F9),
        ("09", {"east_velocity": 9}, 14, 24, 10),
        ("62", {"mcp_altitude": 64}, 10, 20, 3),
        ("65", {"horizontal_accuracy": 0.04}, 45, 48, 8),
    ],
)
def test_2_4_5_2_a_change_100_ms_before_a_squitter_is_in_it(kind, change, first, last, expected):
    due = hear(aircraft(), 6)[kind][1].time
    unit = aircraft({"latency": 0.9})  # That setting delays only registers 40, 50 and 60.
    unit.advance(due - 0.1)
    unit.values(**change)
    (sent,) = hear(unit, 0.101)[kind]
    assert bits(me(sent.frame), first, last) == expected


def test_2_4_5_3_the_source_with_the_smaller_integrity_limit_gives_everything():
    unit = xpdr.Transponder(adsb=True, controls={"source": "auto"})

    def give(side, latitude, longitude, knots, accuracy, limit):
        values = {
            "latitude": latitude,
            "longitude": longitude,
            "north_velocity": knots,
            "east_velocity": knots,
        }
        values |= {"horizontal_accuracy": accuracy / NAUTICAL_MILE, "integrity_limit": limit / NAUTICAL_MILE}
        for port, word in unit.wiring().encode(values, side).items():
            unit.generate(str(port.label), word=word, bus=port.bus)

    def sent(near):
        position = pyModeS.decode(hear(unit, 1)["position"][0].frame, reference=near)
        place = round(position["latitude"], 2), round(position["longitude"], 2)
        return place, code(unit, "09", 14, 24), code(unit, "position", 1, 8), code(unit, "65", 44, 48)

    give("primary", 35, -90, 100, accuracy=35, limit=80)
    give("secondary", -23, 70, -50, accuracy=20, limit=190)
    assert sent((35, -90)) == ((35, -90), 101, 11 << 3, 8)
    give("secondary", -23, 70, -50, accuracy=20, limit=60)
    assert sent((-23, 70)) == ((-23, 70), 1024 + 51, 11 << 3 | 1, 16 + 9)
    unit.stop(bus="secondary-gnss")
    unit.advance(2.1)
    assert sent((35, -90)) == ((35, -90), 101, 11 << 3, 8)


def test_2_2_5_3_an_inertial_position_does_not_claim_the_integrity_of_gnss():
    unit = aircraft(latitude=None, longitude=None)
    unit.generate("310", 52)
    unit.generate("311", 4)
    assert (code(unit, "position", 1, 5), code(unit, "65", 45, 48)) == (18, 0)
    assert "another source" in unit.register("05").fields["type"].detail
    unit.values(latitude=CRUISE["latitude"], longitude=CRUISE["longitude"])
    assert (code(unit, "position", 1, 5), code(unit, "65", 45, 48)) == (11, 9)
