import pyModeS
import pytest

from xpdr_client import RefusedError


def heard(unit):
    """The radar's replies as an independent decoder reads them, each with its time."""
    entries = unit.journal().entries
    found = [each for each in entries if getattr(each, "by", None) == "radar" and each.reply]
    return [(each.time, each.frame, pyModeS.decode(each.reply), each.reply) for each in found]


def broadcasts(unit):
    """The time and the first byte of what RR=16 extracted."""
    return [(time, reply[8:10]) for time, frame, _, reply in heard(unit) if int(frame[2:4], 16) >> 3 == 16]


def test_it_is_off_by_default(unit):
    unit.advance(60)
    assert unit.get().settings.radar is None
    assert heard(unit) == []


def test_each_scan_asks_for_identity_altitude_and_the_registers(unit):
    unit.controls(squawk="3766")
    unit.generate("203", 35000)
    unit.generate("320", 90)
    unit.generate("206", 250)
    unit.advance(100)
    assert unit.start_radar(registers=["60"]).period == 6
    unit.advance(13)
    scans = heard(unit)
    assert [(time, reply["df"]) for time, _, reply, _ in scans] == [
        (t, df) for t in (106, 112) for df in (5, 4, 20)
    ]
    identity, altitude, register = (reply for _, _, reply, _ in scans[:3])
    assert (identity["squawk"], altitude["altitude"], altitude["icao"]) == ("3766", 35000, "ABC123")
    assert (register["magnetic_heading"], register["indicated_airspeed"]) == (90, 250)
    unit.stop_radar()
    unit.advance(60)
    assert len(heard(unit)) == len(scans)


def test_it_extracts_each_broadcast_once(make):
    unit = make(radar={"period": 4, "registers": []})
    unit.controls(flight_id="KLM1023")
    unit.advance(200)
    # A first flight ID: register 20, then bit 33 of register 10, then its bit 36. Each lasts 18 s.
    assert broadcasts(unit) == [(4, "20"), (20, "10"), (36, "10")]
    assert [reply["callsign"] for _, _, reply, _ in heard(unit) if "callsign" in reply] == ["KLM1023"]


def test_a_slow_radar_extracts_a_new_broadcast_that_has_the_last_ones_number(make):
    unit = make(radar={"period": 36, "registers": []})
    unit.advance(30)
    for mb in ("10010000000000", "10000000000000", "10010000000000"):  # DR 4 from 30 s, 5, and 4 from 66 s
        unit.load("10", mb)
    unit.advance(50)
    assert broadcasts(unit) == [(36, "10"), (72, "10")]


def test_it_tries_again_for_a_broadcast_whose_reply_was_lost(make):
    for seed in range(8):
        unit = make(radar={"period": 0.5, "registers": []}, link={"lost": 0.5, "seed": seed})
        unit.load("10", "10010000000000")
        unit.advance(17)
        assert [first for _, first in broadcasts(unit)] == ["10"]


def test_it_leaves_an_air_initiated_message_to_the_client(make):
    unit = make(radar={})
    unit.queue_comm_b("0123456789ABCD")
    unit.advance(30)
    assert broadcasts(unit) == []
    assert unit.extract_comm_b().mb == "0123456789ABCD"


@pytest.mark.parametrize(("keys", "named"), [({"period": 0}, "period"), ({"registers": ["4"]}, "registers")])
def test_bad_settings_are_refused_and_leave_it_off(unit, keys, named):
    with pytest.raises(RefusedError, match=named):
        unit.start_radar(**keys)
    assert unit.get().settings.radar is None
