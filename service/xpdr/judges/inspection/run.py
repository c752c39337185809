"""A whole inspection, from sources to the report."""

from collections.abc import Iterable, Sequence

from xpdr.formats.frame_logs.heard import Reception
from xpdr.formats.frame_logs.opening import FrameLog
from xpdr.judges.inspection.findings import report_on
from xpdr.judges.inspection.inspector import Inspector
from xpdr.judges.inspection.report import BusReport, InspectionReport, SourceReport
from xpdr.judges.inspection.tally import RuleTally
from xpdr.judges.inspection.wording import behaves_like
from xpdr.wire.notation import address_text


def judge(heard: Iterable[Reception], inspector: Inspector) -> Inspector:
    for each in heard:
        inspector.take(each)
    inspector.finish()
    return inspector


def report_of(
    inspector: Inspector,
    sources: Sequence[FrameLog] = (),
    comparison: BusReport | None = None,
    differences: Sequence[RuleTally] = (),
) -> InspectionReport:
    has_times, compared = inspector.has_times, comparison and comparison.address
    aircraft = [
        report_on(each, has_times, differences if address_text(address) == compared else ())
        for address, each in sorted(inspector.aircraft.items())
        if each.frames
    ]
    if likeness := behaves_like(comparison):
        rules = {tally.rule.name for tally in differences}
        for finding in (finding for each in aircraft for finding in each.findings if finding.rule in rules):
            finding.detail += f" {likeness}"
    notes = [f"{address_text(address)} was not heard." for address in inspector.unheard()]
    if not has_times:
        notes.append(
            "Frames with no times were judged by their order, and rules that need times were left out."
        )
    return InspectionReport(
        passed=any(each.judged for each in aircraft) and not any(each.faults for each in aircraft),
        **vars(inspector.counts),
        notes=notes,
        sources=[SourceReport(name=source.name, **vars(source.remarks)) for source in sources],
        against=comparison,
        aircraft=aircraft,
    )
