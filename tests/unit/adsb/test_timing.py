"""When squitters are sent."""

from collections import Counter
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

import xpdr
from tests.support import bits, seeded
from tests.unit.adsb.support import (
    AIRBORNE_RATES,
    CRUISE,
    HIGH_RATES,
    LOW_RATES,
    STILL,
    gaps,
    goes_every,
    has_rates,
    hear,
    me,
)
from xpdr_client import RefusedError

ON_GROUND = {"controls": {"flight_id": "KLM1023", "on_ground": True}}


def alternates(frames):
    return all(bits(me(one.frame), 22) != bits(me(other.frame), 22) for one, other in pairwise(frames))


def test_each_gap_is_in_its_range_and_the_gaps_fill_it_evenly(flying):
    heard = hear(flying(), 2500)
    assert has_rates(heard, AIRBORNE_RATES)
    assert alternates(heard["position"])
    for kind, (shortest, longest) in AIRBORNE_RATES.items():
        quarters = Counter(int(4 * (gap - shortest) / (longest - shortest)) for gap in gaps(heard[kind]))
        assert all(0.18 < quarters[quarter] / len(heard[kind]) < 0.32 for quarter in range(4)), kind
    every = sorted((each for frames in heard.values() for each in frames), key=lambda each: each.time)
    assert min(gaps(every)) > 120e-6


def test_every_transponder_sends_the_acquisition_squitter_at_instants_of_its_own(make):
    one, other = (hear(make(address=address), 30) for address in ("4840D6", "4840D7"))
    assert has_rates(one, {"DF11": (0.8, 1.2)})
    assert {each.frame for each in one["DF11"]} == {"5D4840D6F8740F"}
    assert gaps(one["DF11"]) != pytest.approx(gaps(other["DF11"]), abs=0.05)


def test_ca_is_live(flying):
    unit = flying({"settled": True})
    unit.controls(ident=True)
    assert all(each.frame[1] == "DF"[each.time < 18] for each in unit.listen(30).frames)


@pytest.mark.parametrize("mode", ["standby", "off"])
def test_standby_and_off_are_silent(flying, mode):
    unit = flying()
    unit.controls(mode=mode)
    assert unit.listen(20).frames == []
    unit.controls(mode="alt")
    assert has_rates(hear(unit, 20), AIRBORNE_RATES)


@pytest.mark.parametrize("wait", [100, 101.3, 102.6, 103.9])
def test_a_new_squawk_speeds_up_61_for_24_seconds_and_no_gap_leaves_both_ranges(flying, wait):
    unit = flying()
    before = hear(unit, wait)["61/1"]
    unit.controls(squawk="2345")
    during, after = hear(unit, 24)["61/1"], hear(unit, 30)["61/1"]
    assert during[0].time < wait + 1.7
    assert goes_every(during[1:], 0.7, 0.9)
    assert goes_every(after[1:], 4.8, 5.2)
    assert goes_every(before + during + after, 0.7, 5.2)


@pytest.mark.parametrize("wait", [10, 10.2, 10.4, 10.6])
def test_an_advisory_goes_at_once_and_for_24_seconds_after_its_end(flying, wait):
    unit = flying({"acas": "ra"})
    unit.advance(wait)
    unit.load("30", "30C20005210358")
    during = hear(unit, 10)
    unit.unload("30")
    after = hear(unit, 40)
    assert during["61/2"][0].time <= wait + 0.5
    assert goes_every(during["61/2"] + after["61/2"], 0.7, 0.9)
    assert 33.1 <= after["61/2"][-1].time - wait <= 34
    assert [{me(each.frame) for each in heard["61/2"]} for heard in (during, after)] == [
        {"E2C20005210358"},
        {"E2C20025210358"},
    ]
    assert [{bits(me(each.frame), 27) for each in heard["65"]} for heard in (during, after)] == [{1}, {0}]


def test_the_surface_rate_falls_after_30_still_seconds_and_rises_after_10_metres(flying):
    unit = flying(ON_GROUND, **STILL)
    first = hear(unit, 29.9)
    assert has_rates(first, HIGH_RATES)
    between = hear(unit, 11)["position"]
    unit.values(latitude=52.25 + 9 / 111_200)
    second = hear(unit, 60)
    assert has_rates(second, LOW_RATES)
    assert bits(unit.register("07").mb, 1, 2) == 2
    unit.values(latitude=52.25 + 11 / 111_200)
    third = hear(unit, 29)["position"]
    assert goes_every(third[1:], 0.4, 0.6)
    assert alternates(first["position"] + between + second["position"] + third)


def test_a_flight_that_taxis_between_distant_cues_has_the_high_rate(make):
    unit = make(adsb=True, **ON_GROUND)
    taxi = {"time": 100, "rates": {"latitude": 5 / 111_200}}
    unit.start_flight([{"time": 0, "values": {"latitude": 52, "longitude": 4}}, taxi])
    unit.advance(105)
    assert goes_every(hear(unit, 100)["position"], 0.4, 0.6)


def test_a_settled_unit_has_no_broadcast_and_no_alert_until_something_changes(make):
    unit = make(adsb=True, settled=True)
    unit.controls(flight_id="KLM1", squawk="1234")
    unit.values(**CRUISE)
    assert {each.frame[:2] for each in unit.listen(130).frames} == {"5D", "8D"}
    assert not [entry for entry in unit.journal().entries if entry.kind == "broadcast"]
    unit.controls(flight_id="KLM2")
    assert unit.extract_broadcast().flight_id == "KLM2"


def test_listening_is_limited_and_not_journalled(flying):
    unit = flying({"settled": True})
    entries = unit.journal().entries
    assert unit.listen(5).time == 5
    assert unit.journal().entries == entries
    with pytest.raises(RefusedError, match="seconds"):
        unit.listen(10_001)


EVENTS = st.sampled_from(
    [
        {"controls": {"squawk": "7700"}},
        {"controls": {"squawk": "1234", "ident": True}},
        {"controls": {"on_ground": True}},
        {"controls": {"on_ground": False}},
        {"values": {"north_velocity": 5, "east_velocity": 0}},
        {"controls": {"mode": "standby"}},
        {"controls": {"mode": "alt"}},
        {"values": {"latitude": None}},
        {"values": {"latitude": 52.3, "mcp_altitude": 3000}},
        {"values": {"mcp_altitude": None, "horizontal_accuracy": 1}},
        {"rates": {"latitude": 2e-6, "altitude": -3, "gnss_height": -3.1}},
    ]
)


@pytest.mark.parametrize("seconds", [400, pytest.param(3600, marks=pytest.mark.long)])
@seeded(3)
@given(events=st.lists(st.tuples(st.floats(0, 1), EVENTS), min_size=4, max_size=12), chance=st.randoms())
def test_squitters_are_the_same_if_heard_at_once_in_pieces_or_only_at_the_end(seconds, events, chance):
    cues = [{"time": 0, "values": CRUISE, "controls": {"flight_id": "KLM1"}}]
    cues += [{"time": share * seconds, **event} for share, event in sorted(events, key=lambda pair: pair[0])]
    cuts = sorted(chance.randrange(1000 * seconds) for _ in range(40))
    whole, pieces, last = (xpdr.Transponder(adsb=True) for _ in range(3))
    for unit in (whole, pieces, last):
        unit.start_flight(cues)
    expected, heard = whole.listen(seconds).frames, []
    for start, end in pairwise([0, *cuts, 1000 * seconds]):
        heard += pieces.listen((end - start) / 1000).frames
        pieces.extract("05") if pieces.controls().mode == "alt" else pieces.state()
    last.advance(seconds - 60)
    assert heard == expected
    assert last.listen(60).frames == [each for each in expected if each.time > seconds - 60]
