"""The summary for a terminal."""

from collections import defaultdict
from collections.abc import Iterator
from textwrap import fill

from click import style

from xpdr.errors import printable
from xpdr.formats.terminal import aligned, counted
from xpdr.judges.inspection import wording
from xpdr.judges.inspection.report import AircraftReport, Finding, InspectionReport

_FEW = 5
"""With more aircraft than this, only those with a fault or a large share of the frames are shown."""
_WIDTH = 110


def render(report: InspectionReport) -> Iterator[str]:
    is_few, frames = len(report.aircraft) <= _FEW, sum(each.frames for each in report.aircraft)
    noted: defaultdict[str, list[str]] = defaultdict(list)
    for aircraft in report.aircraft:
        if aircraft.faults or is_few or aircraft.frames * _FEW > frames:
            yield from _aircraft(aircraft)
        else:
            for rule in dict.fromkeys(finding.rule for finding in aircraft.findings):
                noted[rule].append(aircraft.address)
    for rule, addresses in noted.items():
        more = f" and {len(addresses) - _FEW:,} more" * (len(addresses) > _FEW)
        yield f"{style('note', fg='yellow')}  {rule}: {', '.join(addresses[:_FEW])}{more}"
    if noted:
        yield "Give --address, or write a report, to read the notes.\n"
    yield from map(printable, wording.account(report))
    if lacking := wording.never_judged(report):
        yield _wrapped(f"Too little data for {counted(len(lacking), 'rule')}: {', '.join(lacking)}.", "")
    if likeness := wording.behaves_like(report.against):
        yield style(likeness, bold=True)
    yield style(wording.verdict(report), fg="green" if report.passed else "red", bold=True)


def _wrapped(text: str, indent: str) -> str:
    return fill(printable(text), _WIDTH, initial_indent=indent, subsequent_indent=indent or "  ")


def _aircraft(aircraft: AircraftReport) -> Iterator[str]:
    heard = f"{counted(aircraft.frames, 'frame')} {wording.span_text(aircraft.first, aircraft.last)}"
    title = style(printable(wording.title(aircraft)), bold=True)
    yield f"{title}: {heard.strip()}; {wording.coverage(aircraft)}"
    for finding in aircraft.findings:
        yield from _finding(finding)
    rows = [(f"  {each.item}", each.limit, wording.failures_text(each)) for each in aircraft.adsb]
    yield from aligned(rows)
    yield ""


def _finding(finding: Finding) -> Iterator[str]:
    colour = "red" if finding.severity == "fault" else "yellow"
    yield f"  {style(f'{finding.severity:<5}', fg=colour)}  {finding.rule}"
    examples = " ".join(example for example in finding.examples[:3] if len(example) <= 28)
    for text in filter(None, (finding.detail, wording.extent(finding), examples)):
        yield _wrapped(text, " " * 9)
