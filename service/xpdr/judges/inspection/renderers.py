"""Shows a report: as a summary for a terminal, as JSON, as one HTML page, and as JUnit XML."""

from collections import defaultdict
from collections.abc import Iterator
from textwrap import fill

from click import style

from xpdr import __version__
from xpdr.errors import printable
from xpdr.formats import junit
from xpdr.formats.pages import render_page
from xpdr.formats.terminal import aligned, counted
from xpdr.judges.inspection import wording
from xpdr.judges.inspection.chart import lay_out_chart
from xpdr.judges.inspection.report import MARK, AircraftReport, Finding, InspectionReport

_FEW_AIRCRAFT = 5
"""With more than these, the summary details only aircraft that have a fault or a fifth of the frames."""
_EXAMPLES_IN_SUMMARY = 3
_LONGEST_FRAME = 28
"""Hex digits. A longer example is an ASTERIX block, which the summary leaves out."""
_LINE_WIDTH = 110


def as_json(report: InspectionReport) -> str:
    return report.model_dump_json(indent=2) + "\n"


def as_html(report: InspectionReport) -> str:
    """Aircraft with faults come first, then those with notes, and within each group the most heard."""
    fleet = sorted(report.aircraft, key=lambda each: (not each.faults, not each.findings, -each.frames))
    return render_page(
        __package__,
        "inspection.html",
        mark=MARK,
        report=report,
        fleet=fleet,
        version=__version__,
        wording=wording,
        counted=counted,
        lay_out_chart=lay_out_chart,
    )


def as_junit(report: InspectionReport, seconds: float) -> str:
    """A test suite for each aircraft, and a test case for each rule. `seconds` is how long the run took."""
    suites = [junit.Group(wording.aircraft_title(each), list(_test_cases(each))) for each in report.aircraft]
    if not any(each.judged for each in report.aircraft):
        account = "\n".join(wording.what_was_read(report))
        error = junit.JunitCase(
            "recording", "xpdr.inspect", "error", message="nothing to judge", text=account
        )
        suites.append(junit.Group("recording", [error]))
    return junit.render("xpdr inspect", suites, seconds, MARK)


def _test_cases(aircraft: AircraftReport) -> Iterator[junit.JunitCase]:
    classname = f"xpdr.inspect.{aircraft.address}"
    for rule in aircraft.judged:
        faults = [fault for fault in aircraft.faults if fault.rule == rule]
        lines = [line for each in faults for line in (each.detail, wording.how_often(each), *each.examples)]
        if faults:
            yield junit.JunitCase(rule, classname, "failure", message=lines[0], text="\n".join(lines))
        else:
            yield junit.JunitCase(rule, classname)
    for rule in aircraft.too_little_data:
        yield junit.JunitCase(rule, classname, "skipped", message="too little data")


def as_summary(report: InspectionReport) -> str:
    """For `click.echo`, which removes the colours if it does not write to a terminal."""
    lines = list(_fleet_lines(report))
    lines += map(printable, wording.what_was_read(report))
    if rules := wording.never_judged(report):
        text = f"Too little data for {counted(len(rules), 'rule')}: {', '.join(rules)}."
        lines.append(fill(printable(text), _LINE_WIDTH, subsequent_indent="  "))
    if explanation := wording.behaves_like(report.against):
        lines.append(style(explanation, bold=True))
    lines.append(style(wording.verdict(report), fg="green" if report.passed else "red", bold=True))
    return "\n".join(lines)


def _fleet_lines(report: InspectionReport) -> Iterator[str]:
    """The notes of the aircraft that are not detailed are listed by rule."""
    all_frames = sum(each.frames for each in report.aircraft)
    addresses_by_note: defaultdict[str, list[str]] = defaultdict(list)
    for aircraft in report.aircraft:
        stands_out = aircraft.faults or aircraft.frames * _FEW_AIRCRAFT > all_frames
        if stands_out or len(report.aircraft) <= _FEW_AIRCRAFT:
            yield from _aircraft_lines(aircraft)
        else:
            for rule in dict.fromkeys(finding.rule for finding in aircraft.findings):
                addresses_by_note[rule].append(aircraft.address)
    for rule, addresses in addresses_by_note.items():
        named, others = addresses[:_FEW_AIRCRAFT], addresses[_FEW_AIRCRAFT:]
        more = f" and {len(others):,} more" if others else ""
        yield f"{style('note', fg='yellow')}  {rule}: {', '.join(named)}{more}"
    if addresses_by_note:
        yield "Give --address, or write a report, to read the notes.\n"


def _aircraft_lines(aircraft: AircraftReport) -> Iterator[str]:
    title = style(printable(wording.aircraft_title(aircraft)), bold=True)
    heard = f"{counted(aircraft.frames, 'frame')} {wording.span_text(aircraft.first, aircraft.last)}".strip()
    yield f"{title}: {heard}; {wording.rules_judged(aircraft)}"
    for finding in aircraft.findings:
        yield from _finding_lines(finding)
    yield from aligned([(f"  {row.item}", row.limit, wording.statistics_text(row)) for row in aircraft.adsb])
    yield ""


def _finding_lines(finding: Finding) -> Iterator[str]:
    severity = style(f"{finding.severity:<5}", fg="red" if finding.severity == "fault" else "yellow")
    yield f"  {severity}  {finding.rule}"
    frames = [each for each in finding.examples[:_EXAMPLES_IN_SUMMARY] if len(each) <= _LONGEST_FRAME]
    indent = " " * len("  fault  ")
    for text in (finding.detail, wording.how_often(finding), " ".join(frames)):
        if text:
            yield fill(printable(text), _LINE_WIDTH, initial_indent=indent, subsequent_indent=indent)
