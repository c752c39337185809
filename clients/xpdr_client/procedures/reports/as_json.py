"""The report for programs. docs/check.md describes it; keys may be added within a version."""

import json

from xpdr import __version__
from xpdr.wire.notation import frame_text, mb_text, register_text, word_text
from xpdr_client.procedures.reports import wording
from xpdr_client.procedures.requirements import coverage
from xpdr_client.procedures.results import Bits, Check, Report

VERSION = 1


def render(report: Report) -> str:
    unit = report.unit
    head = {
        "version": VERSION,
        "passed": report.passed,
        "xpdr": __version__,
        "started": report.started.isoformat(timespec="seconds"),
        "seconds": round(report.seconds, 3),
        "unit": {"name": unit.name, "address": unit.address, "profile": unit.profile.name},
        "conditions": report.conditions,
        "settings": report.settings,
        "interrogations": report.interrogations,
        "repeated": report.repeated,
        "retries": report.retries,
        "requirements": [
            {"paragraph": each.paragraph, "headline": each.headline, "checks": checks, "failed": failed}
            for each, checks, failed in coverage(report.checks)
        ],
        "notes": [
            {
                "text": text,
                "procedure": step and step.procedure,
                "step": step and step.number,
                **subject._asdict(),
            }
            for text, step, subject in report.notes
        ],
    }
    # A check to a line keeps a long report fit for grep and diff.
    checks = ",\n".join(f"    {json.dumps(_entry(check))}" for check in report.checks)
    return f'{json.dumps(head, indent=2).removesuffix("}").rstrip()},\n  "checks": [\n{checks}\n  ]\n}}\n'


def _entry(check: Check) -> dict[str, object]:
    step, expected, actual = check.step, check.expected, check.actual
    expected_meaning, actual_meaning = wording.meanings(check)
    return {
        "procedure": step.procedure,
        "step": step.number,
        "label": check.subject.label,
        "passed": check.passed,
        "section": step.section,
        "ours": check.ours,
        "register": check.subject.register,
        "field": check.subject.field,
        "bus": check.subject.bus,
        "claim": check.claim,
        "origin": check.origin or None,
        "sent": [
            {"bus": port.bus, "label": str(port.label), "word": word_text(word), "interval": interval}
            for port, (word, interval) in check.sent.items()
        ],
        "extracted": register_text(check.bds),
        "reply": frame_text(check.reply),
        "mask": mb_text(expected.mask),
        "expected": mb_text(expected.value) if isinstance(expected, Bits) else None,
        "actual": mb_text(actual) if isinstance(actual, int) else None,
        "expected_meaning": expected_meaning,
        "actual_meaning": actual_meaning,
    }
