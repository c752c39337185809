"""Freshness, status and source selection, at their exact edges."""

import pytest

from tests.aircraft import heading

EAST, WEST = 0xE80000D0, 0x780000D0
TICK = 1e-9


@pytest.mark.parametrize(
    ("settings", "label", "bds", "last_fresh"),
    [
        ({}, "102", "40", 1.05),
        ({}, "325", "50", 1.35),
        ({}, "320", "60", 1.35),
        ({"tolerance": 0}, "320", "60", 1.3),
        ({"staleness": "age"}, "102", "40", 1.999999999),
        ({"staleness": "age"}, "320", "60", 2.599999999),
    ],
)
def test_a_word_is_fresh_to_the_nanosecond(make, settings, label, bds, last_fresh):
    unit = make(**settings)
    unit.words([{"label": label, "value": 48}])
    unit.advance(last_fresh)
    assert unit.extract(bds).bit(1) == 1
    unit.advance(TICK)
    assert unit.extract(bds).mb == "0" * 14


@pytest.mark.parametrize(
    ("gap", "reason"), [(1.35, "ok"), (1.350000001, "too_slow"), (3.9, "too_slow"), (3.900000001, "ok")]
)
def test_the_gap_before_a_word_counts(unit, gap, reason):
    unit.words([EAST])
    unit.advance(gap)
    unit.words([EAST])
    assert heading(unit).reason == reason


def test_a_slow_source_is_invalid_all_the_time_and_says_why(unit):
    unit.generate("320", 90, interval=1.4)
    assert heading(unit).valid
    unit.advance(1.4)
    for _ in range(28):
        field = heading(unit)
        assert (field.valid, field.code) == (False, 0)
        assert field.detail == "label 320 arrives every 1.4 s; 1.3 s is the limit"
        unit.advance(0.11)
    unit.generate("320", 90, interval=1.4)
    assert heading(unit).valid


def test_words_at_one_instant_are_one_arrival(unit):
    unit.words([EAST])
    unit.advance(2)
    unit.words([EAST, EAST])
    unit.words([EAST])
    assert heading(unit).reason == "too_slow"
    unit.advance(1)
    unit.words([EAST, WEST])
    assert heading(unit).value == 270


def test_a_word_of_any_status_counts_for_the_gap_and_one_of_bad_parity_does_not(unit):
    for between, reason in ((0x280000D0, "ok"), (EAST ^ 1 << 31, "too_slow")):
        unit.reset()
        for word in (EAST, between, EAST):
            unit.advance(1)
            unit.words([word])
        assert heading(unit).reason == reason


def test_generated_and_streamed_words_share_a_bus(unit):
    unit.generate("320", 90, interval=1)
    unit.advance(0.5)
    unit.words([WEST])
    unit.advance(0.499)
    assert heading(unit).value == 270
    unit.advance(0.001)
    assert heading(unit).value == 90


@pytest.mark.parametrize(
    ("word", "bds", "name", "reason"),
    [
        ("880000D0", "60", "magnetic_heading", "failure_warning"),
        ("280000D0", "60", "magnetic_heading", "no_computed_data"),
        ("480000D0", "60", "magnetic_heading", "functional_test"),
        ("03C0000C", "60", "magnetic_heading", "bad_digit"),
        ("23C0000C", "60", "magnetic_heading", "no_computed_data"),
        ("000008BA", "40", "mode_bits", "not_provided"),
        ("60000CBA", "40", "mode_bits", "failure_warning"),
        ({"label": "234", "value": 799.9}, "40", "baro_setting", "out_of_range"),
        ({"label": "234", "value": 1209.6}, "40", "baro_setting", "out_of_range"),
    ],
)
def test_each_reason_for_an_empty_field(unit, word, bds, name, reason):
    assert unit.register(bds).fields[name].reason == "no_data"
    unit.words([word], parity="ignore")
    register = unit.register(bds)
    assert (register.mb, register.fields[name].reason) == ("0" * 14, reason)
    assert register.fields[name].detail.startswith("label ")
    unit.advance(2)
    assert unit.register(bds).fields[name].reason == "stale"


@pytest.mark.parametrize(
    ("label", "value", "bds", "name", "code", "reason"),
    [
        ("234", 1209.5, "40", "baro_setting", 0xFFF, "ok"),
        ("025", 79999, "40", "mcp_altitude", 0xFFF, "limited"),
        ("025", -100, "40", "mcp_altitude", 0, "limited"),
        ("335", 20, "50", "track_rate", 0x1FF, "limited"),
        ("212", -16, "60", "baro_rate", 0, "ok"),
        ("212", -48, "60", "baro_rate", 0x3FF, "ok"),
        ("320", 179.95, "60", "magnetic_heading", 0x400, "ok"),
        ("272", 3, "40", "mode_bits", 0b100, "ok"),
        ("273", 5, "40", "target_source", 0b10, "ok"),
    ],
)
def test_codes_at_the_edges(unit, label, value, bds, name, code, reason):
    unit.generate(label, value)
    field = unit.register(bds).fields[name]
    assert (field.valid, field.code, field.reason, field.label) == (True, code, reason, label)


def test_symmetric_limits_leave_a_heading_of_180_alone(make):
    unit = make(negative_limit="symmetric")
    unit.generate("320", 180)
    assert heading(unit).code == 0x400


def test_a_field_falls_through_its_labels_in_order(unit):
    for label, knots in (("012", 300), ("112", 200), ("312", 100)):
        unit.generate(label, knots)
        assert unit.extract("50").ground_speed == knots
    for label, knots in (("312", 200), ("112", 300), ("012", None)):
        unit.generate(label, 0, status="functional_test")
        assert unit.extract("50").ground_speed == knots
    assert unit.register("50").fields["ground_speed"].label == "312"


def test_auto_falls_back_field_by_field(unit):
    unit.generate("014", 10)
    unit.generate("320", 90, bus="secondary")
    unit.generate("206", 250, bus="secondary")
    seen = {}
    for source in ("primary", "secondary", "auto"):
        unit.controls(source=source)
        fields = unit.register("60").fields
        seen[source] = fields["magnetic_heading"].bus, fields["indicated_airspeed"].bus
    assert seen == {
        "primary": ("primary", None),
        "secondary": ("secondary", "secondary"),
        "auto": ("primary", "secondary"),
    }


def test_a_bus_is_tracked_while_it_is_not_selected(unit):
    unit.generate("320", 90, bus="secondary", interval=2)
    unit.advance(4)
    unit.controls(source="secondary")
    assert heading(unit).reason == "too_slow"


def test_pressure_altitude_is_good_for_two_seconds(unit):
    unit.words([{"label": "203", "value": 35025}])
    unit.advance(2)
    assert unit.interrogate(uf=4).reply == "2000169117406D"
    unit.advance(TICK)
    assert unit.interrogate(uf=4).reply == "200000002BA77C"


@pytest.mark.parametrize(("feet", "reported", "reason"), [(-1012, -1000, "ok"), (-1013, -1000, "limited")])
def test_an_altitude_beyond_its_code_is_limited(unit, feet, reported, reason):
    unit.generate("203", feet)
    altitude = unit.state().altitude
    assert (altitude.value, altitude.reason) == (reported, reason)
