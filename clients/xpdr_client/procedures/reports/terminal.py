"""The report as text. Colour only repeats what the words say, so it reads the same when piped."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from textwrap import wrap

from click import style

from xpdr import __version__
from xpdr.errors import printable
from xpdr.formats.terminal import aligned
from xpdr_client.procedures.report import Report, StepOutcome
from xpdr_client.procedures.reports import wording
from xpdr_client.procedures.results import Check, Step, steps_of
from xpdr_client.procedures.suite import Requirement

_WIDTH = 100
_MOST_FAILURES = 5


def table(rows: Sequence[Sequence[str]], right: Sequence[int] = ()) -> Iterator[str]:
    """The first row is the titles. `right` lists the columns of numbers."""
    for place, line in enumerate(aligned(rows, right)):
        yield f"  {line}" if place else style(f"  {line}", dim=True)


def mark(passed: bool, text: str | None = None) -> str:
    return style(text or "ok", fg="green") if passed else style(text or "FAIL", fg="red", bold=True)


def heading(report: Report, seconds: float | None) -> Iterator[str]:
    sources = ";\n  and ".join(suite.source for suite in report.plan.suites)
    yield style(f"xpdr {__version__}: {sources}", bold=True)
    unit = report.unit
    facts = [
        *report.record.items(),
        ("unit", f"{unit.name}, address {unit.address}"),
        ("profile", unit.profile.name),
        *report.conditions.items(),
    ]
    if report.resumed:
        facts.append(("resumes", f"the run of {wording.instant(report.started)}"))
    if seconds is not None:
        facts.append(("will take", f"about {wording.duration(seconds)}"))
    elif report.conditions.get("clock") == "manual":
        facts.append(("will take", "a few seconds"))
    for line in aligned([(style(f"{printable(key):<9}", dim=True), printable(text)) for key, text in facts]):
        yield f"  {line}"


def summary(report: Report) -> Iterator[str]:
    outcomes = report.step_outcomes()
    for procedure, steps in groupby(outcomes, lambda step: step.procedure):
        ours = "" if procedure.section else " (ours)"
        yield from _section(f"Procedure {procedure.number}: {procedure.title}{ours}")
        yield from _steps({step: outcomes[step] for step in steps})
        if procedure.by_label and (
            own := [each for each in report.checks if each.step.procedure is procedure]
        ):
            yield ""
            yield from _labels(own)
    for suite in report.plan.suites:
        yield from _section(f"Requirements ({suite.requirements_title})")
        yield from _requirements(report.coverage(suite))
    for title, lines in (("Not covered", wording.not_covered(report)), ("Notes", wording.remarks(report))):
        if lines:
            yield from _section(title)
        for line in lines:
            yield from wrap(printable(line), _WIDTH, initial_indent="  ", subsequent_indent="    ")
    if report.failures:
        yield from _section("Failures")
        yield from _failures(report.failures)
    yield ""
    colour = "red" if not report.passed else "yellow" if report.partial else "green"
    verdict = style(wording.verdict(report), fg=colour, bold=None if report.passed else True)
    yield f"{verdict}, in {wording.duration(report.seconds)}"


def _section(title: str) -> Iterator[str]:
    yield ""
    yield style(title, bold=True)


def _outcome(outcome: StepOutcome) -> tuple[str, str]:
    checks, failed, whole = outcome
    passed = mark(True, "ok" if whole else "ok, in part") if checks else "not run"
    return f"{checks:,}", mark(False, f"FAIL ({failed:,})") if failed else passed


def _steps(outcomes: dict[Step, StepOutcome]) -> Iterator[str]:
    rows = [("step", "", "checks", "result")]
    for step, outcome in outcomes.items():
        title = step.title + (" (ours)" if step.ours and step.procedure.section else "")
        rows.append((step.number, f"{title:<52}", *_outcome(outcome)))
    return table(rows, right=[2])


def _labels(checks: list[Check]) -> Iterator[str]:
    steps = steps_of(checks)
    rows = [["register", "field", "label", *(f"{step.number:<3}" for step in steps)]]
    for subject, by_step in wording.grouped(checks).items():
        cells = [
            mark(all(each.passed for each in by_step[step])) if step in by_step else "-" for step in steps
        ]
        rows.append([subject.register or "", subject.field or "", subject.label or "", *cells])
    return table(rows)


def _requirements(coverage: list[tuple[Requirement, StepOutcome]]) -> Iterator[str]:
    rows = [(each.paragraph, each.headline, *_outcome(outcome)) for each, outcome in coverage]
    return table([("paragraph", "", "checks", "result"), *rows], right=[2])


def _failures(failures: list[Check]) -> Iterator[str]:
    """Explains one failure of every step that has any, then a few that say something else."""
    firsts: dict[Step, Check] = {}
    others: dict[tuple[Step, str], Check] = {}
    for check in failures:
        if firsts.setdefault(check.step, check).claim != check.claim:
            others.setdefault((check.step, check.claim), check)
    shown = [*firsts.values(), *others.values()][: max(_MOST_FAILURES, len(firsts))]
    blocks = []
    for check in sorted(shown, key=lambda check: check.step):
        about = f": {check.subject}" if check.subject.label else ""
        blocks.append(
            "\n    ".join([f"  {mark(False)} {wording.place(check)}{about}", *wording.details(check)])
        )
    if more := len(failures) - len(shown):
        blocks.append(f"  And {more:,} more: --html, --json and --junit have them all.")
    yield "\n\n".join(blocks)
