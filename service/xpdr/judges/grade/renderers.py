"""A grade as text for a terminal, JSON, JUnit and HTML. Colour only repeats what the words say."""

from collections.abc import Iterable, Iterator, Sequence
from textwrap import wrap

from click import style

from xpdr.errors import printable
from xpdr.formats import junit
from xpdr.formats.pages import render_page
from xpdr.formats.terminal import aligned, counted
from xpdr.judges.grade import wording
from xpdr.judges.grade.report import MARK, FaultGrade, GradeReport, RightUnitGrade
from xpdr.schemas.procedures import suite_of

_WIDTH = 110
_CELLS = {"caught": "ok", "exercised": "ok", "missed": "MISS", "not_exercised": "--", "error": "ERR"}
_COLOURS = {"passed": "green", "caught": "green", "exercised": "green", "not_exercised": "yellow"}
_HEADINGS = {
    "missed": "Missed: the tool got a wrong answer, and passed the unit",
    "error": "Errors: these runs earn nothing",
    "not_exercised": "Not exercised: nothing that the tool did would have shown the fault",
}
_OUTPUT_LINES = 3


def as_json(report: GradeReport) -> str:
    return report.model_dump_json(indent=2) + "\n"


def as_html(report: GradeReport) -> str:
    return render_page(
        __package__, "grade.html", mark=report.written_by, report=report, wording=wording, headings=_HEADINGS
    )


# The terminal


def as_summary(report: GradeReport, verbose: bool) -> str:
    """Unless it is `verbose`, a fault that went the same way in several fields is shown for the first."""
    heading = {"xpdr grade": wording.subject(report), **report.record}
    parts = [
        [printable(f"{key}: {value}") for key, value in heading.items()],
        # A terminal shows the end, so what matters most comes last.
        *(_faults(report, result, verbose) for result in reversed(_HEADINGS)),
        _false_alarms(report, verbose),
        _right_units(report) if len(report.right_units) > 1 else [],
        *map(_grid, wording.grids(report)),
        [line for note in (*wording.notes(report), *_tips(report, verbose)) for line in _wrapped(note)],
        [style(printable(wording.verdict(report)), fg="green" if report.passed else "red", bold=True)],
    ]
    return "\n\n".join(text for part in parts if (text := "\n".join(part)))


def _tips(report: GradeReport, verbose: bool) -> Iterator[str]:
    if not report.only and any(each.result == "not_exercised" for each in report.faults):
        yield "To grade only what the tool is meant to test, give --procedure, --field, --fault or --ignore."
    groups = (group for result in _HEADINGS for group in wording.by_fault(report.faults, result))
    if not verbose and any(len(group) > 1 for group in groups):
        yield "--verbose and the report files explain each field, with its own values."


def _coloured(result: str, text: str) -> str:
    return style(text, fg=_COLOURS.get(result, "red"))


def _wrapped(text: str, indent: str = "") -> list[str]:
    own = indent + " " * (len(text) - len(text.lstrip()))
    return wrap(
        printable(text.lstrip()), _WIDTH, initial_indent=own, subsequent_indent=own, break_on_hyphens=False
    )


def _right_units(report: GradeReport) -> Iterator[str]:
    def row(unit: RightUnitGrade, remark: str | None) -> list[str]:
        result = wording.RESULT_WORDS[unit.result]
        is_apart = unit in report.not_counted
        shown = "failed" if is_apart and unit.result == "false_alarm" else result
        return [f"  {unit.name}", shown if is_apart else _coloured(unit.result, shown), remark or ""]

    yield "Right units"
    rows = [row(unit, unit.note) for unit in report.right_units]
    rows += [row(unit, "does not count: the paper's step 10.3 must fail it") for unit in report.not_counted]
    yield from aligned(rows)


def _grid(grid: wording.StepGrid) -> Iterator[str]:
    def cell(faults: Sequence[FaultGrade]) -> str:
        if not faults:
            return ""
        result, good = wording.worst(faults), sum(each.is_good for each in faults)
        is_partial = good and result == "not_exercised"
        return _coloured(result, f"{good}/{len(faults)}" if is_partial else _CELLS[result])

    rows = [[f"  {name}", *map(cell, cells)] for name, cells in grid.rows.items()]
    yield from aligned([[f"Faults of {grid.suite}", *grid.steps], *rows])
    results = {wording.worst(faults) for cells in grid.rows.values() for faults in cells if faults}
    legend = (f"{sign}: {wording.RESULT_WORDS[each]}" for each, sign in _CELLS.items() if each in results)
    partial = (
        "; 1/2: one of two, and the other not exercised" if any("/" in "".join(row) for row in rows) else ""
    )
    yield f"  ({'; '.join(legend)}{partial})"


def _faults(report: GradeReport, result: str, verbose: bool) -> Iterator[str]:
    if groups := wording.by_fault(report.faults, result):
        yield _HEADINGS[result]
    for group in groups:
        for fault in group if verbose else group[:1]:
            yield from _wrapped(f"{fault.full_name}: the unit {fault.description}", "  ")
            for line in wording.evidence(fault):
                yield from _wrapped(line, "    ")
            yield from _output(fault.output, verbose)
        if not verbose and (others := [each.field or "" for each in group[1:]]):
            yield from _wrapped(
                f"Likewise in {counted(len(others), 'more field')}: {', '.join(others)}", "    "
            )


def _false_alarms(report: GradeReport, verbose: bool) -> Iterator[str]:
    if failed := [unit for unit in report.right_units if unit.result != "passed"]:
        yield "The default unit" if report.not_graded else "False alarms: the tool must pass these units"
    for place, unit in enumerate(failed):
        yield from _wrapped(f"{unit.name}: the unit {unit.description}", "  ")
        yield from _wrapped(wording.sentence(unit.note), "    ") if unit.note else ()
        yield from _output(unit.output, verbose or bool(report.not_graded))
        is_last_of_its_kind = unit.advice not in (each.advice for each in failed[place + 1 :])
        if is_last_of_its_kind:
            for line in _reasons(unit):
                yield from _wrapped(line, "    ")


def _reasons(unit: RightUnitGrade) -> list[str]:
    return [f"Allowed by {unit.allowed_by}.", unit.advice]


def _output(output: str | None, whole: bool) -> Iterable[str]:
    lines = [line for line in (output or "").splitlines() if line.strip()]
    return (f"    | {printable(line)}" for line in (lines if whole else lines[-_OUTPUT_LINES:]))


# JUnit


def as_junit(report: GradeReport) -> str:
    """A fault that is not exercised is a failure too, as it is for the exit status."""
    verdict = wording.verdict(report)
    properties = {
        "verdict": verdict,
        **({} if report.score is None else {"score": str(report.score)}),
        **{f"record.{key}": value for key, value in report.record.items()},
        **wording.facts(report),
        **{f"note.{number}": note for number, note in enumerate(wording.notes(report), 1)},
    }
    groups = {"Right units": list(map(_right_unit_case, report.right_units))}
    groups["Right units"] += [
        junit.JunitCase(unit.name, "xpdr.grade.right_units", "skipped", f"does not count: {unit.result}")
        for unit in report.not_counted
    ]
    for fault in report.faults:
        groups.setdefault(f"Faults of {suite_of(fault.name)}", []).append(_fault_case(fault))
    if report.cut_off or report.not_graded:  # The cases that there are could leave a build green.
        groups["The grade"] = [junit.JunitCase("the grade is complete", "xpdr.grade", "error", verdict)]
    filled = (junit.Group(name, cases, properties, report.started) for name, cases in groups.items() if cases)
    return junit.render(MARK, filled, report.seconds, report.written_by)


def _right_unit_case(unit: RightUnitGrade) -> junit.JunitCase:
    case = junit.JunitCase(unit.name, "xpdr.grade.right_units")
    if unit.result == "passed":
        return case
    cause = unit.note or f"the unit {unit.description}"
    return case._replace(
        outcome="error" if unit.result == "error" else "failure",
        message=f"{wording.RESULT_WORDS[unit.result]}: {cause}",
        text="\n".join([*_reasons(unit), *_output(unit.output, whole=True)]),
    )


def _fault_case(fault: FaultGrade) -> junit.JunitCase:
    case = junit.JunitCase(fault.full_name, f"xpdr.grade.{suite_of(fault.name)}")
    if fault.is_good:
        return case
    return case._replace(
        outcome="error" if fault.result == "error" else "failure",
        message=f"{wording.RESULT_WORDS[fault.result]}: the unit {fault.description}",
        text="\n".join([*wording.evidence(fault), *_output(fault.output, whole=True)]),
    )
