"""Mode A, Mode C and the intermode all-calls; Comm-A, overlay and multisite Comm-B."""

import pytest

from xpdr_client import RefusedError

MESSAGE = "0123456789ABCD"


def test_mode_a_gives_the_squawk_and_the_ident_pulse(unit):
    unit.controls(squawk="7421")
    assert unit.interrogate(mode="A").reply == "7421"
    unit.controls(ident=True)
    answer = unit.interrogate(mode="A")
    assert (answer.reply, answer.squawk, answer.spi) == ("74A1", "7421", True)
    assert unit.interrogate(mode="C").reply == "0000"


@pytest.mark.parametrize(
    ("feet", "code"),
    [(-1200, "0040"), (0, "0620"), (1000, "0320"), (1049, "0320"), (1050, "0330"), (35000, "5124")],
)
def test_mode_c_is_gillham_code_of_the_unrounded_altitude(unit, feet, code):
    unit.values(altitude=feet)
    answer = unit.interrogate(mode="C")
    assert (answer.reply, answer.altitude) == (code, (feet + 50) // 100 * 100)


def test_a_long_p4_is_an_all_call_with_code_0(unit):
    assert unit.interrogate(mode="C", p4="long").reply == unit.interrogate(uf=11).reply
    unit.interrogate(iis=3, los=1)
    assert unit.interrogate(mode="A", p4="long").df == 11
    unit.interrogate(pc=1)
    assert unit.interrogate(mode="A", p4="long").silence == "II=0 is locked out"
    assert unit.interrogate(mode="A").reply == "2000"


@pytest.mark.parametrize(
    ("settings", "p4", "reason"),
    [
        ({}, "short", "no Mode S"),
        ({"intermode": False}, "long", "setting intermode"),
        ({"controls": {"on_ground": True}}, "long", "on the ground"),
        ({"controls": {"on_ground": True}}, "none", "on the ground"),
    ],
)
def test_each_silence_has_its_reason(make, settings, p4, reason):
    answer = make(**settings).interrogate(mode="A", p4=p4)
    assert answer.reply is None
    assert reason in answer.silence


@pytest.mark.parametrize(
    ("uplink", "cause"),
    [
        ({"mode": "A", "uf": 4}, "uf: Mode A has no such field"),
        ({"p4": "long"}, "give mode too"),
        ({"uf": 0, "bds": "60"}, "UF0 has no RR"),
        ({"uf": 16, "ds": 5}, "ds: UF16 has no such field"),
        ({"uf": 4, "rl": 1}, "rl: UF4 with di=0 has no such field"),
    ],
)
def test_a_field_of_another_format_is_refused(unit, uplink, cause):
    with pytest.raises(RefusedError, match=cause):
        unit.interrogate(**uplink)


@pytest.mark.parametrize(
    "uplink", [{"uf": 0}, {"uf": 16, "rl": 1}, {"mode": "A"}, {"mode": "C", "p4": "long"}]
)
def test_an_explanation_has_every_bit_of_the_reply(make, uplink):
    answer = make(acas="ra").interrogate(explain=True, **uplink)
    parts = answer.explanation.reply
    assert "".join(part.code for part in parts) == f"{int(answer.reply, 16):0{4 * len(answer.reply)}b}"
    assert all(part.meaning for part in [*parts, *answer.explanation.uplink] if part.name != "spare")


def test_an_explanation_names_the_parity_field_and_the_reservation(make):
    def explained(unit, **uplink):
        parts = unit.interrogate(explain=True, **uplink).explanation.reply
        return {part.name: part.meaning for part in parts}

    unit = make()
    unit.queue_comm_b(MESSAGE, iis=7)
    assert explained(unit, uf=4)["UM"] == "Comm-B reserved for IIS 7"
    assert explained(unit, bds="40", ovc=1)["DP"] == "parity with ABC123 and register 40 laid over it"
    assert "AP" in explained(unit, bds="40")
    assert "AP" in explained(make(overlay=False), bds="40", ovc=1)


def test_the_journal_has_the_comm_a_messages_that_were_taken(unit):
    for address in ("ABC123", "FFFFFF", "ABC124"):
        unit.interrogate(uf=20, ma=MESSAGE, address=address)
    unit.controls(mode="standby")
    unit.interrogate(uf=21, ma=MESSAGE)
    entries = [each for each in unit.journal().entries if each.kind == "interrogate"]
    assert [(each.ma, bool(each.reply)) for each in entries] == [
        *((MESSAGE, True), (MESSAGE, False), (None, False), (None, False))
    ]


def test_without_overlay_ovc_is_ignored(make):
    unit = make(overlay=False, subnetwork_version=5)
    assert unit.interrogate(bds="10", ovc=1).reply == unit.interrogate(bds="10").reply
    assert unit.extract("10").bit(15) == 0


def test_there_is_no_si_0_to_lock_out(unit):
    unit.interrogate(di=3, sis=0, lss=1)
    assert unit.interrogate(uf=11, cl=1, ic=0).reply
