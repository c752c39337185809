"""Builds the report from the tallies of every aircraft.

A tally that convicts becomes a finding. Tallies of one rule that name the same fields, such as those of
replies and of squitters, become one finding. Then the findings of each aircraft are read together. If two
rules show a duplicate address, the other findings are only notes. Otherwise a field that fails several
cross-checks is named as their likely cause.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from xpdr.formats.frame_logs.opening import FrameLog
from xpdr.judges.inspection.inspector import Inspector
from xpdr.judges.inspection.monitor import AircraftMonitor
from xpdr.judges.inspection.report import (
    AdsbCompliance,
    AircraftReport,
    BusReport,
    Finding,
    InspectionReport,
    ReplyCounts,
    SourceReport,
)
from xpdr.judges.inspection.rules import COMPLIANCE_RULES, DUPLICATE_ADDRESS_RULES, RULES
from xpdr.judges.inspection.tally import MOST_EXAMPLES, FailureRun, Rule, RuleTally
from xpdr.judges.inspection.wording import behaves_like, value_text
from xpdr.wire.notation import address_text, frame_text, register_text


def build_report(
    inspector: Inspector,
    sources: Sequence[FrameLog] = (),
    against: BusReport | None = None,
    bus_tallies: Sequence[RuleTally] = (),
) -> InspectionReport:
    """The inspector must have finished. The last two arguments are the result of a comparison with a bus."""
    aircraft = []
    for address, monitor in sorted(inspector.aircraft.items()):
        if monitor.frames:
            owns_the_bus = against is not None and against.address == address_text(address)
            aircraft.append(
                _aircraft_report(monitor, bus_tallies if owns_the_bus else (), inspector.has_times)
            )
    if explanation := behaves_like(against):
        bus_rules = {tally.rule.name for tally in bus_tallies}
        for each in aircraft:
            for finding in each.findings:
                if finding.rule in bus_rules:
                    finding.detail += f" {explanation}"

    notes = [f"{address_text(address)} was not heard." for address in inspector.unheard_addresses()]
    if not inspector.has_times:
        notes.append(
            "Frames with no times were judged by their order, and rules that need times were left out."
        )
    return InspectionReport(
        passed=any(each.judged for each in aircraft) and not any(each.faults for each in aircraft),
        **vars(inspector.counts),
        notes=notes,
        sources=[SourceReport(name=source.name, **vars(source.remarks)) for source in sources],
        against=against,
        aircraft=aircraft,
    )


def _aircraft_report(
    monitor: AircraftMonitor, bus_tallies: Sequence[RuleTally], has_times: bool
) -> AircraftReport:
    rules = [*(tally.rule for tally in bus_tallies), *RULES]
    tallies = sorted([*monitor.tallies(), *bus_tallies], key=lambda tally: rules.index(tally.rule))
    names = _unique(rule.name for rule in rules)
    judged = {tally.rule.name for tally in tallies if tally.has_enough_samples}
    return AircraftReport(
        address=address_text(monitor.state.address),
        flight_id=monitor.flight_id,
        frames=monitor.frames,
        first=monitor.first if has_times else None,
        last=monitor.last if has_times else None,
        findings=_findings(tallies, has_times),
        replies=ReplyCounts(
            registers={
                register_text(bds): count for bds, count in sorted(monitor.replies_by_register.items())
            },
            empty=monitor.empty_replies,
            unknown=monitor.unknown_replies,
            doubted=monitor.doubted_replies,
        ),
        adsb=[
            AdsbCompliance(item=item, limit=rule.limit.text, **_statistics(own, has_times))
            for item, rule in COMPLIANCE_RULES.items()
            if (own := [tally for tally in tallies if tally.rule is rule])
        ],
        judged=[name for name in names if name in judged],
        too_little_data=[name for name in names if name not in judged],
    )


class _Conviction(NamedTuple):
    tally: RuleTally
    run: FailureRun

    def fill_in(self, template: str) -> str:
        """Puts the values of the first failure into one of the rule's texts."""
        unit, first = self.tally.rule.limit.unit, self.run.first
        return template.format(
            seen=value_text(first.seen, unit),
            expected=value_text(first.expected, unit),
            remark=first.remark,
            bds=register_text(self.tally.bds),
        )

    @property
    def fields(self) -> tuple[str, ...]:
        """Each is `REGISTER.FIELD`, `REGISTER.` or `FIELD`."""
        return tuple(self.fill_in(self.tally.rule.fields).replace(",", " ").split())


def _findings(tallies: Iterable[RuleTally], has_times: bool) -> list[Finding]:
    """The faults, and then the notes."""
    groups: defaultdict[tuple[Rule, tuple[str, ...]], list[_Conviction]] = defaultdict(list)
    for tally in tallies:
        if run := tally.verdict():
            conviction = _Conviction(tally, run)
            groups[tally.rule, conviction.fields].append(conviction)
    findings = [_finding(group, has_times) for group in groups.values()]
    if sum(rule in DUPLICATE_ADDRESS_RULES for rule, _ in groups) > 1:
        _blame_the_duplicate_address(findings)
    else:
        _blame_common_fields(findings, [fields for _, fields in groups])
    return sorted(findings, key=lambda finding: finding.severity != "fault")


def _finding(group: Sequence[_Conviction], has_times: bool) -> Finding:
    """The conviction with the most failures gives the text and the chart."""
    main = max(group, key=lambda conviction: conviction.run.count)
    rule, places = main.tally.rule, [field.rpartition(".") for field in main.fields]
    examples = _unique(frame_text(frame) for each in (main, *group) for frame in each.run.examples)
    return Finding(
        rule=rule.name,
        severity=rule.severity,
        registers=_unique(register for register, _, _ in places),
        fields=_unique(name for _, _, name in places),
        count=sum(each.run.count for each in group),
        first=min(each.run.first.time for each in group) if has_times else None,
        last=max(each.run.last_time for each in group) if has_times else None,
        detail=main.fill_in(rule.says),
        examples=examples[:MOST_EXAMPLES],
        source=rule.source,
        limit=f"{rule.limit.text}; {rule.guard}",
        unit=rule.limit.unit,
        points=main.run.points,
        **_statistics([each.tally for each in group], has_times),
    )


def _statistics(tallies: Sequence[RuleTally], has_times: bool) -> dict[str, Any]:
    """The fields of `FailureStatistics`."""
    samples = sum(tally.samples for tally in tallies)
    return {
        "samples": samples,
        "share_failed": round(sum(tally.failures for tally in tallies) / samples, 6),
        "longest_failure": round(max(tally.longest_failure for tally in tallies), 3) if has_times else None,
        "most_in_a_row": max(tally.most_in_a_row for tally in tallies),
    }


def _unique(texts: Iterable[str]) -> list[str]:
    """In their order, without the empty ones."""
    return list(dict.fromkeys(filter(None, texts)))


def _blame_the_duplicate_address(findings: Iterable[Finding]) -> None:
    """The values of two aircraft disagree with each other, and neither aircraft is at fault for that."""
    for finding in findings:
        if "address" not in finding.fields:
            finding.severity = "note"
            finding.detail += " The other aircraft with this address may be the cause."


def _blame_common_fields(findings: Sequence[Finding], fields_of_each: Sequence[tuple[str, ...]]) -> None:
    """A cross-check cannot tell which of its fields is wrong. The one that fails most checks is blamed."""
    faults = [pair for pair in zip(findings, fields_of_each, strict=True) if pair[0].severity == "fault"]
    # Two rules that compare the same fields are one piece of evidence.
    comparisons = {frozenset(fields) for _, fields in faults}
    failures = Counter(field for fields in comparisons for field in fields)
    for finding, fields in faults:
        ranked = sorted(fields, key=lambda field: -failures[field])
        if len(ranked) < 2 or failures[ranked[0]] == failures[ranked[1]]:
            continue
        register, _, name = ranked[0].rpartition(".")
        if name:
            finding.fields = _unique([name, *finding.fields])
            place = f" in register {register}" if register else ""
            finding.detail += f" The likely cause is {name}{place}, which fails other checks too."
