"""The audit's findings, for people."""

from collections import defaultdict
from collections.abc import Iterator
from math import floor
from textwrap import wrap

from xpdr.errors import printable
from xpdr.formats.terminal import aligned
from xpdr.judges.audit.report import FieldReport, Loss, Report

_SPANS_SHOWN = 3
_WIDTH = 110


def as_text(report: Report) -> list[str]:
    return [printable(line) for line in _lines(report)]


def _lines(report: Report) -> Iterator[str]:
    yield (
        f"{report.words:,} words in {_seconds(report.duration)} s, read by profile {report.profile}; "
        f"bad parity {report.bad_parity:,}, bad input {report.bad_input:,}"
    )
    yield from report.notes
    yield ""
    titles = ("BDS", "Field", "Valid", "Label", "Worst gap", "At the end")
    yield from aligned([titles, *map(_row, report.fields)], right=(2, 4))

    if lost := [field for field in report.fields if field.losses]:
        yield from ("", "Lost:")
    for field in lost:
        for loss in field.losses:
            yield f"  {field.name}: {loss.reason} {_times(loss)}"
            yield f"    {loss.detail}"

    unused = defaultdict(list)
    for each in report.unused_labels:
        unused[each.source, each.why].append(each.label)
    if unused:
        yield from ("", "Labels that nothing uses:")
    has_several = len({source for source, _ in unused}) > 1
    for (source, why), labels in unused.items():
        line = f"{f'{source}, ' if has_several else ''}{why}: {' '.join(labels)}"
        yield from wrap(line, _WIDTH, initial_indent="  ", subsequent_indent="    ")

    fed = sum(field.has_source for field in report.fields)
    yield ""
    yield (
        f"Fields with a source: {fed}. Stayed valid: {fed - len(lost)}." if fed else "No field has a source."
    )
    if missing := [
        field.name for field in report.fields if field.name in report.required and not field.has_source
    ]:
        yield from wrap(f"Required, but with no source: {', '.join(dict.fromkeys(missing))}.", _WIDTH)


def _row(field: FieldReport) -> tuple[str, ...]:
    if not field.has_source:
        return field.bds or "-", field.name, "-", "-", "-", f"no source: {field.detail}"
    labels = ", ".join(dict.fromkeys(use.label for use in field.labels_used)) or field.label or "-"
    # Rounded down, so that a field that was lost for a moment does not read as 100 %.
    share = min(floor(round(1000 * field.valid_share, 3)), 1000 if field.stayed_valid else 999) / 10
    gap = "-" if field.worst_gap is None else f"{field.worst_gap:.3f} s"
    return field.bds or "-", field.name, f"{share:.1f} %", labels, gap, _at_the_end(field)


def _at_the_end(field: FieldReport) -> str:
    if field.value is None:
        return field.reason
    if isinstance(field.value, str):
        return field.value or "(blank)"
    return f"{field.value:g} {field.unit}"


def _times(loss: Loss) -> str:
    spans = [f"from {_seconds(span.start)} to {_seconds(span.end)} s" for span in loss.spans[:_SPANS_SHOWN]]
    if loss.count > len(spans):
        spans.append(f"and {loss.count - len(spans):,} more: {_seconds(loss.seconds)} s in all")
    return ", ".join(spans)


def _seconds(time: float) -> str:
    return f"{time:.3f}".rstrip("0").rstrip(".") if time >= 0.001 or not time else f"{time:.6f}"
