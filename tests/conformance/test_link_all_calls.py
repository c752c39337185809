"""DO-181E §2.5.4, Procedures 4, 5 and 13: lockout and stochastic acquisition.

An interrogator's code is CL and IC together: an II code as it is, or an SI code plus 16.
"""

from itertools import product
from math import sqrt

import pytest

from tests.conformance.mode_s_test_set import (
    ADDRESS,
    EARLIEST_END,
    LATEST_END,
    SURVEILLANCE_FORMATS,
    all_call,
    ask,
    ask_as_acas,
    intermode_all_call,
)
from tests.second_opinion.mode_s import ALL_CALL
from xpdr import Transponder

SELECTIVE_CODES = [*range(1, 16), *range(17, 80)]
NON_SELECTIVE_COMMANDS = [
    *({"pc": 1, "di": di} for di in range(8)),
    *({"di": di, "iis": 0, "los": 1} for di in (1, 7)),
]
BIT_23, BIT_26 = 1 << 9, 1 << 6
"""In SD: LSS if DI is 3, and LOS if it is 1 or 7."""


def answered_without_a_code(unit):
    """Whether each of the three all-calls that the non-selective lockout stops is answered."""
    return {
        bool(each) for each in (all_call(unit), intermode_all_call(unit, "A"), intermode_all_call(unit, "C"))
    }


def lock_out(unit, code, **fields):
    """II codes take DI 1 and 7 in turn."""
    if code < 16:
        return ask(unit, di=(1, 7)[code % 2], iis=code, los=1, **fields)
    return ask(unit, di=3, sis=code - 16, lss=1, **fields)


def locked_codes(unit):
    return [code for code in (0, *SELECTIVE_CODES) if not all_call(unit, code)]


# Procedure 4


@pytest.mark.parametrize("command", NON_SELECTIVE_COMMANDS, ids=str)
def test_2_5_4_4_1_non_selective_lockout(command):
    unit = Transponder()
    for uf in SURVEILLANCE_FORMATS:
        ask(unit, uf=uf, **command)
        assert answered_without_a_code(unit) == {False}
        unit.advance(5)
        ask(unit, uf=uf, **command)
        unit.advance(EARLIEST_END)
        assert answered_without_a_code(unit) == {False}
        unit.advance(LATEST_END - EARLIEST_END)
        assert answered_without_a_code(unit) == {True}


def test_2_5_4_4_2_nothing_else_starts_the_non_selective_lockout():
    unit = Transponder()
    for uf in SURVEILLANCE_FORMATS:
        for pc, di in product((0, *range(2, 8)), range(8)):
            ask(unit, uf=uf, pc=pc, di=di, sis=0, lss=1)
        for pc in range(8):
            ask(unit, uf=uf, pc=pc, di=1, iis=0, los=1, address=ALL_CALL)
        ask(unit, uf=uf, pc=1, address=ADDRESS + 1)
    assert answered_without_a_code(unit) == {True}


def test_2_5_4_4_2_the_non_selective_lockout_stops_nothing_else():
    unit = Transponder(acas="ra")
    ask(unit, pc=1)
    assert locked_codes(unit) == [0]
    assert all(ask(unit, uf=uf) for uf in SURVEILLANCE_FORMATS)
    assert all(ask_as_acas(unit, uf) for uf in (0, 16))
    assert all(unit.interrogate(mode=mode).reply for mode in "AC")


# Procedure 5


def test_2_5_4_5_each_code_has_its_own_timer():
    """A timer starts every 2 s, so that nine run at once. Every eleventh command also has PC=1."""
    unit, started = Transponder(), {}
    for count, code in enumerate(SELECTIVE_CODES):
        now, pc = 2 * count, int(count % 11 == 0)
        lock_out(unit, code, pc=pc)
        started |= dict.fromkeys([code, 0] if pc else [code], now)
        unit.advance(0.9)
        running = {each for each, start in started.items() if now + 0.9 - start < 17}
        assert set(locked_codes(unit)) == running
        unit.advance(0.2)
        assert all(all_call(unit, each) for each, start in started.items() if now - start == 18)
        unit.advance(0.9)


@pytest.mark.parametrize("code", [1, 15, 17, 48, 79])
def test_2_5_4_5_the_same_bits_under_another_di_restart_no_timer(code):
    unit = Transponder()
    lock_out(unit, code)
    unit.advance(3.64)
    identifier = code << 12 if code < 16 else code - 16 << 10
    for uf, di in product(SURVEILLANCE_FORMATS, range(8)):
        no_command = (0 if di == 3 else BIT_23) | (0 if di in (1, 7) else BIT_26)
        ask(unit, uf=uf, di=di, sd=identifier | no_command)
    unit.advance(EARLIEST_END - 3.64)
    assert locked_codes(unit) == [code]
    unit.advance(LATEST_END - EARLIEST_END)
    assert locked_codes(unit) == []


@pytest.mark.parametrize(("starts", "restarts"), [(4, 5), (20, 21)])
def test_2_5_4_5_each_format_starts_and_restarts_each_timer(starts, restarts):
    unit = Transponder()
    for uf, wait in ((starts, 4.5), (restarts, EARLIEST_END)):
        for code in SELECTIVE_CODES:
            lock_out(unit, code, uf=uf)
        unit.advance(wait)
        assert locked_codes(unit) == SELECTIVE_CODES
        assert answered_without_a_code(unit) == {True}
    unit.advance(LATEST_END - EARLIEST_END)
    assert locked_codes(unit) == []


def test_2_5_4_5_a_broadcast_locks_nothing_out():
    unit = Transponder()
    for code, uf in product(SELECTIVE_CODES, (20, 21)):
        lock_out(unit, code, uf=uf, address=ALL_CALL)
    assert locked_codes(unit) == []


# Procedure 13


@pytest.mark.parametrize("locked", [None, 0, 5, 60])
def test_2_5_4_13_probability_of_reply(locked):
    # The procedure's limits for 100 all-calls can fail a right unit, as its own note warns. So this sends
    # 400, and allows four standard deviations.
    unit = Transponder()
    if locked is not None:
        lock_out(unit, locked)
    chances = {8 + halvings: 0.5**halvings for halvings in range(5)}
    if locked is None:
        chances |= {halvings: 0.5**halvings for halvings in range(5)}
    for pr in range(16):
        chance = chances.get(pr, 0)
        count = 400 if 0 < chance < 1 else 20
        replies = sum(bool(all_call(unit, locked or 0, pr)) for _ in range(count))
        assert abs(replies - count * chance) <= 4 * sqrt(count * chance * (1 - chance)), pr


def test_2_5_4_13_pr_8_overrides_each_lockout():
    unit = Transponder()
    for code in (0, *SELECTIVE_CODES):
        lock_out(unit, code)
        assert [bool(all_call(unit, code, pr)) for pr in (0, 8, 13)] == [False, True, False]
