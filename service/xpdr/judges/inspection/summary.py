"""The report as a terminal shows it: the fleet, the findings, what was read, and last the verdict."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from textwrap import fill

from click import style

from xpdr.errors import printable
from xpdr.formats.terminal import aligned, counted
from xpdr.judges.inspection import fleet, wording
from xpdr.judges.inspection.report import AircraftReport, Finding, InspectionReport

_FIRST_ROWS = 10
_FEW_AIRCRAFT = 5
"""With more than these, only an aircraft that failed or has a fifth of the frames has its notes in full."""
_MOST_IN_FULL = 50
_EXAMPLES = 3
_LONGEST_FRAME = 28
"""Hex digits. A longer example is an ASTERIX block, which the summary leaves out."""
_LINE_WIDTH = 110
_COLOURS = {"ok": "green", "bad": "red", "partial": "yellow", "dim": None}


def as_summary(report: InspectionReport) -> str:
    """For `click.echo`, which removes the colours if it does not write to a terminal."""
    aircraft = fleet.in_order(report)
    paragraphs = [
        _table(aircraft),
        *_findings(aircraft),
        [_wrapped(text, "gone   ", "green") for text in wording.gone_faults(report)],
        [_wrapped(text, "area   ", "yellow") for text in wording.area_texts(report)],
        [_wrapped(doubt, "doubt  ", "red") for doubt in report.doubts],
        list(_ending(report)),
    ]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def _table(aircraft: Sequence[AircraftReport]) -> list[str]:
    rows: list[Sequence[str]] = []
    left_out = []
    for verdict, group in groupby(aircraft, key=lambda each: each.verdict):
        shown = list(group)
        if len(aircraft) > fleet.LONGEST_TABLE and verdict != "failed" and len(shown) > _FIRST_ROWS:
            left_out.append(f"{len(shown) - _FIRST_ROWS:,} more {verdict.replace('_', ' ')}")
            shown = shown[:_FIRST_ROWS]
        for each in shown:
            row = fleet.FleetRow(*map(printable, fleet.row_of(each)))
            rows.append(row._replace(verdict=style(row.verdict, fg=_COLOURS[wording.aircraft_tone(each)])))
    if not rows:
        return []
    heading, *lines = aligned([fleet.HEADINGS, *rows], right=[fleet.HEADINGS.index("Frames")])
    if left_out:
        lines.append(f"Left out: {' and '.join(left_out)}. --html and --json have them all.")
    return [style(heading, bold=True), *lines]


def _findings(aircraft: Sequence[AircraftReport]) -> Iterator[list[str]]:
    """A paragraph for each aircraft that is shown in full, and one with the others' findings by rule."""
    all_frames, in_full = sum(each.frames for each in aircraft), 0
    others: defaultdict[tuple[str, str], dict[str, None]] = defaultdict(dict)
    for each in aircraft:
        is_main = len(aircraft) <= _FEW_AIRCRAFT or each.frames * _FEW_AIRCRAFT > all_frames
        if (is_main or each.faults) and in_full < _MOST_IN_FULL:
            in_full += 1
            yield _aircraft_lines(each, with_all_figures=len(aircraft) == 1 and each.verdict != "not_judged")
        else:
            for finding in each.findings:
                others[finding.severity, finding.rule][each.address] = None
    lines = [
        f"{style(f'{severity:<7}', fg='red' if severity == 'fault' else 'yellow')}"
        f"{printable(rule)}: {wording.first_few(list(addresses))}"
        for (severity, rule), addresses in sorted(others.items())
    ]
    if lines:
        yield [*lines, "Give --address, or write a report, to read these."]


def _aircraft_lines(aircraft: AircraftReport, *, with_all_figures: bool) -> list[str]:
    lines = [line for finding in aircraft.findings for line in _finding_lines(finding)]
    figures = [row for row in aircraft.adsb if with_all_figures or row.share_failed]
    lines += aligned([(f"  {row.item}", row.limit, wording.statistics_text(row)) for row in figures])
    if not lines:
        return []
    title = style(printable(wording.aircraft_title(aircraft)), bold=True)
    return [f"{title}, heard {printable(wording.when_and_where(aircraft))}", *lines]


def _finding_lines(finding: Finding) -> Iterator[str]:
    severity = style(f"{finding.severity:<5}", fg=_COLOURS[wording.finding_tone(finding)])
    yield f"  {severity}  {printable(wording.finding_title(finding))}"
    frames = [each for each in finding.examples[:_EXAMPLES] if len(each) <= _LONGEST_FRAME]
    indent = " " * len("  fault  ")
    texts = wording.cause_text(finding), finding.detail, wording.how_often(finding), " ".join(frames)
    yield from (_wrapped(text, indent) for text in texts if text)
    for symptom in finding.symptoms:
        yield _wrapped(f"{wording.finding_title(symptom)}: {symptom.detail}", f"{indent}symptom  ")


def _ending(report: InspectionReport) -> Iterator[str]:
    yield from map(printable, wording.what_was_read(report))
    if rules := wording.never_judged(report):
        yield f"Too little data for {counted(len(rules), 'rule')}, which --html and --json name."
    if explanation := wording.behaves_like(report.against):
        yield style(explanation, bold=True)
    yield style(wording.verdict(report), fg=_COLOURS[wording.report_tone(report)], bold=True)


def _wrapped(text: str, label: str, colour: str | None = None) -> str:
    """The text in lines that all start after the label. A file's name is never broken."""
    indent = " " * len(label)
    lines = fill(
        printable(text),
        _LINE_WIDTH,
        initial_indent=indent,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return (style(label, fg=colour) if colour else label) + lines.removeprefix(indent)
