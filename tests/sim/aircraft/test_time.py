import pytest

from tests import aircraft
from tests.aircraft import heading
from xpdr_client import RefusedError

YEAR = 365 * 86400


def test_decimal_seconds_add_up_exactly(unit):
    assert [unit.advance(0.1) for _ in range(3)][-1] == 0.3


def test_steady_years_keep_every_phase(make):
    unit = make(registers=["40", "50", "60", "5F"])
    aircraft.generate(unit, aircraft.CRUISE)
    unit.generate("320", 90, interval=0.7)
    unit.generate("313", 90, interval=2)
    unit.generate("013", 90, interval=100, status="no_computed_data")
    unit.advance(10 * YEAR + 1)
    assert heading(unit).age == (10 * YEAR + 1) * 10 % 7 / 10
    assert unit.state().next_sample == 10 * YEAR + 60


def test_an_advance_of_too_many_steps_is_refused_beforehand(make):
    radar, flicker = make(radar={}), make(registers=["40", "5F"])
    flicker.generate("102", 1000, interval=5)
    for unit in (radar, flicker):
        with pytest.raises(RefusedError, match=r"seconds: .* the limit is 1,000,000; advance by at most"):
            unit.advance(YEAR)
        assert unit.get().time == 0


def test_play_is_advances_and_words_in_turn(unit):
    steps = [(0, "primary", [0xE80000D0]), (1_400_000_000, "primary", [0xE80000D0]), (5, "secondary", [])]
    with pytest.raises(RefusedError, match="bus: 'third' is unknown"):
        unit.play([*steps, (0, "third", [])])
    assert unit.play(steps) == 1.400000005
    assert (heading(unit).reason, heading(unit).age) == ("too_slow", 5e-9)
