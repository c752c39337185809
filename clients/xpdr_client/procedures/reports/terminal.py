"""What the check prints: a heading, its progress, and a summary.

Colour only repeats what the words say, so the text reads the same when it is piped.
"""

import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from textwrap import wrap
from time import monotonic
from typing import TextIO

from click import echo, style

from xpdr import __version__
from xpdr.errors import printable
from xpdr.formats.terminal import ProgressBar, aligned
from xpdr_client.procedures.reports import wording
from xpdr_client.procedures.results import Step, Verification
from xpdr_client.procedures.run import CheckRun, RunProgress, StepOutcome
from xpdr_client.procedures.suite import Requirement

_WIDTH = 100
_UNDER_TITLE = " " * 10
"""The indent of the sections that a step cites."""
_FAILURES_EXPLAINED = 5
_LONGEST_SILENCE = 15
"""Off a terminal, the real seconds after which the next part that ends prints a line of progress."""


class CheckDisplay:
    """`--progress none`: the heading and the summary only."""

    def __init__(self, out: TextIO) -> None:
        self._out = out

    def print(self, lines: Iterable[str]) -> None:
        echo("\n".join(lines), self._out)

    def show(self, progress: RunProgress) -> None:
        pass

    def close(self) -> None:
        """There will be no more progress, whether or not the run is complete."""

    def end(self, *, passed: bool, checks: int, failed: int, verdict: str | None = None) -> None:
        """The run is complete, and its reports are written. `verdict` is given if it says more than that."""


class ProgressDisplay(CheckDisplay):
    """`--progress auto`: a bar on a terminal. Elsewhere a line for each quarter, and more in a long run."""

    def __init__(self, out: TextIO) -> None:
        super().__init__(out)
        self._bar: ProgressBar | None = None
        self._last_quarter = 0
        self._last_line_time = monotonic()

    def print(self, lines: Iterable[str]) -> None:
        if self._bar:
            self._bar.clear()
        super().print(lines)

    def show(self, progress: RunProgress) -> None:
        text = f"({progress.failed:,} failed)  {progress.title}" if progress.failed else progress.title
        percent = 100 * progress.done // progress.total
        if self._bar is None:
            self._bar = ProgressBar(1, text, at_once=True, out=self._out)
            self._last_quarter = percent // 25
            if self._bar.hidden:
                self.print([""])
        if not self._bar.hidden:
            self._bar.move_to(progress.done / progress.total, text)
        elif percent // 25 > self._last_quarter or monotonic() - self._last_line_time > _LONGEST_SILENCE:
            self._last_quarter, self._last_line_time = percent // 25, monotonic()
            self.print([f"  {percent:3}%  {text}"])

    def close(self) -> None:
        if self._bar:
            self._bar.close()


class JsonEventDisplay(CheckDisplay):
    """`--progress json`: one object a line, and nothing else. The console reads it."""

    def print(self, lines: Iterable[str]) -> None:
        pass

    def show(self, progress: RunProgress) -> None:
        done, total, title, failed, failure = progress
        event = {"event": "progress", "done": done, "total": total, "title": title, "failed": failed}
        if failure:
            event["failure"] = wording.one_line(failure)
        echo(json.dumps(event), self._out)

    def end(self, *, passed: bool, checks: int, failed: int, verdict: str | None = None) -> None:
        event = {"event": "end", "passed": passed, "checks": checks, "failed": failed}
        echo(json.dumps(event | {"verdict": verdict} if verdict else event), self._out)


DISPLAYS = {"auto": ProgressDisplay, "none": CheckDisplay, "json": JsonEventDisplay}


def table(rows: Sequence[Sequence[str]], right: Sequence[int] = ()) -> Iterator[str]:
    """The first row has the titles. `right` lists the columns of numbers."""
    titles, *lines = aligned(rows, right)
    yield style(f"  {titles}", dim=True)
    yield from (f"  {line}" for line in lines)


def mark(passed: bool, text: str | None = None) -> str:
    return style(text or "ok", fg="green") if passed else style(text or "FAIL", fg="red", bold=True)


def heading(run: CheckRun, seconds: float | None) -> Iterator[str]:
    """`seconds` is about how long the run will take, if it is on a real clock."""
    sources = ";\n  and ".join(suite.source for suite in run.plan.suites)
    yield style(f"xpdr {__version__}: {sources}", bold=True)
    facts = [
        *run.record.items(),
        ("unit", f"{run.unit.name}, address {run.unit.address}"),
        ("profile", run.unit.profile.name),
        *run.conditions.items(),
    ]
    if run.resumed:
        facts.append(("resumes", f"the run of {wording.instant(run.started)}"))
    if seconds is not None:
        facts.append(("will take", f"about {wording.duration(seconds)}"))
    elif run.conditions.get("clock") == "manual":
        facts.append(("will take", "a few seconds"))
    for line in aligned([(style(f"{printable(key):<9}", dim=True), printable(text)) for key, text in facts]):
        yield f"  {line}"


def summary(run: CheckRun) -> Iterator[str]:
    outcomes = run.step_outcomes()
    for procedure, steps in groupby(outcomes, lambda step: step.procedure):
        ours = "" if procedure.section else " (ours)"
        yield from _section(f"Procedure {procedure.number}: {procedure.title}{ours}")
        yield from _steps_table({step: outcomes[step] for step in steps})
        if procedure.by_label:
            yield from _labels_table(wording.label_grid(run))
    for suite in run.plan.suites:
        yield from _section(f"Requirements ({suite.requirements_title})")
        yield from _requirements_table(run.coverage(suite))
    yield from _paragraphs("Not covered", wording.not_covered(run))
    yield from _paragraphs("Notes", wording.remarks(run))
    yield from _paragraphs(
        "Readings", [wording.reading_line(each) for each in run.readings() if each.is_notable]
    )
    if run.failures:
        yield from _section("Failures")
        yield _explain_failures(run.failures)
    if run.advice:
        yield from _paragraphs("What to declare", [wording.advice_line(run, run.advice)])
        yield f"    {printable(wording.declaration(run.advice))}"
    verdict = wording.verdict(run)
    coloured = style(verdict, fg="yellow") if run.passed and run.is_qualified else mark(run.passed, verdict)
    yield ""
    yield f"{coloured}, in {wording.duration(run.seconds)}"


def _section(title: str) -> Iterator[str]:
    yield ""
    yield style(title, bold=True)


def _paragraphs(title: str, lines: Sequence[str]) -> Iterator[str]:
    if lines:
        yield from _section(title)
    for line in lines:
        yield from wrap(printable(line), _WIDTH, initial_indent="  ", subsequent_indent="    ")


def _outcome_cells(outcome: StepOutcome) -> tuple[str, str]:
    results = {
        "passed": mark(True),
        "failed": mark(False, f"FAIL ({outcome.failed:,})"),
        "not as written": style("ok, not as written", fg="yellow"),
        "run in part": style("run in part", fg="yellow"),
        "not run": "not run",
    }
    return f"{outcome.checks:,}", results[outcome.result]


def _steps_table(outcomes: dict[Step, StepOutcome]) -> Iterator[str]:
    rows = [("step", "", "checks", "result")]
    for step, outcome in outcomes.items():
        title = step.title + (" (ours)" if step.ours and step.procedure.section else "")
        rows.append((step.number, f"{title:<52}", *_outcome_cells(outcome)))
    titles, *lines = table(rows, right=[2])
    yield titles
    for step, line in zip(outcomes, lines, strict=True):
        yield line
        for cited in wrap(step.cites, _WIDTH, initial_indent=_UNDER_TITLE, subsequent_indent=_UNDER_TITLE):
            yield style(cited, dim=True)


def _labels_table(grid: wording.LabelGrid) -> Iterator[str]:
    if not grid.rows:
        return
    marks = {
        "passed": mark(True),
        "failed": mark(False),
        "not as written": style("(ok)", fg="yellow"),
        "run in part": style("part", fg="yellow"),
        "not run": "-",
    }
    rows = [["register", "field", "label", *(f"{step.number:<3}" for step in grid.steps)]]
    for subject, outcomes in grid.rows.items():
        cells = [marks[outcome.result] for outcome in outcomes]
        rows.append([subject.register or "", subject.field or "", subject.label or "", *cells])
    yield ""
    yield from table(rows)


def _requirements_table(coverage: list[tuple[Requirement, StepOutcome]]) -> Iterator[str]:
    """The causes of what is missing follow it, under "Not covered"."""
    rows = [("paragraph", "", "checks", "result", "")]
    for each, outcome in coverage:
        steps = sorted({omission.step for omission in outcome.omissions}) if outcome.checks else []
        missing = f"lacks all or part of {', '.join(map(str, steps))}" if steps else ""
        rows.append((each.paragraph, each.headline, *_outcome_cells(outcome), missing))
    return table(rows, right=[2])


def _explain_failures(failures: list[Verification]) -> str:
    """Explains the first failure of every step. If those are few, failures of other claims are added."""
    firsts: dict[Step, Verification] = {}
    others: dict[tuple[Step, str], Verification] = {}
    for check in failures:
        if firsts.setdefault(check.step, check).claim != check.claim:
            others.setdefault((check.step, check.claim), check)
    shown = [*firsts.values(), *others.values()][: max(_FAILURES_EXPLAINED, len(firsts))]
    blocks = []
    for check in sorted(shown, key=lambda check: check.step):
        about = f": {check.subject}" if check.subject.label else ""
        title = f"  {mark(False)} {wording.cite(check.step)}{about}"
        blocks.append("\n    ".join([title, *wording.details(check)]))
    if more := len(failures) - len(shown):
        blocks.append(f"  And {more:,} more: --html, --json and --junit have them all.")
    return "\n\n".join(blocks)
