"""The audit's report: the model that is its JSON, and the text for a terminal.

Times are seconds since the logs' first word. docs/audit.md describes the keys.
"""

from collections import defaultdict
from collections.abc import Iterator
from math import floor
from textwrap import wrap
from typing import Literal

from pydantic import BaseModel

from xpdr.errors import printable
from xpdr.formats.terminal import aligned
from xpdr.judges.audit import MARK
from xpdr.schemas.types import Reason

_SPANS_SHOWN = 3
_WIDTH = 110


class LossSpan(BaseModel):
    start: float
    end: float


class FieldLoss(BaseModel):
    """All the times that a field was invalid for one reason, because of one label."""

    reason: Reason
    label: str | None
    bus: str | None
    detail: str | None
    """The reason in words, as it was the first time."""
    count: int = 0
    seconds: float = 0
    spans: list[LossSpan] = []
    """Only the first 1,000 are listed."""


class LabelUse(BaseModel):
    label: str
    bus: str
    share: float
    """The share of the log's time for which this label kept the field valid."""


class SlowLabel(BaseModel):
    """A label that fed a field, with gaps beyond the register's update interval that did not empty it."""

    label: str
    bus: str
    interval: float
    """The register's update interval."""
    count: int = 0
    longest_gap: float = 0
    first_gap_start: float


class FieldReport(BaseModel):
    bds: str | None
    """Null for the pressure altitude, the squawk and the flight ID."""
    name: str
    has_source: bool
    stayed_valid: bool
    valid_share: float
    label: str | None
    """The label that fed the field for longest. The bus and the worst gap are this label's."""
    bus: str | None
    labels_used: list[LabelUse]
    worst_gap: float | None
    worst_gap_start: float | None
    losses: list[FieldLoss]
    slow_labels: list[SlowLabel] = []
    value: int | float | str | None
    """At the end of the log, as are the reason and the detail."""
    unit: str
    reason: Reason
    detail: str | None


class UnusedLabel(BaseModel):
    source: str
    bus: str
    label: str
    words: int
    why: str


class AuditReport(BaseModel):
    version: Literal[1] = 1
    written_by: str = MARK
    passed: bool
    profile: str
    staleness: Literal["rate", "age"] | None = None
    """The rule by which a label went stale."""
    required: list[str] = []
    """The fields that must have a source for the audit to pass."""
    only_bad_parity: list[str] = []
    """The fields that have no source because every word of a label had bad parity. They fail the audit."""
    duration: float
    words: int
    bad_parity: int
    bad_input: int
    notes: list[str]
    fields: list[FieldReport]
    unused_labels: list[UnusedLabel]
    registers: dict[str, str]
    """Each register's MB at the end of the log."""


def report_lines(report: AuditReport) -> list[str]:
    heading = (
        f"{report.words:,} words in {_seconds(report.duration)} s, read by profile {report.profile}; "
        f"bad parity {report.bad_parity:,}, bad input {report.bad_input:,}"
    )
    titles = ("BDS", "Field", "Valid", "Label", "Worst gap", "At the end")
    lines = [heading, *report.notes, "", *aligned([titles, *map(_field_cells, report.fields)], right=(2, 4))]
    if losses := list(_loss_lines(report)):
        lines += ["", "Lost:", *losses]
    if slow := list(_slow_label_lines(report)):
        lines += ["", "Too slow for the register, though DO-181E keeps the field valid:", *slow]
    if unused := list(_unused_label_lines(report)):
        lines += ["", "Labels that nothing uses:", *unused]
    lines += ["", *_summary_lines(report)]
    return [printable(line) for line in lines]


def _field_cells(field: FieldReport) -> tuple[str, ...]:
    if not field.has_source:
        return field.bds or "-", field.name, "-", "-", "-", f"no source: {field.detail}"
    labels = ", ".join(dict.fromkeys(use.label for use in field.labels_used)) or field.label or "-"
    # The share is rounded down, so that a field that was lost for a moment does not read as 100 %.
    per_mille = floor(round(1000 * field.valid_share, 3))
    percent = min(per_mille, 1000 if field.stayed_valid else 999) / 10
    gap = "-" if field.worst_gap is None else f"{field.worst_gap:.3f} s"
    return field.bds or "-", field.name, f"{percent:.1f} %", labels, gap, _final_value(field)


def _final_value(field: FieldReport) -> str:
    if field.value is None:
        return field.reason
    if isinstance(field.value, str):
        return field.value or "(blank)"
    return f"{field.value:g} {field.unit}"


def _loss_lines(report: AuditReport) -> Iterator[str]:
    for field in report.fields:
        for loss in field.losses:
            shown = loss.spans[:_SPANS_SHOWN]
            times = [f"from {_seconds(span.start)} to {_seconds(span.end)} s" for span in shown]
            if loss.count > len(shown):
                times.append(f"and {loss.count - len(shown):,} more: {_seconds(loss.seconds)} s in all")
            yield f"  {field.name}: {loss.reason} {', '.join(times)}"
            yield f"    {loss.detail}"


def _slow_label_lines(report: AuditReport) -> Iterator[str]:
    for field in report.fields:
        for slow in field.slow_labels:
            gaps = "1 gap of" if slow.count == 1 else f"{slow.count:,} gaps of up to"
            yield (
                f"  {field.name}: label {slow.label} has {gaps} {_seconds(slow.longest_gap)} s, "
                f"from {_seconds(slow.first_gap_start)} s; "
                f"register {field.bds} needs a word every {slow.interval:g} s"
            )


def _unused_label_lines(report: AuditReport) -> Iterator[str]:
    has_several_sources = len({unused.source for unused in report.unused_labels}) > 1
    labels_by_cause = defaultdict(list)
    for unused in report.unused_labels:
        cause = f"{unused.source}, {unused.why}" if has_several_sources else unused.why
        labels_by_cause[cause].append(unused.label)
    for cause, labels in labels_by_cause.items():
        yield from wrap(f"{cause}: {' '.join(labels)}", _WIDTH, initial_indent="  ", subsequent_indent="    ")


def _summary_lines(report: AuditReport) -> Iterator[str]:
    if with_source := sum(field.has_source for field in report.fields):
        stayed_valid = sum(field.stayed_valid for field in report.fields)
        slow = sum(bool(field.slow_labels) for field in report.fields)
        remark = f" With a slow label: {slow}." if slow else ""
        yield f"Fields with a source: {with_source}. Stayed valid: {stayed_valid}.{remark}"
    else:
        yield "No field has a source."
    if damaged := ", ".join(dict.fromkeys(report.only_bad_parity)):
        yield from wrap(f"Lost to bad parity from start to end: {damaged}.", _WIDTH)
    missing = [each.name for each in report.fields if each.name in report.required and not each.has_source]
    if missing:
        yield from wrap(f"Required, but with no source: {', '.join(dict.fromkeys(missing))}.", _WIDTH)


def _seconds(time: float) -> str:
    if 0 < time < 0.001:
        return f"{time:.6f}"
    return f"{time:.3f}".rstrip("0").rstrip(".")
