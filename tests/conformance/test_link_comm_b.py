"""DO-181E §2.5.4, Procedures 18 and 21 to 23, and §2.4.2.12.6: the Comm-B protocols.

Procedure 18 crosses six states with 24 interrogation patterns. The patterns are every mix of three things:
PC=4 or not; no multisite SD, or one with MBS 0, 2 or 1; and a request for a short reply, a register or the
message. Its results follow from the state that each mix leads to, so `OUTCOMES` holds only that.
"""

from enum import IntEnum
from itertools import count, product

import pytest

from tests.conformance.mode_s_test_set import (
    EARLIEST_END,
    LATEST_END,
    SURVEILLANCE_FORMATS,
    all_call,
    ask,
    ask_as_acas,
    read_register,
    reserved_for,
)
from tests.second_opinion import mode_s
from tests.second_opinion.mode_s import ALL_CALL
from xpdr import Transponder

FIRST, SECOND, IN_REGISTER = 0x0123456789ABCD, 0xFEDCBA98765432, 0x5A5A5A5A5A5A5A
SITES = range(1, 16)
RESERVE, CLOSE_OUT = 1, 2


class Transaction(IntEnum):
    """The states, with the procedure's numbers. In those with MORE, a second message waits."""

    NONE = 1
    UNREAD = 2
    READ = 3
    READ_MORE = 4
    RESERVED = 5
    RESERVED_MORE = 6


NONE, UNREAD, READ, READ_MORE, RESERVED, RESERVED_MORE = Transaction

_BY_READING = {UNREAD: READ}
_BY_RESERVING = {UNREAD: RESERVED, READ: RESERVED, READ_MORE: RESERVED_MORE}
OUTCOMES = {
    # What closes out, and what follows: the states that change. No reservation changes for another site.
    (None, None): {},
    (None, "read"): _BY_READING,
    (None, "reserve"): _BY_RESERVING,
    ("mbs", None): {RESERVED: NONE, RESERVED_MORE: UNREAD},
    ("mbs", "read"): _BY_READING | {RESERVED: NONE, RESERVED_MORE: READ},
    ("pc", None): {READ: NONE, READ_MORE: UNREAD, RESERVED: NONE, RESERVED_MORE: UNREAD},
    ("pc", "read"): _BY_READING | {READ: NONE, READ_MORE: READ, RESERVED: NONE, RESERVED_MORE: READ},
    ("pc", "reserve"): _BY_RESERVING
    | {READ: NONE, READ_MORE: RESERVED, RESERVED: NONE, RESERVED_MORE: RESERVED},
}
PATTERNS = list(product((False, True), (None, 0, CLOSE_OUT, RESERVE), ("short", "register", "message")))
"""In the procedure's order: whether PC is 4; MBS, or None if DI is not 1; and what RR asks for."""


@pytest.fixture
def unit():
    """Registers 02 and B0 hold data. Neither has a bit in register 17, so nothing is broadcast."""
    unit = Transponder(journal=0)
    for bds in ("02", "B0"):
        unit.load(bds, f"{IN_REGISTER:014X}")
    return unit


def queue(unit, mb, iis=None):
    unit.queue_comm_b(f"{mb:014X}", iis=iis)


def cancel(unit, mb):
    unit.cancel_comm_b(f"{mb:014X}")


def reserve(unit, iis):
    return ask(unit, rr=16, di=1, iis=iis, mbs=RESERVE)


def enter(unit, state, holder=5):
    if state != NONE:
        queue(unit, FIRST)
    if state in (READ_MORE, RESERVED_MORE):
        queue(unit, SECOND)
    if state in (READ, READ_MORE):
        ask(unit, rr=16)
    if state in (RESERVED, RESERVED_MORE):
        reserve(unit, holder)


def extract_all(unit):
    """Each interrogation closes out the message that was read before, and reads the next."""
    messages = []
    while (reply := ask(unit, pc=4, rr=16)).dr == 1:
        messages.append(reply.mb)
        assert len(messages) <= 16, "a message is not closed out"
    return messages


def find_state(unit):
    """Finds it by interrogating, and leaves no message waiting."""
    before = ask(unit, rr=0)
    if not before.dr:
        return NONE
    holder = before.um >> 2
    message = ask(unit, rr=16, di=3).mb
    after = ask(unit, pc=4, iis=holder, rr=16)
    extract_all(unit)
    if after.mb == message:
        assert not holder
        return UNREAD
    if holder:
        return RESERVED_MORE if after.dr else RESERVED
    return READ_MORE if after.dr else READ


def fields_for(pattern, iis, turn):
    """A field that the pattern leaves free takes each of its other codes in turn."""
    closes, mbs, wanted = pattern

    def any_of(*codes):
        return codes[turn % len(codes)]

    fields = {
        "uf": any_of(*SURVEILLANCE_FORMATS),
        "pc": 4 if closes else any_of(0, 1, 2, 3, 5, 6, 7),
        "iis": iis,
    }
    if mbs is None:
        fields["di"] = any_of(0, 7, 7)
    else:
        fields |= {"di": 1, "mbs": mbs or any_of(0, 0, 3), "rss": any_of(0, 1, 1, 0, 1)}
    if wanted == "register":
        return fields | ({"rr": 16, "rrs": 2} if fields["di"] == 7 else {"rr": 27})
    return fields | {"rr": 16 if wanted == "message" else turn % 16}


def outcome_of(pattern, state, iis, holder):
    closes, mbs, wanted = pattern
    if state in (RESERVED, RESERVED_MORE) and iis != holder:
        return state
    closed_by = "pc" if closes else "mbs" if mbs == CLOSE_OUT else None
    then = None if wanted != "message" else "reserve" if mbs == RESERVE and iis else "read"
    return OUTCOMES[closed_by, then].get(state, state)


def cases():
    """Each state with each IIS. A reservation has each of the 15 holders, and is tried by it and another."""
    for state, iis in product((NONE, UNREAD, READ, READ_MORE), range(16)):
        yield state, iis, None
    for state, holder in product((RESERVED, RESERVED_MORE), SITES):
        yield state, holder, holder
        yield state, (7 * holder + 1) % 16, holder


@pytest.mark.parametrize("pattern", PATTERNS, ids=lambda pattern: str(PATTERNS.index(pattern) + 1))
def test_2_5_4_18_each_pattern_in_each_state(unit, pattern):
    for turn, (state, iis, holder) in enumerate(cases()):
        enter(unit, state, holder)
        reply = ask(unit, **fields_for(pattern, iis, turn))
        outcome = outcome_of(pattern, state, iis, holder)
        is_second = state in (READ_MORE, RESERVED_MORE) and outcome not in (READ_MORE, RESERVED_MORE)
        message = 0 if outcome == NONE else SECOND if is_second else FIRST
        expected = {
            "dr": int(outcome != NONE),
            "um": reserved_for(holder or iis) if outcome in (RESERVED, RESERVED_MORE) else 0,
            "mb": {"short": None, "register": IN_REGISTER, "message": message}[pattern[2]],
            "state": outcome,
        }
        found = {"dr": reply.dr, "um": reply.um, "mb": reply.mb, "state": find_state(unit)}
        assert found == expected, (state, iis, holder)


@pytest.mark.parametrize(
    "close_out", [{"di": 1, "mbs": CLOSE_OUT}, *({"di": di, "pc": 4} for di in (0, 1, 7))], ids=str
)
def test_2_5_4_18_no_other_site_closes_out_a_reservation(unit, close_out):
    for holder in SITES:
        enter(unit, RESERVED, holder)
        others = {ask(unit, iis=iis, **close_out).um for iis in range(16) if iis != holder}
        assert others == {reserved_for(holder)}
        assert ask(unit, iis=holder, **close_out).dr == 0


@pytest.mark.parametrize("state", Transaction, ids=lambda state: state.name)
def test_2_5_4_18_di_3_reads_but_changes_nothing(unit, state):
    for pc, (rr, rrs) in product((0, 4), [(0, 0), (16, 0), (16, 2), (27, 0)]):
        enter(unit, state, holder=5)
        # This SIS has the bits that would be IIS=5 with MBS=1.
        reply = ask(unit, pc=pc, rr=rr, di=3, sis=0b0101_01, rrs=rrs)
        message = 0 if state == NONE else FIRST
        mb = None if rr == 0 else message if (rr, rrs) == (16, 0) else IN_REGISTER
        assert (reply.dr, reply.um, reply.mb, find_state(unit)) == (state != NONE, 0, mb, state)


def test_2_5_4_18_rr_16_with_rrs_reads_a_register_and_not_the_message(unit):
    enter(unit, UNREAD)
    for di, rrs in product((3, 7), range(1, 16)):
        assert ask(unit, rr=16, di=di, rrs=rrs).mb == (IN_REGISTER if rrs == 2 else 0)
    assert find_state(unit) == UNREAD


@pytest.mark.parametrize("di", [0, 2, 3, 4, 5, 6, 7])
def test_2_5_4_18_sd_holds_mbs_only_with_di_1(unit, di):
    # The procedure expects the message from its pattern 8 here, but that pattern asks for a register.
    enter(unit, RESERVED, holder=5)
    reply = ask(unit, di=di, sd=5 << 12 | CLOSE_OUT << 10)
    assert (reply.dr, reply.um, find_state(unit)) == (1, reserved_for(5) if di in (0, 7) else 0, RESERVED)
    if di != 7:  # There the bits of MBS are those of RRS.
        enter(unit, UNREAD)
        reply = ask(unit, rr=16, di=di, sd=5 << 12 | RESERVE << 10)
        assert (reply.um, reply.mb, find_state(unit)) == (0, FIRST, UNREAD if di == 3 else READ)


@pytest.mark.parametrize("di", [2, 3, 4, 5, 6])
def test_2_5_4_18_sd_holds_iis_only_with_di_0_1_and_7(unit, di):
    for rr, mb in ((0, None), (16, FIRST)):
        enter(unit, RESERVED, holder=5)
        reply = ask(unit, pc=4, rr=rr, di=di, sd=5 << 12)
        assert (reply.dr, reply.um, reply.mb, find_state(unit)) == (1, 0, mb, RESERVED)
    enter(unit, READ)
    ask(unit, pc=4, di=di, sd=5 << 12)
    assert find_state(unit) == (READ if di == 3 else NONE)


@pytest.mark.parametrize("state", Transaction, ids=lambda state: state.name)
def test_2_5_4_18_other_formats_and_broadcasts_change_nothing(unit, state):
    enter(unit, state, holder=5)
    all_call(unit, 5)
    ask_as_acas(unit, rl=1)
    unit.interrogate(mode="A")
    for uf in SURVEILLANCE_FORMATS:
        ask(unit, uf=uf, pc=4, rr=16, di=1, iis=5, mbs=RESERVE, address=ALL_CALL)
    assert find_state(unit) == state


@pytest.mark.parametrize(("iis", "rr"), list(product((5, 6), (0, 27, 16))))
def test_2_5_4_18_only_the_holders_read_restarts_the_timer(unit, iis, rr):
    enter(unit, RESERVED, holder=5)
    unit.advance(5)
    ask(unit, rr=rr, di=1, iis=iis, mbs=RESERVE)
    unit.advance(EARLIEST_END - (0 if (iis, rr) == (5, 16) else 5))
    assert ask(unit).um == reserved_for(5)
    unit.advance(LATEST_END - EARLIEST_END)
    assert ask(unit).um == 0


def test_2_5_4_18_the_next_message_is_reserved_for_a_full_time(unit):
    enter(unit, RESERVED_MORE, holder=5)
    unit.advance(10)
    ask(unit, pc=4, rr=16, di=1, iis=5, mbs=RESERVE)
    unit.advance(EARLIEST_END)
    assert find_state(unit) == RESERVED


@pytest.mark.parametrize("iis", [0, 5, 6])
def test_2_2_19_2_3_4_after_a_reservation_runs_out_the_message_must_be_read_again(unit, iis):
    enter(unit, RESERVED, holder=5)
    unit.advance(LATEST_END)
    assert ask(unit, pc=4, di=1, iis=iis, mbs=CLOSE_OUT).dr == 1
    assert ask(unit, rr=16, iis=iis).mb == FIRST
    assert ask(unit, pc=4, iis=iis).dr == 0


def test_2_2_19_2_1_2_rss_chooses_what_um_reports(unit):
    enter(unit, RESERVED, holder=5)
    assert [ask(unit, di=1, rss=rss).um for rss in range(4)] == [reserved_for(5), reserved_for(5), 0, 0]


def test_2_2_14_4_13_an_advisory_shares_dr_with_each_kind_of_message():
    unit = Transponder(acas="ra", settled=True)
    unit.values(altitude=35000)
    unit.advance(1)
    unit.advise("up")
    codes = [ask(unit).dr]
    queue(unit, FIRST)
    codes += [reserve(unit, 5).dr, ask(unit, di=1, iis=5, mbs=CLOSE_OUT).dr]
    assert codes == [2, 3, 2]
    unit.controls(flight_id="ONE")
    first = ask(unit).dr
    unit.advance(LATEST_END)
    assert {first, ask(unit).dr} == {6, 7}


# Procedure 21. Its checks of UM are also those of Procedure 23.


@pytest.mark.parametrize("site", SITES)
def test_2_5_4_21_a_directed_message_waits_for_its_site(unit, site):
    other = site % 15 + 1
    queue(unit, FIRST, iis=site)
    for uf, rr in product((4, 5), (0, 27)):
        reply = ask(unit, uf=uf, rr=rr)
        assert (reply.dr, reply.um) == (1, reserved_for(site))
    assert ask(unit, di=1, rss=2).um == 0
    unit.advance(3600)
    assert reserve(unit, other).um == reserved_for(site)
    ask(unit, rr=16)
    # Only others have read it so far.
    assert [ask(unit, pc=4, di=1, iis=iis, mbs=CLOSE_OUT).dr for iis in (0, other, site)] == [1, 1, 1]
    read = reserve(unit, site) if site % 2 else ask(unit, rr=16, iis=site)
    unit.advance(3600)
    assert (read.mb, ask(unit, pc=4, iis=other).um) == (FIRST, reserved_for(site))
    closed = ask(unit, di=1, iis=site, mbs=CLOSE_OUT) if site < 8 else ask(unit, pc=4, iis=site)
    assert (closed.dr, closed.um) == (0, 0)


def test_2_5_4_21_a_directed_message_interrupts_no_reservation(unit):
    enter(unit, RESERVED, holder=5)
    queue(unit, SECOND, iis=9)
    queue(unit, FIRST)
    reply = ask(unit, rr=16, iis=9)
    assert (reply.um, reply.mb) == (reserved_for(5), FIRST)
    reply = ask(unit, pc=4, rr=16, di=1, iis=5, mbs=RESERVE)
    assert (reply.um, reply.mb) == (reserved_for(9), SECOND)
    ask(unit, rr=16, iis=9)
    assert ask(unit, pc=4, iis=9).um == 0
    assert find_state(unit) == UNREAD


def test_c_2_2_7_2_1_2_linked_segments_are_read_from_registers_02_to_04(unit):
    segments = {0x02: 2, 0x03: 3, 0x04: 4}
    for bds, mb in segments.items():
        unit.load(f"{bds:02X}", f"{mb:014X}")
    queue(unit, first := 0b11 << 54 | 1, iis=5)
    assert ask(unit, rr=16, iis=5).mb == first
    assert {bds: read_register(unit, bds, iis=5).mb for bds in segments} == segments
    assert ask(unit, pc=4, iis=5).dr == 0


# Procedure 21A. A change of flight ID makes the broadcasts.


@pytest.fixture
def named():
    return Transponder(controls={"flight_id": "START"})


def broadcasts_heard(unit):
    """DR and MB, for each way to ask for a broadcast."""
    replies = [ask(unit, uf=uf, rr=16, di=di) for uf, di in product((4, 5), range(8))]
    return {(each.dr, each.mb) for each in replies}


def test_2_5_4_21a_broadcasts_last_18_s_and_alternate(named):
    codes = []
    for flight_id in ("ONE", "TWO", "THREE"):
        named.controls(flight_id=flight_id)
        codes.append(ask(named).dr)
        reserve(named, 5)
        assert ask(named, pc=4, di=1, iis=5, mbs=CLOSE_OUT).um == 0
        named.advance(EARLIEST_END)
        assert broadcasts_heard(named) == {(codes[-1], mode_s.identification(flight_id))}
        named.advance(LATEST_END - EARLIEST_END)
        assert broadcasts_heard(named) == {(0, 0)}
    assert codes in ([4, 5, 4], [5, 4, 5])


@pytest.mark.parametrize(("iis", "ending"), list(product((None, 5), ("close out", "cancel"))))
def test_2_5_4_21a_a_message_interrupts_a_broadcast(named, iis, ending):
    named.controls(flight_id="ONE")
    dr = ask(named).dr
    named.advance(10)
    queue(named, FIRST, iis)
    named.controls(flight_id="TWO")
    named.advance(60)
    assert broadcasts_heard(named) == {(1, FIRST)}
    if ending == "cancel":
        cancel(named, FIRST)
    else:
        ask(named, rr=16, iis=5)
        assert ask(named, pc=4, iis=5).dr == dr
    named.advance(EARLIEST_END)
    assert broadcasts_heard(named) == {(dr, mode_s.identification("ONE"))}
    named.advance(LATEST_END - EARLIEST_END)
    assert broadcasts_heard(named) == {(9 - dr, mode_s.identification("TWO"))}


# Procedure 22


def test_2_5_4_22_messages_queue_and_registers_are_replaced(unit):
    serial = count(1)
    messages = [bds << 48 | next(serial) for bds in (0x81, 0x82, 0x83, 0x84, 0x85, 0x81, 0x82)]
    registers = {bds: next(serial) for bds in range(0x80, 0x100, 0x10)}
    for mb in messages:
        queue(unit, mb)
    for bds, mb in [*registers.items(), (0x90, FIRST)]:
        unit.load(f"{bds:02X}", f"{mb:014X}")
    for _ in range(2):
        assert {bds: ask(unit, rr=16 + bds // 16).mb for bds in registers} == registers | {0x90: FIRST}
    assert read_register(unit, 0x81).mb == 0
    assert extract_all(unit) == messages


def test_2_2_19_1_12_2_rr_and_rrs_reach_each_register():
    unit = Transponder()
    registers = [bds for bds in range(1, 256) if bds != 0x10]  # The unit keeps most of 10 for itself.
    for bds in registers:
        unit.load(f"{bds:02X}", f"{bds:02X}" * 7)
    for di in range(8):
        asked = [bds for bds in registers if bds >= 0x20 or di in (3, 7)]
        for bds in asked if di in (3, 7) else asked[::7]:
            # Where DI gives SD no RRS, the same bits are sent but must not count.
            sd = bds % 16 << (5 if di == 3 else 8)
            wanted = bds if di in (3, 7) else bds & 0xF0
            assert ask(unit, rr=16 + bds // 16, di=di, sd=sd).mb == int(f"{wanted:02X}" * 7, 16)


# §2.4.2.12.6


@pytest.mark.parametrize("state", [UNREAD, READ, RESERVED], ids=lambda state: state.name)
def test_2_4_2_12_6_cancellation_leaves_nothing_behind(unit, state):
    enter(unit, state, holder=5)
    cancel(unit, FIRST)
    assert {(reply.dr, reply.um) for reply in (ask(unit, uf=uf) for uf in SURVEILLANCE_FORMATS)} == {(0, 0)}
    queue(unit, SECOND)
    assert ask(unit, pc=4, iis=5).dr == 1
    reply = reserve(unit, 6)
    assert (reply.um, reply.mb) == (reserved_for(6), SECOND)
    reply = ask(unit, di=1, iis=6, mbs=CLOSE_OUT)
    assert (reply.dr, reply.um) == (0, 0)


def test_2_4_2_12_6_cancellation_at_each_place_in_a_full_queue(unit):
    messages = range(1, 17)
    for cancelled in messages:
        for mb in messages:
            queue(unit, mb)
        cancel(unit, cancelled)
        assert extract_all(unit) == [mb for mb in messages if mb != cancelled]


def test_2_2_20_2_2_cancelling_a_later_message_leaves_the_first_as_it_is(unit):
    enter(unit, RESERVED_MORE)
    cancel(unit, SECOND)
    assert find_state(unit) == RESERVED
