"""The summary, the page and JUnit."""

import re
from xml.etree import ElementTree

import pytest

import xpdr
from tests.judges.inspection.reports import SPAN, aircraft, finding, report_of
from tests.judges.inspection.scenes import Scene, climbing_turn
from xpdr.judges.inspection import wording
from xpdr.judges.inspection.flight_charts import CHARTED_RULES, flight_charts
from xpdr.judges.inspection.renderers import as_html, as_junit
from xpdr.judges.inspection.report import AreaNote
from xpdr.judges.inspection.rules import RULES
from xpdr.judges.inspection.summary import as_summary

FROZEN = finding(
    rule="frozen_register", cause="register 50 is frozen", symptoms=[finding(detail="It follows.")]
)
FLEET = (
    aircraft(address="000001", verdict="not_judged", why_not_judged="heard for only 2 s"),
    aircraft(address="000002", judged=["no_altitude", "roll_sign", "position_jumps"]),
    aircraft(finding(excused="ignored"), address="000003"),
    aircraft(FROZEN, address="000004"),
)


def summary_lines(report):
    return [" ".join(line.split()) for line in re.sub("\x1b.*?m", "", as_summary(report)).splitlines()]


def test_the_summary_goes_from_the_fleet_to_the_findings_and_ends_in_the_verdict():
    area = AreaNote(**SPAN, rule="low_nic", addresses=["000002"], detail="GNSS was lost.")
    lines = summary_lines(report_of(*FLEET, areas=[area], doubts=["roof.csv is cut off."]))
    assert lines[:5] == [
        "Address Flight ID Verdict Frames Judged on Findings",
        "000004 KLM1023 failed 100 3 rules: altitude 50 frozen_register",
        "000003 KLM1023 failed, excused 100 2 rules: altitude 50 roll_sign",
        "000002 KLM1023 passed 100 3 rules: altitude 50 ADS-B",
        "000001 KLM1023 not judged 100 heard for only 2 s",
    ]
    in_order = (
        "fault frozen_register Cause: register 50 is frozen.",
        "from 2024-06-06 09:00:00 to 09:01:00 UTC in roof.csv",
        "symptom roll_sign: It follows.",
        r"fault roll_sign \(ignored\)",
        "area low_nic: GNSS was lost.",
        "doubt roof.csv is cut off.",
    )
    assert re.search(".*".join(in_order), " ".join(lines))
    assert lines[-1] == "FAILED, AND IN DOUBT: 1 aircraft passed, 2 failed (1 excused), 1 not judged"


@pytest.mark.parametrize(
    ("fleet", "doubts", "outcome"),
    [((), [], "NOT JUDGED"), (FLEET[:2], [], "PASSED"), (FLEET[:2], ["A doubt."], "IN DOUBT")],
)
def test_only_a_whole_inspection_is_called_passed(fleet, doubts, outcome):
    assert wording.verdict(report_of(*fleet, doubts=doubts)).startswith(f"{outcome}:")


def test_a_large_fleet_s_summary_is_short_and_its_page_has_every_aircraft():
    healthy = [FLEET[1].model_copy(update={"address": f"A{number:05}"}) for number in range(500)]
    report = report_of(*healthy, FLEET[3])
    lines, page = summary_lines(report), as_html(report)
    assert len(lines) < 40 and lines[1].startswith("000004") and "490 more passed" in " ".join(lines)
    assert all(each.address in page for each in report.aircraft) and len(page) < 100_000
    assert re.findall('href="#(.*?)"', page) == re.findall('id="(.*?)"', page) == ["000004"]


@pytest.mark.parametrize(
    ("first", "last", "epoch", "text"),
    [
        (1717718390, 1717718410, "unix", "from 2024-06-06 23:59:50 to 2024-06-07 00:00:10 UTC"),
        (1717718390, 1717718390.5, "unix", "at 2024-06-06 23:59:50 UTC"),
        (43292, 43300, "midnight", "from 12:01:32 to 12:01:40 (time of day, no date)"),
        (86390, 86410, "midnight", "from 23:59:50 to 00:00:10 1 day later (time of day, no date)"),
        (2.5, 176.56, "own", "from 2.5 s to 176.56 s"),
    ],
)
def test_a_time_reads_as_what_its_clock_counts(first, last, epoch, text):
    assert wording.span_text(first, last, epoch) == text


def test_junit_fails_once_for_each_cause_and_passes_only_what_passed():
    suites = ElementTree.fromstring(as_junit(report_of(*FLEET, doubts=["One.", "Two."]), 0))
    outcomes = [{case.get("name"): "".join(each.tag for each in case) for case in suite} for suite in suites]
    assert outcomes == [
        {"all rules": "skipped"},
        {"no_altitude": "", "roll_sign": "", "position_jumps": ""},
        {"no_altitude": "", "roll_sign": "skipped"},
        {"no_altitude": "", "frozen_register": "failure", "roll_sign": "skipped"},
        {"doubt 1": "error", "doubt 2": "error"},
    ]
    assert "It follows." in suites.find(".//failure").text


def test_a_healthy_aircraft_is_charted_if_it_is_picked(tmp_path):
    (frames, *_), _ = Scene(adsb=True).record(tmp_path)
    assert "<svg" not in as_html(xpdr.inspect(frames))
    titles = re.findall("<h3>(.*?)</h3>", as_html(xpdr.inspect(frames, address="4840D6")))
    assert titles[0] == "Altitude"
    assert {"Indicated airspeed", "Ground speed", "True track", "Magnetic heading", "Track rate"} < set(
        titles
    )
    charted = {rule for rules in CHARTED_RULES.values() for rule in rules if not rule.startswith("09.")}
    assert charted <= {rule.name for rule in RULES}


def test_an_aircraft_of_which_only_squitters_are_heard_is_charted_too(tmp_path):
    (frames, *_), _ = Scene(12, adsb=True, registers=()).record(tmp_path)
    charts = flight_charts(xpdr.inspect(frames, address="4840D6").aircraft[0])
    last = {chart.title: chart.samples.points[-1].seen for chart in charts}
    flown = {"Altitude": 9550, "Ground speed": 300.7, "True track": 183.5, "Vertical rate": 2800}
    assert {title: last[title] for title in flown} == pytest.approx(flown, rel=0.02)


def test_a_finding_s_chart_is_about_the_failure_and_starts_before_it(tmp_path):
    def values(t):
        return climbing_turn(t) | ({"inertial_rate": -2000} if 12 <= t < 30 else {})

    (frames, *_), _ = Scene(150, values=values).record(tmp_path)
    (fault,) = xpdr.inspect(frames).aircraft[0].faults
    assert fault.points[0].time < fault.first - 8 and not fault.points[0].failed
    assert fault.last < fault.points[-1].time <= fault.last + 60
