"""When squitters start, how often they go, and when they stop: DO-181E §2.5.4.6, and DO-260B §2.4.3.3."""

from collections import Counter

import pytest

import xpdr
from tests.second_opinion import mode_s
from tests.support import bits
from tests.unit.adsb.support import (
    AIRBORNE_RATES,
    CRUISE,
    HIGH_RATES,
    LOW_RATES,
    STILL,
    aircraft,
    gaps,
    goes_every,
    has_rates,
    hear,
    me,
    next_me,
)

ON_GROUND = {"controls": {"flight_id": "KLM1023", "on_ground": True}}
ZERO = "0" * 14
ADVISORY = "30C20005210358"
TEST_MESSAGE = "B8{:012X}".format
METRE = 1 / 111_270
"""In degrees of latitude, where the aircraft is."""


def stop_all_but_altitude(unit):
    unit.values(**dict.fromkeys(CRUISE.keys() - {"altitude"}))
    unit.controls(flight_id="")


def event_squitters(unit, seconds):
    """Those of type 28, and the test messages of type 23."""
    frames = unit.listen(seconds).frames
    return [each for each in frames if len(each.frame) == 28 and bits(me(each.frame), 1, 5) in (23, 28)]


def most_in_a_second(frames):
    return max(Counter(int(each.time) for each in frames).values())


# DO-181E


@pytest.mark.parametrize(("on_ground", "ca"), [(False, 5), (True, 4)])
def test_2_5_4_6_1_the_acquisition_squitter(on_ground, ca):
    frames = xpdr.Transponder(address="4840D6", controls={"on_ground": on_ground}).listen(1000).frames
    assert goes_every(frames, 0.8, 1.2)
    bins = Counter(int((gap - 0.8) / 0.015) for gap in gaps(frames))
    assert all(15 < bins[each] < 60 for each in range(26))
    assert {each.frame for each in frames} == {mode_s.frame(0, (11, 5), (ca, 3), (0x4840D6, 24))}


def test_2_5_4_6_2_1_each_extended_squitter_has_its_rate_and_its_header():
    heard = hear(aircraft({"address": "4840D6"}), 600)
    assert has_rates(heard, AIRBORNE_RATES)
    extended = [each.frame for kind, frames in heard.items() if kind != "DF11" for each in frames]
    for frame in extended[::7]:
        assert frame == mode_s.frame(0, (17, 5), (5, 3), (0x4840D6, 24), (int(me(frame), 16), 56))
    assert len(extended) / 600 <= 6.2  # §2.2.23.4


@pytest.mark.parametrize("on_ground", [False, True])
def test_2_5_4_6_2_2_steps_1_2_and_9_an_altitude_alone_starts_nothing(on_ground):
    unit = xpdr.Transponder(adsb=True, controls={"on_ground": on_ground})
    for values in ({}, {"altitude": 3000}):
        unit.values(**values)
        assert hear(unit, 15).keys() == {"DF11"}
        assert {unit.extract(bds).mb for bds in ("05", "06", "07", "08", "09", "0A")} == {ZERO}
        assert bits(unit.extract("10").mb, 34) == 0


def test_2_5_4_6_2_2_step_3_each_squitter_is_what_its_register_holds():
    unit = aircraft()
    for kind in ("08", "09", "62", "65"):
        assert next_me(unit, kind) == unit.extract(kind).mb
    assert bits(next_me(unit, "position"), 1, 21) == bits(unit.extract("05").mb, 1, 21)
    assert bits(unit.extract("10").mb, 34) == 1


def test_2_5_4_6_2_2_steps_4_and_5_all_data_but_the_altitude_stops():
    unit = aircraft(baro_setting=1000, selected_heading=90)
    identification = unit.extract("08").mb
    stop_all_but_altitude(unit)
    unit.values(baro_setting=None, selected_heading=None)
    unit.advance(2.01)
    assert unit.extract("05").mb == "00C38000000000"
    assert unit.extract("62").mb[:10] == "EA00000000"
    assert bits(unit.extract("65").mb, 1, 5) == 31
    unit.advance(0.6)
    assert hear(unit, 7.4).keys() == {"DF11", "position", "08", "61/1", "65"}
    assert [unit.extract(bds).mb for bds in ("06", "07", "08", "09")] == [ZERO, ZERO, identification, ZERO]
    assert bits(unit.extract("10").mb, 34) == 0

    unit.advance(60)
    unit.controls(on_ground=True)
    assert hear(unit, 12).keys() == {"DF11", "08", "61/1"}
    unit.controls(on_ground=False)
    assert next_me(unit, "position") == "00C38000000000"
    unit.controls(mode="on")
    assert {me(each.frame) for each in hear(unit, 58)["position"]} == {ZERO}
    assert "position" in hear(unit, 2)
    assert hear(unit, 12).keys() == {"DF11", "08", "61/1"}
    unit.controls(mode="alt")  # Only a position starts it again (DO-260B §2.2.3.3.2.12a).
    assert hear(unit, 12).keys() == {"DF11", "08", "61/1"}


def test_2_5_4_6_2_2_step_6_the_identification_outlasts_the_flight_id():
    unit = aircraft()
    before = next_me(unit, "08")
    unit.controls(flight_id="")
    heard = hear(unit, 120)["08"]
    assert goes_every(heard, 4.8, 5.2)
    assert {me(each.frame) for each in heard} == {unit.extract("08").mb} == {before}
    unit.reset()
    assert "08" not in hear(unit, 12)


def test_2_5_4_6_2_2_step_8_register_0a_is_sent_once_for_each_load():
    unit = aircraft()
    for number in range(10):
        unit.load("0A", TEST_MESSAGE(number))
        sent = [me(each.frame) for each in event_squitters(unit, 1.3)]
        assert [each for each in sent if each.startswith("B8")] == [TEST_MESSAGE(number)]

    heard = []
    for number in range(100):
        unit.load("0A", TEST_MESSAGE(number))
        frames = event_squitters(unit, 0.1)
        assert {me(each.frame) for each in frames} <= {TEST_MESSAGE(number), unit.extract("61").mb}
        heard += frames
    assert (most_in_a_second(heard), len(heard)) == (2, 20)


def test_2_5_4_6_2_2_steps_10_and_11_on_the_ground():
    unit = aircraft(ON_GROUND, **STILL)
    assert has_rates(hear(unit, 29.9), HIGH_RATES)
    assert bits(unit.extract("07").mb, 1, 3) == 0b010
    unit.advance(11)
    assert has_rates(hear(unit, 60), LOW_RATES)
    assert bits(unit.extract("07").mb, 1, 3) == 0b100

    stop_all_but_altitude(unit)
    unit.advance(2.01)
    heard = hear(unit, 57)
    assert {me(each.frame) for each in heard["position"]} == {ZERO}
    assert goes_every(heard["position"][1:], 0.4, 0.6)  # DO-260B §2.2.3.3.2.3d
    assert "DF11" not in heard
    unit.advance(1)
    unit.interrogate(rcs=2)  # With no position squitter, 08 is never slow (DO-260B §2.2.3.3.2.4c).
    assert has_rates(hear(unit, 30), {kind: AIRBORNE_RATES[kind] for kind in ("DF11", "08", "61/1")})


# DO-260B


@pytest.mark.parametrize(
    ("values", "kinds"),
    [
        ({"latitude": 52, "longitude": 4}, {"position", "65"}),
        ({"latitude": 52}, None),
        ({"east_velocity": 100}, {"09", "65"}),
        ({"baro_rate": 640}, {"09", "65"}),
        ({"indicated_airspeed": 250}, {"09", "65"}),
        ({"mcp_altitude": 3200}, {"62"}),
        ({"selected_heading": 90}, {"62"}),
        ({"baro_setting": 1000, "mode_bits": 3, "autopilot_bits": 3}, None),
    ],
)
def test_2_4_3_3_2_1_2_each_message_starts_with_its_own_data(values, kinds):
    unit = xpdr.Transponder(adsb=True)
    unit.values(**values)
    assert hear(unit, 6).keys() == ({"DF11", "61/1", *kinds} if kinds else {"DF11"})


def test_2_4_3_3_1_4_1_the_target_state_needs_a_target_and_the_air():
    unit = aircraft(ON_GROUND, **STILL, baro_setting=1000)
    assert "62" not in hear(unit, 5)
    unit.controls(on_ground=False)
    assert goes_every(hear(unit, 20)["62"], 1.2, 1.3)
    unit.values(mcp_altitude=None)
    unit.advance(2)
    assert "62" not in hear(unit, 5)


def taxiing():
    unit = aircraft(ON_GROUND, north_velocity=10, east_velocity=0, latitude=None, longitude=None)
    unit.start_flight(
        [{"time": 0, "values": {"latitude": 52, "longitude": 4}, "rates": {"latitude": 5 * METRE}}]
    )
    return unit


@pytest.mark.parametrize(
    ("make", "change", "is_event"),
    [
        (aircraft, {"horizontal_accuracy": 0.2}, False),
        (lambda: aircraft(mcp_altitude=None), {"horizontal_accuracy": 0.2}, True),
        (lambda: aircraft(mcp_altitude=None), {"integrity_limit": 0.03}, True),
        (lambda: aircraft(mcp_altitude=None), {"integrity_limit": 0.25}, False),  # Supplement B is not in 65.
        (taxiing, {"horizontal_accuracy": 0.2}, True),
        (taxiing, {"integrity_limit": 0.5}, True),
    ],
)
def test_2_4_3_3_1_4_2_a_change_hastens_the_operational_status(make, change, is_event):
    unit = make()
    assert goes_every(hear(unit, 10)["65"], 2.4, 2.6)
    unit.values(**change)
    assert goes_every(hear(unit, 24)["65"][1:], *(0.7, 0.9) if is_event else (2.4, 2.6))
    assert goes_every(hear(unit, 20)["65"][1:], 2.4, 2.6)


def test_2_4_3_3_1_4_3_1_the_emergency_status():
    unit = aircraft()
    unit.controls(squawk="1000")
    assert "61/1" not in hear(unit, 30)
    for squawk, head in (("7500", "101" + "0101010100010"), ("7600", "100"), ("7700", "001")):
        unit.controls(squawk=squawk)
        heard = hear(unit, 30)["61/1"]
        assert goes_every(heard, 0.7, 0.9)
        assert all(f"{bits(me(each.frame), 9, 56):048b}".startswith(head) for each in heard)
    for squawk, code in (("7007", 0b0101010010101), ("0330", 0b1010000101000)):
        unit.controls(squawk=squawk)
        during, after = hear(unit, 24)["61/1"], hear(unit, 30)["61/1"]
        assert goes_every(during[1:], 0.7, 0.9)
        assert goes_every(after[1:], 4.8, 5.2)
        assert {bits(me(each.frame), 9, 56) for each in during + after} == {code << 32}


def test_the_setting_quiet_on_1000_can_keep_the_squawk_going():
    assert "61/1" in hear(aircraft({"adsb": {"quiet_on_1000": False}, "controls": {"squawk": "1000"}}), 6)


@pytest.mark.parametrize("start", [5 + tenths / 10 for tenths in range(10)])
def test_2_4_3_3_1_4_6_1_two_events_a_second_and_the_advisory_first(start):
    """The procedure expects both messages every 0.8 s, which is more than the two a second that it allows."""
    unit = aircraft({"acas": "ra"})
    unit.controls(squawk="7700")
    before = event_squitters(unit, start)
    unit.load("30", ADVISORY)
    unit.load("0A", TEST_MESSAGE(1))
    during = event_squitters(unit, 60)
    unit.unload("30")
    after = event_squitters(unit, 40)
    assert most_in_a_second(before + during + after) == 2

    advisories = [each for each in during + after if bits(me(each.frame), 1, 8) == 28 << 3 | 2]
    assert advisories[0].time - start <= 0.5
    assert goes_every(advisories, 0.7, 0.9)
    assert 23 <= advisories[-1].time - start - 60 <= 25
    emergencies = [each for each in before + during + after if bits(me(each.frame), 1, 8) == 28 << 3 | 1]
    assert max(gaps(emergencies)) < 3
    assert goes_every(emergencies[-15:], 0.7, 0.9)


def test_2_2_3_3_1_4_6_1_a_status_that_finds_no_place_is_late_but_not_lost():
    unit = aircraft({"acas": "ra"})
    unit.load("30", ADVISORY)
    heard = hear(unit, 300)
    assert most_in_a_second(heard["61/1"] + heard["61/2"]) == 2
    assert goes_every(heard["61/1"], 3.8, 6.2)
    assert not goes_every(heard["61/1"], 4.8, 5.2)


def test_2_4_3_3_2_2_with_no_data_positions_go_on_empty_for_60_seconds():
    unit = aircraft()
    unit.stop()
    heard = hear(unit, 100)
    assert all((me(each.frame) == ZERO) == (each.time > 2) for each in heard["position"])
    assert 59 <= heard["position"][-1].time <= 61
    assert heard["65"][-1].time <= 61  # §2.4.3.3.2.6.2
    assert heard["08"][-1].time > 94  # §2.4.3.3.2.4


def test_2_4_3_3_2_3_the_surface_rate_follows_10_metres_in_30_seconds():
    unit = aircraft(ON_GROUND, **STILL, latitude=None, longitude=None)
    fast = {"time": 0, "values": {"latitude": 52, "longitude": 4}, "rates": {"latitude": 10.1 * METRE / 30}}
    unit.start_flight([fast, {"time": 110, "rates": {"latitude": 9.9 * METRE / 30}}])
    assert goes_every(hear(unit, 110)["position"], 0.4, 0.6)
    unit.advance(36)  # §2.4.3.2.4.2, step 4
    assert bits(unit.extract("06").mb, 6, 12) == 1
    assert bits(unit.extract("07").mb, 1, 2) == 2


def test_2_4_3_3_2_5_any_one_field_keeps_the_velocity_going_for_2_6_seconds():
    unit = aircraft()
    unit.values(north_velocity=None, east_velocity=None, gnss_height=None)
    assert goes_every(hear(unit, 10)["09"], 0.4, 0.6)
    unit.values(gnss_rate=None, mcp_altitude=3200)  # A change of intent does not keep it going.
    assert 12 <= hear(unit, 20)["09"][-1].time <= 12.6
