"""The sentences that the terminal, the page and JUnit share."""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime

from xpdr.errors import one_of
from xpdr.formats.terminal import counted
from xpdr.judges.inspection.report import AircraftReport, BusReport, Failures, Finding, InspectionReport

_UNIX_TIMES = range(10**8, 10**10)


def value_text(value: object, unit: str = "") -> str:
    if not isinstance(value, int | float):
        return str(value)
    places = 3 if abs(value) < 1 else 2 if abs(value) < 400 else 1 if abs(value) < 1300 else 0
    number = f"{round(value, places) + 0:,.12g}"
    return number + unit if unit.startswith("°") else f"{number} {unit}".strip()


def time_text(time: float, with_date: bool = True) -> str:
    if int(time) not in _UNIX_TIMES:
        return value_text(time, "s")
    return f"{datetime.fromtimestamp(time, UTC):{'%Y-%m-%d ' * with_date}%H:%M:%S}"


def span_text(first: float | None, last: float | None) -> str:
    if first is None or last is None:
        return ""
    zone = " UTC" * (int(first) in _UNIX_TIMES)
    if time_text(first) == time_text(last):
        return f"at {time_text(first)}{zone}"
    return f"from {time_text(first)} to {time_text(last, first // 86_400 != last // 86_400)}{zone}"


def title(aircraft: AircraftReport) -> str:
    return f"{aircraft.address} {aircraft.flight_id or ''}".strip()


def coverage(aircraft: AircraftReport) -> str:
    return f"{len(aircraft.judged)} of {len(aircraft.judged + aircraft.too_little_data)} rules judged"


def failures_text(failures: Failures) -> str:
    longest = failures.longest_failure
    return (
        f"{failures.share_failed:.1%} of {counted(failures.samples, 'sample')} failed"
        + (f", at most {failures.most_in_a_row:,} in a row" if failures.most_in_a_row else "")
        + (f" and for {value_text(longest, 's')}" if longest else "")
    )


def extent(finding: Finding) -> str:
    when = f"{counted(finding.count, 'time')} {span_text(finding.first, finding.last)}".strip()
    return f"{when}; {failures_text(finding)}."


def verdict(report: InspectionReport) -> str:
    faulty = [aircraft for aircraft in report.aircraft if aircraft.faults]
    judged = sum(bool(aircraft.judged) for aircraft in report.aircraft)
    if faulty:
        faults = counted(sum(len(aircraft.faults) for aircraft in faulty), "fault")
        return f"FAILED: {faults}, in {len(faulty):,} of {judged:,} aircraft"
    return f"PASSED: no fault in {judged:,} aircraft" if judged else "NOTHING TO JUDGE"


def replies_text(aircraft: list[AircraftReport]) -> str:
    named = sum((Counter(each.replies.registers) for each in aircraft), Counter[str]())
    held = ", ".join(f"{bds} ({count:,})" for bds, count in sorted(named.items()))
    unknown, empty = (sum(getattr(each.replies, key) for each in aircraft) for key in ("unknown", "empty"))
    return f"Registers: {held or 'none'}. Of unknown register: {unknown:,}. Empty: {empty:,}."


def account(report: InspectionReport) -> Iterator[str]:
    """What was read, and what of it could not be judged."""
    for source in report.sources:
        unreadable = f", and {counted(source.unreadable, 'unreadable place')}" * bool(source.unreadable)
        yield f"{source.name}: {source.kind}, {counted(source.records, 'record')}{unreadable}."
        yield from (f"{source.name}: {line}" for line in (*source.notes, *source.damage))
    doubted = sum(aircraft.replies.doubted for aircraft in report.aircraft)
    yield (
        f"Set aside: {counted(report.repeats, 'repeat')}, {report.damaged:,} damaged or of an unconfirmed "
        f"address, {doubted:,} doubted, {report.other_formats:,} of other formats."
    )
    yield replies_text(report.aircraft)
    if against := report.against:
        yield (
            f"Against the bus: {against.compared:,} registers and codes of {against.address} compared, with "
            f"{against.offset:+.2f} s added to the bus log's times; {against.outside:,} lay outside it."
        )
        yield from against.notes
    yield from report.notes


def behaves_like(comparison: BusReport | None) -> str | None:
    if not comparison or not comparison.behaves_like:
        return None
    return f"{comparison.address} behaves like {one_of(f'`{name}`' for name in comparison.behaves_like)}."


def never_judged(report: InspectionReport) -> list[str]:
    """The rules that had too little data for every aircraft."""
    judged = {rule for aircraft in report.aircraft for rule in aircraft.judged}
    lacking = report.aircraft[0].too_little_data if report.aircraft else []
    return [rule for rule in lacking if rule not in judged]
