"""Builds the report from the observations of every aircraft."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from xpdr.formats.frame_logs.opening import FrameLog
from xpdr.judges.inspection.areas import compare_aircraft
from xpdr.judges.inspection.findings import ClockedTally, findings_of, statistics_of, time_span
from xpdr.judges.inspection.inspector import Inspector
from xpdr.judges.inspection.observation import Observation
from xpdr.judges.inspection.report import (
    AdsbCompliance,
    AircraftReport,
    BusReport,
    InspectionReport,
    ReplyCounts,
    RuleChart,
    SourceReport,
)
from xpdr.judges.inspection.rules import COMPLIANCE_RULES, RULES
from xpdr.judges.inspection.tally import Point, RuleTally
from xpdr.judges.inspection.wording import behaves_like
from xpdr.wire.notation import address_text, register_text

_PLACES = {rule: place for place, rule in enumerate(RULES)}


def build_report(
    inspector: Inspector,
    sources: Sequence[FrameLog] = (),
    against: BusReport | None = None,
    bus_tallies: Sequence[RuleTally] = (),
) -> InspectionReport:
    """The inspector must have finished. The last two arguments are the result of a comparison with a bus."""
    by_address: defaultdict[int, list[Observation]] = defaultdict(list)
    for monitor in inspector.aircraft.values():
        if monitor.observation.frames:
            by_address[monitor.observation.address].append(monitor.observation)
    areas = compare_aircraft(each for observations in by_address.values() for each in observations)
    aircraft = []
    for address, observations in sorted(by_address.items()):
        owns_the_bus = against is not None and against.address == address_text(address)
        aircraft.append(_aircraft_report(observations, bus_tallies if owns_the_bus else ()))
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
    doubts = list(against.doubts) if against else []
    verdicts = {each.verdict for each in aircraft}
    return InspectionReport(
        passed="passed" in verdicts and "failed" not in verdicts and not doubts,
        doubts=doubts,
        **vars(inspector.counts),
        notes=notes,
        sources=[SourceReport(name=source.name, **vars(source.remarks)) for source in sources],
        against=against,
        areas=areas,
        aircraft=aircraft,
    )


def _aircraft_report(observations: Sequence[Observation], bus_tallies: Sequence[RuleTally]) -> AircraftReport:
    main = max(observations, key=lambda observation: observation.frames)
    own = [ClockedTally(tally, each.clock) for each in observations for tally in each.tallies()]
    own.sort(key=lambda each: _PLACES[each.tally.rule])
    tallies = [*(ClockedTally(tally, main.clock) for tally in bus_tallies), *own]
    names = list(dict.fromkeys(rule.name for rule in (*(tally.rule for tally in bus_tallies), *RULES)))
    judged = {tally.rule.name for tally, _ in tallies if tally.has_enough_samples}
    findings = findings_of(tallies)
    has_fault = any(finding.severity == "fault" for finding in findings)
    return AircraftReport(
        address=address_text(main.address),
        flight_id=next((each.flight_id for each in (main, *observations) if each.flight_id), None),
        verdict="failed" if has_fault else "passed" if judged else "not_judged",
        frames=sum(each.frames for each in observations),
        **time_span(main.clock, main.first, main.last),
        findings=findings,
        replies=_reply_counts(observations),
        adsb=[
            AdsbCompliance(item=item, limit=rule.limit.text, **statistics_of(of_rule))
            for item, rule in COMPLIANCE_RULES.items()
            if (of_rule := [each for each in own if each.tally.rule is rule])
        ],
        judged=[name for name in names if name in judged],
        too_little_data=[name for name in names if name not in judged],
        charts=list(_charts(main)),
    )


def _reply_counts(observations: Sequence[Observation]) -> ReplyCounts:
    by_register = sum((each.replies_by_register for each in observations), Counter[int]())
    return ReplyCounts(
        registers={register_text(bds): count for bds, count in sorted(by_register.items())},
        empty=sum(each.empty_replies for each in observations),
        unknown=sum(each.unknown_replies for each in observations),
        doubted=sum(each.doubted_replies for each in observations),
    )


def _charts(observation: Observation) -> Iterator[RuleChart]:
    for tally in sorted(observation.tallies(), key=lambda tally: _PLACES[tally.rule]):
        if tally.whole_chart:
            rule = tally.rule
            fields = rule.fields.replace("{bds}", register_text(tally.bds)).split()
            yield RuleChart(
                rule=rule.name, fields=fields, unit=rule.limit.unit, points=tally.whole_chart.points
            )
    for name, unit in {"ground_speed": "kt", "track": "°", "vertical_rate": "ft/min"}.items():
        values = [(point.time, getattr(point.seen, name)) for point in observation.velocities.points]
        if points := [Point(time, value, value, failed=False) for time, value in values if value is not None]:
            yield RuleChart(rule=f"09.{name}", fields=[f"09.{name}"], unit=unit, points=points)
