"""Every transponder of a run is the unit, and every way of seeing it counts."""

import json
import sys
from pathlib import Path

import pytest

from tests.support import ROOT

ROUNDING = "--fault=truncate:indicated_airspeed"
NAME = "truncate:indicated_airspeed"


def test_each_transponder_has_the_units_settings_but_for_those_that_the_tool_gives(grade):
    script = """
        call("PUT", "plain")
        call("PUT", "own", address="123456", clock="real", adsb=True)
        call("PUT", "/v1/airspaces/sky", clock="manual", aircraft=[{"id": "a"}])
        call("PUT", "sky:b", tolerance=0.01)
        keys = "address", "clock", "tolerance", "profile"
        units = call("GET", "/v1/transponders")["transponders"]
        json.dump({each["id"]: [each["settings"][key] for key in keys] for each in units}, open("seen", "w"))
    """
    given = "--set=address=4840D6", "--set=tolerance=0.02", "--set=profile=gama"
    done = grade("--once", ROUNDING, *given, script=script)
    seen = json.loads(Path("seen").read_text())
    assert seen.pop("sky:a")[0] != seen.pop("sky:b")[0] != "4840D6"
    assert seen == {
        "default": ["4840D6", "manual", 0.02, "gama"],
        "plain": ["4840D6", "manual", 0.02, "gama"],
        "own": ["123456", "real", 0.02, "gama"],
    }
    assert "The right unit other_address is left out: --set gives address." in done.report["notes"]


@pytest.mark.long
def test_the_fault_is_in_an_airspaces_aircraft_and_outlasts_the_tools_own_choice_of_faults(grade):
    script = """
        call("PUT", "/v1/airspaces/sky", clock="manual")
        call("POST", "/v1/airspaces/sky/clock/advance", seconds=100)
        call("PUT", "sky:a", faults=["roll_sign"], first_sample=5)
        call("PUT", "sky:a/faults", faults=[])
        call("POST", "sky:a/reset")
        sys.exit(airspeed(250.75, "sky:a") != 251)
    """
    done = grade(ROUNDING, script=script)
    assert (done.exit_code, done.entries[NAME]["example"]["transponder"]) == (0, "sky:a")
    overrules = {name for name, each in done.entries.items() if each["note"]}
    assert overrules == {"sample_at_1_s", "sample_at_30_s", "sample_at_59_s"}


@pytest.mark.parametrize(
    ("seeing", "exercised"),
    [
        ("", {}),
        ("call('GET', 'default/registers/60')", {NAME: "a look into register 60"}),
        (
            "call('GET', 'default/state')",
            {NAME: "a look into register 60", "no_broadcast": None, "velocity_sign": None},
        ),
        ("call('GET', 'default/journal')", {"no_broadcast": "a broadcast in the journal"}),
        # A broadcast shows in a squitter's CA.
        ("call('POST', 'default/listen', seconds=2)", {"velocity_sign": "a squitter", "no_broadcast": None}),
        (
            "call('PUT', 'default/radar', period=1); call('POST', 'default/clock/advance', seconds=2)",
            {NAME: "register 60", "no_broadcast": None},
        ),
    ],
)  # fmt: skip
def test_each_way_of_seeing_the_unit_is_an_answer(grade, seeing, exercised):
    values = "indicated_airspeed=250.75, latitude=52, longitude=4, north_velocity=10, east_velocity=20"
    script = f"call('PATCH', 'default/values', {values})\n{seeing}"
    done = grade("--once", ROUNDING, "--fault=no_broadcast", "--fault=velocity_sign", script=script)
    examples = {name: each["example"] for name, each in done.entries.items() if each["result"] == "exercised"}
    assert examples.keys() == exercised.keys()
    assert all(examples[name]["asked"] == asked for name, asked in exercised.items() if asked)
    if "velocity_sign" in examples:
        assert {"name": "east_velocity", "right": "20", "got": "-20"} in examples["velocity_sign"][
            "differences"
        ]


@pytest.mark.long
def test_a_tool_on_the_real_clock(grade):
    script = """
        call("POST", "default/words", words=[{"label": "206", "value": 250.75}])
        call("POST", "default/listen", seconds=0.01)
        sys.exit(ask(bds="60")["values"]["indicated_airspeed"] not in (251, None))
    """
    done = grade(ROUNDING, "--fault=truncate:roll", "--clock=real", script=script)
    assert (done.wrong, done.report["varies"]) == ({"truncate:roll": "not_exercised"}, None)


def test_a_profile_of_ones_own_decides_the_faults_and_the_values(grade):
    profile = Path("arinc.toml")  # The name of a built-in one must not get in its way.
    profile.write_text((ROOT / "tests" / "check" / "made_up.toml").read_text())
    done = grade("--once", "--fault=truncate", f"--set=profile={profile}", script="ask(bds='60')")
    assert done.exit_code == 1
    assert done.report["settings"]["profile"].startswith("arinc-")
    assert all(each["values"] for each in done.report["faults"])
    assert "label 206" not in json.dumps(done.report["faults"])


@pytest.mark.parametrize(
    ("script", "hint"),
    [("", "The tool asked nothing of any transponder"), ("ask(uf=4)", "give --clock real")],
)
def test_a_tool_that_is_set_up_wrongly_gets_a_hint(grade, script, hint):
    done = grade("--once", ROUNDING, script=script)
    assert (done.exit_code, hint in done.report["notes"][0]) == (1, True)


def test_a_tool_that_follows_the_events_sees_each_broadcast(grade):
    tool = (
        "import sys, xpdr_client\n"
        "with xpdr_client.Client(sys.argv[1]) as client, client.create() as unit, unit.events() as events:\n"
        "    next(events), unit.values(mach=0.8)"
    )
    assert grade("--once", "--fault=no_broadcast", "--", sys.executable, "-c", tool, "{url}").exit_code == 0
