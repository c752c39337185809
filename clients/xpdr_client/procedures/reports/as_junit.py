"""The report for CI: a suite for each procedure, and a test case for each step of each label."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from xpdr.errors import printable
from xpdr_client.procedures.reports import wording
from xpdr_client.procedures.results import Check, Report, Step, Subject


def render(report: Report) -> str:
    root = Element("testsuites", name="xpdr check", time=f"{report.seconds:.3f}")
    groups = wording.grouped(report.checks)
    for note in report.notes:
        if note.step:
            groups.setdefault(note.subject, {}).setdefault(note.step, [])
    facts = {"unit": report.unit.name, "profile": report.unit.profile.name, **report.conditions}
    for procedure in sorted({check.step.procedure for check in report.checks}):
        started = report.started.strftime("%Y-%m-%dT%H:%M:%S")
        suite = SubElement(root, "testsuite", name=f"Procedure {procedure}", timestamp=started)
        properties = SubElement(suite, "properties")
        for name, value in facts.items():
            SubElement(properties, "property", name=name, value=printable(value))
        for subject, by_step in groups.items():
            for step in sorted(step for step in by_step if step.procedure == procedure):
                suite.append(_test_case(report, step, subject, by_step[step]))
        _total(suite)
    _total(root)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _test_case(report: Report, step: Step, subject: Subject, checks: list[Check]) -> Element:
    about = f"{subject} on {subject.bus}" if subject.label else step.title
    case = Element(
        "testcase", classname=f"xpdr.procedure{step.procedure}", name=f"step {step.number}: {about}"
    )
    if failures := [check for check in checks if not check.passed]:
        failure = SubElement(case, "failure", message=wording.one_line(failures[0]))
        failure.text = "\n\n".join(
            "\n".join([wording.place(each), *wording.details(each)]) for each in failures
        )
    elif not checks:
        reason = next(note.text for note in report.notes if (note.step, note.subject) == (step, subject))
        SubElement(case, "skipped", message=reason)
    return case


def _total(element: Element) -> None:
    for key, tag in (
        ("tests", "testcase"),
        ("failures", "failure"),
        ("errors", "error"),
        ("skipped", "skipped"),
    ):
        element.set(key, str(len(element.findall(f".//{tag}"))))
