"""The sensitivity level that ACAS selects: DO-185B §2.2.5.1.2, and Auto_SL in its volume II, §2.1.9."""

import pytest

import xpdr
from tests.support import bits
from xpdr.errors import InputError

BOUNDARIES = [
    ("radio_height", 2, 1100, 900),
    ("radio_height", 3, 2550, 2150),
    ("altitude", 3, 2550, 2150),
    ("altitude", 4, 5500, 4500),
    ("altitude", 5, 10_500, 9500),
    ("altitude", 6, 20_500, 19_500),
]
"""The height, the level below the boundary, and the feet at which it is crossed going up and going down."""


def airliner(**settings):
    return xpdr.Transponder(acas="ra", profile="airliner", **settings)


def level(unit):
    """RI is 2 at level 2, and 3 at any other (DO-185B volume II §1.3.9, §3.66)."""
    answer = unit.interrogate(uf=0)
    assert answer.ri == (2 if answer.sl == 2 else 3)
    return answer.sl


@pytest.mark.parametrize(("name", "lower", "up", "down"), BOUNDARIES)
def test_185b_auto_sl_each_boundary_has_hysteresis(name, lower, up, down):
    unit, seen = airliner(), []
    for feet in (up - 1, up, down + 1, down, up - 1):
        unit.values(**{name: feet})
        unit.advance(1)
        seen.append(level(unit))
    assert seen == [lower, lower + 1, lower + 1, lower, lower]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"altitude": 0}, 3),
        ({"altitude": 20_000}, 6),
        ({"altitude": 8000, "radio_height": 1000}, 2),
        ({"altitude": 8000, "radio_height": 2300}, 3),
        ({"altitude": 35_000, "radio_height": 8000}, 7),
    ],
    ids=str,
)
def test_185b_auto_sl_is_found_from_below_at_power_up(values, expected):
    unit = airliner()
    unit.values(**values)
    assert level(unit) == expected
    unit.reset()
    assert level(unit) == expected


def test_185b_auto_sl_7_is_left_by_the_altitude_alone():
    unit = airliner()
    unit.values(altitude=30_000)
    unit.values(radio_height=1000)
    assert level(unit) == 7
    unit.values(altitude=19_500)
    assert level(unit) == 3


def test_185b_auto_sl_is_held_for_10_seconds_after_the_radio_height_is_lost():
    unit = airliner()
    unit.values(altitude=6000, radio_height=500)
    unit.generate("164", 500, status="no_computed_data")
    unit.advance(9.999)
    assert level(unit) == 2
    unit.advance(0.001)
    assert level(unit) == 5


def test_185b_auto_sl_is_2_on_the_ground_until_the_speed_overrules_the_switch():
    unit = airliner(controls={"on_ground": True})
    unit.values(altitude=6000)
    assert level(unit) == 2
    with pytest.raises(InputError, match="sensitivity level is 2"):
        unit.advise("up")
    unit.values(ground_speed=120)
    assert level(unit) == 5
    unit.values(ground_speed=None)
    unit.advance(3)
    assert level(unit) == 2


def test_185b_2_2_5_1_2_level_2_ends_an_advisory_and_is_broadcast():
    unit = airliner()
    unit.values(altitude=1500, radio_height=1500)
    unit.advise("up")
    unit.values(radio_height=900)
    assert bits(unit.extract("30").mb, 27) == 1
    assert [bits(unit.extract_broadcast().mb, bit) for bit in (16, 38)] == [1, 0]


def test_words_that_nobody_asked_about_count():
    unit = airliner(first_sample=0)
    for feet in (4000, 5600, 5000):
        unit.words([{"label": "203", "value": feet}])
        unit.advance(0.5)
    assert level(unit) == 5


@pytest.mark.parametrize("adsb", [False, True])
@pytest.mark.parametrize(("seconds", "expected"), [(49.9, 4), (50.1, 5)])
def test_a_moving_altitude_counts_whether_or_not_anyone_asks(adsb, seconds, expected):
    """It climbs from 5,000 ft towards 5,500 ft, and then jumps back. It rounds to 5,500 ft at 49.95 s."""
    cues = [
        {"time": 0, "values": {"altitude": 5000}, "rates": {"altitude": 10}},
        {"time": seconds, "values": {"altitude": 5000}},
    ]
    alone, watched = airliner(adsb=adsb), airliner(adsb=adsb)
    for unit in (alone, watched):
        unit.start_flight(cues)
    alone.advance(100)
    for _ in range(20):
        watched.advance(5)
        level(watched)
    assert level(alone) == level(watched) == expected


def test_a_descent_changes_the_level_at_the_word_that_crosses_a_boundary():
    unit = airliner()
    unit.start_flight([{"time": 0, "values": {"altitude": 21_000}, "rates": {"altitude": -0.001}}])
    unit.advance(1_499_499)  # The label's 19,501 ft become 19,500 ft at 1,499,500 s.
    assert level(unit) == 7
    unit.advance(2)
    assert level(unit) == 6
