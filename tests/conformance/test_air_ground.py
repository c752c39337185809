"""On the ground or in the air: what replies and squitters say, and what commands from the ground change."""

from itertools import product

import pytest

import xpdr
from tests.support import bits
from tests.unit.adsb.support import (
    AIRBORNE_RATES,
    CRUISE,
    HIGH_RATES,
    LOW_RATES,
    STILL,
    aircraft,
    has_rates,
    hear,
    me,
)
from xpdr.sim.flight.cues import Sample, stepped_cues
from xpdr.wire.exact import SECOND

PLACE = {"latitude": 52.25, "longitude": 3.9}
ACQUISITION = {"DF11": (0.8, 1.2)}


def given(**values):
    return {name: value for name, value in values.items() if value is not None}


def cas(unit, seconds=3):
    return {int(each.frame[:2], 16) & 7 for each in unit.listen(seconds).frames}


def sends_surface_format(unit):
    (on_surface,) = {5 <= bits(me(each.frame), 1, 5) <= 8 for each in hear(unit, 2)["position"]}
    return on_surface


def answers_all_calls(unit):
    """Mode A, Mode C, and both kinds of all-call must agree."""
    asked = {"uf": 11}, {"mode": "A"}, {"mode": "C"}, {"mode": "A", "p4": "long"}
    (is_answered,) = {unit.interrogate(**keys).reply is not None for keys in asked}
    return is_answered


def parked():
    return aircraft({"controls": {"flight_id": "KLM1023", "on_ground": True}}, **STILL)


# DO-181E


@pytest.mark.parametrize("adsb", [False, True])
def test_2_5_4_7_speed_or_height_overrules_the_ground_switch(adsb):
    for height, airspeed, speed in product((None, 50, 51), (None, 100, 101), (None, 100, 101)):
        unit = xpdr.Transponder(adsb=adsb, profile="airliner", settled=True, controls={"on_ground": True})
        unit.values(**PLACE, **given(radio_height=height, indicated_airspeed=airspeed, ground_speed=speed))
        on_ground = height != 51 and 101 not in (airspeed, speed)
        assert unit.interrogate(uf=4).fs == unit.interrogate(uf=0).vs == on_ground
        assert cas(unit) == {4 if on_ground else 5}
        assert answers_all_calls(unit) != on_ground
        assert not adsb or sends_surface_format(unit) == on_ground


@pytest.mark.parametrize(
    "values", [{"ground_speed": 450}, {"true_airspeed": 101}, {"north_velocity": 72, "east_velocity": -72}]
)
def test_2_2_18_2_7c_any_source_of_a_speed_overrules_until_it_is_lost(values):
    unit = xpdr.Transponder(profile="airliner", settled=True, controls={"on_ground": True})
    unit.values(**values)
    assert unit.interrogate(uf=4).fs == 0
    unit.stop()
    heard = unit.listen(10).frames
    assert [each.frame[:2] for each in heard] == ["5D" if each.time < 2.6 else "5C" for each in heard]
    assert unit.interrogate(uf=4).fs == 1


@pytest.mark.parametrize("adsb", [False, True])
def test_2_2_18_2_7c_a_speed_that_comes_and_goes_shows_in_each_squitter(adsb):
    unit = xpdr.Transponder(adsb=adsb, settled=True, controls={"on_ground": True})
    unit.generate("312", 140, interval=5)
    heard = unit.listen(60).frames
    assert [each.frame[:2] for each in heard if len(each.frame) == 14] == [
        "5D" if each.time % 5 < 2.6 else "5C" for each in heard if len(each.frame) == 14
    ]


@pytest.mark.parametrize("adsb", [False, True])
def test_2_2_18_2_7c_a_take_off_run_is_airborne_from_100_knots(adsb):
    unit = xpdr.Transponder(adsb=adsb, profile="airliner", settled=True, controls={"on_ground": True})
    unit.start_flight([{"time": time, "values": PLACE | {"ground_speed": 4 * time}} for time in range(40)])
    heard = unit.listen(40).frames
    assert [int(each.frame[:2], 16) & 7 for each in heard] == [4 if each.time < 26 else 5 for each in heard]


def test_an_airspeed_that_is_held_from_the_approach_does_not_keep_a_track_in_the_air():
    rows = [Sample(0, {"ground_speed": 140, "true_airspeed": 145}, {"on_ground": False})]
    rows += [Sample(n * SECOND, {"ground_speed": 140 - 6 * n}, {"on_ground": True}) for n in (5, 10, 15)]
    unit = xpdr.Transponder(settled=True)
    unit.start_flight(
        {"time": cue.time / SECOND, "values": cue.values, "controls": cue.controls}
        for cue in stepped_cues(rows, hold=30 * SECOND)
    )
    assert [unit.advance(5) and unit.interrogate(uf=4).fs for _ in range(3)] == [0, 1, 1]


def test_the_setting_ground_override_can_leave_the_switch_alone():
    unit = xpdr.Transponder(adsb={"ground_override": False}, controls={"on_ground": True})
    unit.values(**CRUISE)
    assert (unit.interrogate(uf=4).fs, sends_surface_format(unit)) == (1, True)


@pytest.mark.parametrize(("ground_switch", "ca"), [(True, 5), (False, 6)])
@pytest.mark.parametrize(("tcs", "seconds"), [(1, 15), (2, 60)])
def test_2_5_4_6_3_step_1_type_control(tcs, seconds, ground_switch, ca):
    unit = aircraft({"ground_switch": ground_switch})
    unit.interrogate(tcs=tcs, rcs=2)
    unit.advance(5)
    unit.interrogate(tcs=tcs, rcs=2)  # The command starts its time again.
    heard = hear(unit, seconds - 0.1)
    assert has_rates(heard, LOW_RATES | ACQUISITION)
    assert {int(each.frame[:2], 16) & 7 for frames in heard.values() for each in frames} == {ca}
    assert (unit.interrogate(uf=4).fs, unit.interrogate(uf=0).vs, answers_all_calls(unit)) == (0, 0, False)
    unit.advance(0.1)
    assert answers_all_calls(unit)
    unit.advance(10)
    assert has_rates(hear(unit, 15), AIRBORNE_RATES)


def test_2_5_4_6_3_step_1_cancelling_and_reserved_codes():
    unit = aircraft()
    unit.interrogate(tcs=1, rcs=1)
    for tcs in (3, 0, 4, 5, 6, 7):
        unit.interrogate(di=2, tcs=tcs)
        assert answers_all_calls(unit)
        assert not sends_surface_format(unit)


def test_2_5_4_6_3_step_1_a_command_outlasts_a_take_off():
    unit = parked()
    unit.interrogate(tcs=1)
    assert "DF11" not in hear(unit, 3)
    unit.controls(on_ground=False)
    assert "DF11" in hear(unit, 3)
    assert (sends_surface_format(unit), answers_all_calls(unit)) == (True, False)
    unit.advance(7)
    assert (sends_surface_format(unit), answers_all_calls(unit)) == (False, True)


def test_2_5_4_6_3_step_2_rate_control():
    unit = aircraft()
    unit.interrogate(rcs=2)  # In the air it does nothing, now or later.
    assert has_rates(hear(unit, 12), AIRBORNE_RATES)
    unit.interrogate(tcs=2)
    for rcs in (3, 4, 5, 6, 7):  # These are reserved.
        unit.interrogate(tcs=2, rcs=rcs)
        unit.values(latitude=52 + rcs / 100)
        assert has_rates(hear(unit, 12), HIGH_RATES | ACQUISITION)
    unit.interrogate(tcs=2, rcs=1)
    assert has_rates(hear(unit, 59.9), HIGH_RATES | ACQUISITION)


def test_2_5_4_6_3_step_3_antenna_control_changes_no_frame():
    plain, commanded = parked(), parked()
    for sas in (1, 2, 3):
        commanded.interrogate(sas=sas)
        assert commanded.listen(5).frames == plain.listen(5).frames


def test_a_unit_without_adsb_ignores_tcs():
    unit = xpdr.Transponder()
    unit.interrogate(tcs=2)
    assert answers_all_calls(unit)


# DO-260B


@pytest.mark.parametrize(
    ("speed", "airspeed", "height", "on_surface"),
    [
        (99, 99, 49, True),
        (100, 50, 25, False),
        (50, 50, 50, False),
        (49, 49, None, True),
        (25, 50, None, False),
        (25, None, None, False),
        (99, None, 49, True),
        (None, 99, 49, True),
        (None, 100, 25, False),
        (None, None, 25, False),
    ],
)
def test_2_4_3_2_1_2_2_the_format_with_no_ground_switch(speed, airspeed, height, on_surface):
    values = given(ground_speed=speed, indicated_airspeed=airspeed, radio_height=height)
    unit = xpdr.Transponder(adsb=True, ground_switch=False, settled=True)
    unit.values(**PLACE, **values)
    assert sends_surface_format(unit) == on_surface
    # Only the format follows. The transponder still cannot tell, and so stays visible to ACAS and radars.
    assert (cas(unit), unit.interrogate(uf=4).fs, answers_all_calls(unit)) == ({6}, 0, True)
    assert "DF11" in hear(unit, 2)
    with_switch = xpdr.Transponder(adsb=True)
    with_switch.values(**PLACE, **values)
    assert not sends_surface_format(with_switch)


def test_2_2_3_2_1_2c_the_category_with_no_ground_switch():
    def on_surface(category, knots):
        unit = xpdr.Transponder(adsb={"category": category}, ground_switch=False)
        unit.values(**PLACE, ground_speed=knots, indicated_airspeed=knots, radio_height=0)
        return sends_surface_format(unit)

    categories = [f"{letter}{digit}" for letter in "ABC" for digit in range(8)] + ["D0"]
    slow = [each for each in categories if on_surface(each, 10)]
    assert slow == ["A2", "A3", "A4", "A5", "A6", "B7", "C1", "C2"]
    assert [each for each in slow if on_surface(each, 120)] == ["C1", "C2"]


@pytest.mark.parametrize("category", ["C1", "C2"])
def test_2_2_3_2_1_2c_a_surface_vehicle_is_on_the_ground_whatever_its_switch_says(category):
    unit = xpdr.Transponder(adsb={"category": category}, settled=True)
    unit.values(**PLACE, ground_speed=120)
    assert (sends_surface_format(unit), cas(unit), unit.interrogate(uf=4).fs) == (True, {4}, 1)
