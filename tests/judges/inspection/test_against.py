"""The comparison with a recorded bus."""

from random import Random

import pytest

from tests.judges.inspection.scenes import Scene, climbing_turn, findings, inspect
from xpdr.judges.inspection.against import run

UNIX = 1_700_000_000


@pytest.fixture(autouse=True)
def few_suspects(monkeypatch):
    """To try every fault takes a second. The docs' example does."""
    names = ["truncate", "sign_magnitude", "field_bleed", "roll_sign", "swapped_rates"]
    monkeypatch.setattr(run, "FAULTS", dict.fromkeys(names))


def test_a_difference_names_the_label_both_codes_and_the_fault_that_explains_it(tmp_path):
    frames, against = Scene(20).record(tmp_path, "truncate", bus_clock=UNIX, frame_clock=UNIX)
    result = inspect(*frames, *against)
    finding = findings(result)["mcp_altitude_against_bus"]
    assert (result.exit_code, finding["registers"], finding["fields"]) == (1, ["40"], ["mcp_altitude"])
    # 15,000 ft is 937.5 steps of 16 ft, and the paper rounds a half step up.
    for words in (
        "label 102 carries 15000 ft",
        "right code is 938",
        "937 (14,992 ft) came",
        "like `truncate`.",
    ):
        assert words in finding["detail"]
    assert result.report["aircraft"][0]["findings"] == [finding] and "`truncate`" in finding["cause"]
    assert "magnetic_heading_against_bus" in [each["rule"] for each in finding["symptoms"]]


def test_two_faults_are_not_explained_by_one_of_them(tmp_path):
    frames, against = Scene(20).record(tmp_path, "swapped_rates", "field_bleed")
    result = inspect(*frames, *against)
    assert (
        len(result.report["aircraft"][0]["findings"]) == 3 and result.report["against"]["behaves_like"] == []
    )


def test_a_field_whose_labels_the_log_lacks_is_not_judged(tmp_path):
    frames, against = Scene(20).record(tmp_path, "swapped_rates")
    result = inspect(*frames, *against[:-1], "203,325")
    (aircraft,) = result.report["aircraft"]
    compared = [rule for rule in aircraft["judged"] if rule.endswith("_against_bus")]
    assert result.exit_code == 0 and sorted(compared) == ["altitude_against_bus", "roll_against_bus"]


@pytest.mark.parametrize("fault", ["truncate", "sign_magnitude"])
def test_the_bus_names_a_register_that_has_only_one_field(tmp_path, fault):
    frames, against = Scene(20, values=lambda t: {"altitude": 9000, "roll": -20.1}).record(tmp_path, fault)
    assert inspect(*frames, *against).report["against"]["behaves_like"] == [fault]


def test_the_control_panel_s_words_are_compared_too(tmp_path):
    for panel, wrong in ((("1234", "KLM1023"), []), (("1235", "KLM1024"), ["squawk", "flight_id"])):
        frames, against = Scene(40).record(tmp_path, panel=panel)
        assert list(findings(inspect(*frames, *against))) == [f"{name}_against_bus" for name in wrong]


# Right units differ


def _descending(t):
    """−656 ft/min is 20.5 steps of 32, and a track rate of −20°/s is beyond its field."""
    return {"altitude": 9000 - 11 * t, "baro_rate": -656, "inertial_rate": -656, "track_rate": -20}


DO_181E = {"staleness": "age", "negative_ties": "away", "capability_reports": "learned"}


@pytest.mark.parametrize(
    ("unit", "scene", "option", "rule"),
    [
        ({"negative_ties": "away"}, Scene(20, values=_descending), "--negative-ties=up", "baro_rate"),
        ({}, Scene(20, values=_descending), "--negative-ties=away", "baro_rate"),
        (
            {"negative_limit": "symmetric"},
            Scene(20, values=_descending),
            "--negative-limit=full",
            "track_rate",
        ),
        ({"staleness": "age"}, Scene(20, slow=("mach",)), "--staleness=rate", "mach"),
        ({}, Scene(20, slow=("mach",)), "--staleness=age", "mach"),
    ],
)
def test_each_reading_passes_unless_the_user_names_the_other(tmp_path, unit, scene, option, rule):
    frames, against = scene.record(tmp_path, **unit)
    result = inspect(*frames, *against)
    assert result.exit_code == 0 and f"{rule}_against_bus" in result.report["aircraft"][0]["judged"]
    assert f"{rule}_against_bus" in findings(inspect(*frames, *against, option))


def test_register_19_need_not_list_a_register_that_has_had_no_valid_data(tmp_path):
    """DO-181E §2.2.25.3.2.8c. The words of register 50 come from 12 s on, each with a failure warning."""
    of_50 = {name: climbing_turn(0)[name] for name in ("roll", "true_track", "ground_speed", "track_rate")}
    of_50["true_airspeed"] = 300
    scene = Scene(
        60,
        values=lambda t: {name: value for name, value in climbing_turn(t).items() if name not in of_50},
        changes=of_50,
        failed=tuple(of_50),
        registers=(0x40, 0x60, 0x19),
    )
    frames, against = scene.record(tmp_path, **DO_181E)
    result = inspect(*frames, *against)
    assert result.exit_code == 0 and "register_50_against_bus" in result.report["aircraft"][0]["judged"]


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(1, 4))])
def test_a_right_unit_drawn_at_random_passes_and_with_a_fault_is_named(tmp_path, seed):
    chance = Random(seed)
    unit = {
        "staleness": chance.choice(["rate", "age"]),
        "negative_ties": chance.choice(["up", "away"]),
        "negative_limit": chance.choice(["full", "symmetric"]),
        "capability_reports": chance.choice(["installed", "learned"]),
        "latency": chance.choice([0.3, 0.999]),
    }
    scene = Scene(
        values=lambda t: (
            climbing_turn(t) | {"altitude": 12_000 - 30 * t, "baro_rate": -1808, "inertial_rate": -1744}
        ),
        slow=(chance.choice(["mcp_altitude", "mach", "true_track"]),),
        slow_tenths=chance.choice([15, 19, 24, 30]),
        changes={"fms_altitude": None},
        adsb=seed == 1,
    )
    offset = chance.choice([0, "auto"])
    frames, against = scene.record(tmp_path, **unit)
    result = inspect(*frames, *against, "--offset", offset)
    assert not [rule for rule in findings(result) if rule.endswith("_against_bus")]
    frames, against = scene.record(tmp_path, "truncate", **unit)
    assert inspect(*frames, *against, "--offset", offset).report["against"]["behaves_like"] == ["truncate"]
