"""Turns the tallies of one aircraft into its findings.

A tally that convicts becomes a finding. Tallies of one rule that name the same fields become one finding,
whichever register, trigger or clock they are of. Then `causes` ties together those that have one cause.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

from xpdr.formats.frame_logs.clocks.recording_clock import RecordingClock
from xpdr.judges.inspection.causes import Evidence, one_for_each_cause
from xpdr.judges.inspection.report import Finding
from xpdr.judges.inspection.tally import MOST_EXAMPLES, Blame, FailureRun, Rule, RuleTally
from xpdr.judges.inspection.wording import value_text
from xpdr.wire.notation import frame_text, register_text

_LEAST_BLAMES = 3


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


def findings_of(tallies: Iterable[ClockedTally], bus_faults: Sequence[str] = ()) -> list[Finding]:
    """The faults, and then the notes. Each of `bus_faults` explains the differences from the bus."""
    groups: defaultdict[tuple[Rule, tuple[str, ...]], list[_Conviction]] = defaultdict(list)
    for tally, clock in tallies:
        if run := tally.verdict():
            conviction = _Conviction(clock, tally, run)
            names = tuple(field.rpartition(".")[2] or field for field in conviction.fields)
            groups[tally.rule, names].append(conviction)
    findings = one_for_each_cause([_evidence(group) for group in groups.values()], bus_faults)
    return sorted(findings, key=lambda finding: finding.severity != "fault")


def _evidence(group: Sequence[_Conviction]) -> Evidence:
    spans: dict[RecordingClock, tuple[float, float]] = {}
    for clock, _, run in group:
        first, last = spans.get(clock, (run.first.time, run.last_time))
        spans[clock] = min(first, run.first.time), max(last, run.last_time)
    return Evidence(
        _finding(group),
        fields=frozenset(field for each in group for field in each.fields),
        spans=spans,
        blame=_blame([run for clock, _, run in group if clock.epoch != "none" and not clock.doubt]),
        is_of_the_area=all(each.tally.is_of_the_area for each in group),
    )


def _blame(runs: Sequence[FailureRun]) -> Blame | None:
    """The witness must have decided a fair share of the failures, and nearly always in the same way."""
    blames = sum((run.blames for run in runs), Counter[Blame]())
    if not blames:
        return None
    blame = max(blames, key=blames.__getitem__)
    count = sum(times for each, times in blames.items() if each.field == blame.field)
    needed = max(_LEAST_BLAMES, 0.9 * blames.total(), sum(run.count for run in runs) / 4)
    return blame if count >= needed else None


def _finding(group: Sequence[_Conviction]) -> Finding:
    """The conviction with the most failures gives the text, the chart and the clock of the times."""
    main = max(group, key=lambda conviction: conviction.run.count)
    runs = [each.run for each in group if each.clock == main.clock]
    rule = main.tally.rule
    places = [field.rpartition(".") for each in (main, *group) for field in each.fields]
    examples = _unique(frame_text(frame) for each in (main, *group) for frame in each.run.examples)
    span = time_span(main.clock, min(run.first.time for run in runs), max(run.last_time for run in runs))
    recordings = _unique(
        clock.recording(run.first.time, run.last_time) for clock, _, run in group if clock != main.clock
    )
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
        also_in=[each for each in recordings if each != span["recording"]],
        **span,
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
