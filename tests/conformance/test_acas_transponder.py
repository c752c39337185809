"""DO-181E §2.5.4, Procedures 30 to 39, with the ACAS of DO-185B."""

import pytest

import xpdr
from tests.support import bits
from tests.unit.adsb.support import CRUISE
from xpdr.errors import InputError

IDLE, ZEROS = "30000000000000", "0" * 14
RESOLUTION_MESSAGE = "30080000000000"
FORMATS = (4, 5, 20, 21)
ENDS_OF_ACAS = [{"acas_mode": "failed"}, {"acas_mode": "standby"}, {"acas_mode": "ta_only"}, {"mode": "on"}]


def report(ara, rac="0000", rat=0, mte=0, tti=0, tid=0):
    """Register 30. `ara` may leave out its last zeros."""
    return f"{int(f'00110000{ara:0<14}{rac}{rat}{mte}{tti:02b}{tid:026b}', 2):014X}"


def ended(mb):
    return f"{int(mb, 16) | 1 << 56 - 27:014X}"


FIRST = report("1", "1000", tti=1, tid=0xAAAAAA << 2)


@pytest.fixture
def unit():
    unit = xpdr.Transponder(acas="ra")
    unit.values(altitude=12_000)
    return unit


def status(unit):
    """RI and SL, on which DF0 and DF16 must agree."""
    answers = unit.interrogate(uf=0), unit.interrogate(uf=16, rl=1)
    (both,) = {(each.ri, each.sl) for each in answers}
    return both


def acas_bits(mb):
    """Bits 48 and 69 to 72 of the reply."""
    return f"{bits(mb, 16)} {bits(mb, 37, 40):04b}"


def downlinked(unit):
    """The TCAS bit of DR, and register 30, on which all four formats must agree."""
    answers = [unit.interrogate(uf=uf, rr=19) for uf in FORMATS]
    (both,) = {(bool(each.dr & 2), each.mb) for each in answers}
    assert {bool(unit.interrogate(uf=uf).dr & 2) for uf in FORMATS} == {both[0]}
    return both


def coordination_reply(unit):
    return unit.interrogate(uf=16, rl=1, mu=RESOLUTION_MESSAGE).mv


def command(unit, slc, iis=1, uf=20, **fields):
    unit.interrogate(uf=uf, di=7, iis=iis, ma=f"05{slc:X}00000000000", **fields)


def test_2_5_4_30_sensitivity_level_and_its_command(unit):
    assert status(unit) == (3, 6)
    command(unit, 5, iis=15, uf=21)
    assert status(unit) == (3, 5)
    command(unit, 4)
    assert status(unit) == (3, 4)
    command(unit, 15)
    assert status(unit) == (3, 5)


def test_2_2_22_1_1_other_messages_are_not_for_acas(unit):
    command(unit, 3, tms=1)
    command(unit, 3, address="ABC124")
    unit.interrogate(uf=20, ma="06300000000000")
    assert status(unit) == (3, 6)


def test_185b_2_4_2_2_3_1_each_command_and_its_240_seconds(unit):
    unit.values(altitude=21_000)
    seen = []
    for slc in range(1, 8):
        command(unit, slc)
        seen.append(status(unit))
    assert seen == [(3, 7), (2, 7), (3, 3), (3, 4), (3, 5), (3, 6), (3, 7)]
    command(unit, 2)
    unit.advance(239.9)
    assert acas_bits(unit.extract("10").mb) == "1 0001"
    unit.advance(10)
    assert (status(unit), acas_bits(unit.extract_broadcast().mb)) == ((3, 7), "1 0101")


def test_185b_2_2_5_1_2_the_ground_cannot_stop_an_advisory(unit):
    unit.load("30", FIRST)
    command(unit, 2)
    assert (status(unit), downlinked(unit)) == ((3, 6), (True, FIRST))
    unit.end_advisory()
    assert status(unit) == (2, 6)


@pytest.mark.parametrize("advisory", [FIRST, report("1", tti=2, tid=0b0101010101010_1010101_010101)])
def test_2_5_4_31_an_advisory_and_its_end(unit, advisory):
    assert downlinked(unit) == (False, IDLE)
    unit.load("30", advisory)
    assert downlinked(unit) == (True, advisory)
    unit.load("30", IDLE)
    unit.advance(16.9)
    assert downlinked(unit) == (True, ended(advisory))
    unit.advance(2.2)
    assert downlinked(unit) == (False, IDLE)


def test_2_5_4_31_complements_alone_are_no_advisory(unit):
    unit.load("30", report("0", "1000"))
    assert not downlinked(unit)[0]
    unit.load("30", IDLE)
    assert downlinked(unit) == (False, IDLE)


def test_2_5_4_31_a_new_advisory_while_an_end_is_reported(unit):
    before, last = (
        report(ara, rac, tti=1, tid=0x555555 << 2) for ara, rac in (("000001", "0100"), ("01", "0000"))
    )
    unit.load("30", before)
    sequence = [
        (IDLE, ended(before)),
        (FIRST, FIRST),
        (last, last),
        (IDLE, ended(last)),
        (report("0", "0100"), ended(last)),
        (last, last),
        (IDLE, ended(last)),
    ]
    for given, reported in sequence:
        unit.load("30", given)
        unit.advance(5)
        assert downlinked(unit) == (True, reported)
    unit.advance(11.9)
    assert downlinked(unit) == (True, ended(last))
    unit.advance(2.2)
    assert downlinked(unit) == (False, IDLE)


@pytest.mark.parametrize(
    ("acas", "acas_mode", "ri", "sl", "capability"),
    [
        ("ra", "ta_ra", 3, 6, "1 0101"),
        ("ra", "ta_only", 2, 6, "1 0001"),  # TA only keeps the level (DO-185B §2.4.2.2.3.2).
        ("ra", "standby", 0, 1, "0 0000"),  # DO-185B §2.4.2.2.5 keeps bit 72 here, and DO-181E does not.
        ("ra", "failed", 0, 0, "0 0000"),
        ("ta", "ta_ra", 2, 2, "1 0001"),
        ("ta", "failed", 0, 0, "0 0000"),
    ],
)
def test_2_5_4_32_capability(acas, acas_mode, ri, sl, capability):
    unit = xpdr.Transponder(acas=acas, controls={"acas_mode": acas_mode})
    unit.values(altitude=12_000)
    assert status(unit) == (ri, sl)
    answers = [unit.interrogate(uf=uf, rr=17, di=di) for uf, di in zip(FORMATS, (0, 0, 7, 7), strict=True)]
    assert {(acas_bits(each.mb), each.dr) for each in answers} == {(capability, 0)}


def test_2_5_4_32_with_no_acas():
    unit = xpdr.Transponder()
    assert (unit.interrogate(uf=0).ri, acas_bits(unit.extract("10").mb)) == (0, "0 0000")


def test_185b_2_4_2_2_5_each_change_of_mode_is_broadcast(unit):
    for acas_mode, capability in (("standby", "0 0000"), ("ta_only", "1 0001"), ("ta_ra", "1 0101")):
        unit.controls(acas_mode=acas_mode)
        assert acas_bits(unit.extract_broadcast().mb) == capability
        unit.advance(20)
        assert unit.extract_broadcast() is None


def test_185b_2_4_2_2_6_acas_fails_with_altitude_reporting_off(unit):
    unit.controls(mode="on")
    assert (status(unit)[0], acas_bits(unit.extract_broadcast().mb)) == (0, "0 0000")
    unit.controls(mode="alt")
    assert status(unit) == (3, 6)


@pytest.mark.parametrize("end", ENDS_OF_ACAS, ids=str)
def test_2_5_4_33_a_failure_ends_the_advisory(unit, end):
    unit.load("30", FIRST)
    unit.advance(5)
    unit.controls(**end)
    unit.advance(16.9)
    assert downlinked(unit) == (True, ended(FIRST))
    unit.advance(2.2)
    assert downlinked(unit) == (False, IDLE)
    with pytest.raises(InputError, match=f"no resolution advisory while {next(iter(end))} is"):
        unit.advise("up")
    unit.controls(acas_mode="ta_ra", mode="alt")
    assert (downlinked(unit), unit.register("30").loaded) == ((False, IDLE), False)


def test_2_5_4_33_a_failure_clears_the_bits_that_acas_has_loaded(unit):
    unit.load("10", "10010000060000")
    assert acas_bits(unit.extract("10").mb) == "1 0110"
    unit.controls(acas_mode="failed")
    assert acas_bits(unit.extract("10").mb) == "0 0000"


@pytest.mark.parametrize("end", ENDS_OF_ACAS, ids=str)
def test_adsb_is_told_when_acas_stops(end):
    def operational_and_active():
        squitters = [each.frame[8:22] for each in unit.listen(3).frames if len(each.frame) == 28]
        *_, last = (me for me in squitters if bits(me, 1, 5) == 31)
        return bits(last, 11), bits(last, 27)

    unit = xpdr.Transponder(acas="ra", adsb=True)
    unit.values(**CRUISE)
    unit.advise("up")
    assert operational_and_active() == (1, 1)
    unit.controls(**end)
    assert operational_and_active() == (0, 0)


def test_2_5_4_34_coordination(unit):
    assert coordination_reply(unit) == IDLE
    for given in (report("0", "0100"), report("111", "0100"), report("111", mte=1)):
        unit.load("30", given)
        assert coordination_reply(unit) == given
    unit.load("30", FIRST)
    unit.end_advisory()
    assert coordination_reply(unit) == report("1", "1000", rat=1)


def test_2_5_4_35_only_a_resolution_message_gets_a_coordination_reply(unit):
    unit.load("30", FIRST)
    answered = [
        uds for uds in range(256) if unit.interrogate(uf=16, rl=1, mu=f"{uds:02X}{0:012}").mv != ZEROS
    ]
    assert answered == [48]
    assert unit.interrogate(uf=16, rl=1, address="FFFFFF", mu="32000000123456").reply is None


@pytest.mark.parametrize("end", ENDS_OF_ACAS, ids=str)
def test_2_5_4_36_no_coordination_reply_without_resolution_capability(unit, end):
    unit.load("30", FIRST)
    unit.controls(**end)
    assert coordination_reply(unit) == ZEROS
    assert all(unit.interrogate(uf=uf).reply for uf in (0, 11, *FORMATS))


def test_2_5_4_37_sixty_resolution_messages_a_second(unit):
    for _ in range(300):
        assert coordination_reply(unit) == IDLE
        unit.advance(0.0166)


def test_2_5_4_39_cross_link(unit):
    assert unit.interrogate(uf=0).cc == 1
    for bds in set(range(1, 256)) - {0x10, 0x30}:
        unit.load(f"{bds:02X}", f"{bds:02X}" * 7)
    unit.load("30", FIRST)
    expected = {bds: f"{bds:02X}" * 7 for bds in range(256)} | {0x10: unit.extract("10").mb, 0x30: FIRST}
    assert {bds: unit.interrogate(uf=0, rl=1, ds=bds).mv for bds in range(256)} == expected
