"""`xpdr check` as it is typed."""

import json
import os
import pty
import re
import signal
import socket
import subprocess
from contextlib import suppress
from functools import partial

import pytest

from tests.check.support import sampled
from tests.forked import ForkedService
from tests.support import XPDR, xpdr
from xpdr_client import Client


@pytest.fixture
def run(command, service_url):
    return partial(command, "--url", service_url)


def test_with_no_flag_it_starts_a_service_and_passes():
    done = xpdr("check", env=os.environ | {"XPDR_URL": "http://127.0.0.1:1"})
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.isascii()
    assert "\x1b" not in done.stdout
    assert re.search(r"^  50 +roll +325( +ok){8} +-$", done.stdout, re.MULTILINE)
    assert re.search(r"^  3\.3\.2\.7 +Register 60, data format +\d+ +ok$", done.stdout, re.MULTILINE)
    assert done.stdout.splitlines()[-1].startswith("PASSED: all ")


def test_on_a_terminal_progress_is_one_line_that_goes_away(service_url):
    ours, theirs = pty.openpty()
    command = [*XPDR, "check", "--url", service_url, "--clock", "real", "--set", "speed=100"]
    with subprocess.Popen([*command, "--procedure", "11"], stdout=theirs, env=os.environ | {"TERM": "xterm"}):
        os.close(theirs)
        output = b""
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                output += chunk
    os.close(ours)
    progress, _, summary = output.decode().rpartition("  \r")
    assert "left  Procedure 11 step" in progress
    assert "\x1b[33mPARTIAL" in summary


def test_a_failure_gives_the_section_the_word_and_the_bits(run):
    result = run("--fault", "truncate", "--procedure", 10, "--label", "25")
    assert result.exit_code == 1
    assert (
        """\
  FAIL Procedure 10 step 2.3, section 5.3.3.2.1: register 40 mcp_altitude, label 025
    verify    register 40: the RoundingValue for 1/2 LSB is rounded
    sent      08619015 every 1 s: label 025 on primary, 21864 ft, SSM normal
    value     table 5.3-2 row 7
    expected  mcp_altitude 21872 ft (code 1367, hex 557)
    actual    mcp_altitude 21856 ft (code 1366, hex 556)
    MB bit    1        9        17       25       33       41       49
    expected  10101010 10111... ........ ........ ........ ........ ........
    actual    10101010 10110000 00000000 00000000 00000000 00000000 00000000
                           ^
"""
        in result.stdout
    )


def test_json_progress_is_all_there_is_on_stdout(run, tmp_path):
    result = run("--progress", "json", "--fault", "version_zero", "--label", "320", "--json", tmp_path / "r")
    checks = json.loads((tmp_path / "r").read_text())["checks"]
    *events, end = map(json.loads, result.stdout.splitlines())
    assert [event["done"] for event in events] == list(range(events[0]["total"] + 1))
    assert all({"event": "progress", "total": len(events) - 1}.items() <= event.items() for event in events)
    assert [event["failure"][:9] for event in events if "failure" in event] == ["Step 9.1:"]
    verdict = f"FAILED: 1 of {len(checks):,} checks of a PARTIAL run"
    assert end == {"event": "end", "passed": False, "checks": len(checks), "failed": 1, "verdict": verdict}
    assert (result.exit_code, events[-1]["failed"]) == (1, 1)


def test_settings_reach_the_transponders(run, tmp_path):
    given = "address=123456", "link.lost=0.3", "link.seed=1", "registers=40,50", "dataflash=true"
    result = run("--procedure", 9, "--json", tmp_path / "r.json", *(f"--set={each}" for each in given))
    report = json.loads((tmp_path / "r.json").read_text())
    assert (result.exit_code, report["unit"]["address"]) == (0, "123456")
    assert report["repeated"] > 0
    assert "04000002000000" in [check["actual"] for check in report["checks"] if check["extracted"] == "1D"]


def test_a_named_transponder_is_told_how_long_it_will_take(service_url, make, tmp_path):
    command = [*XPDR, "check", "--url", service_url, "--transponder", make(clock="real").id]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=tmp_path) as process:
        line = next(line for line in process.stdout if "will take" in line)
        process.terminate()
    assert re.fullmatch(r"  will take  about (\d\d\.\d min|1\.\d h)\n", line)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--fault nope", "'nope' is unknown; use truncate,"),
        ("--matrix --fault nope", "'nope' is unknown; use truncate,"),
        ("--label 999", "--label: '999' is not a label"),
        ("--label 203", "--label: 203 feeds no field"),
        ("--label 320 --procedure 9", "Procedure 10, which this run leaves out"),
        ("--transponder nope", "'nope' is unknown"),
        ("--transponder default --fault truncate", "--transponder and --fault do not go together"),
        ("--bench a:b", "--bench and --url do not go together"),
        ("--profile nope", "profile: 'nope' is unknown"),
        ("--profile absent.toml", "'absent.toml' is unknown"),
        ("--set staleness", "is not KEY=VALUE"),
        ("--set stalenes=age", "stalenes: unknown key"),
        ("--set link.lost=2", "link.lost: 2 is out of range"),
        ("--set tolerance=NaN", "tolerance: NaN is not a finite number"),
        ("--set registers=50 --procedure 11", "there is nothing to run"),
        ("--json absent/report.json", "--json: cannot write"),
        ("--html .", "is a folder"),
        ("--json - --html -", "cannot both go to stdout"),
        ("--json - --progress json", "cannot both go to stdout"),
        ("--suite els --procedure 9", "9 is in suite ehs, which --suite leaves out"),
        ("--suite els --label 320", "Procedure 10, which this run leaves out"),
        ("--matrix --suite ehs --fault no_alert", "no_alert is of suite els"),
        ("--record operator", "--record: 'operator' is not KEY=VALUE"),
        ("--record a=1 --record a=2", "'a' is given twice"),
        ("--resume absent.json", "absent.json: No such file"),
        ("--json same --html same", "a file of its own"),
    ],
)
def test_what_cannot_run_is_one_line_and_exit_2(run, arguments, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run(*arguments.split())
    assert (result.exit_code, result.stdout) == (2, "")
    (line,) = result.stderr.splitlines()
    assert cause in line
    assert list(tmp_path.iterdir()) == []


def test_nothing_at_the_url_is_one_line_and_spoils_no_report(command, tmp_path):
    (report := tmp_path / "report.json").write_text("earlier")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        done = command("--url", f"http://127.0.0.1:{deaf.getsockname()[1]}", "--json", report, "--force")
    assert (done.exit_code, done.stdout, report.read_text()) == (2, "", "earlier")
    (line,) = done.stderr.splitlines()
    assert "cannot reach a service" in line


@pytest.fixture(scope="module")
def guarded():
    with ForkedService("--token", "sesame") as service, Client(service.url, token="sesame") as client:
        yield client


def test_a_token_is_needed_and_is_in_no_report(command, guarded, tmp_path):
    arguments = "--url", guarded.url, "--procedure", 9, "--html", tmp_path / "report.html"
    assert command(*arguments).exit_code == 2
    done = command(*arguments, "--token", "sesame")
    assert done.exit_code == 0
    assert "sesame" not in done.stdout + (tmp_path / "report.html").read_text()
    assert [unit.id for unit in guarded.transponders()] == ["default"]


@pytest.mark.parametrize("number", sampled([signal.SIGTERM, signal.SIGINT], every=2))
def test_a_signal_removes_its_transponders(guarded, number):
    command = [*XPDR, "check", "--url", guarded.url, "--token=sesame", "--clock=real", "--progress=json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            process.stdout.readline()
            assert {unit.settings.ttl for unit in guarded.transponders("check-")} == {60}
            process.send_signal(number)
            _, errors = process.communicate(timeout=30)
        finally:
            process.kill()
    assert (process.returncode, errors) == (128 + number, "")
    assert guarded.transponders("check-") == []
