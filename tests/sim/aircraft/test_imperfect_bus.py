"""The generator's jitter, lost words and bad parity."""

from itertools import pairwise

import pytest

from xpdr_client import RefusedError


def arrivals(unit, seconds, step):
    """When the transponder took a word of label 206, by looking after each short advance."""
    times = []
    for _ in range(round(seconds / step)):
        now = unit.advance(step)
        age = unit.get_values()["indicated_airspeed"].age
        if age is not None and round(now - age, 9) not in times[-1:]:
            times.append(round(now - age, 9))
    return times


def test_jitter_moves_each_word_either_way_and_never_adds_up(unit):
    stream = unit.generate("206", 250, interval=1, jitter=0.2, seed=1)
    assert (stream.jitter, stream.lost, stream.seed) == (0.2, 0, 1)
    shifts = [time - number for number, time in enumerate(arrivals(unit, 100.5, 0.5))]
    assert len(shifts) == 101 and shifts[0] == 0
    assert -0.2 <= min(shifts) < -0.17 and 0.17 < max(shifts) <= 0.2


@pytest.mark.parametrize(
    ("flaws", "good"),
    [({"lost": 0.3}, 0.7), ({"bad_parity": 0.3}, 0.7), ({"lost": 0.5, "bad_parity": 0.5}, 0.25)],
)
def test_the_shares_are_as_asked(unit, flaws, good):
    unit.generate("206", 250, interval=1, **flaws)
    assert len(arrivals(unit, 300, 1)) == pytest.approx(300 * good, abs=22)


@pytest.mark.parametrize("flaw", ["lost", "bad_parity"])
def test_with_every_word_struck_the_field_has_no_data(unit, flaw):
    unit.generate("206", 250, **{flaw: 1})
    unit.advance(1_000_000)
    assert unit.register("60").fields["indicated_airspeed"].reason == "no_data"


def test_jitter_makes_a_label_near_its_limit_come_and_go(unit):
    unit.generate("206", 250, interval=1.25, jitter=0.2)
    reasons = set()
    for _ in range(100):
        unit.advance(0.3)
        reasons.add(unit.register("60").fields["indicated_airspeed"].reason)
    assert reasons == {"ok", "stale", "too_slow"}


@pytest.mark.parametrize("flaws", [{"jitter": 0.9}, {"lost": 0.6, "jitter": 0.1}, {"bad_parity": 0.9}])
@pytest.mark.parametrize("registers", [["40"], ["40", "5F"]])
def test_one_long_advance_equals_many_short_ones(make, flaws, registers):
    def run(steps, seed=5):
        unit = make(registers=registers)
        unit.generate("102", 9000, interval=0.9, seed=seed, **flaws)
        states = []
        for _ in range(6):
            for _ in range(steps):
                unit.advance(50 / steps)
            state = unit.state()
            states.append((state.inputs, state.registers, state.broadcast))
        return states

    assert run(1) == run(100) != run(1, seed=6)


def test_labels_with_one_seed_are_not_struck_together(unit):
    for label in ("206", "205"):
        unit.generate(label, 0.5, interval=1, lost=0.5)
    ages = []
    for _ in range(20):
        unit.advance(1)
        values = unit.get_values()
        ages.append((values["indicated_airspeed"].age, values["mach"].age))
    assert any(one != other for one, other in ages)


def test_a_reset_starts_the_same_words_again(unit):
    unit.generate("206", 250, interval=1, jitter=0.3, lost=0.2, seed=9)
    first = arrivals(unit, 20, 0.25)
    unit.reset()
    again = arrivals(unit, 20, 0.25)
    assert [b - a for a, b in pairwise(again)] == pytest.approx([b - a for a, b in pairwise(first)])


def test_jitter_that_cannot_matter_costs_nothing(make):
    unit = make(registers=["60", "5F"])
    unit.generate("206", 250, interval=0.2, jitter=0.1)
    unit.advance(1_000_000_000)
    assert unit.extract("60").indicated_airspeed == 250


@pytest.mark.parametrize(
    ("flaws", "cause"),
    [
        ({"jitter": 0.3}, "jitter: it may be at most the interval, 0.2 s"),
        ({"lost": 1.5}, "lost: 1.5 is out of range"),
        ({"lost": 0.9999}, "at least 1 word in 1,000"),
        ({"seed": -1}, "seed: -1 is not a whole number"),
    ],
)
def test_flaws_that_make_no_sense_are_refused(unit, flaws, cause):
    with pytest.raises(RefusedError, match=cause):
        unit.generate("206", 250, **flaws)
    assert unit.streams() == []
