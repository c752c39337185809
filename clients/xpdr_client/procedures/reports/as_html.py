"""The report as a test record: one file, with no script and nothing fetched."""

import json
import platform
from collections.abc import Iterable, Iterator
from functools import lru_cache
from html import escape
from itertools import groupby
from pkgutil import get_data

from xpdr import __version__
from xpdr.errors import printable
from xpdr.wire.notation import frame_text
from xpdr_client.procedures.reports import wording
from xpdr_client.procedures.requirements import coverage
from xpdr_client.procedures.results import Bits, Check, Report, Step, Subject, steps_of

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_RULER = "".join(f"{bit:<8}" for bit in range(1, 57, 8))
_Groups = dict[Subject, dict[Step, list[Check]]]


def render(report: Report) -> str:
    style = (get_data(__name__, "report.css") or b"").decode()
    head = (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n<link rel="icon" href="data:,">\n'
        f"<title>{wording.verdict(report)} · xpdr check</title>\n<style>\n{style}</style>"
    )
    return "\n".join([head, *_body(report), "</html>\n"])


def _text(value: object) -> str:
    return escape(printable(str(value)))


def _body(report: Report) -> Iterator[str]:
    groups = wording.grouped(report.checks)
    yield "<header><h1>Mode S Enhanced Surveillance test record</h1>"
    yield f"<p>The procedures of {wording.PAPER}, on {_text(report.unit.name)}</p>"
    yield f'<p class="verdict {"ok" if report.passed else "bad"}">{wording.verdict(report)}</p></header>'
    yield from _failures(report.failures)
    yield from _record(report)
    yield "<h2>Requirements (table 3.3-4)</h2>"
    yield from _table(
        ("Paragraph", "Requirement", "Steps", "Checks", "Result"),
        (
            (each.paragraph, each.headline, ", ".join(each.steps), f"{checks:,}", _outcome(checks, failed))
            for each, checks, failed in coverage(report.checks)
        ),
    )
    yield from _summary(report, groups)
    if notes := wording.note_lines(report):
        yield f"<h2>Notes</h2><ul>{''.join(f'<li>{_text(note)}' for note in notes)}</ul>"
    yield from _verifications(groups)


def _failures(failures: list[Check]) -> Iterator[str]:
    if failures:
        yield "<h2>Failures</h2>"
    for step in steps_of(failures):
        first, *more = (_check(check, named=True) for check in failures if check.step is step)
        yield f"<h3>Step {step}: {step.title}{_ours(step.ours)}</h3>{first}"
        if more:
            yield f"<details><summary>{len(more):,} more in this step</summary>{''.join(more)}</details>"


def _record(report: Report) -> Iterator[str]:
    unit = report.unit
    run = {
        "unit": unit.name,
        "address": unit.address,
        "profile": unit.profile.name,
        **{key: text for key, text in report.conditions.items() if key != "settings"},
        "started": f"{report.started:%Y-%m-%d %H:%M:%S} UTC",
        "took": wording.duration(report.seconds),
        "interrogations": f"{report.interrogations:,}",
        "check version": f"xpdr {__version__}, Python {platform.python_version()}",
    }
    settings = {
        key: value if isinstance(value, str) else json.dumps(value) for key, value in report.settings.items()
    }
    yield '<div class="record">'
    for title, facts in (("Unit and run", run), ("Settings", settings)):
        pairs = "".join(f"<dt>{_text(key)}<dd>{_text(value)}" for key, value in facts.items())
        yield f"<section><h2>{title}</h2><dl>{pairs}</dl></section>"
    yield "</div>"


def _table(titles: Iterable[str], rows: Iterable[Iterable[str]]) -> Iterator[str]:
    yield f'<div class="wide"><table><thead><tr>{"".join(f"<th>{title}" for title in titles)}<tbody>'
    yield from (f"<tr>{''.join(f'<td>{cell}' for cell in row)}" for row in rows)
    yield "</table></div>"


def _outcome(checks: int, failed: int) -> str:
    if failed:
        return f'<span class="bad">{failed:,} failed</span>'
    return '<span class="ok">passed</span>' if checks else '<span class="dim">not run</span>'


def _result(checks: list[Check]) -> str:
    return _outcome(len(checks), sum(not check.passed for check in checks))


def _summary(report: Report, groups: _Groups) -> Iterator[str]:
    yield "<h2>Steps</h2>"
    by_step = {
        step: [check for check in report.checks if check.step is step] for step in steps_of(report.checks)
    }
    yield from _table(
        ("Step", "Verifies", "Section", "Checks", "Result"),
        (
            (str(step), step.title + _ours(step.ours), step.section, f"{len(own):,}", _result(own))
            for step, own in by_step.items()
        ),
    )
    if steps := [step for step in by_step if step.procedure == 10]:
        yield "<h2>Procedure 10 by label</h2>"
        yield from _table(
            ("Register", "Field", "Bus", "Label", *(step.number for step in steps)),
            (
                (*map(_text, subject), *(_cell(own.get(step), f"s{place}-{step}") for step in steps))
                for place, (subject, own) in enumerate(groups.items())
                if subject.label
            ),
        )


def _cell(checks: list[Check] | None, anchor: str) -> str:
    if not checks:
        return '<span class="dim">–</span>'
    passed = all(check.passed for check in checks)
    return f'<a class="{"ok" if passed else "bad"}" href="#{anchor}">{"ok" if passed else "FAIL"}</a>'


def _ours(ours: bool) -> str:
    return ' <span class="tag">ours</span>' if ours else ""


def _verifications(groups: _Groups) -> Iterator[str]:
    yield "<h2>Every verification</h2>"
    yield '<p class="dim">Shaded bits are the ones verified. What is marked ours is not in the paper.</p>'
    for place, (subject, by_step) in enumerate(groups.items()):
        for procedure, steps in groupby(by_step, lambda step: step.procedure):
            own = {step: by_step[step] for step in steps}
            checks = [check for each in own.values() for check in each]
            about = _text(subject) or wording.TITLES[procedure]
            yield f"<details><summary><b>Procedure {procedure}</b> {about} {_result(checks)}</summary>"
            for step, each in own.items():
                yield f'<h3 id="s{place}-{step}">Step {step.number}: {step.title}{_ours(step.ours)}</h3>'
                yield from map(_check, each)
            yield "</details>"


def _check(check: Check, named: bool = False) -> str:
    expected, actual = wording.meanings(check)
    mask, wrong = check.expected.mask, wording.wrong_bits(check)
    about = f"{check.subject.field}, label {check.subject.label} · " if named and check.subject.label else ""
    facts = [f"section {check.step.section}", check.origin, f"reply {frame_text(check.reply)}"]
    rows = [("sent", "<br>".join(map(escape, wording.words_sent(check))) or "nothing")]
    if isinstance(check.actual, int):
        rows.append(("MB bit", f'<code class="ruler">{_RULER}</code>'))
    wanted = _bits(check.expected.value, mask, 0, hide=True) if isinstance(check.expected, Bits) else ""
    rows.append(("expected", f"{wanted}<span>{expected}</span>"))
    seen = _bits(check.actual, mask, wrong) if isinstance(check.actual, int) else ""
    rows.append(("actual", f"{seen}<span>{actual}</span>"))
    kind, word = ("ok", "ok") if check.passed else ("bad", "FAIL")
    return (
        f'<article class="is-{kind}"><p><b class="{kind}">{word}</b> {about}Register {check.bds:02X}: '
        f"{_text(check.claim)}{_ours(check.ours)} <small>{' · '.join(filter(None, facts))}</small>"
        f"<dl>{''.join(f'<dt>{key}<dd>{value}' for key, value in rows)}</dl></article>"
    )


@lru_cache(maxsize=4096)
def _bits(mb: int, verified: int, wrong: int, hide: bool = False) -> str:
    digits = wording.pattern(mb, verified, "·") if hide else f"{mb:056b}"
    tags = ("mark" if wrong >> at & 1 else "b" if verified >> at & 1 else "" for at in reversed(range(56)))
    runs = (
        (tag, "".join(digit for digit, _ in run))
        for tag, run in groupby(zip(digits, tags, strict=True), lambda pair: pair[1])
    )
    return f"<code>{''.join(f'<{tag}>{text}</{tag}>' if tag else text for tag, text in runs)}</code>"
