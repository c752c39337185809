"""The JSON, JUnit and HTML reports."""

import json
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.check import benches
from tests.check.in_process import run
from tests.support import program
from xpdr_client.procedures.reports import terminal
from xpdr_client.procedures.reports.files import render_html, render_junit
from xpdr_client.procedures.reports.json_report import CheckReport, render_json
from xpdr_client.procedures.results import Findings

SAMPLE = Path(__file__).parent / "samples" / "report-v1.json"
HOSTILE = "<script>alert(1)</script>&\x1b[2J\0"


@pytest.fixture(scope="module")
def failing(check):
    return check(labels=["234"], faults=["baro_unchecked", "no_broadcast"])


@pytest.fixture(scope="module")
def hostile(failing):
    return replace(
        failing,
        unit=replace(failing.unit, name=HOSTILE),
        settings={HOSTILE: HOSTILE},
        record={HOSTILE: HOSTILE},
    )


def test_json_has_an_entry_for_each_verification(whole_run):
    report = json.loads(render_json(whole_run))
    assert (report["version"], report["passed"], len(report["checks"])) == (1, True, len(whole_run.checks))
    entry = next(each for each in report["checks"] if each["origin"] == "table 5.3-2 row 7")
    assert {"procedure": 10, "step": "2.3", "label": "025", "passed": True}.items() <= entry.items()
    assert entry["sent"] == [{"bus": "primary", "label": "025", "word": "08619015", "interval": 1.0}]
    assert entry["expected"] == entry["actual"] == entry["reply"][8:22] == "AAB80000000000"


def test_every_report_has_the_sections_that_a_step_cites():
    report, cited = (
        run("els", steps=["E4.2"], actual={"faults": ["no_alert"]}),
        "DO-181E §2.1.7c, §2.2.18.2.7a",
    )
    assert {each["cites"] for each in json.loads(render_json(report))["checks"]} == {cited}
    for text in ("\n".join(terminal.summary(report)), render_html(report), render_junit(report)):
        assert cited in text


def test_json_shows_a_reply_that_is_longer_than_any_frame(on_bench):
    class Babbling(benches.Plain):
        def interrogate(self, frame):
            return super().interrogate(frame) or bytes(range(20))

    report = CheckReport.model_validate_json(render_json(on_bench(Babbling, procedures=["E1"])))
    assert {check.reply for check in report.checks if not check.passed} == {bytes(range(20)).hex().upper()}


def test_json_still_says_what_its_first_version_did(check):
    sample = json.loads(SAMPLE.read_text())
    report = json.loads(render_json(check(procedures=[9], registers=["40"], faults=["version_zero"])))
    assert {key: type(value) for key, value in sample.items()}.items() <= {
        key: type(value) for key, value in report.items()
    }.items()
    for key in ("checks", "requirements", "notes"):
        assert all(old.items() <= new.items() for old, new in zip(sample[key], report[key], strict=True))


def test_junit_has_a_case_for_each_step_of_each_label(hostile):
    root = ElementTree.fromstring(render_junit(hostile))
    outcomes = {case.get("name"): [child.tag for child in case] for case in root.iter("testcase")}
    on = "register 40 baro_setting, label 234 on primary"
    (not_chosen,) = (name for name in outcomes if name.startswith("not run: "))
    assert {name: tags for name, tags in outcomes.items() if tags} == {
        f"step 2.2: {on}": ["failure"],
        f"step 2.3: {on}": ["skipped"],
        f"step 4: {on}": ["failure"],
        not_chosen: ["skipped"],
    }
    assert "The label was not chosen (labels 102 in 40, 025 in 40, 235 in 40" in not_chosen
    assert [root.get(key) for key in ("tests", "failures")] == [str(len(outcomes)), "2"]
    assert "750 mb" in root.find(".//failure").text


JUNIT_10 = {
    "testsuites": (set(), {"name", "time", "tests", "failures", "errors"}, {"testsuite"}),
    "testsuite": (
        {"name", "tests", "failures", "errors"},
        {"skipped", "timestamp"},
        {"properties", "testcase"},
    ),
    "properties": (set(), set(), {"property"}),
    "property": ({"name", "value"}, set(), set()),
    "testcase": ({"name"}, {"classname"}, {"failure", "error", "skipped"}),
    **dict.fromkeys(("failure", "error", "skipped"), (set(), {"type", "message"}, set())),
}
"""Of each element in junit-10.xsd: the attributes that it needs, others that it allows, and its children."""


def test_junit_keeps_to_the_schema_of_jenkins(hostile):
    cut_off = replace(hostile, findings=[*hostile.findings[:-1], Findings()], cut_off=HOSTILE)
    elements = list(ElementTree.fromstring(render_junit(cut_off)).iter())
    assert {element.tag for element in elements} == set(JUNIT_10)
    for element in elements:
        needed, others, children = JUNIT_10[element.tag]
        assert needed <= set(element.attrib) <= needed | others
        assert {child.tag for child in element} <= children


def test_the_summary_explains_every_step_that_failed(failing):
    text = "\n".join(terminal.summary(failing))
    assert "BaroMinValue is invalid" in text
    assert "expected  DR 4 or 5 within 80 s" in text


def test_html_stands_alone_with_its_failures_first(hostile, tmp_path):
    from playwright.sync_api import sync_playwright

    (path := tmp_path / "report.html").write_text(render_html(hostile), encoding="utf-8")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium", "chromium-browser"))
        page = browser.new_page(viewport={"width": 390, "height": 800})
        requests, complaints = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(path.as_uri())
        assert (requests, complaints, page.locator("script").count()) == ([path.as_uri()], [], 0)
        assert "<script>alert(1)</script>" in page.inner_text("header")
        assert page.locator("h2").all_inner_texts()[:4] == [
            "Failures",
            "Unit and run",
            "Settings",
            "Not covered",
        ]
        assert page.locator("article").count() == len(hostile.checks) + len(hostile.failures)
        first = page.locator("article").first
        assert [len(text) for text in first.locator("code").all_inner_texts()] == [56, 56, 56]
        assert first.locator("mark").first.inner_text() == "1"  # bit 27, the baro setting's status
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert "no evidence of airworthiness" in page.inner_text(".signatures")
        page.emulate_media(media="print")
        # The printed page has every verification, and the first failure of each of the two failed steps.
        assert page.locator("article:visible").count() == len(hostile.checks) + 2
        browser.close()
