"""The report for CI: a suite for each aircraft, and a test case for each rule."""

from collections.abc import Iterator

from xpdr.formats import junit
from xpdr.judges.inspection import wording
from xpdr.judges.inspection.report import AircraftReport, InspectionReport


def render(report: InspectionReport, seconds: float) -> str:
    groups = [junit.Group(wording.title(each), list(_cases(each))) for each in report.aircraft]
    if not any(each.judged for each in report.aircraft):
        nothing = junit.JunitCase(
            "recording", "xpdr.inspect", "error", "nothing to judge", "\n".join(wording.account(report))
        )
        groups.append(junit.Group("recording", [nothing]))
    return junit.render("xpdr inspect", groups, seconds)


def _cases(aircraft: AircraftReport) -> Iterator[junit.JunitCase]:
    classname = f"xpdr.inspect.{aircraft.address}"
    for rule in aircraft.judged:
        faults = [fault for fault in aircraft.faults if fault.rule == rule]
        lines = [line for fault in faults for line in (fault.detail, wording.extent(fault), *fault.examples)]
        yield (
            junit.JunitCase(rule, classname, "failure", lines[0], "\n".join(lines))
            if faults
            else junit.JunitCase(rule, classname)
        )
    for rule in aircraft.too_little_data:
        yield junit.JunitCase(rule, classname, "skipped", "too little data")
