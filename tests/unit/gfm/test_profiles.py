from tests.support import ROOT, bits

GLIDER = ROOT / "tests" / "schemas" / "samples" / "profile-v1.toml"


def test_the_a320_takes_its_mode_bits_from_two_words(make):
    unit = make(profile="a320")

    def modes(fcu, fmgc, status="normal"):
        unit.generate("273", sum(1 << bit - 11 for bit in fcu), bus="primary-autopilot")
        unit.generate("274", sum(1 << bit - 11 for bit in fmgc), bus="primary-fms", status=status)
        return f"{bits(unit.extract('40').mb, 48, 56):09b}"

    unit.generate("274", 1, bus="primary-fms")
    field = unit.register("40").fields["mode_bits"]
    assert (field.reason, field.detail) == ("no_data", "no word with label 273 has come on primary-autopilot")
    assert modes([], []) == "100000000"
    assert modes([], [11]) == modes([11], [12]) == "110000000"
    assert modes([], [19]) == "101000000"
    assert modes([23], [23]) == "100100000"
    assert modes([23], [11], "failure_warning") == "000000000"


def test_on_the_a320_a_label_means_only_what_its_bus_says(make):
    unit = make(profile="a320")
    assert unit.words(["EAAA0042"], bus="primary-gnss").unknown_label == 1
    assert unit.words(["EAAA0042"], bus="primary-autopilot").accepted == 1
    assert unit.extract("40").mb == "D5500000000000"


def test_gama_takes_no_track_rate_or_mode_bits(make):
    unit = make(profile="gama")
    assert unit.words(["FAA800DD", "00000CBA", "800014BB", "0A64809D"]).unknown_label == 3
    assert unit.extract("40").baro_setting == 1013.2
    assert unit.register("50").fields["track_rate"].detail == "the profile wires no label to this field"


def test_a_profile_filters_on_sdi_and_shares_a_single_bus(make):
    unit = make(profile=GLIDER)
    assert unit.words([0xE80002D1], bus="left").unknown_label == 1
    assert "SDI 1" in unit.generate("321", word=0xE80002D1, bus="left").warning
    assert unit.extract("60").magnetic_heading is None
    assert unit.generate("321", 90, bus="left").word == "E80001D1"
    assert unit.extract("60").magnetic_heading == 90
    unit.generate("011", 3048, bus="panel")
    unit.controls(source="secondary")
    assert (unit.extract("40").mcp_altitude, unit.extract("60").magnetic_heading) == (10000, None)
