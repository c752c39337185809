"""From an aircraft's tallies to its part of the report."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from xpdr.judges.inspection.monitor import AircraftMonitor
from xpdr.judges.inspection.report import AircraftReport, Compliance, Finding, ReplyCounts
from xpdr.judges.inspection.rules import COMPLIANCE, DUPLICATES, RULES
from xpdr.judges.inspection.tally import MOST_EXAMPLES, FailureRun, Rule, RuleTally
from xpdr.judges.inspection.wording import value_text
from xpdr.wire.notation import address_text, frame_text, register_text


class _Conviction(NamedTuple):
    tally: RuleTally
    evidence: FailureRun

    def filled(self, template: str) -> str:
        unit, first = self.tally.rule.limit.unit, self.evidence.first
        seen, expected = value_text(first.seen, unit), value_text(first.expected, unit)
        return template.format(
            seen=seen, expected=expected, remark=first.remark, bds=register_text(self.tally.bds)
        )

    @property
    def fields(self) -> tuple[str, ...]:
        return tuple(self.filled(self.tally.rule.fields).replace(",", " ").split())


def report_on(aircraft: AircraftMonitor, has_times: bool, more: Sequence[RuleTally] = ()) -> AircraftReport:
    """`more` are the tallies of its comparison with the bus."""
    tallies = [*aircraft.tallies(), *more]
    rules = list(dict.fromkeys([*(tally.rule for tally in more), *RULES]))
    tallies.sort(key=lambda tally: rules.index(tally.rule))
    # What one rule finds in several kinds of frame is one finding.
    groups: defaultdict[tuple[Rule, tuple[str, ...]], list[_Conviction]] = defaultdict(list)
    for tally in tallies:
        if evidence := tally.verdict():
            conviction = _Conviction(tally, evidence)
            groups[tally.rule, conviction.fields].append(conviction)
    findings = [_finding(group, has_times) for group in groups.values()]
    if sum(rule in DUPLICATES for rule, _ in groups) > 1:
        _blame_the_duplicate(findings)
    else:
        _blame_common_fields(findings, [fields for _, fields in groups])
    judged = {tally.rule.name for tally in tallies if tally.had_enough}
    names = dict.fromkeys(rule.name for rule in rules)
    return AircraftReport(
        address=address_text(aircraft.state.address),
        flight_id=aircraft.flight_id,
        frames=aircraft.frames,
        first=aircraft.first if has_times else None,
        last=aircraft.last if has_times else None,
        findings=sorted(findings, key=lambda finding: finding.severity != "fault"),
        replies=ReplyCounts(
            registers={register_text(bds): count for bds, count in sorted(aircraft.named.items())},
            empty=aircraft.empty,
            unknown=aircraft.unknown,
            doubted=aircraft.doubted,
        ),
        adsb=[
            Compliance(item=item, limit=rule.limit.text, **_failures(own, has_times))
            for item, rule in COMPLIANCE.items()
            if (own := [tally for tally in tallies if tally.rule is rule])
        ],
        judged=[name for name in names if name in judged],
        too_little_data=[name for name in names if name not in judged],
    )


def _failures(tallies: Sequence[RuleTally], has_times: bool) -> dict[str, Any]:
    samples = sum(tally.samples for tally in tallies)
    return {
        "samples": samples,
        "share_failed": round(sum(tally.failures for tally in tallies) / samples, 6),
        "longest_failure": round(max(tally.longest for tally in tallies), 3) if has_times else None,
        "most_in_a_row": max(tally.most_in_a_row for tally in tallies),
    }


def _finding(group: Sequence[_Conviction], has_times: bool) -> Finding:
    main = max(group, key=lambda conviction: conviction.evidence.count)
    rule, parts = main.tally.rule, [field.rpartition(".") for field in main.fields]
    examples = _unique(frame_text(frame) for each in (main, *group) for frame in each.evidence.examples)
    return Finding(
        rule=rule.name,
        severity=rule.severity,
        registers=_unique(register for register, _, _ in parts),
        fields=_unique(name for _, _, name in parts),
        count=sum(each.evidence.count for each in group),
        first=min(each.evidence.first.time for each in group) if has_times else None,
        last=max(each.evidence.last for each in group) if has_times else None,
        detail=main.filled(rule.says),
        examples=examples[:MOST_EXAMPLES],
        source=rule.source,
        limit=f"{rule.limit.text}; {rule.guard}",
        unit=rule.limit.unit,
        points=main.evidence.points,
        **_failures([each.tally for each in group], has_times),
    )


def _unique(texts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(filter(None, texts)))


def _blame_the_duplicate(findings: Iterable[Finding]) -> None:
    """Values of two aircraft disagree, and neither is at fault for that."""
    for finding in findings:
        if "address" not in finding.fields:
            finding.severity = "note"
            finding.detail += " The other aircraft with this address may be the cause."


def _blame_common_fields(findings: Sequence[Finding], fields: Sequence[tuple[str, ...]]) -> None:
    """A cross-check does not say which of its fields is wrong. One that fails against several others does."""
    failed = {frozenset(own) for own, each in zip(fields, findings, strict=True) if each.severity == "fault"}
    counts = Counter(field for own in failed for field in own)
    for finding, own in zip(findings, fields, strict=True):
        ranked = sorted(own, key=lambda field: -counts[field])
        if len(ranked) > 1 and finding.severity == "fault" and counts[ranked[0]] > counts[ranked[1]]:
            register, _, name = ranked[0].rpartition(".")
            if name:
                finding.fields = _unique([name, *finding.fields])
                place = f" in register {register}" * bool(register)
                finding.detail += f" The likely cause is {name}{place}, which fails other checks too."
