"""Air-to-air replies and resolution advisories, against real frames and two independent decoders."""

import pyModeS
import pytest
import rs1090

from tests.support import bits, read_csv, real
from xpdr_client import RefusedError

CLIMB, ENDED, IDLE = "30C20005210358", "30C20025210358", "30000000000000"


@pytest.fixture
def unit(make):
    return make(acas="ra")


def sent_by(make, row):
    """The frame that a unit gives in the state that a recorded one shows."""
    if row["df"] == "11":
        unit = make(
            address=row["address"], ground_switch=row["ca"] != "6", controls={"ident": row["ca"] == "7"}
        )
        return unit.interrogate(uf=11, cl=int(row["cl"]), ic=int(row["ic"])).reply
    acquisition = int(row["ri"]) >= 8
    acas, step = "none" if row["sl"] == "0" else "ra", 25 if int(row["frame"][:8], 16) & 0x10 else 100
    unit = make(address=row["address"], adsb=True, acas=acas, altitude_step=step, max_airspeed=500)
    # The frames hold no radio height. Those with SL 3 are of an aircraft at up to 2,750 ft, over high ground.
    unit.values(altitude=int(row["altitude"]), radio_height=2000 if row["sl"] == "3" else None)
    if row["mv"]:
        unit.load("05", row["mv"])
    return unit.interrogate(uf=0, aq=int(acquisition), rl=int(bool(row["mv"])), ds="05").reply


def test_real_frames_come_back_bit_for_bit(make):
    rows = read_csv(real("air/acas-allcall.csv"))
    assert len(rows) == 240
    assert [sent_by(make, row) for row in rows] == [row["frame"] for row in rows]


@pytest.mark.parametrize(
    ("settings", "aq", "sl", "ri"),
    [
        ({}, 0, 0, 0),
        ({"acas": "ta"}, 0, 2, 2),
        ({"acas": "ra"}, 0, 2, 2),
        ({"acas": "ra", "sensitivity_level": 4}, 1, 4, 8),
        *(
            ({"max_airspeed": kt}, 1, 0, ri)
            for kt, ri in ((75, 9), (76, 10), (300, 11), (1200, 13), (1201, 14))
        ),
    ],
)
def test_df0_says_what_the_settings_do(make, settings, aq, sl, ri):
    unit = make(**settings, controls={"on_ground": True})
    unit.values(altitude=12025)
    frame = unit.interrogate(uf=0, aq=aq).reply
    heard = pyModeS.decode(frame)
    keys = "df", "icao", "vertical_status", "cross_link_capability", "sensitivity_level", "reply_information"
    assert [heard[key] for key in keys] == [0, "ABC123", "on-ground", 1, sl, ri]
    assert heard["altitude"] == rs1090.decode(frame)["altitude"] == 12025


def test_uplinks_by_field_are_these_frames(unit):
    assert unit.interrogate(uf=0, rl=1, aq=1, ds="05").frame[:8] == "00841400"
    assert unit.interrogate(uf=0, ds=0x60).frame[:8] == "00018000"
    assert unit.interrogate(uf=16, rl=1, mu=IDLE).frame[:22] == "80800000" + IDLE


def test_cross_link_gives_the_register_in_df16(make):
    unit = make(adsb=True, acas="ra")
    unit.values(altitude=35000, magnetic_heading=90)
    answer = unit.interrogate(uf=0, rl=1, ds="60")
    assert pyModeS.decode(answer.reply)["mv"] == answer.mv == "A0000000000000"
    assert answer.values["magnetic_heading"] == 90
    assert rs1090.decode(answer.reply) == {
        **{"df": "16", "vs": 0, "sl": 7, "ri": 3, "altitude": 35000, "icao24": "abc123"}
    }
    assert unit.interrogate(uf=0).cc == 1
    assert unit.interrogate(uf=0, rl=1).mv == "0" * 14


@pytest.mark.parametrize(
    ("acas", "uplink", "reason"),
    [
        ("none", {"uf": 16}, "UF16 is answered only with ACAS"),
        ("ra", {"uf": 16, "address": "FFFFFF"}, "a broadcast"),
        ("ra", {"uf": 0, "address": "ABC124"}, "another aircraft's"),
    ],
)
def test_each_silence_has_its_reason(make, acas, uplink, reason):
    answer = make(acas=acas).interrogate(**uplink)
    assert answer.reply is None
    assert reason in answer.silence


@pytest.mark.parametrize(("acas", "set_bits"), [("none", []), ("ta", [16, 40]), ("ra", [16, 38, 40])])
def test_the_capability_reports_follow_acas(make, acas, set_bits):
    unit = make(acas=acas)
    assert [bit for bit in (16, 37, 38, 39, 40) if bits(unit.extract("10").mb, bit)] == set_bits
    assert bits(unit.extract("18").mb, 9) == (acas != "none")
    assert unit.extract("30").mb == ("0" * 14 if acas == "none" else IDLE)


def test_an_advisory_is_announced_and_then_reported_as_ended_for_18_seconds(unit):
    def seen():
        answer = unit.interrogate(rr=19)
        return answer.dr, answer.mb, unit.interrogate(uf=11).ca

    unit.advise("up", threat="4840D6")
    unit.advance(100)
    assert seen() == (2, CLIMB, 7)
    assert unit.interrogate(uf=16, rl=1, mu=IDLE).mv == "30C20000000000"
    unit.end_advisory()
    unit.advance(17.999)
    unit.end_advisory()
    assert seen() == (2, ENDED, 7)
    unit.advance(0.001)
    assert seen() == (0, IDLE, 5)


def test_an_advisory_hides_no_broadcast_and_no_message(unit):
    unit.load("30", CLIMB)
    unit.controls(flight_id="KLM1")
    assert (unit.interrogate(uf=4).dr, unit.extract_broadcast().flight_id) == (6, "KLM1")
    unit.queue_comm_b("0123456789ABCD")
    assert (unit.interrogate(uf=4).dr, unit.extract_comm_b().mb) == (3, "0123456789ABCD")


def test_both_decoders_read_an_advisorys_parts(unit):
    place = {"threat_altitude": 12300, "threat_range": 2.5, "threat_bearing": 93}
    unit.values(altitude=12000)
    unit.advise("down", reversal=True, positive=False, complements=["no_pass_above"], **place)
    frame = unit.interrogate(bds="30").reply
    wanted = place | {"corrective": True, "downward_sense": True, "sense_reversal": True, "positive": False}
    wanted |= {"increased_rate": False, "altitude_crossing": False, "no_above": True, "no_below": False}
    for heard in (pyModeS.decode(frame), rs1090.decode(frame)["bds30"]):
        assert {key: heard[key] for key in wanted} == wanted


def test_without_ra_register_30_is_loaded_like_any_other(make):
    unit = make()
    unit.load("30", CLIMB)
    assert (unit.interrogate(rr=19).mb, unit.interrogate(rr=19).dr) == (CLIMB, 0)
    with pytest.raises(RefusedError, match='acas="ra"'):
        unit.advise("up")
