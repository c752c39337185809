"""Tools with one known hole each. The report names just that hole."""

import re

import pytest

FIELDS = "--field=roll", "--field=indicated_airspeed"
SCOPE = *FIELDS, *(f"--fault={name}" for name in ("truncate", "ignore_ssm", "secondary_ignored", "no_toggle"))


@pytest.mark.long
def test_a_tool_with_no_hole_gets_a_full_grade(grade):
    done = grade(*FIELDS, "--jobs=2", holes=[])
    assert (done.exit_code, done.wrong, done.report["passed"], done.report["score"]) == (0, {}, True, 100)
    assert len(done.report["faults"]) == 19
    assert done.report["runs"] == 19 + 13 + 2  # and the unit with DO-181E's time-outs, and the default again
    assert [(each["settings"], each["result"]) for each in done.report["not_counted"]] == [
        ({"staleness": "age"}, "false_alarm")
    ]
    assert done.report["varies"] is None
    assert "PASSED, with only --field roll --field indicated_airspeed: 19 of 19 faults caught" in done.stdout


def test_a_tool_that_asserts_nothing_misses_all_and_is_shown_what_it_accepted(grade):
    done = grade(*SCOPE, holes=["no_assertion"])
    assert (done.exit_code, done.report["score"]) == (1, 0)
    assert done.wrong == {name: "missed" for name, each in done.entries.items() if "field" in each}

    # Table 5.3-17: 342.75 kt is 157 in hex. The status bit is 13, and the code ends in bit 23.
    example = done.entries["truncate:indicated_airspeed"]["example"]
    assert [example[key][8:22] for key in ("right", "got")] == ["000AAE00000000", "000AAC00000000"]
    assert {"name": "indicated_airspeed", "right": "343", "got": "342"} in example["differences"]
    assert example["after"] == "label 206 = 342.75 on primary, every 1.3 s, 1.5 s earlier"
    assert (example["transponder"], example["asked"], example["time"]) == ("default", "register 60", 7.5)
    # The first of the wrong answers is shown: the tool's first value of roll is one that must be rounded.
    assert done.entries["truncate:roll"]["example"]["after"].startswith("label 325 = ")
    assert re.search(
        r"ignore_ssm:roll: .*\n.*\n +after +label 325 = -29\.88\d* \(failure_warning\)", done.stdout
    )


@pytest.mark.long
def test_a_skipped_step_is_named_and_the_tool_is_not_run_on_its_faults(grade):
    done = grade(*SCOPE, holes=["no_step_5"])
    skipped = "secondary_ignored:roll", "secondary_ignored:indicated_airspeed"
    assert (done.exit_code, done.wrong) == (1, dict.fromkeys(skipped, "not_exercised"))
    assert all(done.entries[name]["step"] == done.entries[name]["steps"][0] == "10.5" for name in skipped)
    assert (done.report["runs"], done.report["score"]) == (5 + 13 + 2, 100 * 5 // 7)
    assert re.search(r"10\.2\.3 +10\.3 +10\.4 +10\.5\n.*ok\n +roll +ok +ok +--\n", done.stdout)


@pytest.mark.long
def test_one_field_earns_nothing_for_another(grade):
    done = grade(*SCOPE, holes=["one_field"])
    assert done.wrong == {
        f"{name}:roll": "not_exercised" for name in ("truncate", "ignore_ssm", "secondary_ignored")
    }
    assert re.fullmatch(
        r"[\d.]+ deg on label 325 must give the code 0x\w{3} \(table 5\.3-5 row \d+\)",
        done.entries["truncate:roll"]["values"][0],
    )


@pytest.mark.long
def test_no_wait_for_the_sample_is_a_false_alarm_where_the_sample_falls_elsewhere(grade):
    done = grade(*SCOPE, holes=["no_wait_for_the_sample"])
    assert (done.exit_code, set(done.wrong.values()), done.report["varies"]) == (1, {"false_alarm"}, None)
    assert all(done.entries[name]["settings"].keys() == {"first_sample"} for name in done.wrong)
    assert "Before step 10.4 notes bit 36, keep the data steady for 78 s" in " ".join(done.stdout.split())
    assert "| failed: step 4: bit 36" in done.stdout
