"""Where right units differ, the check finds a unit's reading and holds the unit to it."""

import json
import re
from html import unescape
from pathlib import Path
from xml.etree import ElementTree

import pytest
from click import unstyle

from tests.check import benches
from tests.check.in_process import failing_steps, run
from tests.check.support import sampled
from xpdr.schemas.wiring.profile_format import built_in
from xpdr_client.procedures import Unit
from xpdr_client.procedures.reports import terminal, wording
from xpdr_client.procedures.reports.files import render_html, render_junit
from xpdr_client.procedures.reports.json_report import render_json

BY_THE_STANDARD = {"staleness": "age", "negative_ties": "away", "capability_reports": "learned"}


def readings(report):
    return {each.reading.key: each.reading.value for each in report.readings()}


def unmet(report):
    return {each.reading.key: [*map(str, each.unmet)] for each in report.readings() if each.unmet}


@pytest.mark.parametrize(
    ("settings", "steps"),
    [
        ({"staleness": "age"}, ["10.3", "10.4"]),
        ({"negative_limit": "symmetric"}, None),
        ({"negative_ties": "away"}, None),
        ({"latency": 0.7}, None),
        ({"capability_reports": "learned"}, ["9.1", "10.1", "10.4"]),
    ],
    ids=str,
)
def test_an_undeclared_reading_is_found_and_a_declared_one_is_held_to(on_bench, settings, steps):
    ((key, value),) = settings.items()
    usual = readings(on_bench(benches.Plain, procedures=[9, 10], labels=["325"]))
    found = on_bench(benches.Plain, procedures=[9, 10], labels=["325"], **settings)
    assert (found.failures, readings(found)) == ([], usual | settings)
    assert unmet(found) == ({key: steps} if steps else {})
    assert f"{key}={value}" in wording.verdict(found)

    for declared, actual in ((usual[key], value), (value, usual[key])):
        held = on_bench(benches.Plain, {"unit": Unit(**{key: declared})}, [9, 10], ["325"], **{key: actual})
        if declared == 0.7:  # A declared latency is only a limit.
            assert held.failures == []
            continue
        explanation = f"{key}={actual} would explain this, but the unit is declared with {key}={declared}"
        assert {check.conflict for check in held.failures} == {explanation}
        assert held.advice.keys == {key: actual}


def test_a_transponder_of_the_service_is_declared_by_its_settings(check):
    report = check(labels=["212"], latency=0.35, **BY_THE_STANDARD)
    assert report.failures == []
    assert {"latency": 0.35, **BY_THE_STANDARD}.items() <= readings(report).items()
    assert all(each.declared for each in report.readings() if each.is_notable)


@pytest.mark.parametrize(
    ("other", "steps"),
    [
        ({"staleness": "age"}, {"10.3", "10.4"}),
        ({"negative_limit": "symmetric"}, {"10.2.1", "10.2.2"}),
        ({"negative_ties": "away"}, {"10.2.3"}),
    ],
    ids=["staleness", "negative_limit", "negative_ties"],
)
def test_a_unit_that_mixes_two_readings_fails_with_both_observations(on_bench, other, steps):
    ((key, value),) = other.items()
    report = on_bench(benches.TwoMinded, {"other": other, "labels": ["212"]}, labels=["325", "212"])
    assert (failing_steps(report), report.advice) == (steps, None)
    first = next(check for check in report.checks if check.reading and check.reading.key == key)
    for failure in report.failures:
        assert failure.subject.label == "212"
        assert failure.conflict.startswith(f"{key}={value} would explain this")
        assert f"step {first.step}, register 50 roll, label 325: {first.claim}" in failure.conflict
        assert first.reply.hex().upper() in " ".join(wording.details(failure))


def test_the_mode_bits_keep_to_the_same_rule_as_the_numbers(on_bench):
    attributes = {"other": {"staleness": "age"}, "labels": ["273"]}
    report = on_bench(benches.TwoMinded, attributes, [11])
    assert any("showed staleness=rate in step 11.4" in check.conflict for check in report.failures)


# A tolerance makes the rule of rate into one of age, with the register's interval plus that as its time-out.
@pytest.mark.parametrize(
    ("label", "interval", "time_out", "passes"),
    (
        [
            ("025", 1.0, 1.65, False),
            ("025", 1.0, 1.8, True),
            ("325", 1.3, 2.85, False),
            ("325", 1.3, 2.79, True),
            ("025", 1.0, 2.19, True),
            ("025", 1.0, 2.6, False),
            ("325", 1.3, 2.0, False),
            ("325", 1.3, 2.4, True),
        ]
    ),
)
def test_only_the_standards_time_outs_pass(on_bench, label, interval, time_out, passes):
    report = on_bench(benches.Plain, labels=[label], tolerance=round(time_out - interval, 3))
    assert ("10.3" not in failing_steps(report), report.passed) == (passes, passes)


@pytest.mark.parametrize(("time_out", "passes"), [(3.1, True), (3.3, False)])
def test_a_time_out_may_be_late_by_as_much_as_a_latency(on_bench, time_out, passes):
    report = on_bench(benches.Plain, labels=["025"], tolerance=round(time_out - 1, 3), latency=0.3)
    assert report.passed == passes


@pytest.mark.parametrize("kind", [benches.Refreshed, benches.Delayed])
@pytest.mark.parametrize(
    "settings", sampled([BY_THE_STANDARD, {}, {"controls": {"flight_id": "KLM1"}}], every=3), ids=str
)
def test_a_unit_passes_however_its_latency_comes_about(on_bench, kind, settings):
    report = on_bench(kind, procedures=[9, 10, 11], labels=["025", "313"], **settings)
    assert report.failures == []
    assert readings(report)["latency"] > 0


def test_a_latency_of_more_than_the_interval_fails(on_bench):
    report = on_bench(benches.Delayed, {"delay": 1.1}, labels=["025", "325"])
    assert [(each.subject.label, each.claim) for each in report.failures] == [
        ("025", "a new value shows within 1 s")
    ]
    assert (report.failures[0].conflict, report.advice) == ("", None)


def test_a_bench_too_slow_to_time_a_time_out_says_so(on_bench):
    report = on_bench(benches.SlowWithClock, labels=["325"], staleness="age")
    assert (report.failures, report.partial) == ([], True)
    assert any("time-out is verified only roughly" in line for line in wording.not_covered(report))


@pytest.mark.parametrize("adsb", [False, True])
def test_a_flight_id_that_the_reports_agree_on_is_a_reading(on_bench, adsb):
    report = on_bench(benches.Plain, labels=["025"], adsb=adsb, controls={"flight_id": "KLM1"})
    assert (report.failures, readings(report)["flight_id"]) == ([], "KLM1")
    assert unmet(report) == {"flight_id": ["10.1"]}


@pytest.mark.parametrize(("bds", "mb"), [("17", "00000000000000"), ("20", "20000000000000")])
def test_a_flight_id_that_they_disagree_on_fails(on_bench, bds, mb):
    class Contradicting(benches.Refreshed):
        periods = ()

        def reset(self):
            super().reset()
            self.copies[bds] = bytes.fromhex(mb)

    report = on_bench(Contradicting, labels=["025"], controls={"flight_id": "KLM1"})
    assert "10.1" in failing_steps(report)


def test_every_form_of_the_report_names_the_readings_and_the_steps_not_met(on_bench):
    report = on_bench(benches.Plain, labels=["212"], staleness="age", negative_ties="away")
    verdict = (
        "the unit keeps to staleness=age, negative_limit=full, negative_ties=away; "
        "it does not meet the paper's steps 10.3, 10.4 as written"
    )
    text, html = unstyle("\n".join(terminal.summary(report))), unescape(render_html(report))
    document, junit = json.loads(render_json(report)), ElementTree.fromstring(render_junit(report))
    assert verdict in text.splitlines()[-1] and verdict in html and verdict in document["verdict"]
    assert verdict in junit.find(".//property[@name='verdict']").get("value")

    assert re.findall(r"^  (\d[.\d]*) .* ok, not as written$", text, re.MULTILINE) == ["3", "4"]
    assert re.search(r"212 +(ok +){4}\(ok\) +\(ok\) +ok", text)
    assert "Passed by the reading staleness=age" in html and "staleness=age, as found: A field is" in html
    assert {"key": "staleness", "value": "age", "declared": False, "not_met": ["10.3", "10.4"]}.items() <= (
        document["readings"][0].items()
    )
    results = {each["headline"]: each["result"] for each in document["requirements"]}
    assert results["Register 60, data format"] == results["Register 17"] == "not as written"
    not_as_written = [
        case.get("name").partition(":")[0]
        for case in junit.iter("testcase")
        if any("staleness=age" in each.get("message") for each in case.iter("skipped"))
    ]
    assert not_as_written == ["step 3", "step 4"]


def test_the_default_unit_of_the_service_has_no_reading_to_name(whole_run):
    assert re.fullmatch(r"PASSED: all [\d,]+ checks", wording.verdict(whole_run))


def test_the_record_has_the_profiles_text():
    report, text = run(procedures=[9], profile="gama"), built_in("gama").toml
    assert json.loads(render_json(report))["profile_text"] == text
    assert text in unescape(render_html(report))


@pytest.mark.parametrize(("afterwards", "status"), [("age", 0), ("rate", 1)])
def test_a_reading_outlasts_a_resume(command, monkeypatch, afterwards, status):
    arguments = "--bench", "tests.check.benches:chosen", "--procedure=10", "--label=025", "--label=325"
    monkeypatch.setattr(benches, "chosen", benches.factory(benches.Failing, staleness="age"), raising=False)
    monkeypatch.setenv("FAIL", "timeout:110")
    assert command(*arguments, "--json", "r.json").exit_code == 2
    assert json.loads(Path("r.json").read_text())["readings"][0]["value"] == "age"

    monkeypatch.delenv("FAIL")
    monkeypatch.setattr(benches, "chosen", benches.factory(benches.Failing, staleness=afterwards))
    result = command(*arguments, "--resume", "r.json", "--progress=json")
    assert result.exit_code == status
    assert ("it showed staleness=age in step 10.3" if status else "keeps to staleness=age") in result.stdout


@pytest.mark.parametrize("reading", [{"key": "staleness", "value": "old"}, {"key": "name", "value": "x"}])
def test_a_report_with_an_unknown_reading_is_not_resumed(command, monkeypatch, reading):
    arguments = "--bench", "tests.check.benches:failing", "--procedure=10", "--label=025"
    monkeypatch.setenv("FAIL", "timeout:20")
    command(*arguments, "--json", "r.json")
    report = json.loads(Path("r.json").read_text())
    report["checks"][0]["reading"] = reading
    Path("r.json").write_text(json.dumps(report))
    result = command(*arguments, "--resume", "r.json")
    assert result.exit_code == 2 and "the report is damaged" in result.stderr
