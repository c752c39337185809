"""Writes a report as JSON, as one HTML page, and as JUnit XML."""

from collections.abc import Iterator

from xpdr import __version__
from xpdr.formats import junit
from xpdr.formats.pages import render_page
from xpdr.judges.inspection import chart, fleet, wording
from xpdr.judges.inspection.flight_charts import flight_charts
from xpdr.judges.inspection.report import MARK, AircraftReport, Finding, InspectionReport

_LARGE_FLEET = 200
"""The page of a larger fleet details only aircraft that have findings, and charts only those that failed."""


def as_json(report: InspectionReport) -> str:
    return report.model_dump_json(indent=2) + "\n"


def as_html(report: InspectionReport) -> str:
    return render_page(
        __package__,
        "inspection.html",
        mark=MARK,
        report=report,
        is_large=len(report.aircraft) > _LARGE_FLEET,
        version=__version__,
        fleet=fleet,
        wording=wording,
        lay_out_chart=chart.lay_out_chart,
        flight_charts=flight_charts,
    )


def as_junit(report: InspectionReport, seconds: float) -> str:
    """A test suite for each aircraft, and a test case for each rule. `seconds` is how long the run took."""
    suites = [junit.Group(wording.aircraft_title(each), list(_test_cases(each))) for each in report.aircraft]
    doubts = report.doubts
    if not doubts and not report.passed and not report.has_faults:
        doubts = ["nothing to judge"]
    if doubts:
        account = "\n".join(wording.what_was_read(report))
        errors = [
            junit.JunitCase(f"doubt {number}", "xpdr.inspect", "error", message=doubt, text=account)
            for number, doubt in enumerate(doubts, 1)
        ]
        suites.append(junit.Group("recording", errors))
    return junit.render("xpdr inspect", suites, seconds, MARK)


def _test_cases(aircraft: AircraftReport) -> Iterator[junit.JunitCase]:
    classname = f"xpdr.inspect.{aircraft.address}"
    if aircraft.verdict == "not_judged":
        message = f"not judged: {aircraft.why_not_judged or 'too little data'}"
        yield junit.JunitCase("all rules", classname, "skipped", message=message)
        return
    for rule in (*aircraft.judged, *aircraft.too_little_data):
        faults = [fault for fault in aircraft.faults if fault.rule == rule]
        text = "\n".join(line for fault in faults for line in _fault_lines(fault))
        behind = [
            fault.rule for fault in aircraft.faults if any(each.rule == rule for each in fault.symptoms)
        ]
        if unexcused := [fault for fault in faults if not fault.excused]:
            yield junit.JunitCase(rule, classname, "failure", message=unexcused[0].detail, text=text)
        elif faults:
            message = f"an excused fault: {wording.finding_title(faults[0])}"
            yield junit.JunitCase(rule, classname, "skipped", message=message, text=text)
        elif behind:
            yield junit.JunitCase(rule, classname, "skipped", message=f"a symptom, listed under {behind[0]}")
        elif rule in aircraft.judged:
            yield junit.JunitCase(rule, classname)
        else:
            yield junit.JunitCase(rule, classname, "skipped", message="too little data")


def _fault_lines(fault: Finding) -> Iterator[str]:
    yield from filter(None, (wording.cause_text(fault), fault.detail, wording.how_often(fault)))
    yield from fault.examples
    yield from (f"Symptom {wording.finding_title(each)}: {each.detail}" for each in fault.symptoms)
