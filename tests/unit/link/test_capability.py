import pytest

from tests.support import bits, read_csv, real
from xpdr_client import RefusedError

ZEROS = "0" * 14


def broadcasts(unit):
    return [(entry.time, entry.dr, entry.mb) for entry in unit.journal().entries if entry.kind == "broadcast"]


@pytest.mark.parametrize(
    ("settings", "bds", "mb"),
    [
        ({}, "10", "10000880200000"),
        ({"subnetwork_version": 0}, "10", "10000080200000"),
        ({"subnetwork_version": 5}, "10", "10020A80200000"),
        ({"registers": []}, "10", "10000800200000"),
        ({}, "17", ZEROS),
        ({}, "18", "0000009FC08000"),
        ({}, "19", "00008000800080"),
        ({"registers": ["50", "53", "5f"]}, "19", "00004004800000"),
        ({}, "1A", ZEROS),
        ({}, "1D", ZEROS),
        ({"dataflash": True}, "1D", "04000002000000"),
        ({}, "20", "20000000000000"),
        ({}, "53", ZEROS),
        ({}, "99", ZEROS),
    ],
)
def test_reports_with_no_input(make, settings, bds, mb):
    assert make(**settings).extract(bds).mb == mb


@pytest.mark.parametrize(
    ("label", "set_bits"), [("272", [9, 23]), ("325", [16]), ("210", [16, 19]), ("203", [])]
)
def test_17_is_live(make, label, set_bits):
    unit = make(registers=["40", "50", "53", "5F", "60"])
    unit.words([{"label": label, "value": 1}])
    assert [bit for bit in range(1, 57) if unit.extract("17").bit(bit)] == set_bits
    unit.advance(1.4)
    assert unit.extract("17").mb == ZEROS


def test_the_first_sample_is_taken_when_17_first_has_a_bit(unit):
    unit.advance(100)
    unit.generate("320", 90)
    assert unit.extract("10").gicb_toggle == 1
    unit.stop()
    unit.advance(1000)
    assert broadcasts(unit) == [(100, 4, "10000880300000"), (160, 5, "10000880200000")]


def test_the_first_sample_can_come_from_the_generator_alone(unit):
    unit.generate("320", 90, bus="secondary", interval=10)
    unit.advance(5)
    unit.controls(source="secondary")
    unit.advance(500)
    assert broadcasts(unit) == [(10, 4, "10000880300000")]


def test_first_sample_counts_from_power_up_and_the_generators_word_comes_first(make):
    unit = make(first_sample=30)
    unit.advance(7)
    unit.generate("320", 90, interval=10)
    unit.reset()
    unit.advance(100)
    assert broadcasts(unit) == [(37, 4, "10000880300000")]


def test_a_change_between_samples_goes_unseen(unit):
    unit.generate("320", 90)
    unit.advance(20)
    unit.stop()
    unit.advance(20)
    unit.generate("320", 90)
    unit.advance(600)
    assert len(broadcasts(unit)) == 1


def test_a_broadcast_lasts_18_s_however_often_it_is_read(unit):
    unit.generate("320", 90)
    for _ in range(2):
        broadcast = unit.extract_broadcast()
        assert (broadcast.bds, broadcast.dr, broadcast.mb) == ("10", 4, "10000880300000")
        unit.advance(9)
    assert unit.extract_broadcast() is None
    assert unit.interrogate(rr=16).mb == ZEROS


def test_a_first_flight_id_makes_three_broadcasts_that_wait_their_turn(unit):
    unit.controls(flight_id="test123")
    unit.advance(200)
    assert broadcasts(unit) == [
        (0, 4, "205054D4C72CE0"),
        (18, 5, "10000880A00000"),
        (36, 4, "10000880B00000"),
    ]
    unit.controls(flight_id="TEST123 ")
    assert unit.extract_broadcast() is None
    unit.controls(flight_id="KLM1")
    assert unit.extract_broadcast().flight_id == "KLM1"


def test_the_queue_of_broadcasts_is_bounded_and_keeps_the_latest(unit):
    for number in range(100):
        unit.controls(flight_id=f"A{number}")
    assert unit.state().broadcasts_waiting == 16
    unit.advance(1000)
    sent = [mb for *_, mb in broadcasts(unit)]
    assert (sent[-1], unit.extract("10").mb in sent) == (unit.extract("20").mb, True)


def test_a_reset_forgets_words_samples_and_broadcasts_and_keeps_the_rest(unit):
    unit.generate("320", 90, interval=2)
    unit.controls(source="auto", squawk="7000", flight_id="ABC", on_ground=True)
    unit.advance(100)
    unit.words([{"label": "325", "value": 5}])
    unit.load("30", "30000000000001")
    unit.queue_comm_b("1" * 14)
    before = unit.get()
    assert unit.reset() == before
    assert unit.extract("60").magnetic_heading == 90
    assert unit.extract("50").mb == unit.extract("30").mb == ZEROS
    assert (unit.extract_broadcast().dr, unit.extract_broadcast().mb) == (4, "10000880B00000")


def test_tcas_loads_only_its_own_bits_and_causes_a_broadcast(unit):
    assert unit.load("1,0", "F" * 14).mb == "100108802F0000"
    assert unit.extract_broadcast().mb == "100108802F0000"
    unit.advance(18)
    unit.load("10", "10030A80FF0000")
    assert unit.extract_broadcast() is None
    unit.unload("10")
    assert unit.extract_broadcast().mb == "10000880200000"


def test_any_other_register_is_loaded_whole_and_given_back(unit):
    unit.generate("320", 90)
    for bds in ("60", "17", "99"):
        own = unit.extract(bds).mb
        assert unit.load(bds, "0123456789abcd").loaded
        assert unit.extract(bds).mb == "0123456789ABCD"
        unit.unload(bds)
        assert unit.extract(bds).mb == own
    with pytest.raises(RefusedError, match="comm-b"):
        unit.load("00", ZEROS)


def test_real_reports_can_be_served_whole(unit):
    rows = [row for row in read_csv(real("replies.csv")) if row["bds"] in ("17", "20")]
    assert len(rows) == 60
    for row in rows:
        unit.load(row["bds"], row["mb"])
        assert unit.extract(row["bds"]).mb == row["mb"]


@pytest.mark.parametrize(
    ("label", "bus", "first_bit", "values"),
    [
        ("102", "primary", 1, (1600, 1601, 3200, 4800, 1600)),
        ("102", "primary-fms", 23, (1600, 1601, 3200, 4800, 1600)),
        ("234", "primary", 25, (1000, 1000, 1001, 1002, 1003)),
        ("272", "primary", 17, (1, 17, 3, 5, 9)),
    ],
)
def test_5f_counts_changes_of_code(make, label, bus, first_bit, values):
    unit = make(registers=["40", "5F"])
    unit.generate("273", 5)
    for value, count in zip(values, (1, 1, 2, 3, 1), strict=True):
        unit.generate(label, value, bus=bus)
        unit.advance(1)
        assert int(unit.extract("5F").mb, 16) == count << 55 - first_bit
    unit.generate(label, values[2], bus=bus)
    unit.stop(label, bus=bus)
    unit.advance(5)
    assert unit.extract("5F").mb == ZEROS
    unit.generate(label, values[2], bus=bus)
    assert bits(unit.extract("5F").mb, first_bit, first_bit + 1) == 1


def test_5f_counts_changes_that_nobody_watched(make):
    unit = make(registers=["40", "5F"])
    unit.generate("025", 1600)
    unit.generate("102", 3200, interval=10)
    unit.advance(25)  # 025, then three times 102 and back: seven codes in turn
    assert unit.extract("5F").mcp_altitude == 1
    unit.advance(5)
    assert unit.extract("5F").mcp_altitude == 2
