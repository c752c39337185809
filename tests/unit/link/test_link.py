"""Replies: formats, silence, flight status, air-initiated Comm-B and all-calls."""

import pytest

from xpdr_client import RefusedError

ONE, OTHER = "0123456789ABCD", "FEDCBA98765432"


@pytest.mark.parametrize(
    ("uplink", "df", "bds"),
    [
        ({"uf": 4}, 4, None),
        ({"uf": 5, "rr": 15}, 5, None),
        ({"uf": 20, "ma": ONE}, 4, None),
        ({"uf": 21, "rr": 18}, 21, "20"),
        ({"rr": 17, "rrs": 9}, 20, "19"),
        ({"rr": 17, "di": 3, "rrs": 9}, 20, "19"),
        ({"rr": 17, "di": 7, "sd": 0x0900}, 20, "19"),
        ({"rr": 17, "di": 0, "sd": 0x0900}, 20, "10"),
        ({"rr": 17, "di": 5, "sd": 0xFFFF}, 20, "10"),
        ({"bds": "19", "sis": 5}, 20, "19"),
    ],
)
def test_the_reply_follows_uf_rr_and_di(unit, uplink, df, bds):
    answer = unit.interrogate(**uplink)
    assert (int(answer.reply[:2], 16) >> 3, answer.df, answer.bds) == (df, df, bds)
    assert answer.mb == (bds and unit.register(bds).mb)


@pytest.mark.parametrize("frame", ["20B700001E0DF0", "A0AF0F000123456789ABCD73FC0C"])
def test_any_flipped_bit_gets_silence(unit, frame):
    assert unit.interrogate(frame).reply
    for bit in range(len(frame) * 4):
        assert unit.interrogate(f"{int(frame, 16) ^ 1 << bit:0{len(frame)}X}").reply is None


@pytest.mark.parametrize(
    "uplink",
    [{"uf": 4, "address": "ABC124"}, {"uf": 20, "address": "FFFFFF"}, {"uf": 11, "address": "ABC123"}],
)
def test_a_frame_for_another_address_gets_silence_and_has_no_effect(unit, uplink):
    answer = unit.interrogate(**uplink, **({} if uplink["uf"] == 11 else {"pc": 1}))
    assert (answer.reply, answer.df) == (None, None)
    assert uplink["address"] in answer.silence
    assert unit.interrogate(uf=11).reply


def test_a_short_reply_keeps_address_parity(unit):
    assert unit.interrogate(uf=4, ovc=1).reply == "200000002BA77C"


def test_gillham_code_is_a_setting(make):
    unit = make(altitude_step=100)
    unit.generate("203", 62660)
    assert unit.interrogate(uf=4).reply == "20000101DA5EF5"


def test_flight_status(unit):
    def status(wait=0, **controls):
        unit.controls(**controls)
        unit.advance(wait)
        return unit.interrogate(uf=5).fs

    assert status() == 0
    assert status(on_ground=True) == 1
    assert status(squawk="1234") == status(17.999) == 3
    assert status(0.001, squawk="1234") == 1
    assert status(5, ident=True) == 5
    assert status(10, squawk="1235") == 4
    assert status(3, on_ground=False) == 2
    assert not unit.get().controls.ident
    assert status(5) == 0
    assert status(3600, squawk="7700") == 2
    assert unit.interrogate(uf=5).reply == "2A000AAAB69F4C"
    assert status(18, squawk="1200") == 0


def test_an_air_initiated_message_stays_until_it_is_read_and_closed_out(unit):
    unit.queue_comm_b(ONE)
    assert unit.queue_comm_b(OTHER).waiting == 2
    unit.advance(3600)
    assert unit.interrogate(pc=4).dr == 1
    assert unit.interrogate(rr=16).mb == ONE
    unit.interrogate(pc=4, di=3)
    assert unit.interrogate(rr=16).mb == ONE
    assert unit.interrogate(pc=4).dr == 1
    assert unit.register("00").mb == OTHER
    assert unit.interrogate(pc=4).dr == 1
    assert unit.extract_comm_b().mb == OTHER
    assert unit.extract_comm_b() is None


def test_it_interrupts_a_broadcast_which_then_runs_in_full(unit):
    unit.generate("320", 90)
    unit.advance(10)
    unit.queue_comm_b(ONE)
    unit.advance(100)
    assert unit.extract_comm_b().mb == ONE
    unit.interrogate(pc=4)
    unit.advance(17.999)
    assert (unit.extract_broadcast().dr, unit.extract_broadcast().mb) == (4, "10000880300000")
    unit.advance(0.001)
    assert unit.extract_broadcast() is None


def test_only_the_interrogator_that_reserved_it_can_close_it_out(unit):
    unit.queue_comm_b(ONE)
    assert unit.interrogate("208154400D293D").um == 21
    assert unit.interrogate(iis=6, mbs=1).um == 21
    assert unit.interrogate(iis=6, mbs=2).dr == 1
    assert (unit.interrogate(iis=5, mbs=2).dr, unit.interrogate(uf=4).um) == (0, 0)
    unit.queue_comm_b(OTHER)
    unit.interrogate("208154400D293D")
    unit.advance(18)
    assert unit.interrogate(iis=6, rr=16, mbs=1).um == 25
    assert unit.interrogate(iis=6, mbs=2).dr == 0


def test_the_state_and_the_journal_show_who_a_message_is_for(unit):
    unit.queue_comm_b(ONE)
    unit.queue_comm_b(OTHER, iis=9)
    assert (unit.state().air_initiated, unit.state().reservation) == ([ONE, OTHER], None)
    unit.interrogate(iis=5, rr=16, mbs=1)
    unit.advance(3)
    assert dict(unit.state().reservation) == {"iis": 5, "remaining": 15}
    assert dict(unit.cancel_comm_b(ONE)) == {"cancelled": True, "waiting": 1}
    assert dict(unit.cancel_comm_b(ONE)) == {"cancelled": False, "waiting": 1}
    assert dict(unit.state().reservation) == {"iis": 9, "remaining": None}
    assert [each.iis for each in unit.journal().entries if each.kind == "comm_b"] == [None, 9]


def test_the_client_closes_out_a_directed_message_only_with_its_code(unit):
    unit.queue_comm_b(ONE, iis=9)
    assert [unit.extract_comm_b(iis=iis).mb for iis in (0, 8, 9)] == [ONE] * 3
    assert unit.extract_comm_b(iis=9) is None


@pytest.mark.parametrize("iis", [0, 16, "5", 1.5, True])
def test_a_message_is_directed_only_to_a_code_from_1_to_15(unit, iis):
    with pytest.raises(RefusedError, match=r"iis: .*1 to 15"):
        unit.queue_comm_b(ONE, iis=iis)


def test_the_queue_of_messages_is_bounded(unit):
    for _ in range(16):
        unit.queue_comm_b(ONE)
    with pytest.raises(RefusedError, match="16 messages are waiting"):
        unit.queue_comm_b(OTHER)


def test_all_call_replies(unit):
    assert unit.interrogate("580000004A430A").reply == "5DABC123C6FD49"
    assert unit.interrogate("5C2B0000D814A4").reply == "5DABC123C6FD7C"
    unit.controls(ident=True)
    assert unit.interrogate(uf=11).ca == 7
    unit.controls(on_ground=True)
    assert unit.interrogate(uf=11).reply is None


@pytest.mark.parametrize(
    ("command", "locked"),
    [
        ({"di": 1, "iis": 5, "los": 1}, [(0, 5)]),
        ({"di": 7, "iis": 5, "los": 1}, [(0, 5)]),
        ({"di": 7, "iis": 5}, []),
        ({"frame": "208B9720EDEFD1"}, [(3, 5)]),
        ({"sis": 5, "lss": 1}, [(1, 5)]),
        ({"pc": 1}, [(0, 0)]),
        ({"pc": 1, "di": 3}, [(0, 0)]),
    ],
)
def test_lockout_silences_one_code_for_18_s_from_the_last_command(unit, command, locked):
    def silent(pr=0):
        codes = [(0, 0), (0, 5), (0, 6), (1, 5), (3, 5)]
        return [(cl, ic) for cl, ic in codes if unit.interrogate(uf=11, pr=pr, cl=cl, ic=ic).reply is None]

    for wait in (10, 17.999):
        assert unit.interrogate(**command).reply
        unit.advance(wait)
    assert (silent(), silent(pr=8)) == (locked, [])
    unit.advance(0.001)
    assert silent() == []


def test_stochastic_acquisition_is_repeatable(make):
    def answered(pr):
        unit = make()
        return [unit.interrogate(uf=11, pr=pr).reply is not None for _ in range(400)]

    assert answered(2) == answered(2)
    assert 70 < sum(answered(2)) < 130
    assert not any(answered(5))
