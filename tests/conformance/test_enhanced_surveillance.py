"""DO-181E §2.7, the tests of Enhanced Surveillance, with a choice of each part's values.

Parts 2 to 12 of a register's test all go the same way: change the input, read the register, then read the
capability reports and the broadcast. A field's code is written in hex, with the standard's bit numbers.
"""

import pytest

from tests.aircraft import FIELDS

DO_181E = {
    "staleness": "age",
    "negative_ties": "away",
    "capability_reports": "learned",
    "subnetwork_version": 5,
    "registers": ["40", "50", "60", "5F"],
}
EMPTY = "0" * 14
BIT_IN_17 = {"40": 9, "50": 16, "60": 24}
BIT_IN_19 = {"40": 49, "50": 33, "60": 17}
INTERVAL = {"40": 1, "50": 1.3, "60": 1.3}
COUNTER_BITS = {"mcp_altitude": 1, "mode_bits": 17, "fms_altitude": 23, "baro_setting": 25}


@pytest.fixture(params=[0, 0.45], ids=["at once", "with latency"])
def unit(make, request):
    return make(**DO_181E, latency=request.param)


def fields_of(bds):
    return [name for name, (register, *_) in FIELDS.items() if register == bds]


def mb_with(**codes):
    """The register that has these fields valid, and nothing else."""
    mb = 0
    for name, code in codes.items():
        _, status_bit, last_bit, *_ = FIELDS[name]
        mb |= 1 << 56 - status_bit | code << 56 - last_bit
    return f"{mb:014X}"


def provide(unit, bds, **inputs):
    """Each input is a value and the code that it must give. The register's other labels stop."""
    unit.values(**dict.fromkeys(fields_of(bds)) | {name: value for name, (value, _) in inputs.items()})
    unit.advance(INTERVAL[bds])
    assert unit.extract(bds).mb == mb_with(**{name: code for name, (_, code) in inputs.items()})


def counters(unit):
    register = unit.extract("5F")
    assert int(register.mb, 16) & ~sum(3 << 55 - bit for bit in COUNTER_BITS.values()) == 0
    return {name: register.bits(bit, bit + 1) for name, bit in COUNTER_BITS.items()}


def verify_reports(unit, bds, *, is_serviced):
    """Register 17 and bit 25 follow the data, and 18 and 19 remember it. Register 10 is broadcast."""
    assert unit.extract("17").bit(BIT_IN_17[bds]) == is_serviced
    assert [unit.extract("18").bit(bit) for bit in (32, 33, 34)] == [1, 1, 1]
    assert unit.extract("19").bit(BIT_IN_19[bds]) == 1
    broadcast = unit.extract_broadcast()
    assert [broadcast.bits(1, 8), *map(broadcast.bit, (25, 33, 35))] == [0x10, is_serviced, 0, 1]
    unit.advance(15)
    assert unit.interrogate(uf=4).dr in (4, 5)
    unit.advance(100)  # Register 17 is sampled within a minute, and that is broadcast too.
    assert (unit.interrogate(uf=4).dr, unit.extract("10").bit(36)) == (0, is_serviced)


def stop_all(unit, bds):
    unit.stop()
    unit.advance(2 * INTERVAL[bds])
    assert unit.extract(bds).mb == EMPTY
    verify_reports(unit, bds, is_serviced=False)


def test_2_7_1_to_2_7_4_with_no_data_no_capability_is_claimed(unit):
    report = unit.extract("10")
    assert (report.bits(1, 8), report.bits(17, 23)) == (0x10, 5)
    assert [report.bit(bit) for bit in (25, 35, 36)] == [0, 1, 0]
    for bds in ("17", "18", "19", "1A", "1B", "1C", "1D", "1E", "1F", "40", "50", "5F", "60"):
        assert unit.extract(bds).mb == EMPTY


def test_2_7_5_1_register_40_is_read_with_or_without_rrs(unit):
    provide(unit, "40", mcp_altitude=(21845, 0x555))
    assert unit.interrogate(uf=4, rr=20).mb == unit.interrogate(uf=4, rr=20, di=7, rrs=0).mb != EMPTY


def test_2_7_5_2_to_6_register_40_and_its_counters(unit):
    """A discrete's value is 1, plus 2 for VNAV, 4 for altitude hold and 8 for approach."""
    provide(
        unit,
        "40",
        mcp_altitude=(36669, 0x8F4),
        fms_altitude=(32250, 0x7E0),
        baro_setting=(1209.5, 0xFFF),
        mode_bits=(1, 0b000),
        target_source=(1, 0b00),
    )
    assert set(counters(unit).values()) == {1}
    assert (unit.extract("17").bit(23), unit.extract("19").bit(18)) == (1, 1)
    verify_reports(unit, "40", is_serviced=True)

    # Part 3 has a baro setting that is too low. It empties the field, and its counter steps all the same.
    # Table B-3-95 would rather have 0 there, but a unit that is certified has passed this test.
    unit.values(mcp_altitude=24252, fms_altitude=24252, baro_setting=799.5, mode_bits=11, target_source=3)
    unit.advance(1)
    expected = mb_with(mcp_altitude=0x5EC, fms_altitude=0x5EC, mode_bits=0b101, target_source=0b01)
    assert (unit.extract("40").mb, set(counters(unit).values())) == (expected, {2})

    # Part 4 prints 24,672 ft as the rounded value, where its own bits are those of 28,672.
    for feet, code, baro, modes, count in [
        (28666, 0x700, (942.7, 0x593), (5, 0b010), 3),
        (32250, 0x7E0, (1209.5, 0xFFF), (7, 0b110), 1),
    ]:
        altitudes = {"mcp_altitude": (feet, code), "fms_altitude": (feet, code)}
        provide(unit, "40", **altitudes, baro_setting=baro, mode_bits=modes, target_source=(5, 0b10))
        assert set(counters(unit).values()) == {count}
    assert unit.interrogate(uf=4).dr == 0

    stop_all(unit, "40")
    assert (unit.extract("5F").mb, unit.extract("17").bit(23), unit.extract("19").bit(18)) == (EMPTY, 0, 1)


def test_2_7_5_7_to_13_any_one_field_starts_register_40(unit):
    for name, pair in {
        "mcp_altitude": (21845, 0x555),
        "fms_altitude": (36669, 0x8F4),
        "baro_setting": (942.7, 0x593),
        "mode_bits": (5, 0b010),
    }.items():
        provide(unit, "40", **{name: pair})
        assert counters(unit) == dict.fromkeys(COUNTER_BITS, 0) | {name: 1}
        verify_reports(unit, "40", is_serviced=True)
        stop_all(unit, "40")


def test_2_7_6_2_to_12_register_50_whole_and_by_each_field(unit):
    provide(
        unit,
        "50",
        roll=(29.998, 0x0AB),
        true_track=(119.998, 0x2AB),
        ground_speed=(2730.625, 0x3FF),
        track_rate=(21.328125, 0x1FF),
        true_airspeed=(1365.3125, 0x2AB),
    )
    verify_reports(unit, "50", is_serviced=True)
    stop_all(unit, "50")
    # Part 8 prints 1,364 kt as the rounded ground speed. Its working and its reply both give 1,366.
    for name, pair in {
        "roll": (-29.998, 0x355),
        "true_track": (59.996, 0x155),
        "ground_speed": (1365.25, 0x2AB),
        "track_rate": (10.65625, 0x155),
        "true_airspeed": (682.625, 0x155),
    }.items():
        provide(unit, "50", **{name: pair})
        verify_reports(unit, "50", is_serviced=True)
        stop_all(unit, "50")


def test_2_7_7_2_to_12_register_60_whole_and_by_each_field(unit):
    provide(
        unit,
        "60",
        magnetic_heading=(119.998, 0x2AB),
        indicated_airspeed=(341.3125, 0x155),
        mach=(1.3653125, 0x155),
        baro_rate=(13648, 0x1AB),
        inertial_rate=(9637, 0x12D),
    )
    verify_reports(unit, "60", is_serviced=True)
    stop_all(unit, "60")
    # The baro rate of part 10 is a negative tie, which goes away from zero.
    for name, pair in {
        "magnetic_heading": (-120.004, 0x555),
        "indicated_airspeed": (682.625, 0x2AB),
        "mach": (2.730625, 0x2AB),
        "baro_rate": (-13648, 0x255),
        "inertial_rate": (-9557, 0x2D5),
    }.items():
        provide(unit, "60", **{name: pair})
        verify_reports(unit, "60", is_serviced=True)
        stop_all(unit, "60")


def test_2_7_7_10_by_default_a_negative_tie_goes_up_as_in_the_paper(make):
    provide(make(), "60", baro_rate=(-13648, 0x256), inertial_rate=(-656, 0x3EC))
    provide(make(negative_ties="away"), "60", baro_rate=(-13648, 0x255), inertial_rate=(-656, 0x3EB))


@pytest.mark.parametrize(
    ("name", "cases"),
    [
        ("mcp_altitude", {0: 0, 21864: 0x557, 65535: 0xFFF}),
        ("fms_altitude", {0: 0, 21864: 0x557, 65535: 0xFFF}),
        ("baro_setting", {800: 0, 936.5: 0x555, 1050: 0x9C4}),
        ("roll", {-100: 0x200, -41.84: 0x312, 100: 0x1FF}),
        ("true_track", {-0.2: 0x7FF, 60.25: 0x157, 167.85: 0x3BB}),
        ("ground_speed", {682.5: 0x155, 683: 0x156, 3006: 0x3FF}),
        ("track_rate", {-10.68: 0x2AA, -0.03: 0x3FF, 10.665: 0x156}),
        ("magnetic_heading", {-96.15234375: 0x5DD, 0: 0, 60: 0x155}),
        ("indicated_airspeed", {341.25: 0x155, 342.75: 0x157, 1024: 0x3FF}),
        ("mach", {1.365: 0x155, 1.37: 0x157, 4.096: 0x3FF}),
        ("baro_rate", {-16384: 0x200, 15248: 0x1DD, 16356: 0x1FF}),
        ("inertial_rate", {-10912: 0x2AB, 10912: 0x155}),
    ],
)
def test_2_7_5_14_and_2_7_6_13_and_2_7_7_13_limits_rounding_and_invalid_words(unit, name, cases):
    bds, _, _, label, bus = FIELDS[name]
    for value, code in cases.items():
        provide(unit, bds, **{name: (value, code)})
    # A BCD word has no failure warning.
    statuses = ["no_computed_data", "functional_test"] + ([] if label == "234" else ["failure_warning"])
    for status in statuses:
        unit.generate(label, value, bus=bus, status=status)
        unit.advance(INTERVAL[bds])
        assert unit.extract(bds).mb == EMPTY
        provide(unit, bds, **{name: (value, code)})


@pytest.mark.parametrize(
    ("name", "time_out"), [("mcp_altitude", 2), ("ground_speed", 2.6), ("indicated_airspeed", 2.6)]
)
def test_2_7_5_15_and_2_7_6_14_and_2_7_7_14_a_reduced_rate(unit, name, time_out):
    """The standard's test does not say when to look. By its rule, each late word fills the field again."""
    bds, _, _, label, bus = FIELDS[name]
    unit.generate(label, 512, bus=bus, interval=time_out - 0.1)
    for _ in range(30):
        unit.advance(0.7)
        assert unit.extract(bds).mb != EMPTY
    unit.generate(label, 512, bus=bus, interval=time_out + 1)
    unit.advance(time_out - 0.001)
    assert unit.extract(bds).mb != EMPTY
    unit.advance(0.001)
    assert (unit.extract(bds).mb, unit.extract("5F").mb, unit.extract("17").mb) == (EMPTY,) * 3
    assert (unit.extract("10").bit(25), unit.extract("19").bit(BIT_IN_19[bds])) == (0, 1)


def test_2_7_5_16_and_2_7_6_15_and_2_7_7_15_other_sources(unit):
    """A GNSS receiver may send only every 1.2 s."""
    unit.generate("103", 119.998, interval=1.2)
    unit.generate("112", 1365.25, interval=1.2)
    unit.generate("102", 36669, bus="secondary")
    unit.generate("320", 119.998, bus="secondary")
    unit.advance(5)
    assert unit.extract("50").mb == mb_with(true_track=0x2AB, ground_speed=0x2AB)
    assert unit.extract("40").mb == unit.extract("60").mb == EMPTY
    unit.controls(source="secondary")
    assert unit.extract("40").mb == mb_with(mcp_altitude=0x8F4)
    assert unit.extract("60").mb == mb_with(magnetic_heading=0x2AB)


def test_2_2_25_3_3_what_was_learned_is_kept_until_the_power_goes(unit):
    unit.words([{"label": "325", "value": 10}])
    unit.advance(1000)
    assert unit.extract("19").mb == f"{1 << 56 - 33:014X}"
    unit.reset()
    assert unit.extract("18").mb == unit.extract("19").mb == EMPTY


def test_2_8_a_register_beyond_enhanced_surveillance(make):
    """Register 53, with the steps of table B-3-83 and the interval of table B-2-1."""
    unit = make(**DO_181E | {"registers": ["53"]})
    unit.values(
        magnetic_heading=-45, indicated_airspeed=250.5, mach=0.78, true_airspeed=440.25, baro_rate=-20000
    )
    unit.advance(1.3)
    register = unit.extract("53")
    assert [register.bit(bit) for bit in (1, 13, 24, 34, 47)] == [1] * 5
    spans = (2, 12), (14, 23), (25, 33), (35, 46), (48, 56)
    assert [register.bits(*span) for span in spans] == [2048 - 256, 251, 98, 881, 256]
    assert (unit.extract("17").bit(19), unit.extract("19").bit(30), unit.extract("10").bit(25)) == (1, 1, 1)
    unit.stop()
    unit.advance(2.6)
    assert (unit.extract("53").mb, unit.extract("17").bit(19), unit.extract("19").bit(30)) == (EMPTY, 0, 1)
