"""The report as one page, with no script and nothing fetched."""

from collections.abc import Iterator
from pkgutil import get_data

from xpdr import __version__
from xpdr.formats.html import as_text, page_start, table
from xpdr.formats.terminal import counted
from xpdr.judges.inspection import wording
from xpdr.judges.inspection.report import AircraftReport, Finding, InspectionReport
from xpdr.judges.inspection.reports import chart

_LEGEND = "".join(
    f'<span><span class="{kind}">●</span> {meaning}</span> '
    for kind, meaning in (
        ("failed", "sent, beyond the limit"),
        ("agreed", "sent, within it"),
        ("expected", "what it should agree with"),
    )
)


def render(report: InspectionReport) -> Iterator[str]:
    yield page_start(
        f"{wording.verdict(report)} · xpdr inspect", (get_data(__name__, "report.css") or b"").decode()
    )
    yield "<header><h1>Transponder inspection</h1>"
    yield f"<p>{as_text(', '.join(source.name for source in report.sources))}, by xpdr {__version__}</p>"
    yield f'<p class="verdict {"ok" if report.passed else "fault"}">{wording.verdict(report)}</p></header>'
    if likeness := wording.behaves_like(report.against):
        yield f"<p><b>{as_text(likeness)}</b></p>"
    aircraft = sorted(report.aircraft, key=lambda each: (not each.faults, not each.findings, -each.frames))
    if aircraft:
        yield "<h2>Aircraft</h2>"
    for each in aircraft:
        yield from _aircraft(each, is_open=bool(each.faults) or len(aircraft) == 1)
    yield "<h2>What was read</h2><ul>"
    yield from (f"<li>{as_text(line)}" for line in wording.account(report))
    yield "</ul>"
    if lacking := wording.never_judged(report):
        yield f"<h2>Rules that had too little data for any aircraft</h2><p class=dim>{', '.join(lacking)}</p>"
    yield "</html>"


def _aircraft(aircraft: AircraftReport, is_open: bool) -> Iterator[str]:
    faults, notes = len(aircraft.faults), len(aircraft.findings) - len(aircraft.faults)
    kind, outcome = (
        ("fault", counted(faults, "fault"))
        if faults
        else ("ok", "no fault")
        if aircraft.judged
        else ("dim", "too little data")
    )
    yield f"<details{' open' * is_open}><summary><b>{as_text(wording.title(aircraft))}</b>"
    yield f"<span class=dim>{counted(aircraft.frames, 'frame')}; {wording.coverage(aircraft)}</span>"
    noted = f'<span class="note">{counted(notes, "note")}</span>, ' * bool(notes)
    yield f'<span class="outcome">{noted}<span class="{kind}">{outcome}</span></span></summary>'
    for finding in aircraft.findings:
        yield from _finding(finding)
    if aircraft.adsb:
        yield from table(
            ("ADS-B, 14 CFR 91.227", "Limit", "Samples", "Failed", "Longest failure", "Most in a row"),
            (
                (
                    each.item,
                    each.limit,
                    f"{each.samples:,}",
                    f"{each.share_failed:.1%}",
                    "" if each.longest_failure is None else wording.value_text(each.longest_failure, "s"),
                    f"{each.most_in_a_row:,}",
                )
                for each in aircraft.adsb
            ),
        )
    if heard := wording.span_text(aircraft.first, aircraft.last):
        yield f"<p class=dim>Heard {heard}.</p>"
    yield f"<p class=dim>{wording.replies_text([aircraft])}</p>"
    yield f"<p class=dim>Too little data: {', '.join(aircraft.too_little_data) or 'none'}.</p></details>"


def _finding(finding: Finding) -> Iterator[str]:
    yield f'<article class="is-{finding.severity}">'
    yield f'<h3><span class="{finding.severity}">{finding.severity}</span> {finding.rule}</h3>'
    yield f"<p>{as_text(finding.detail)}</p><p>{wording.extent(finding)}</p>"
    yield f"<figure>{chart.render(finding)}<figcaption>{_LEGEND}</figcaption></figure>"
    yield f"<p class=dim>Limit: {as_text(finding.limit)}. Source: {as_text(finding.source)}.</p>"
    yield f"<p>{' '.join(f'<code>{example}</code>' for example in finding.examples)}</p></article>"
