"""Parameters by name: `values` and `get_values`."""

import pytest

from tests.aircraft import CRUISE, FIELDS, generate
from xpdr.schemas.wiring.parameters import ADSB_PARAMETERS
from xpdr.schemas.wiring.profile_format import parse_profile
from xpdr_client import RefusedError

ONE_WORD = """version = 1
[systems.a]
primary = "a"
[systems.a.labels]
270 = { name = "modes", format = "discrete" }
[fields.mode_bits]
provided = ["a.270:11"]
vnav = ["a.270:12"]
[fields.target_source]
provided = ["a.270:20"]
high = ["a.270:21"]
"""


def sent(unit):
    return {(each.bus, each.label): each.word for each in unit.streams()}


def test_one_call_sends_the_words_that_the_labels_would(make):
    by_name, by_label = make(), make()
    by_name.values(**CRUISE)
    generate(by_label, CRUISE)
    assert sent(by_name) == sent(by_label)
    assert {each.interval for each in by_name.streams()} == {0.2}


def test_each_parameter_is_shown_with_its_label_and_its_reason(unit):
    shown = unit.values(altitude=35012, magnetic_heading=-90, baro_setting=700, mode_bits=5)
    assert set(shown) == {*FIELDS, "altitude", *ADSB_PARAMETERS}
    assert shown["latitude"].detail == "the profile wires no label to this field"
    assert shown["altitude"].model_dump(exclude={"detail"}) == {
        **{"valid": True, "value": 35012, "unit": "ft", "reason": "ok"},
        **{"bus": "primary", "label": "203", "age": 0},
    }
    assert [shown[name].value for name in ("magnetic_heading", "baro_setting", "mode_bits")] == [270, 700, 5]
    assert unit.register("40").fields["baro_setting"].reason == "out_of_range"
    assert (shown["roll"].valid, shown["roll"].value, shown["roll"].reason) == (False, None, "no_data")
    assert unit.get_values() == shown


def test_null_stops_every_label_that_carries_it_and_no_other(unit):
    unit.values(magnetic_heading=90, roll=1, altitude=1000)
    unit.generate("014", 91)
    unit.generate("320", 92, bus="secondary")
    unit.values(magnetic_heading=None, altitude=None)
    assert set(sent(unit)) == {("primary", "325"), ("secondary", "320")}
    unit.advance(2)
    shown = unit.get_values()
    assert [shown[name].reason for name in ("magnetic_heading", "altitude", "roll")] == ["stale", "ok", "ok"]
    unit.advance(0.001)
    assert unit.get_values()["altitude"].reason == "stale"


@pytest.mark.parametrize(("source", "side"), [("primary",) * 2, ("secondary",) * 2, ("auto", "primary")])
def test_values_and_labels_go_to_the_selected_source(make, source, side):
    unit = make(profile="a320")
    unit.controls(source=source)
    assert unit.values(roll=10)["roll"].bus == f"{side}-inertial"
    assert unit.generate("203", 35000).bus == f"{side}-air-data"
    assert unit.interrogate(uf=4).altitude == 35000


def test_a_label_with_no_bus_is_stopped_on_every_bus(make):
    unit = make(profile="a320")
    unit.values(mcp_altitude=1000, fms_altitude=2000, roll=1)
    unit.stop("102")
    assert set(sent(unit)) == {("primary-inertial", "325")}


def test_two_parameters_in_one_word_change_and_stop_apart(make):
    unit = make(profile=parse_profile("one-word", ONE_WORD))
    unit.values(mode_bits=3)
    assert unit.values(target_source=5)["mode_bits"].value == 3
    shown = unit.values(mode_bits=None)
    assert (shown["mode_bits"].reason, shown["target_source"].value) == ("not_provided", 5)
    unit.values(target_source=None)
    assert unit.streams() == []


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"heading": 1}, "heading: unknown key; use mcp_altitude"),
        ({"target_source": 3}, "target_source: profile a320 has no label for it"),
        ({"mode_bits": 16}, "mode_bits: 16 is not a whole number from 0 to 15"),
        ({"mach": "fast"}, "mach: 'fast' is not a number"),
    ],
)
def test_a_refusal_changes_nothing(make, values, cause):
    unit = make(profile="a320")
    with pytest.raises(RefusedError, match=cause):
        unit.values(roll=1, **values)
    assert unit.streams() == []


@pytest.mark.parametrize(("latitude", "reason"), [(90, "ok"), (-90, "ok"), (91, "out_of_range")])
def test_a_latitude_beyond_a_pole_is_not_valid(make, latitude, reason):
    state = make(profile="airliner").values(latitude=latitude)["latitude"]
    assert (state.valid, state.reason) == (reason == "ok", reason)


def test_a_transponder_that_is_off_says_why_it_has_no_value(make):
    state = make(controls={"mode": "off"}).values(altitude=1000)["altitude"]
    assert (state.reason, state.detail) == ("no_data", "the transponder is off, and takes no words")
