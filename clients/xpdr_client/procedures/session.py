"""One invocation of `xpdr check`: it opens the target, runs, and says what it found."""

import asyncio
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

from xpdr.schemas.procedures import suite_of
from xpdr.schemas.settings import Settings
from xpdr.schemas.wiring.profile import Profile
from xpdr_client.asynchronous import AsyncClient
from xpdr_client.procedures import matrix, runner
from xpdr_client.procedures.bench import Unit
from xpdr_client.procedures.plan import Selection, plan_for
from xpdr_client.procedures.report import Report
from xpdr_client.procedures.reports import progress, terminal
from xpdr_client.procedures.reports.files import ReportFiles
from xpdr_client.procedures.results import Findings, Note
from xpdr_client.procedures.targets import Target
from xpdr_client.procedures.targets.named import named
from xpdr_client.procedures.targets.scratch import scratch
from xpdr_client.procedures.targets.service import differences

if TYPE_CHECKING:
    from xpdr_client.procedures.resume import Earlier


@dataclass(kw_only=True)
class Session:
    selection: Selection
    output: progress.Silent
    url: str = ""
    token: str | None = None
    transponder: str | None = None
    bench: str | None = None
    settings: Mapping[str, object] = field(default_factory=dict)
    profile: Profile | None = None
    """One that the service does not have."""
    record: Mapping[str, str] = field(default_factory=dict)
    earlier: "Earlier | None" = None
    """The run to resume."""
    files: ReportFiles = field(default_factory=lambda: ReportFiles({}))
    report: Report | None = None
    """From when the run has begun, however it ends."""

    def warm_up(self) -> None:
        """Does what a run would do first and needs no service for, while one starts."""
        plan_for(Selection(), lambda _: Unit())
        Settings()
        asyncio.run(AsyncClient().close())  # httpx loads its transport on first use

    async def check(self) -> Report:
        async with self._target() as target:
            report = self._new_report(target, self.selection)
            if self.earlier:
                self.earlier.put_into(report)
            self._say_heading(report, runner.real_seconds(report, target))

            async def tell(now: runner.Progress) -> None:
                await self.files.save(report, target.save_every)
                self.output.advance(now)

            self.report = report
            try:
                await runner.run(report, target, tell)
            finally:
                self.output.clear()
        return report

    async def matrix(self, chosen: Sequence[str]) -> list[matrix.Row]:
        rows: list[matrix.Row] = []
        async with AsyncClient(self.url, token=self.token) as client:
            runs = matrix.runs_for(self.selection, await client.faults(), chosen)

            async def tell(fault: str | None, now: runner.Progress) -> None:
                done, missed = len(rows) * now.total + now.done, sum(not row.is_right for row in rows)
                self.output.advance(
                    runner.Progress(done, len(runs) * now.total, fault or "the good unit", missed)
                )

            try:
                for selection, fault in runs:
                    settings = {**self.settings, "faults": [fault] if fault else []}
                    async with scratch(client, settings, self.profile) as target:
                        report = self._new_report(target, selection)
                        if not fault:
                            seconds = runner.real_seconds(report, target)
                            self._say_heading(
                                report, seconds and seconds * sum(run[0] == selection for run in runs)
                            )
                        await runner.run(report, target, partial(tell, fault))
                        rows.append(matrix.row_of(fault, report))
            finally:
                self.output.clear()
        return rows

    def _new_report(self, target: Target, selection: Selection) -> Report:
        plan = plan_for(selection, lambda needs: target.describe(needs).unit)
        unit, conditions, settings = target.describe(plan.jobs[0].needs)
        conditions = dict(conditions)
        for suite in plan.suites[1:]:
            if others := differences(target.describe(suite.needs).settings, settings):
                conditions[suite.name] = f"with {others}"
        if chosen := str(selection):
            conditions["only"] = chosen
        if self.transponder and self.settings.get("clock") not in (None, settings["clock"]):
            plan.notes.append(
                Note("--clock has no effect: the transponder runs on its own clock", kind="remark")
            )
        faults = settings.get("faults")
        for fault in faults if isinstance(faults, list) else ():
            if (name := suite_of(fault)) and name not in [suite.name for suite in plan.suites]:
                plan.notes.append(Note(f"The fault {fault} is for --suite {name} to catch", kind="remark"))
        return Report(unit, conditions, settings, plan, [Findings()] * len(plan.jobs), dict(self.record))

    def _say_heading(self, report: Report, seconds: float | None) -> None:
        self.output.clear()
        self.output.say("\n".join(terminal.heading(report, seconds)))

    @asynccontextmanager
    async def _target(self) -> AsyncIterator[Target]:
        if self.bench:
            from xpdr_client.procedures.targets.outside import outside

            async with outside(self.bench, self.profile) as target:
                yield target
            return
        async with AsyncClient(self.url, token=self.token) as client:
            if self.transponder is not None:
                opening = named(client, self.transponder)
            else:
                opening = scratch(client, self.settings, self.profile)
            async with opening as target:
                yield target
