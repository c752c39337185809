"""DO-181E §2.6, which also stands for Procedure 19: the flight ID, and the reports that list it.

The unit gives Elementary Surveillance alone. It has no aircraft registration, which is optional.
"""

import pytest

import xpdr
from tests.second_opinion.panel_words import flight_id_words
from tests.support import bits
from xpdr.schemas.wiring.profile_format import parse_profile

NO_FLIGHT_ID = "20000000000000"
FLIGHT_ID = "2054A54A54A54A"
"""UJUJUJUJ, in which each bit of a character takes both values."""

TEN_CHARACTERS = """version = 1
[systems.fms]
primary = "flight-id"
[systems.fms.labels]
{labels}
[fields]
[controls]
flight_id = [{parts}]
""".format(
    labels="\n".join(f'{label} = {{ name = "two", format = "characters" }}' for label in range(233, 238)),
    parts=", ".join(f'"fms.{label}:11-17,19-25"' for label in range(233, 238)),
)


def els_unit(**settings):
    usual = {"profile": "airliner", "registers": [], "capability_reports": "learned", "subnetwork_version": 5}
    return xpdr.Transponder(**usual | settings)


def provide(unit, text, ssm=3, interval=1.5):
    for word in flight_id_words(text, ssm):
        unit.generate(f"{word & 0xFF:o}", word=word, bus="flight-id", interval=interval)


def ones(unit, bds):
    mb = unit.extract(bds).mb
    return {bit for bit in range(1, 57) if bits(mb, bit)}


def broadcast(unit):
    answer = unit.interrogate(uf=4, rr=16, di=7)
    return answer.mb if answer.dr in (4, 5) else None


def register_20(text):
    """Each character is the low six bits of its ASCII code."""
    return "20" + f"{int(''.join(f'{ord(each) & 63:06b}' for each in text.ljust(8)), 2):012X}"


@pytest.fixture
def named():
    """A unit whose flight ID has come on the bus for long enough that nothing is left to broadcast."""
    unit = els_unit()
    provide(unit, "UJUJUJUJ")
    unit.advance(150)
    return unit


def test_2_6_3_register_10_with_no_data():
    mb = els_unit().interrogate(uf=4, rr=17, di=0).mb
    assert (bits(mb, 1, 8), bits(mb, 17, 23)) == (0x10, 5)
    assert [bits(mb, bit) for bit in (25, 33, 35, 36)] == [0, 0, 1, 0]


@pytest.mark.parametrize("reports", ["installed", "learned"])
def test_2_6_3_2_3_the_flight_id_is_no_specific_service(reports):
    assert 25 not in ones(els_unit(capability_reports=reports, controls={"flight_id": "UJ"}), "10")


def test_2_6_4_and_2_6_5_registers_17_to_1c_with_no_data():
    unit = els_unit()
    assert [ones(unit, bds) for bds in ("17", "18", "19", "1A", "1B", "1C")] == [set()] * 6


def test_2_2_24_5_3_a_register_stays_listed_until_the_power_is_cycled():
    """ACAS may load register 0F (§2.2.22.1.2.3), which has bit 42 of register 18."""
    unit = els_unit()
    unit.load("0F", "0123456789ABCD")
    assert unit.extract("0F").mb == "0123456789ABCD"
    unit.unload("0F")
    assert ones(unit, "18") == {33, 41, 42}
    unit.reset()
    assert ones(unit, "18") == set()


def test_2_6_6_1_a_first_flight_id_and_its_broadcasts():
    unit = els_unit(first_sample=60)
    provide(unit, "UJUJUJUJ")
    answer = unit.interrogate(uf=4, rr=18, di=0)
    assert (answer.dr in (4, 5), answer.mb) == (True, FLIGHT_ID)
    assert unit.interrogate(uf=4, rr=16, di=3, sis=1, lss=1).mb == FLIGHT_ID
    unit.advance(16.9)
    assert broadcast(unit) == FLIGHT_ID
    unit.advance(2.2)
    assert [bits(broadcast(unit), *place) for place in ((1, 8), (33,), (35,))] == [0x10, 1, 1]
    unit.advance(15.8)
    assert broadcast(unit)
    unit.advance(2.2)
    assert broadcast(unit) is None

    unit.advance(66 - 37.1)
    assert ones(unit, "10") & {25, 33, 35, 36} == {33, 35, 36}
    assert (ones(unit, "17"), ones(unit, "18")) == ({7}, {25, 33, 34, 41})
    for rrs in (7, 8):
        assert unit.interrogate(uf=4, rr=17, di=3, sis=1, lss=1, rrs=rrs).mb == unit.extract(f"1{rrs}").mb


@pytest.mark.parametrize(
    "end",
    [lambda unit: unit.stop(), lambda unit: unit.stop("234", bus="flight-id")],
    ids=["all labels", "one label"],
)
def test_2_6_6_2_the_flight_id_stops(named, end):
    """Step c slips: it wants register 10 broadcast at once, though register 20 is broadcast first."""
    end(named)
    named.advance(9.999)
    assert (named.extract("20").mb, broadcast(named)) == (FLIGHT_ID, None)
    named.advance(0.001)
    assert named.extract("20").mb == broadcast(named) == NO_FLIGHT_ID
    assert (ones(named, "17"), ones(named, "18")) == (set(), {25, 33, 34, 41})
    named.advance(18)
    assert (bits(broadcast(named), 1, 8), bits(broadcast(named), 33)) == (0x10, 0)


def test_2_6_6_3_and_4_power_up_without_the_flight_id_and_then_with_it(named):
    named.controls(mode="off")
    named.stop()
    named.advance(10)
    named.controls(mode="alt")
    assert (named.extract("20").mb, ones(named, "18")) == (NO_FLIGHT_ID, set())
    provide(named, "UJUJUJUJ")
    assert named.extract("20").mb == broadcast(named) == FLIGHT_ID
    assert (ones(named, "17"), ones(named, "18")) == ({7}, {25, 33, 34, 41})


@pytest.mark.parametrize(
    ("given", "sent"), [("6 9 6 9 XY", "6969XY"), ("    DL 4 5", "DL45"), ("UJ" * 4 + "XY", "UJ" * 4)]
)
def test_2_6_6_5_and_6_spaces_are_closed_up_and_the_rest_is_cut(given, sent):
    unit = els_unit(profile=parse_profile("ten", TEN_CHARACTERS))
    for label, at in zip(range(233, 238), range(0, 10, 2), strict=True):
        unit.generate(str(label), ord(given[at]) | ord(given[at + 1]) << 8, bus="flight-id")
    assert unit.extract("20").mb == unit.interrogate(uf=4, rr=18, di=3, sis=1).mb == register_20(sent)


def test_2_6_6_7_and_8_bit_33_follows_the_flight_id(named):
    for _ in range(2):
        named.stop()
        named.advance(10)
        assert (named.extract("20").mb, ones(named, "10") & {25, 33, 35}) == (NO_FLIGHT_ID, {35})
        provide(named, "UJUJUJUJ")
        assert (named.extract("20").mb, ones(named, "10") & {25, 33, 35}) == (FLIGHT_ID, {33, 35})


def test_2_6_6_9_a_flight_id_that_is_entered():
    unit = els_unit()
    unit.controls(flight_id=" DL 4 5")
    unit.advance(3600)
    assert unit.extract("20").mb == register_20("DL45")


def test_2_5_4_19_every_character():
    unit = els_unit()
    for text in ("ABCDEFGH", "IJKLMNOP", "QRSTUVWX", "YZ012345", "6789"):
        provide(unit, text)
        assert unit.extract("20").mb == register_20(text)


@pytest.mark.parametrize(("text", "ssm"), [("UJUJUJUJ", 1), ("UJUJUJUJ", 0), ("UJ-UJ", 3)])
def test_2_2_24_6_2_1_words_that_are_not_valid_end_the_flight_id(named, text, ssm):
    provide(named, text, ssm)
    assert named.extract("20").mb == broadcast(named) == NO_FLIGHT_ID


def test_2_2_24_6_2_1_no_other_flight_id_replaces_a_lost_one_before_the_power_is_cycled():
    unit = els_unit(controls={"flight_id": "PHABC"})
    provide(unit, "UJUJUJUJ")
    unit.stop()
    unit.advance(100)
    assert unit.extract("20").mb == NO_FLIGHT_ID
    assert unit.reset().controls.flight_id == "PHABC"


def test_silent_labels_leave_a_flight_id_that_was_entered_after_them(named):
    named.controls(flight_id="UJUJUJUJ")
    named.stop()
    named.advance(100)
    assert named.extract("20").mb == FLIGHT_ID


@pytest.mark.parametrize(("interval", "changes"), [(10, [0]), (45, [0, 10, 45, 55, 90, 100])])
def test_a_slow_label_loses_the_flight_id_whether_or_not_anyone_looks(interval, changes):
    watched, alone = els_unit(), els_unit()
    for unit in (watched, alone):
        provide(unit, "UJUJUJUJ", interval=1)
        unit.generate("234", word=flight_id_words("UJUJUJUJ")[1], bus="flight-id", interval=interval)
    seen, last = [], NO_FLIGHT_ID
    for second in range(120):
        if last != (last := watched.extract("20").mb):
            seen.append(second)
        watched.advance(1)
    alone.advance(120)

    def broadcasts(unit):
        return [(each.time, each.mb) for each in unit.journal().entries if each.kind == "broadcast"]

    assert seen == changes
    assert broadcasts(alone) == broadcasts(watched)
