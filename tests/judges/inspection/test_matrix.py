"""The docs' table of which of our faults an inspection shows, held against real runs."""

import re

import pytest

from tests.judges.inspection.scenes import Scene, findings, inspect
from tests.support import ROOT
from xpdr.judges.inspection.against import run
from xpdr.sim.faults import FAULTS

_OF_50 = ("roll", "true_track", "ground_speed", "track_rate", "true_airspeed")
_GNSS = ("latitude", "longitude", "north_velocity", "east_velocity")

# Each scene, with the faults that it brings out. Every other fault is flown in the first scene.
SCENES = {
    "turn": (Scene(20), ""),
    "long turn": (Scene(90), "stuck_gillham_bit no_specific_services frozen_50"),
    "beyond": (Scene(changes={"fms_altitude": 65_535, "baro_setting": 1300}), "no_clamp baro_unchecked"),
    "failure warning": (Scene(failed=("roll",)), "ignore_ssm"),
    "slow label": (Scene(slow=("mach",)), "slow_rate_accepted"),
    "one label lost": (Scene(changes={"mach": None}), "never_stale stale_keeps_data"),
    "second label": (Scene(on_second_label=("true_track",)), "fallback_ignored"),
    "50 lost": (Scene(changes=dict.fromkeys(_OF_50)), "static_17 dynamic_19 number_only"),
    "secondary": (Scene(source="secondary"), "secondary_ignored"),
    "ident": (Scene(70, controls={"ident": True}), "endless_spi"),
    "new squawk": (Scene(controls={"squawk": "4321"}), "no_alert"),
    "standby": (Scene(controls={"mode": "standby"}), "answers_in_standby"),
    "taxi": (
        Scene(50, controls={"on_ground": True}, adsb=True, values=lambda t: {
            "altitude": 0, "ground_speed": 15, "true_track": 90, "latitude": 1, "longitude": 4 + t / 14_400,
        }),
        "airborne_on_ground",
    ),
    "ADS-B": (
        Scene(45, adsb=True),
        "cpr_even_only cpr_wrong_zone optimistic_nic velocity_sign squitter_id_mismatch zero_squawk",
    ),
    "long ADS-B": (Scene(70, adsb=True), "slow_squitter"),
    "GNSS lost": (Scene(adsb=True, changes=dict.fromkeys(_GNSS)), "frozen_position"),
}  # fmt: skip
QUICK_FAULTS = [
    "roll_sign",
    "velocity_sign",
    "no_alert",
    "field_bleed",
    "static_17",
    "no_toggle",
]


def _matrix():
    page = (ROOT / "docs" / "inspect.md").read_text(encoding="utf-8")
    rows = re.findall(
        r"^\| (`.*`) \| (replies|a note|the bus|cannot be seen) \| (.*) \|$", page, re.MULTILINE
    )
    return {fault: (how, what) for faults, how, what in rows for fault in re.findall(r"`(\w+)`", faults)}


def test_the_table_has_every_fault():
    assert set(_matrix()) == set(FAULTS)


def _with_long_marks(cases, *, quick):
    """All but the `quick` cases run only in the full suite."""
    assert set(quick) <= set(cases)
    return [pytest.param(case, marks=() if case in quick else pytest.mark.long) for case in cases]


@pytest.mark.parametrize("name", _with_long_marks(SCENES, quick=["turn", "secondary", "taxi"]))
def test_a_right_unit_follows_its_bus_in_every_scene(name, tmp_path):
    frames, against = SCENES[name][0].record(tmp_path)
    # An aircraft that has lost its position does fail 14 CFR 91.227.
    expected = {"low_nic", "low_nac_p", "low_sil"} if name == "GNSS lost" else set()
    assert set(findings(inspect(*frames, *against))) <= expected


@pytest.mark.parametrize("fault", _with_long_marks(FAULTS, quick=QUICK_FAULTS))
def test_a_fault_shows_as_the_table_says(fault, tmp_path, monkeypatch):
    how, what = _matrix()[fault]
    scene = next((scene for scene, faults in SCENES.values() if fault in faults.split()), Scene(20))
    frames, against = scene.record(tmp_path, fault)
    if how in ("replies", "a note"):
        severity = findings(inspect(*frames))[what.strip("`")]["severity"]
        assert severity == ("fault" if how == "replies" else "note")
        return
    monkeypatch.setattr(run, "FAULTS", dict.fromkeys([fault, "truncate"]))  # trying them all takes a while
    result = inspect(*frames, *against)
    assert all(rule.endswith("_against_bus") for rule in findings(result))
    if how == "the bus":
        assert what.strip("`") in findings(result) and result.report["against"]["behaves_like"] == [fault]
    else:
        assert result.exit_code == 0
