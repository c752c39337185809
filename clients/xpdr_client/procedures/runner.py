"""Runs a plan on a target, with as many jobs side by side as it allows."""

import asyncio
from collections.abc import Callable
from datetime import UTC, datetime
from time import monotonic
from typing import NamedTuple

from xpdr_client.procedures.plan import Job, Plan
from xpdr_client.procedures.results import Check, Report
from xpdr_client.procedures.targets import Target
from xpdr_client.procedures.tester import Tester

_STAGGER = 1.0
"""Lanes on a real clock start spread over this time, so that their words do not all fall due at once."""


class Progress(NamedTuple):
    done: int
    total: int
    title: str
    failed: int
    failure: Check | None = None
    """The first in the part that has just ended."""


def real_seconds(plan: Plan, target: Target) -> float | None:
    """About how long a run will take. None if waiting takes no time."""
    if target.speed is None:
        return None
    spans = [job.seconds for job in plan.jobs]
    return max(*spans, sum(spans) / target.lanes) / target.speed


async def run(plan: Plan, target: Target, tell: Callable[[Progress], None] = lambda _: None) -> Report:
    report = Report(target.unit, target.conditions, target.settings, datetime.now(UTC), notes=[*plan.notes])
    began = monotonic()
    waiting = iter(enumerate(plan.jobs))
    testers: dict[int, Tester] = {}
    done, total, failed = 0, sum(len(job.parts) for job in plan.jobs), 0

    async def perform(job: Job, tester: Tester) -> None:
        nonlocal done, failed
        await tester.power_up()
        for part in job.parts:
            before = len(tester.checks)
            await tester.perform(part, job.case)
            done += 1
            failures = [check for check in tester.checks[before:] if not check.passed]
            failed += len(failures)
            step, about = part.step, str(job.subject) or part.step.title
            title = f"Procedure {step.procedure} step {step.number}: {about}"
            tell(Progress(done, total, title, failed, next(iter(failures), None)))
        await tester.stop()

    async def lane(delay: float) -> None:
        await asyncio.sleep(delay)
        for place, job in waiting:
            async with target.bench(job.subject.register) as bench:
                testers[place] = Tester(bench, job.subject)
                await perform(job, testers[place])

    tell(Progress(0, total, "Starting", 0))
    lanes = min(target.lanes, len(plan.jobs))
    try:
        async with asyncio.TaskGroup() as group:
            for each in range(lanes):
                group.create_task(lane(_STAGGER / target.speed * each / lanes if target.speed else 0))
    except ExceptionGroup as errors:
        raise errors.exceptions[0] from None

    for _, tester in sorted(testers.items()):
        report.checks += tester.checks
        report.notes += tester.notes
        report.interrogations += tester.link.interrogations
        report.repeated += tester.link.repeated
        report.retries += tester.retries
    report.seconds = monotonic() - began
    return report
