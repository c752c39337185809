"""`xpdr grade --recording`."""

from pathlib import Path

import pytest

from tests.judges.replay.support import as_file, record
from tests.support import ROOT

FAULTS = "--fault=truncate", "--field=indicated_airspeed", "--field=mach"


@pytest.fixture
def saved(make):
    def saved(name, change=lambda lines: lines, settings=None, **values):
        unit = make(**settings or {})
        unit.values(**values)
        unit.extract("60")
        Path(name).write_bytes(as_file(change(record(unit))))
        return name

    return saved


def test_recordings_say_what_they_exercise_together(grade, saved):
    first, second = saved("a.jsonl", indicated_airspeed=250.75, mach=0.8), saved("b.jsonl", mach=0.803)
    done = grade(*FAULTS, "--recording", first)
    assert done.results == {"truncate:indicated_airspeed": "exercised", "truncate:mach": "not_exercised"}
    assert (done.exit_code, done.report["score"], done.report["runs"]) == (1, None, 0)
    assert done.stdout.endswith("FAILED: 1 of 2 faults exercised\n")
    for files in (["--recording", first, second], [f"--recording={first}", f"--recording={second}"]):
        done = grade(*FAULTS, *files)
        assert (done.exit_code, list(done.report["files"])) == (0, [first, second])


def test_the_stored_sample_of_a_recording_is_graded(grade):
    done = grade("--recording", ROOT / "tests" / "judges" / "replay" / "recording-v1.jsonl")
    assert (done.exit_code, set(done.results.values())) == (1, {"exercised", "not_exercised"}), done.output


def test_the_squitters_after_each_entry_count_as_heard(grade, saved):
    file = saved("a.jsonl", settings={"adsb": True}, latitude=52, longitude=4)
    done = grade("--fault=cpr_even_only", "--fault=velocity_sign", "--recording", file)
    assert done.results == {"cpr_even_only": "exercised", "velocity_sign": "not_exercised"}
    assert "does not say when the tool listened" in done.stdout


def test_the_recorded_wiring_names_the_labels(grade, saved):
    done = grade(
        "--fault=ignore_ssm:mach", "--recording", saved("a.jsonl", settings={"profile": "gama"}, roll=1)
    )
    assert done.report["settings"] == {"profile": "gama"}


def test_a_recording_with_a_hole_gives_no_verdict(grade, saved):
    file = saved("a.jsonl", lambda lines: lines[:2] + lines[3:], indicated_airspeed=250.75)
    done = grade(*FAULTS, "--recording", file)
    assert (done.exit_code, "INCOMPLETE, since entries are missing from a.jsonl" in done.stdout) == (2, True)


def test_a_run_on_a_faulty_unit_is_left_out(grade, saved):
    faulty = saved("a.jsonl", settings={"faults": ["roll_sign"]}, indicated_airspeed=250.75)
    done = grade(*FAULTS, "--recording", faulty)
    assert (done.exit_code, "record the tool on a right unit" in done.stderr) == (2, True)
    done = grade(*FAULTS, "--recording", faulty, saved("b.jsonl", mach=0.803))
    assert done.results == {"truncate:indicated_airspeed": "not_exercised", "truncate:mach": "exercised"}
    assert "which has the fault roll_sign" in done.report["notes"][0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda lines: lines[1:], "a.jsonl: this is not a file of `xpdr record`"),
        (lambda lines: [*lines[:2], lines[2] | {"bus": "nope"}, *lines[3:]], "a.jsonl: line 3: bus: 'nope'"),
        (lambda lines: [*lines[:-2], lines[-2] | {"frame": "xyz"}, lines[-1]], "frame: 'xyz'"),
    ],
)
def test_a_wrong_file_is_refused(grade, saved, change, message):
    done = grade("--recording", saved("a.jsonl", change, mach=0.8))
    assert (done.exit_code, done.report, message in done.stderr) == (2, None, True), done.stderr
