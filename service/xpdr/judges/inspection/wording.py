"""The sentences that the terminal, the page and JUnit share."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime

from xpdr.errors import one_of
from xpdr.formats.terminal import counted
from xpdr.judges.inspection.report import (
    AircraftReport,
    BusReport,
    FailureStatistics,
    Finding,
    InspectionReport,
)

_UNIX_TIMES = range(10**8, 10**10)
"""Times in this range, 1973 to 2286, are shown as dates. Others are seconds on a recorder's own clock."""
_DAY = 86_400
_DECIMALS_BELOW = {1: 3, 400: 2, 1300: 1}
"""Enough decimals for a Mach number, for an angle and for a baro setting. Larger values have none."""


def value_text(value: object, unit: str = "") -> str:
    if not isinstance(value, int | float):
        return str(value)
    decimals = next((count for size, count in _DECIMALS_BELOW.items() if abs(value) < size), 0)
    return with_unit(round(value, decimals), unit)


def with_unit(value: float, unit: str) -> str:
    number = f"{value:z,.12g}"
    return number + unit if unit.startswith("°") else f"{number} {unit}".strip()


def time_text(time: float, *, with_date: bool = True) -> str:
    if int(time) not in _UNIX_TIMES:
        return value_text(time, "s")
    return datetime.fromtimestamp(time, UTC).strftime("%Y-%m-%d %H:%M:%S" if with_date else "%H:%M:%S")


def span_text(first: float | None, last: float | None) -> str:
    """Empty if the frames had no times."""
    if first is None or last is None:
        return ""
    zone = " UTC" if int(first) in _UNIX_TIMES else ""
    if time_text(first) == time_text(last):
        return f"at {time_text(first)}{zone}"
    return f"from {time_text(first)} to {time_text(last, with_date=first // _DAY != last // _DAY)}{zone}"


def aircraft_title(aircraft: AircraftReport) -> str:
    return f"{aircraft.address} {aircraft.flight_id or ''}".strip()


def rules_judged(aircraft: AircraftReport) -> str:
    return f"{len(aircraft.judged)} of {len(aircraft.judged) + len(aircraft.too_little_data)} rules judged"


def statistics_text(statistics: FailureStatistics) -> str:
    text = f"{statistics.share_failed:.1%} of {counted(statistics.samples, 'sample')} failed"
    if statistics.most_in_a_row:
        text += f", at most {statistics.most_in_a_row:,} in a row"
    if statistics.longest_failure:
        text += f" and for {value_text(statistics.longest_failure, 's')}"
    return text


def how_often(finding: Finding) -> str:
    when = f"{counted(finding.count, 'time')} {span_text(finding.first, finding.last)}".strip()
    return f"{when}; {statistics_text(finding)}."


def replies_text(aircraft: Sequence[AircraftReport]) -> str:
    by_register: Counter[str] = Counter()
    for each in aircraft:
        by_register.update(each.replies.registers)
    registers = ", ".join(f"{bds} ({count:,})" for bds, count in sorted(by_register.items()))
    unknown = sum(each.replies.unknown for each in aircraft)
    empty = sum(each.replies.empty for each in aircraft)
    return f"Registers: {registers or 'none'}. Of unknown register: {unknown:,}. Empty: {empty:,}."


def what_was_read(report: InspectionReport) -> Iterator[str]:
    """Lines about the sources, and about what in them could not be judged."""
    for source in report.sources:
        unreadable = f", and {counted(source.unreadable, 'unreadable place')}" if source.unreadable else ""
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


def never_judged(report: InspectionReport) -> list[str]:
    """The rules that had too little data for every aircraft."""
    if not report.aircraft:
        return []
    judged = {rule for aircraft in report.aircraft for rule in aircraft.judged}
    return [rule for rule in report.aircraft[0].too_little_data if rule not in judged]


def behaves_like(against: BusReport | None) -> str | None:
    if not against or not against.behaves_like:
        return None
    return f"{against.address} behaves like {one_of(f'`{name}`' for name in against.behaves_like)}."


def verdict(report: InspectionReport) -> str:
    faulty = [aircraft for aircraft in report.aircraft if aircraft.faults]
    judged = sum(bool(aircraft.judged) for aircraft in report.aircraft)
    if faulty:
        faults = counted(sum(len(aircraft.faults) for aircraft in faulty), "fault")
        return f"FAILED: {faults}, in {len(faulty):,} of {judged:,} aircraft"
    return f"PASSED: no fault in {judged:,} aircraft" if judged else "NOTHING TO JUDGE"


def why_nothing_was_judged(report: InspectionReport) -> str:
    if report.aircraft:
        return "no rule had enough data"
    if not report.frames:
        damage = (f"{source.name}: {place}" for source in report.sources for place in source.damage)
        return next(damage, "there are no Mode S frames or plots")
    notes = [*report.notes, *(note for source in report.sources for note in source.notes)]
    return "; ".join(["no wanted address came in a clean DF11 or DF17, or in 3 replies of a minute", *notes])
