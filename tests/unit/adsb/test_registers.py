"""What the squitters hold, and why."""

from decimal import Decimal
from math import cos, radians

import pyModeS
import pytest

from tests.support import bits
from tests.unit.adsb.support import CRUISE, STILL, decoded, hear, me, metres
from xpdr_client import RefusedError

NO_GROUND_VELOCITY = {"north_velocity": None, "east_velocity": None}


def field(unit, bds, first, last=None):
    return bits(unit.register(bds).mb, first, last)


def reason(unit, bds, name):
    return unit.register(bds).fields[name].reason


def position(unit, near):
    found = decoded(unit, "position", 0.6, reference=near)
    return found["latitude"], found["longitude"]


def test_the_setting_brings_its_profile_and_its_capability_bits(make):
    unit = make(adsb=True)
    assert unit.get().settings.profile == "airliner"
    assert make(adsb={"sil": 1}, profile="a320").get().settings.profile == "a320"
    assert make(adsb=False).get().settings.adsb is None
    added = [int(unit.register(bds).mb, 16) ^ int(make().register(bds).mb, 16) for bds in ("17", "18", "19")]
    assert added == [0, 0x000000000001F0, 0x00130000000000]


@pytest.mark.parametrize(
    ("adsb", "message"),
    [(1, "use true, false or an object"), ({"category": "E1"}, "not a category"), ({"nic": 8}, "nic")],
)
def test_a_wrong_setting_is_refused(make, adsb, message):
    with pytest.raises(RefusedError, match=message):
        make(adsb=adsb)


def test_17_and_10_follow_the_position(flying):
    unit = flying()
    assert (field(unit, "17", 1, 8), field(unit, "10", 34)) == (0xFA, 1)
    unit.advance(200)
    unit.values(latitude=None)
    unit.advance(9.7)
    assert (field(unit, "17", 1, 5), field(unit, "10", 34), unit.extract_broadcast()) == (0b10011, 1, None)
    unit.advance(0.4)
    assert unit.extract_broadcast().squitter_capability == 0


def test_squitters_and_replies_agree(flying):
    unit = flying(**NO_GROUND_VELOCITY, ground_speed=450, true_track=120, baro_setting=1013.6)
    track, intention = unit.extract("50"), unit.extract("40")
    velocity, targets = decoded(unit, "09"), decoded(unit, "62")
    assert velocity["groundspeed"] == track.ground_speed == 450
    assert velocity["track"] == pytest.approx(track.true_track, abs=0.15)
    assert (targets["selected_altitude"], targets["baro_pressure_setting"]) == (38016, intention.baro_setting)
    assert decoded(unit, "08")["callsign"] == unit.extract("20").flight_id == "KLM1023"
    assert decoded(unit, "61/1")["squawk"] == unit.interrogate(uf=5).squawk == "1234"
    assert decoded(unit, "position")["altitude"] == unit.interrogate(uf=4).altitude == 38000
    assert unit.extract("09").mb == me(hear(unit, 1)["09"][0].frame)
    assert unit.interrogate(uf=0, rl=1, ds="05").values["altitude"] == 38000


@pytest.mark.parametrize("start", [(45, 0), (-33.75, 179.99930)])
def test_a_position_is_carried_forward_from_its_word(make, start):
    unit = make(adsb=True)
    unit.values(north_velocity=-600, east_velocity=450)
    fix = [
        unit.generate(label, angle, interval=1.9).value
        for label, angle in zip(("310", "311"), start, strict=True)
    ]
    for each in hear(unit, 10)["position"]:
        found, hours = pyModeS.decode(each.frame, reference=start), each.time % 1.9 / 3600
        expected = fix[0] - 10 * hours, fix[1] + 7.5 * hours / cos(radians(fix[0]))
        assert metres(expected, (found["latitude"], found["longitude"])) < 4


def test_a_position_is_carried_over_the_pole(flying):
    unit = flying(
        {"faults": ["cpr_even_only"]}, latitude=90, longitude=45, north_velocity=2160, east_velocity=0
    )
    unit.advance(0.1)
    assert (field(unit, "05", 23, 39), field(unit, "05", 40, 56)) == (2**17 - 22, 2**17 * 225 // 360)


def test_half_of_a_new_fix_waits_for_its_other_word(flying):
    unit, step = flying(**STILL), Decimal(180) / 2**20
    profile = unit.wiring()
    before, after = (list(profile.encode({"latitude": step * n}).values()) for n in (Decimal("1000.9"), 1001))
    unit.values(latitude=None)
    unit.words(before, bus="primary-gnss")
    unit.advance(1)
    held = field(unit, "05", 22, 39)
    unit.words(after[:1], bus="primary-gnss")
    assert field(unit, "05", 22, 39) == held
    unit.words(after[1:], bus="primary-gnss")
    assert field(unit, "05", 22, 39) - held in (0, 1)


def test_gnss_comes_first_then_its_coarse_words_then_the_inertial_position(flying):
    unit = flying(**STILL)
    unit.generate("310", 52.3)
    assert metres(position(unit, (52, 4)), (52.25, 3.9)) < 4
    unit.stop("120")
    unit.advance(2)
    assert unit.register("05").fields["cpr_latitude"].label == "110"
    unit.generate("110", 52.25, status="no_computed_data")
    assert metres(position(unit, (52, 4)), (52.3, 3.9)) < 12


@pytest.mark.parametrize(
    ("limit", "airborne", "surface"),
    [
        (0.004, (9, 0, 0), (5, 0, 0)),
        (0.013, (10, 0, 0), (6, 0, 0)),
        (0.04, (11, 1, 1), (7, 1, 0)),
        (0.099, (11, 0, 0), (7, 0, 0)),
        (0.101, (12, 0, 0), (8, 1, 1)),
        (0.29, (13, 0, 1), (8, 1, 0)),
        (0.49, (13, 0, 0), (8, 0, 1)),
        (0.5, (13, 1, 1), (8, 0, 1)),
        (0.99, (14, 0, 0), (8, 0, 0)),
        (1, (15, 0, 0), (8, 0, 0)),
        (2, (16, 1, 1), (8, 0, 0)),
        (4, (16, 0, 0), (8, 0, 0)),
        (8, (17, 0, 0), (8, 0, 0)),
        (None, (18, 0, 0), (8, 0, 0)),
    ],
)
def test_the_type_code_and_supplements_follow_the_integrity_limit(flying, limit, airborne, surface):
    unit = flying(integrity_limit=limit, **STILL)
    assert (field(unit, "05", 1, 5), field(unit, "65", 44), field(unit, "05", 8)) == airborne
    unit.controls(on_ground=True)
    assert (field(unit, "06", 1, 5), field(unit, "65", 44), field(unit, "65", 20)) == surface


def test_a_failed_satellite_takes_integrity_and_accuracy_away(flying):
    unit = flying()
    unit.generate("130", word=int(unit.generate("130", 0.05).word, 16) ^ 0x80000400)
    assert (field(unit, "05", 1, 5), field(unit, "65", 45, 48)) == (18, 0)
    assert reason(unit, "05", "type") == reason(unit, "65", "nac_p") == "failure_warning"


def test_with_no_pressure_altitude_it_sends_gnss_height_but_not_with_reporting_off(flying):
    unit = flying(altitude=None, integrity_limit=0.01)
    assert (field(unit, "05", 1, 5), field(unit, "07", 3)) == (21, 1)
    assert field(unit, "05", 9, 20) == field(flying(altitude=38500), "05", 9, 20)
    unit.values(altitude=38000)
    unit.controls(mode="on")
    assert (field(unit, "05", 1, 5), field(unit, "05", 9, 20), field(unit, "09", 49, 56)) == (10, 0, 0)
    assert unit.register("05").fields["altitude"].detail == "altitude reporting is off"


def test_velocity_goes_supersonic_above_1022_and_back_below_1000(flying):
    unit, subtypes = flying(), []
    for knots in (1022, 1023, 1000, 999):
        unit.values(east_velocity=-knots)
        subtypes.append((field(unit, "09", 6, 8), field(unit, "09", 14), field(unit, "09", 15, 24)))
    assert subtypes == [(1, 1, 1023), (2, 1, 257), (2, 1, 251), (1, 1, 1000)]


def test_with_no_ground_velocity_it_sends_airspeed_and_heading(flying):
    unit = flying(**NO_GROUND_VELOCITY, true_airspeed=1500, magnetic_heading=270)
    found = decoded(unit, "09")
    assert [found[key] for key in ("subtype", "airspeed", "airspeed_type", "heading")] == [
        4,
        1500,
        "TAS",
        270,
    ]
    assert field(unit, "65", 54) == 1
    unit.values(true_heading=90, indicated_airspeed=300)
    found = decoded(unit, "09")
    assert [found[key] for key in ("subtype", "airspeed", "airspeed_type", "heading")] == [3, 300, "IAS", 90]
    assert field(unit, "65", 54) == 0


def test_alerts_ident_and_emergencies(flying):
    unit = flying()
    unit.controls(ident=True)
    assert (field(unit, "05", 6, 7), field(unit, "65", 28)) == (3, 1)
    unit.advance(10)
    unit.controls(squawk="2345")
    unit.advance(17)
    assert (field(unit, "05", 6, 7), field(unit, "65", 28)) == (2, 0)
    unit.advance(1)
    assert field(unit, "05", 6, 7) == 0
    for squawk, code in (("7700", 1), ("7600", 4), ("7500", 5)):
        unit.controls(squawk=squawk)
        assert (field(unit, "05", 6, 7), field(unit, "61", 9, 11)) == (1, code)


def test_each_empty_or_degraded_field_has_its_reason(flying):
    unit = flying(integrity_limit=None, gnss_rate=32760, baro_setting=700)
    assert [reason(unit, "05", "type"), reason(unit, "09", "vertical_rate")] == ["no_data", "limited"]
    assert "130" in unit.register("05").fields["type"].detail
    assert reason(unit, "62", "baro_setting") == "out_of_range"
    unit.values(latitude=91)
    assert (field(unit, "05", 1, 5), reason(unit, "05", "cpr_latitude")) == (0, "out_of_range")
    unit.values(latitude=52, longitude=None)
    unit.advance(3)
    assert {reason(unit, "05", "cpr_longitude"), reason(unit, "65", "nac_p"), reason(unit, "65", "sil")} == {
        "stale"
    }
    assert (field(unit, "65", 45, 52), unit.register("05").fields["altitude"].value) == (0, 38000)


def test_a_loaded_register_is_squittered_as_it_is(make):
    unit = make(adsb=True)
    unit.load("05", "58C382D690C8AC")
    assert {me(each.frame) for each in hear(unit, 3)["position"]} == {"58C382D690C8AC"}
    assert unit.register("05").fields["altitude"].value == 38000
    unit.unload("05")
    assert "position" not in hear(unit, 3)


@pytest.mark.parametrize(
    ("fault", "values", "bds", "first", "last", "good", "bad"),
    [
        ("optimistic_nic", {}, "05", 1, 8, 11 << 3, 11 << 3 | 1),
        ("velocity_sign", {}, "09", 14, 14, 1, 0),
        ("squitter_id_mismatch", {}, "08", 9, 14, 11, 24),
        ("zero_squawk", {}, "61", 12, 24, 0b1110000001001, 0),
        ("cpr_wrong_zone", {"latitude": 10.47046, "longitude": 90, **STILL}, "05", 40, 56, 65536, 98304),
    ],
)
def test_a_fault_changes_these_bits(flying, fault, values, bds, first, last, good, bad):
    for faults, code in (([], good), ([fault], bad)):
        assert field(flying({"faults": [*faults, "cpr_even_only"]}, **values), bds, first, last) == code


def test_the_faults_of_timing(flying):
    assert {
        bits(me(each.frame), 22) for each in hear(flying({"faults": ["cpr_even_only"]}), 5)["position"]
    } == {0}
    assert len(hear(flying({"faults": ["slow_squitter"]}), 60)["position"]) in range(58, 63)
    unit = flying({"faults": ["frozen_position"]}, **STILL)
    unit.stop()
    unit.advance(100)
    assert metres(position(unit, (52, 4)), (52.25, 3.9)) < 4


def test_the_clients_helper_decodes(flying):
    heard = flying(**STILL | {"east_velocity": -1}).squitters(6)
    by_bds = {each.bds: each for each in heard}
    assert (by_bds[None].df, by_bds["08"].flight_id, by_bds["61"].squawk) == (11, "KLM1023", "1234")
    assert (by_bds["09"].ground_speed, by_bds["09"].true_track) == (1, 270)
    assert all(
        metres((each.latitude, each.longitude), (52.25, 3.9)) < 4 for each in heard if each.bds == "05"
    )
    with pytest.raises(AttributeError, match="has no field altitude"):
        by_bds["08"].altitude  # noqa: B018
    parked = flying({"controls": {"on_ground": True}}, **STILL)
    assert {each.latitude for each in parked.squitters(3) if each.bds == "06"} == {None}
    assert {round(each.latitude, 4) for each in parked.squitters(3, near=(52, 4)) if each.bds == "06"} == {
        52.25
    }


@pytest.mark.parametrize("there", [(52.4, 3.9), (-33.9, 151.2)])
def test_the_clients_helper_places_both_sides_of_a_jump(make, there):
    unit, here = make(adsb=True), (52.25, 3.9)
    places = enumerate((here, there))
    unit.start_flight(
        {"time": 3 * n, "values": {"latitude": lat, "longitude": lon}} for n, (lat, lon) in places
    )
    for each in (each for each in unit.squitters(6) if each.bds == "05"):
        assert metres((each.latitude, each.longitude), there if each.time > 3 else here) < 4


def test_the_height_difference_follows_two_heights_that_move_apart(make):
    unit = make(adsb=True)
    unit.start_flight(
        [{"time": 0, "values": CRUISE | {"altitude": 9000, "gnss_height": 9000}, "rates": {"altitude": 10}}]
    )
    for seconds in (20, 40, 60, 80):
        unit.advance(20)
        assert unit.extract("09").height_difference == pytest.approx(-10 * seconds, abs=25)
