"""A tool earns only what it has shown."""

import json
import os
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

from tests.support import XPDR, eventually, program
from xpdr.judges.grade import worker
from xpdr.judges.grade.right_units import DEFAULT
from xpdr.judges.grade.trials import Setup, Trial
from xpdr.sim.faults import FAULTS

ROUNDING = "--fault=truncate:indicated_airspeed"
NAME = "truncate:indicated_airspeed"


@pytest.mark.parametrize(
    ("script", "result", "cause"),
    [
        ("print('it is broken'); sys.exit(1)", "false_alarm", "it exited with 1"),
        ("sys.exit(3)", "error", "it exited with 3, and not with 0 or 1"),
        ("os.kill(os.getpid(), 9)", "error", "it was ended by SIGKILL"),
    ],
)
def test_a_tool_that_does_not_pass_the_default_unit_has_no_grade(grade, script, result, cause):
    done = grade(script=script)
    assert (done.exit_code, done.results, done.report["score"]) == (2, {"default": result}, 0)
    assert f"NOT GRADED: the tool does not pass the default unit: {cause}" in done.stdout
    assert ("| it is broken" in done.stdout) == ("broken" in script)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


HANGS = """
import signal, subprocess, time

def hang():
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    children = [subprocess.Popen(["sleep", "600"], start_new_session=own) for own in (False, True)]
    with open("pids.part", "w") as file:
        print(os.getpid(), *(child.pid for child in children), file=file)
    os.rename("pids.part", "pids")
    time.sleep(600)
"""


def hanging_processes_end():
    pids = list(map(int, Path("pids").read_text().split()))
    return len(pids) == 3 and eventually(lambda: all(map(is_gone, pids)))


@pytest.mark.long
def test_a_crash_or_a_hang_on_a_fault_earns_nothing_and_leaves_no_process(grade):
    script = f"""{HANGS}
if airspeed(250.75) != 251:
    hang()
sys.exit(0 if airspeed(4) == 4 else 3)
"""
    done = grade(ROUNDING, "--fault=stuck_bit:indicated_airspeed", "--timeout=4", "--jobs=2", script=script)
    assert done.wrong == {NAME: "error", "stuck_bit:indicated_airspeed": "error"}
    assert done.entries[NAME]["note"] == "it was stopped after 4 s; --timeout allows more"
    assert (done.exit_code, done.report["score"]) == (1, 0)
    assert hanging_processes_end()


def test_a_process_that_the_tool_leaves_behind_holds_nothing_up(grade):
    script = "import subprocess; open('pid', 'w').write(str(subprocess.Popen(['sleep', '600']).pid))"
    assert grade("--once", ROUNDING, script=script).results == {"default": "passed", NAME: "not_exercised"}
    assert eventually(lambda: is_gone(int(Path("pid").read_text())))


@pytest.mark.long
@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (9, -9)])
def test_an_interruption_ends_the_tool_and_keeps_the_results_so_far(grade, number, status):
    grade("--once", script=f"{HANGS}\nairspeed(250.75)\nif runs_before() == 5: hang()")
    Path("runs").unlink()
    Path("grade.json").unlink()
    command = [*XPDR, "grade", ROUNDING, "--json=cut.json", "--junit=cut.xml", "--", XPDR[0], "tool.py"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        eventually(Path("pids").exists)
        os.kill(process.pid, number)
        output = process.communicate(timeout=60)[0]
    assert (process.returncode, "Traceback" in output) == (status, False), output
    assert hanging_processes_end()
    if number != signal.SIGKILL:
        assert "INCOMPLETE, since it was interrupted: so far" in output
        report = json.loads(Path("cut.json").read_text())
        assert (report["passed"], report["score"], report["runs"]) == (False, None, 5)
        assert len(report["right_units"] + report["not_counted"] + report["faults"]) == 5
        assert len(report["not_run"]) == 15 - 5
        assert '<error message="INCOMPLETE' in Path("cut.xml").read_text()
        assert "a grade that was cut off" in grade("--html=cut.xml", script="").stderr


def test_nothing_but_its_answers_tells_a_faulty_unit_from_the_default_one(grade):
    script = """
        import re
        call("PUT", "own", faults=[], registers=["60"])
        call("PUT", "own/faults", faults=["roll_sign"])
        call("POST", "own/reset")
        paths = ["/v1/transponders", "/v1/faults", "/metrics", "/v1/console/transponders"]
        for unit in ("default", "own"):
            paths += [f"{unit}{path}" for path in ("", "/state", "/journal", "/values")]
        seen = [call("GET", path) for path in paths], sys.argv, sorted(os.environ.items()), os.getcwd()
        text = str(seen).replace(os.environ["XPDR_URL"], "")
        with open("seen", "a") as file:
            print(re.sub(r"\\\\n(process|python)_[^\\\\]*", "", text), file=file)
        airspeed(250.75, "own")
    """
    done = grade(ROUNDING, "--fault=slow_rate_accepted:mach", script=script)
    assert done.wrong == {NAME: "missed", "slow_rate_accepted:mach": "not_exercised"}
    seen = Path("seen").read_text().splitlines()
    assert all(fault in seen[0] for fault in FAULTS) and "cannot show" in seen[0]
    assert seen.count(seen[0]) == 3  # the default unit twice, and the faulty one


def test_a_failure_with_no_wrong_answer_is_no_catch(grade):
    """After its first run it fails the next unit that looks like the default, and asks it nothing."""
    script = """
        settings = call("GET", "default")["settings"]
        runs = runs_before()
        if runs == 0:
            json.dump(settings, open("default", "w"))
        elif settings == json.load(open("default")) and not os.path.exists("failed"):
            open("failed", "w")
            sys.exit(1)
        airspeed(250.75)
    """
    done = grade(ROUNDING, script=script)
    assert done.wrong == {NAME: "error"}
    assert done.entries[NAME]["note"] == "it failed the unit, though it had got no wrong answer"


def test_a_tool_that_fails_all_after_its_first_run_has_no_grade(grade):
    done = grade(ROUNDING, script="airspeed(250.75); sys.exit(runs_before() > 0)")
    assert (done.exit_code, done.report["faults"], done.report["score"]) == (2, [], 0)
    assert "NOT GRADED: the tool's verdict varies" in done.stdout


@pytest.mark.long
def test_a_tool_whose_values_vary_is_run_on_every_fault_and_must_catch_it_each_time(grade):
    """Its first run has no value to round, and nor has one in three of its runs on a unit that truncates."""
    script = """
        runs = runs_before()
        passed = airspeed(4 + 8 * runs) == 4 + 8 * runs
        if runs and airspeed(250.75) != 251:
            with open("truncating", "ab") as file:
                file.write(b".")
                passed = file.tell() == 3
        sys.exit(not passed)
    """
    done = grade(ROUNDING, "--fault=stuck_bit:indicated_airspeed", "--fault=truncate:roll", script=script)
    assert done.wrong == {NAME: "missed", "truncate:roll": "not_exercised"}
    assert done.entries[NAME]["note"] == "it caught this in only 2 of 3 runs"
    assert done.results["stuck_bit:indicated_airspeed"] == "caught"
    assert done.report["varies"] and "The tool's runs vary" in done.stdout


@pytest.mark.long
def test_a_false_alarm_that_does_not_repeat_shows_that_the_runs_vary(grade):
    script = """
        passed = airspeed(250.75) == 251
        if call("GET", "default")["settings"]["dataflash"] and not os.path.exists("failed"):
            passed = not open("failed", "w")
        sys.exit(not passed)
    """
    done = grade(ROUNDING, script=script)
    assert done.wrong == {"dataflash": "false_alarm"}
    assert done.report["varies"] == "it failed the unit dataflash in one run, and not in another"


def test_a_tool_that_ends_its_service_has_no_grade(grade):
    done = grade(ROUNDING, script="runs_before() and os.kill(os.getppid(), 9)")
    assert (done.exit_code, done.report["passed"], done.report["score"]) == (2, False, None)
    assert "the process of a run's service ended" in done.stderr


async def test_a_run_that_is_too_long_to_replay_is_not_judged(monkeypatch):
    monkeypatch.setattr(worker, "MOST_ENTRIES", 2)
    url = "{url}/v1/transponders/default/interrogations"
    runner = worker.TrialRunner(
        Setup([program("curl"), "--noproxy", "*", "-d", '{"uf": 4}', url, url, url], {})
    )
    _, run = await runner.outcome(Trial(unit=DEFAULT, settings={}, timeout=60))
    assert (run.exit.status, run.requests, run.is_too_long) == (0, 3, True)
