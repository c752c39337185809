"""The record of a real unit's test: a run that is cut off, resumed, partial or signed."""

import json
import os
import re
from datetime import UTC, datetime
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.check.support import sampled
from tests.support import ROOT, xpdr
from xpdr import __version__
from xpdr_client.procedures.reports.json_report import read_report

SAMPLES = Path(__file__).with_name("samples")
BENCH = "--bench", "tests.check.benches:failing"
RUN = *BENCH, "--label", "325", "--label", "234"
FILES = "--json", "r.json", "--junit", "r.xml", "--html", "r.html"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(name="r.json"):
    return json.loads(Path(name).read_text())


def findings(report):
    keys = "procedure", "step", "label", "claim", "passed", "expected_meaning"
    return (
        [[check[key] for key in keys] for check in report["checks"]],
        report["notes"],
        report["requirements"],
    )


@pytest.fixture
def cut_off(command, monkeypatch):
    def cut_off(how, *arguments):
        with monkeypatch.context() as patch:
            patch.setenv("FAIL", how)
            return command(*arguments)

    return cut_off


@pytest.mark.parametrize(("how", "status"), [("timeout:60", 2), ("SIGINT:60", 130), ("SIGTERM:60", 143)])
def test_a_run_that_is_cut_off_writes_every_report(cut_off, how, status):
    result = cut_off(how, *RUN, *FILES)
    report = saved()
    assert (result.exit_code, report["complete"], report["passed"]) == (status, False, False)
    assert ("gave no answer" if status == 2 else "interrupted") in report["cut_off"]
    assert {check["step"] for check in report["checks"] if check["label"]} == {"1", "2.1", "2.2", "3"}
    assert "Procedure 11 was not run to its end." in report["not_covered"]
    assert "\nINCOMPLETE: " in result.stdout and result.stdout.endswith("--resume r.json\n")
    assert "<title>INCOMPLETE: " in Path("r.html").read_text(encoding="utf-8")
    assert ElementTree.parse("r.xml").find(".//error").get("message").startswith("INCOMPLETE: ")


def test_a_run_that_is_resumed_twice_finds_what_a_whole_one_does(command, cut_off):
    assert command(*RUN, "--json", "whole.json").exit_code == 0
    cut_off("timeout:60", *RUN, "--json", "r.json", "--record", "serial=42")
    first = saved()
    cut_off("timeout:100", *RUN, "--resume", "r.json", "--record", "second operator=Zoë")
    assert command(*RUN, "--resume", "r.json", *FILES).exit_code == 0
    report = saved()
    assert findings(report) == findings(saved("whole.json"))
    assert report["checks"][: len(first["checks"])] == first["checks"]
    assert (report["complete"], report["passed"], report["started"]) == (True, True, first["started"])
    assert report["record"] == {"serial": "42", "second operator": "Zoë"}
    assert ["gave no answer" in each["after"] for each in report["resumed"]] == [True, True]


def test_a_run_with_no_json_file_can_be_resumed_too(command, cut_off):
    cut_off("timeout:1", *RUN)
    assert list(Path().iterdir()) == []
    result = cut_off("timeout:60", *RUN, "--html", "r.html")
    (spare,) = Path().glob("*.json")
    assert result.stdout.endswith(f"--resume {spare}\n")
    assert command(*RUN, "--html", "r.html", "--resume", spare).exit_code == 0
    assert "<title>PARTIAL: " in Path("r.html").read_text(encoding="utf-8")


def test_a_failure_before_the_cut_still_fails_the_run(command, cut_off):
    cut_off("timeout:60", *RUN, "--json", "r.json")
    report = saved()
    report["checks"][0]["passed"] = False
    report["conditions"]["bench"] = "another"
    Path("r.json").write_text(json.dumps(report))
    result = command(*RUN, "--resume", "r.json", "--json", "rest.json")
    assert "Until then, bench: another." in " ".join(result.stdout.split())
    assert (result.exit_code, saved(), saved("rest.json")["passed"]) == (1, report, False)


def test_a_kill_loses_one_step(command, cut_off):
    environment = os.environ | {"PYTHONPATH": str(ROOT), "FAIL": "SIGKILL:60"}
    assert xpdr("check", *RUN, "--json", "killed.json", env=environment).returncode == -9
    cut_off("timeout:60", *RUN, "--json", "r.json")
    assert findings(saved("killed.json")) == findings(saved())
    assert command(*RUN, "--resume", "killed.json").exit_code == 0
    assert saved("killed.json")["resumed"][0]["after"] == "the check was killed"


@pytest.mark.parametrize("encoding", sampled(["utf-16", "utf-8-sig"], every=2))
def test_a_report_that_another_program_saved_is_resumed(command, cut_off, encoding):
    cut_off("timeout:10", *RUN, "--json", "r.json")
    Path("r.json").write_text(
        json.dumps(saved(), indent=1, sort_keys=True), encoding=encoding, newline="\r\n"
    )
    assert (command(*RUN, "--resume", "r.json").exit_code, saved()["complete"]) == (0, True)


@pytest.mark.parametrize("name", ["report", "incomplete", "resumable", "resumable-airliner"])
def test_a_stored_report_is_read_whole(name):
    path = SAMPLES / f"{name}-v1.json"
    assert read_report(path).model_dump(exclude_unset=True) == saved(path)


@pytest.mark.parametrize(("name", "profile"), [("resumable", "arinc"), ("resumable-airliner", "airliner")])
def test_a_stored_report_is_resumed_with_its_own_options_only(command, name, profile):
    stored, unit = saved(SAMPLES / f"{name}-v1.json"), (*BENCH, "--profile", profile)
    Path("r.json").write_text(json.dumps(stored | {"xpdr": __version__}))
    assert "another plan" in command(*unit, "--procedure", 9, "--resume", "r.json").stderr
    assert command(*unit, "--procedure", 11, "--resume", "r.json").exit_code == 0
    assert command(*unit, "--procedure", 11, "--json", "whole.json").exit_code == 0
    # The stored checks keep their own words, which have a code in hex alone.
    resumed, whole = (
        re.sub(r"code \d+, hex", "code", str(findings(each))) for each in (saved(), saved("whole.json"))
    )
    assert resumed == whole
    assert saved()["checks"][:2] == stored["checks"]


def test_a_record_that_is_not_utf_8_survives_a_resume(command, cut_off):
    latin_1 = os.fsdecode(b"Zo\xeb")
    cut_off("timeout:4", *BENCH, "--procedure", 11, *FILES, "--record", f"{latin_1}={latin_1}")
    assert command(*BENCH, "--procedure", 11, "--resume", "r.json").exit_code == 0
    assert saved()["record"] == {latin_1: latin_1}


@pytest.mark.parametrize(
    ("change", "arguments", "cause"),
    [
        ({}, ("--bench", "tests.check.benches:plain"), 'another unit: its name is "serial number 42"'),
        ({}, ("--profile", "gama"), 'another unit: its profile is "arinc"'),
        ({}, ("--record", "serial=43"), "records 'serial' as '42', not '43'"),
        ({}, ("--label", "320"), "another plan (suite ehs; label 234, 325)"),
        ({}, ("--suite", "all"), "another plan"),
        ({}, ("--html", "r.json"), "each needs a file of its own"),
        ({}, ("--html", "r.json", "--json", "other.json", "--force"), "is the report to resume itself"),
        ({"complete": True}, (), "nothing to resume"),
        ({"checks": []}, (), "damaged"),
        ({"jobs": []}, (), "damaged"),
        ({"version": 2}, (), "version"),
        ({"started": "yesterday"}, (), "damaged at started"),
    ],
    ids=str,
)
def test_another_unit_plan_or_file_is_refused(command, cut_off, change, arguments, cause):
    cut_off("timeout:10", *RUN, "--json", "r.json", "--record", "serial=42")
    Path("r.json").write_text(before := json.dumps(saved() | change))
    result = command(*RUN, "--resume", "r.json", *arguments)
    assert (result.exit_code, result.stdout, Path("r.json").read_text()) == (2, "", before)
    assert cause in result.stderr


@pytest.mark.parametrize("text", ["", "[]", "time,word\n", (SAMPLES / "report-v1.json").read_text()], ids=len)
def test_what_is_no_incomplete_report_is_left_as_it_is(command, text):
    Path("r.json").write_text(text)
    result = command(*RUN, "--resume", "r.json", "--force")
    assert (result.exit_code, Path("r.json").read_text()) == (2, text)
    assert result.stderr.startswith("xpdr check: --resume: r.json: ")


def test_a_run_of_a_part_says_so_in_each_report_with_its_record(command):
    began = datetime.now(UTC).replace(microsecond=0)
    result = command(*BENCH, "--procedure", 9, *FILES, "--record", "test set=<IFR> & co = 6000")
    report = saved()
    assert result.exit_code == 0
    assert report["passed"] and report["complete"] and report["partial"]
    assert all(
        began <= datetime.fromisoformat(check["time"]) <= datetime.now(UTC) for check in report["checks"]
    )
    for text in (result.stdout, *(Path(name).read_text(encoding="utf-8") for name in FILES[1::2])):
        assert "PARTIAL: all 15 checks" in text and "PASSED" not in text
        assert "Procedure 10 was not chosen." in text
        assert "<IFR> & co = 6000" in text.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&")


@pytest.mark.parametrize(("form", "start"), [("json", "{"), ("junit", "<?xml"), ("html", "<!doctype")])
def test_a_report_on_stdout_is_all_there_is_on_it(command, form, start):
    result = command(*BENCH, "--procedure", 9, f"--{form}", "-")
    assert result.stdout.startswith(start) and result.stdout.endswith(("}\n", ">\n"))
    assert "Procedure 11 was not chosen" in result.stdout and "Not covered\n" not in result.stdout
    assert result.stderr.splitlines()[-1].startswith("PARTIAL")
    assert list(Path().iterdir()) == []
