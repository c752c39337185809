"""Turns the tallies of one aircraft into its findings.

A tally that convicts becomes a finding. Tallies of one rule that name the same fields, such as those of
replies and of squitters, become one finding. Then the findings of each aircraft are read together. If two
rules show a duplicate address, the other findings are only notes. Otherwise a field that fails several
cross-checks is named as their likely cause.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from xpdr.formats.frame_logs.clock import RecordingClock
from xpdr.judges.inspection.report import Finding
from xpdr.judges.inspection.rules import DUPLICATE_ADDRESS_RULES
from xpdr.judges.inspection.tally import MOST_EXAMPLES, FailureRun, Rule, RuleTally
from xpdr.judges.inspection.wording import value_text
from xpdr.wire.notation import frame_text, register_text


class ClockedTally(NamedTuple):
    tally: RuleTally
    clock: RecordingClock


def time_span(clock: RecordingClock, first: float, last: float) -> dict[str, Any]:
    """The fields of `TimeSpan`."""
    has_times = clock.epoch != "none"
    return {
        "first": first if has_times else None,
        "last": last if has_times else None,
        "recording": clock.recording(first, last),
        "epoch": clock.epoch,
        "date": datetime.fromtimestamp(first, UTC).date().isoformat() if clock.epoch == "unix" else None,
    }


class _Conviction(NamedTuple):
    clock: RecordingClock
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


def findings_of(tallies: Iterable[ClockedTally]) -> list[Finding]:
    """The faults, and then the notes."""
    groups: defaultdict[tuple[Rule, tuple[str, ...]], list[_Conviction]] = defaultdict(list)
    for tally, clock in tallies:
        if run := tally.verdict():
            conviction = _Conviction(clock, tally, run)
            groups[tally.rule, conviction.fields].append(conviction)
    findings = [_finding(group) for group in groups.values()]
    if sum(rule in DUPLICATE_ADDRESS_RULES for rule, _ in groups) > 1:
        _blame_the_duplicate_address(findings)
    else:
        _blame_common_fields(findings, [fields for _, fields in groups])
    return sorted(findings, key=lambda finding: finding.severity != "fault")


def _finding(group: Sequence[_Conviction]) -> Finding:
    """The conviction with the most failures gives the text, the chart and the clock of the times."""
    main = max(group, key=lambda conviction: conviction.run.count)
    runs = [each.run for each in group if each.clock == main.clock]
    rule, places = main.tally.rule, [field.rpartition(".") for field in main.fields]
    examples = _unique(frame_text(frame) for each in (main, *group) for frame in each.run.examples)
    return Finding(
        rule=rule.name,
        severity=rule.severity,
        registers=_unique(register for register, _, _ in places),
        fields=_unique(name for _, _, name in places),
        count=sum(each.run.count for each in group),
        detail=main.fill_in(rule.says),
        examples=examples[:MOST_EXAMPLES],
        source=rule.source,
        limit=f"{rule.limit.text}; {rule.guard}",
        unit=rule.limit.unit,
        points=main.run.points,
        **time_span(main.clock, min(run.first.time for run in runs), max(run.last_time for run in runs)),
        **statistics_of([ClockedTally(each.tally, each.clock) for each in group]),
    )


def statistics_of(clocked: Sequence[ClockedTally]) -> dict[str, Any]:
    """The fields of `FailureStatistics`."""
    tallies = [tally for tally, _ in clocked]
    durations = [
        tally.longest_failure for tally, clock in clocked if clock.epoch != "none" and not clock.doubt
    ]
    samples = sum(tally.samples for tally in tallies)
    return {
        "samples": samples,
        "share_failed": round(sum(tally.failures for tally in tallies) / samples, 6),
        "longest_failure": round(max(durations), 3) if durations else None,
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
