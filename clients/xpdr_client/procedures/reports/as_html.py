"""The report as a test record: one file, with no script and nothing fetched."""

import json
import platform
from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby
from pkgutil import get_data

from xpdr import __version__
from xpdr.errors import printable
from xpdr.formats.html import as_text, page_start, table
from xpdr.schemas.procedures import Procedure
from xpdr_client.procedures.report import Report, StepOutcome, outcome_of
from xpdr_client.procedures.reports import wording
from xpdr_client.procedures.results import Check, Step, Subject, steps_of

_SIGNERS = ("Tested by", "Reviewed by")
_Groups = dict[Subject, dict[Step, list[Check]]]


def render(report: Report) -> str:
    style = (get_data(__name__, "report.css") or b"").decode()
    head = page_start(f"{wording.verdict(report)} · xpdr check", style + _page_head(report))
    return "\n".join([head, *_body(report), "</html>\n"])


def _page_head(report: Report) -> str:
    """Says on each printed page what it is of. Every character is escaped, since the name is a user's."""
    line = f"{report.unit.name:.50} · {wording.instant(report.started)} · {wording.verdict(report)}"
    escaped = "".join(f"\\{ord(character):x} " for character in printable(line))
    return f'@page {{ @top-left {{ content: "{escaped}"; }} }}\n'


def _body(report: Report) -> Iterator[str]:
    groups, suites = wording.grouped(report.checks), report.plan.suites
    kind = "bad" if not report.passed else "partial" if report.partial else "ok"
    yield f"<header><h1>Mode S test record: {', '.join(suite.title for suite in suites)}</h1>"
    yield f"<p>{as_text(report.unit.name)}, under {'; and '.join(suite.source for suite in suites)}</p>"
    yield f'<p class="verdict {kind}">{wording.verdict(report)}</p>'
    yield f"{_facts(report.record) if report.record else ''}</header>"
    yield from _failures(report.failures)
    yield from _run(report)
    yield from _list("Not covered", wording.not_covered(report))
    yield from _list("Notes", wording.remarks(report))
    for suite in suites:
        yield f"<h2>Requirements ({suite.requirements_title})</h2>"
        yield from table(
            ("Paragraph", "Requirement", "Steps", "Checks", "Result"),
            (
                (each.paragraph, each.headline, ", ".join(each.steps), *_cells(outcome))
                for each, outcome in report.coverage(suite)
            ),
        )
    yield from _summary(report, groups)
    yield '<section class="signatures"><h2>Signatures</h2>'
    yield f"<p>{wording.verdict(report)}. {wording.NO_APPROVAL}</p>"
    yield from table(("", "Name", "Signature", "Date"), ((signer, "", "", "") for signer in _SIGNERS))
    yield "</section>"
    yield from _verifications(report.checks, list(groups))


def _list(title: str, lines: list[str]) -> Iterator[str]:
    if lines:
        yield f"<h2>{title}</h2><ul>{''.join(f'<li>{as_text(line)}' for line in lines)}</ul>"


def _facts(facts: dict[str, str]) -> str:
    return f"<dl>{''.join(f'<dt>{as_text(key)}<dd>{as_text(value)}' for key, value in facts.items())}</dl>"


def _failures(failures: list[Check]) -> Iterator[str]:
    if failures:
        yield "<h2>Failures</h2>"
    for step in steps_of(failures):
        first, *more = (_check(check, named=True) for check in failures if check.step is step)
        yield f"<h3>Step {step}: {step.title}{_ours(step.ours)}</h3>{first}"
        if more:
            yield f'<details class="more"><summary>{len(more):,} more in this step</summary>'
            yield f"{''.join(more)}</details>"


def _run(report: Report) -> Iterator[str]:
    unit = report.unit
    run = {
        "unit": unit.name,
        "address": unit.address,
        "profile": unit.profile.name,
        **{key: text for key, text in report.conditions.items() if key != "settings"},
        "started": wording.instant(report.started),
        "took": wording.duration(report.seconds),
        "interrogations": f"{report.counts.interrogations:,}",
        "check version": f"xpdr {__version__}, Python {platform.python_version()}",
    }
    settings = {
        key: value if isinstance(value, str) else json.dumps(value) for key, value in report.settings.items()
    }
    yield '<div class="record">'
    for title, facts in (("Unit and run", run), ("Settings", settings)):
        yield f"<section><h2>{title}</h2>{_facts(facts)}</section>"
    yield "</div>"


def _result(outcome: StepOutcome) -> str:
    if outcome.failed:
        return f'<span class="bad">{outcome.failed:,} failed</span>'
    if not outcome.checks:
        return '<span class="dim">not run</span>'
    return (
        '<span class="ok">passed</span>' if outcome.whole else '<span class="partial">passed in part</span>'
    )


def _cells(outcome: StepOutcome) -> tuple[str, str]:
    return f"{outcome.checks:,}", _result(outcome)


def _summary(report: Report, groups: _Groups) -> Iterator[str]:
    yield "<h2>Steps</h2>"
    outcomes = report.step_outcomes()
    yield from table(
        ("Step", "Verifies", "Section", "Checks", "Result"),
        (
            (str(step), step.title + _ours(step.ours), step.section, *_cells(own))
            for step, own in outcomes.items()
        ),
    )
    by_label = (step for step, own in outcomes.items() if own.checks and step.procedure.by_label)
    for procedure, grouped in groupby(by_label, _procedure):
        steps = list(grouped)
        yield f"<h2>Procedure {procedure.number} by label</h2>"
        yield from table(
            ("Register", "Field", "Bus", "Label", *(step.number for step in steps)),
            (
                (*map(as_text, subject), *(_link(own.get(step), f"s{place}-{step}") for step in steps))
                for place, (subject, own) in enumerate(groups.items())
                if subject.label
            ),
        )


def _procedure(step: Step) -> Procedure:
    return step.procedure


def _link(checks: list[Check] | None, anchor: str) -> str:
    if not checks:
        return '<span class="dim">–</span>'
    passed = all(check.passed for check in checks)
    return f'<a class="{"ok" if passed else "bad"}" href="#{anchor}">{"ok" if passed else "FAIL"}</a>'


def _ours(ours: bool) -> str:
    return ' <span class="tag">ours</span>' if ours else ""


def _verifications(all_checks: list[Check], subjects: list[Subject]) -> Iterator[str]:
    yield '<h2 class="annex">Every verification</h2>'
    yield '<p class="dim">Shaded bits are the ones verified. What is marked ours is not in the paper.</p>'
    for (procedure, subject), grouped in groupby(
        all_checks, lambda each: (each.step.procedure, each.subject)
    ):
        checks = list(grouped)
        title = f"<b>Procedure {procedure.number}</b> {as_text(subject) or procedure.title}"
        yield f"<details><summary>{title} {_result(outcome_of(checks))}</summary>"
        for step, own in groupby(checks, lambda check: check.step):
            anchor = f"s{subjects.index(subject)}-{step}"
            yield f'<h3 id="{anchor}">Step {step.number}: {step.title}{_ours(step.ours)}</h3>'
            yield from map(_check, own)
        yield "</details>"


def _check(check: Check, named: bool = False) -> str:
    bits, subject = check.bits, check.subject
    about = f"{subject.field}, label {subject.label} · " if named and subject.label else ""
    reply = f"reply {check.reply.hex().upper()}" if check.reply else ""
    facts = " · ".join(filter(None, [wording.instant(check.time), check.step.citation, check.origin, reply]))
    rows = [f"<dt>sent<dd>{'<br>'.join(map(as_text, check.given)) or 'nothing'}"]
    wanted = seen = ""
    if bits.expected is not None:
        wanted = _bits(wording.pattern(bits.expected, bits.mask, bits.size, "·"), bits.mask, 0)
    if bits.actual is not None:
        seen = _bits(f"{bits.actual:0{bits.size}b}", bits.mask, wording.wrong_bits(check))
        ruler = "".join(f"{bit:<8}" for bit in range(1, bits.size, 8))
        rows.append(f'<dt class="ruler">{wording.ruler_title(check)}<dd class="ruler"><code>{ruler}</code>')
    rows.append(f"<dt>expected<dd>{wanted}<span>{as_text(bits.expected_meaning)}</span>")
    rows.append(f"<dt>actual<dd>{seen}<span>{as_text(bits.actual_meaning)}</span>")
    kind, word = ("ok", "ok") if check.passed else ("bad", "FAIL")
    claim = as_text(f"{about}{bits.about[:1].upper()}{bits.about[1:]}: {check.claim}")
    return (
        f'<article class="is-{kind}"><p><b class="{kind}">{word}</b> {claim}{_ours(check.ours)} '
        f"<small>{as_text(facts)}</small><dl>{''.join(rows)}</dl></article>"
    )


@lru_cache(maxsize=4096)
def _bits(digits: str, verified: int, wrong: int) -> str:
    places = reversed(range(len(digits)))
    tags = ("mark" if wrong >> at & 1 else "b" if verified >> at & 1 else "" for at in places)
    runs = (
        (tag, "".join(digit for digit, _ in run))
        for tag, run in groupby(zip(digits, tags, strict=True), lambda pair: pair[1])
    )
    return f"<code>{''.join(f'<{tag}>{text}</{tag}>' if tag else text for tag, text in runs)}</code>"
