"""Nothing is said to have passed unless all its steps ran, and each report says what is missing."""

import json
import re
from dataclasses import replace
from html import unescape
from xml.etree import ElementTree

import pytest
from click import unstyle

from tests.check import benches
from tests.check.in_process import run
from xpdr_client.procedures.reports import terminal
from xpdr_client.procedures.reports.files import render_html, render_junit
from xpdr_client.procedures.reports.json_report import render_json
from xpdr_client.procedures.results import Findings

MODE_BITS = "Register 40, mode bits 48-56"


def html_lines(report):
    """The text of each row of a table, and of each heading of the annex."""
    parts = re.findall(r"<(?:tr|summary)>(.*?)(?=<tr>|</table>|</summary>)", render_html(report), re.DOTALL)
    return [" ".join(unescape(re.sub("<[^>]*>", " ", part)).split()) for part in parts]


def html_line(report, start):
    (line,) = (line for line in html_lines(report) if start in line[:60])
    return line


def skipped_cases(report):
    return " ".join(
        each.get("message") for each in ElementTree.fromstring(render_junit(report)).iter("skipped")
    )


def assert_result(report, headline, result, why):
    (entry,) = (
        each for each in json.loads(render_json(report))["requirements"] if each["headline"] == headline
    )
    assert (entry["result"], entry["whole"]) == (result, False)
    assert why in " ".join(entry["not_run"])
    row = next(line for line in html_lines(report) if headline in line)
    assert result in row and why in row and "passed" not in row
    assert re.search(rf"  {headline} +[\d,]+  {result}", unstyle("\n".join(terminal.summary(report))))
    assert why.rpartition(": ")[2] in skipped_cases(report)


@pytest.mark.parametrize(
    ("given", "headline", "result", "why"),
    [
        ({"profile": "gama", "procedures": [11]}, MODE_BITS, "run in part", "Step 11.2: Skipped"),
        ({"profile": "a320", "procedures": [11]}, MODE_BITS, "run in part", "Step 11.3: Skipped"),
        ({"procedures": [9]}, MODE_BITS, "not run", "Steps 11.1, 11.2, 11.3: The procedure was not chosen"),
        ({"registers": ["50"], "procedures": [9]}, MODE_BITS, "not run", "the unit does not have it"),
        ({"labels": ["320"], "procedures": [10]}, "Register 60, data format", "run in part", "205 in 60"),
        (
            {"profile": "gama", "registers": ["50"], "procedures": [10]},
            "Register 50, data format",
            "run in part",
            "track_rate is not tested: no label is wired to it",
        ),
        (
            {"suite": "els", "acas": "ta", "procedures": ["E6"]},
            "ACAS resolution advisory",
            "run in part",
            "Steps E6.2, E6.3, E6.4, E6.5: Register 30 and ACAS's states are not tested",
        ),
        (
            {"suite": "adsb", "adsb": {"target_state": False}, "procedures": ["A6"]},
            "Selected altitude, baro setting",
            "not run",
            "the unit does not send it",
        ),
    ],
    ids=lambda value: str(value)[:50],
)
def test_a_requirement_with_a_step_left_out_has_not_passed(given, headline, result, why):
    assert_result(run(**given), headline, result, why)


def test_a_register_passes_on_its_own_labels_alone():
    report = run(procedures=[10], labels=["320", "014", "206", "205", "212", "365"], registers=["50", "60"])
    assert html_line(report, "Register 60, data format").endswith(" passed")
    assert "run in part" in html_line(report, "3.3.2.2 Register 17")


def test_what_was_cut_off_has_not_passed():
    report = run(procedures=[11])
    assert html_line(report, "Procedure 11").endswith(" passed")
    checks = tuple(check for check in report.checks if check.step.number == "1")
    report = replace(report, findings=[Findings(parts=1, checks=checks)])
    assert_result(report, MODE_BITS, "run in part", "Steps 11.2, 11.3: The run was cut off")
    assert "run in part Steps 11.2, 11.3, 11.4: The run was cut off." in html_line(report, "Procedure 11")


def test_a_label_whose_step_the_bench_ran_in_part_has_not_passed(on_bench):
    report = on_bench(benches.Slow, labels=["325"])
    assert "the bench has no now()" in html_line(report, "Procedure 10 register 50 roll")
    assert "the bench has no now()" in skipped_cases(report)
    assert html_line(report, "50 roll primary 325") == "50 roll primary 325 ok ok ok ok ok part ok ok"
    assert re.search(r"325 +(ok +){5}part +ok +ok", unstyle("\n".join(terminal.summary(report))))


def test_the_verdict_counts_the_requirements_that_a_unit_leaves_untested():
    verdict = json.loads(render_json(run(profile="gama", registers=["40"])))["verdict"]
    assert re.fullmatch(
        r"PASSED: all \d+ checks that apply; 7 of 10 requirements not tested in full", verdict
    )
