"""The report for CI: a suite for each procedure, and a test case for each step of each label."""

from xpdr.formats import junit
from xpdr.schemas.procedures import Procedure
from xpdr_client.procedures.report import Report
from xpdr_client.procedures.reports import wording
from xpdr_client.procedures.results import Check, Note, Step, Subject


def render(report: Report) -> str:
    checks, notes = wording.grouped(report.checks), report.notes
    unreached = {(part.step, job.subject) for _, job in report.parts_left() for part in job.parts}
    cases: dict[Procedure, list[junit.JunitCase]] = {}
    for step, subject in dict.fromkeys(
        (part.step, job.subject) for job in report.plan.jobs for part in job.parts
    ):
        is_finished = (step, subject) not in unreached
        own_notes = [note for note in notes if (note.step, note.subject) == (step, subject)]
        case = _case(step, subject, checks.get(subject, {}).get(step, []), own_notes, is_finished)
        cases.setdefault(step.procedure, []).append(case)

    verdict = wording.verdict(report)
    facts = {
        "verdict": verdict,
        **{f"record.{key}": value for key, value in report.record.items()},
        "unit": report.unit.name,
        "profile": report.unit.profile.name,
        **report.conditions,
        "not covered": " ".join(wording.not_covered(report)),
    }
    groups = [
        junit.Group(f"Procedure {each.number}", own, facts, report.started) for each, own in cases.items()
    ]
    if not report.complete:  # skipped cases alone would leave a build green
        cut_off = junit.JunitCase("the run is complete", "xpdr.check", "error", verdict, report.cut_off or "")
        groups.insert(0, junit.Group("INCOMPLETE", [cut_off], facts, report.started))
    return junit.render("xpdr check", groups, report.seconds)


def _case(
    step: Step, subject: Subject, checks: list[Check], notes: list[Note], is_finished: bool
) -> junit.JunitCase:
    about = f"{subject} on {subject.bus}" if subject.label else step.title
    names = f"step {step.number}: {about}", f"xpdr.procedure{step.procedure.number}"
    if failures := [check for check in checks if not check.passed]:
        text = "\n\n".join("\n".join([wording.place(each), *wording.details(each)]) for each in failures)
        return junit.JunitCase(*names, "failure", wording.one_line(failures[0]), text)
    if not is_finished:
        return junit.JunitCase(*names, "skipped", "The run was cut off before its end")
    if reasons := [note.text for note in notes if not checks or note.kind == "not run"]:
        return junit.JunitCase(*names, "skipped", reasons[0])
    return (
        junit.JunitCase(*names)
        if checks
        else junit.JunitCase(*names, "skipped", "The wiring gives it nothing to verify")
    )
