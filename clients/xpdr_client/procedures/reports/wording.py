"""What every form of the report says alike."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime

from xpdr.errors import printable
from xpdr.formats.terminal import counted
from xpdr.schemas.procedures import PROCEDURES
from xpdr_client.procedures.plan import SUITES
from xpdr_client.procedures.report import Report
from xpdr_client.procedures.results import Check, Note, Step, Subject

NO_APPROVAL = (
    "xpdr is an emulator and a test aid, not certified equipment. "
    "Passing against it is no evidence of airworthiness."
)
_NEVER_COVERED = "Radio measurements (frequency, power, sensitivity and pulse timing) are outside this check."


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.{1 if seconds < 10 else 0}f} s"
    return f"{seconds / 60:.1f} min" if seconds < 90 * 60 else f"{seconds / 3600:,.1f} h"


def instant(time: datetime | float) -> str:
    when = time if isinstance(time, datetime) else datetime.fromtimestamp(time, UTC)
    return f"{when:%Y-%m-%d %H:%M:%S} UTC"


def verdict(report: Report) -> str:
    failed, checks = len(report.failures), counted(len(report.checks), "check")
    if not report.complete:
        share = 100 * report.parts_done // report.plan.parts
        return f"INCOMPLETE: cut off at {share}%, with {failed:,} of {checks} failed"
    if failed:
        return f"FAILED: {failed:,} of {checks}" + (" of a PARTIAL run" if report.partial else "")
    return f"PARTIAL: all {checks} that ran passed" if report.partial else f"PASSED: all {checks}"


def place(check: Check) -> str:
    step = check.step
    ours = " (ours)" if step.ours else ""
    return f"Procedure {step.procedure.number} step {step.number}{ours}, {step.citation}"


def wrong_bits(check: Check) -> int:
    bits = check.bits
    if check.passed or bits.actual is None:
        return 0
    return bits.mask if bits.expected is None else (bits.actual ^ bits.expected) & bits.mask


def pattern(value: int, mask: int, size: int, other: str = ".") -> str:
    """All the bits, with a dot for each that is not in the mask."""
    pairs = zip(f"{value:0{size}b}", f"{mask:0{size}b}", strict=True)
    return "".join(bit if used == "1" else other for bit, used in pairs)


def ruler_title(check: Check) -> str:
    return "bit" if check.bits.bds is None else "MB bit"


def details(check: Check) -> list[str]:
    """All there is to say of a check, as lines of plain text."""

    def in_bytes(text: str) -> str:
        return " ".join(re.findall(".{8}", text))

    bits, wrong = check.bits, wrong_bits(check)
    lines = [("verify", f"{bits.about}: {check.claim}")]
    lines += [("" if at else "sent", text) for at, text in enumerate(check.given or ["nothing"])]
    lines += [("value", check.origin)] if check.origin else []
    lines += [("expected", bits.expected_meaning), ("actual", bits.actual_meaning)]
    if bits.actual is not None:
        lines += [(ruler_title(check), "".join(f"{bit:<9}" for bit in range(1, bits.size, 8)))]
        if bits.expected is not None:
            lines += [("expected", in_bytes(pattern(bits.expected, bits.mask, bits.size)))]
        lines += [("actual", in_bytes(f"{bits.actual:0{bits.size}b}"))]
        lines += [("", in_bytes(pattern(wrong, wrong, bits.size, " ").replace("1", "^")))]
    return [printable(f"{key:<9} {text}".rstrip()) for key, text in lines]


def one_line(check: Check) -> str:
    about = f", {check.subject}" if check.subject.label else ""
    seen = f"expected {check.bits.expected_meaning}; got {check.bits.actual_meaning}"
    return f"Step {check.step}{about}: {check.claim}: {seen}"


def grouped(checks: Iterable[Check]) -> dict[Subject, dict[Step, list[Check]]]:
    groups: dict[Subject, dict[Step, list[Check]]] = {}
    for check in checks:
        groups.setdefault(check.subject, {}).setdefault(check.step, []).append(check)
    return groups


def not_covered(report: Report) -> list[str]:
    unreached = {job.parts[0].step.procedure.number for _, job in report.parts_left()}
    return [
        *(f"Procedure {number} was not run to its end." for number in PROCEDURES if number in unreached),
        *(f"{text}." for text in report.plan.left_out),
        *_note_lines(note for note in report.notes if note.kind != "remark"),
        *(
            f"{suite.title} was not chosen (--suite {suite.name})."
            for suite in SUITES.values()
            if suite not in report.plan.suites
        ),
        _NEVER_COVERED,
    ]


def remarks(report: Report) -> list[str]:
    lines, counts = _note_lines(note for note in report.notes if note.kind == "remark"), report.counts
    if counts.repeated:
        lines.append(
            f"{counts.repeated:,} of {counted(counts.interrogations, 'interrogation')} were repeated: "
            "the reply was lost, damaged or of another register."
        )
    if counts.retries:
        lines.append(f"The check's own input was mistimed, so {counted(counts.retries, 'step')} began again.")
    for time, after, conditions in report.resumed:
        before = "".join(f" Until then, {key}: {text}." for key, text in conditions.items())
        lines.append(f"The run was cut off ({after}), and resumed at {instant(time)}.{before}")
    if report.cut_off and not report.complete:
        lines.append(f"The run was cut off: {report.cut_off}.")
    return lines


def _note_lines(notes: Iterable[Note]) -> list[str]:
    """A note that holds for several labels is said once."""
    labels: dict[str, dict[str, None]] = {}
    for text, step, subject, _ in notes:
        named = labels.setdefault(f"Step {step}: {text}" if step else text, {})
        if subject.label:
            named[f"{subject.label} in {subject.register}"] = None
    return [
        f"{text} (label{'s' if len(named) > 1 else ''} {', '.join(named)})." if named else f"{text}."
        for text, named in labels.items()
    ]
