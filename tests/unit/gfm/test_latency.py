"""The setting `latency`: a new word shows in its register later, and nothing else changes."""

from random import Random

import pytest

import xpdr
from tests.aircraft import heading

TICK = 1e-9


def shown(unit):
    return unit.extract("60").magnetic_heading


def test_a_value_shows_after_the_latency_to_the_nanosecond(make):
    unit = make(latency=0.9)
    for before, after in ((None, 90), (90, 45)):
        unit.values(magnetic_heading=after)
        assert shown(unit) == before
        unit.advance(0.899999999)
        assert shown(unit) == before
        unit.advance(TICK)
        assert shown(unit) == after


def test_the_field_says_why_it_waits_and_which_word_it_shows(make):
    unit = make(latency=0.5)
    unit.values(magnetic_heading=90)
    assert (heading(unit).reason, heading(unit).detail) == (
        "delayed",
        "label 320 has come, and shows after the latency of 0.5 s",
    )
    unit.advance(1)
    unit.values(magnetic_heading=45)
    assert (heading(unit).value, heading(unit).input) == (90, 90)
    assert unit.get_values()["magnetic_heading"].value == 45


@pytest.mark.parametrize(("staleness", "last_fresh"), [("rate", 1.35), ("age", 2.599999999)])
def test_a_time_out_is_not_delayed_and_the_old_value_does_not_come_back(make, staleness, last_fresh):
    unit = make(latency=0.9, staleness=staleness)
    unit.words([{"label": "320", "value": 90}])
    unit.advance(last_fresh)
    assert shown(unit) == 90
    unit.advance(TICK)
    assert shown(unit) is None
    unit.words([{"label": "320", "value": 45}])
    assert shown(unit) is None


def test_a_label_at_the_registers_own_interval_stays_valid(make):
    unit = make(latency=0.999)
    unit.generate("102", 32000, interval=1)
    unit.advance(1)
    for _ in range(40):
        assert unit.extract("40").mcp_altitude == 32000
        unit.advance(0.13)


def test_the_altitude_of_replies_and_the_squitters_are_not_delayed(make):
    unit = make(latency=0.9, adsb=True)
    unit.values(altitude=35000, ground_speed=400, true_track=90)
    assert unit.interrogate(uf=4).altitude == 35000
    assert unit.register("09").fields["east_velocity"].value == 400
    assert unit.extract("50").ground_speed is None


def test_registers_17_and_5f_and_the_broadcast_follow_at_that_instant(make):
    unit = make(latency=0.25, registers=["40", "5F"])
    unit.values(mcp_altitude=8000)
    assert unit.extract("17").bit(9) == 0
    for feet in (9008, 10000):  # Each of these is replaced before it shows, and must still be counted.
        unit.advance(0.1)
        unit.values(mcp_altitude=feet)
    unit.advance(1000)
    assert (unit.extract("17").bit(9), unit.extract("5F").bits(1, 2)) == (1, 3)
    assert next(each.time for each in unit.journal().entries if each.kind == "broadcast") == 0.25


def test_a_settled_unit_shows_its_first_words_at_once_and_later_ones_late(make):
    unit = make(latency=0.5, settled=True)
    unit.values(magnetic_heading=90, roll=0)
    assert shown(unit) == 90
    unit.advance(100)
    unit.values(magnetic_heading=45)
    assert shown(unit) == 90
    assert not [each for each in unit.journal().entries if each.kind == "broadcast"]


@pytest.mark.parametrize("seed", range(5))
def test_streamed_words_show_as_a_list_of_them_says(make, seed):
    """Times are in whole milliseconds. Under the rule `age`, register 60 times out after 2,600."""
    chance = Random(seed)
    latency = chance.randrange(1, 1000)
    unit, now, sent = make(latency=latency / 1000, staleness="age"), 0, []
    for _ in range(300):
        if chance.random() < 0.5:
            if sent and now - sent[-1][0] >= 2600:
                sent.clear()
            sent.append((now, 45 * chance.randrange(8)))
            unit.words([{"label": "320", "value": sent[-1][1]}])
        old_enough = [value for time, value in sent if time <= now - latency]
        assert shown(unit) == (old_enough[-1] if old_enough and now - sent[-1][0] < 2600 else None)
        span = chance.choice([0, 1, latency, chance.randrange(400), chance.randrange(3000)])
        unit.advance(span / 1000)
        now += span


@pytest.mark.parametrize("looks", [1, 7])
def test_a_flight_shows_what_a_unit_with_no_latency_showed_before(make, looks):
    prompt, late = make(), make(latency=0.7)
    for unit in (prompt, late):
        unit.start_flight()
    late.advance(0.7)
    for _ in range(60):
        prompt.advance(9.1)
        for _ in range(looks):
            late.advance(round(9.1 / looks, 1))
            late.extract("50")
        assert [late.extract(bds).mb for bds in ("40", "50", "60")] == [
            prompt.extract(bds).mb for bds in ("40", "50", "60")
        ]


def test_one_long_advance_equals_many_short_ones_on_a_bad_bus(make):
    settings = {"latency": 0.6, "registers": ["40", "5F"], "journal": 100_000}
    long, short = make(**settings), make(**settings)
    for unit, spans in ((long, [900]), (short, [0.75] * 1200)):
        unit.generate("102", 8000, interval=0.9, jitter=0.2, lost=0.05)
        for span in spans:
            unit.advance(span)
            unit.register("40")
    assert long.journal(tail=1000) == short.journal(tail=1000)
    assert len(long.journal().entries) > 3
    assert long.register("5F") == short.register("5F")


@pytest.mark.parametrize("latency", [1, -0.1, "soon"])
def test_a_latency_that_no_right_unit_has_is_refused(make, latency):
    with pytest.raises(xpdr.RefusedError, match="latency"):
        make(latency=latency)
