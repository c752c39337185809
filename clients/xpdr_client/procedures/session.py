"""One invocation of `xpdr check`: open the target, run the procedures, and report what they found."""

import asyncio
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from functools import partial

from xpdr.formats.output import write_together
from xpdr.schemas.wiring.profile import Profile
from xpdr.schemas.wiring.profile_format import BUILT_IN
from xpdr_client.asynchronous import AsyncClient
from xpdr_client.procedures.advice import advice_for
from xpdr_client.procedures.fault_trial import FaultTrial
from xpdr_client.procedures.matrix import MatrixReport, MatrixRow, matrix_summary, matrix_tables, plan_matrix
from xpdr_client.procedures.plan import Selection, plan_for
from xpdr_client.procedures.reports import terminal, wording
from xpdr_client.procedures.reports.files import ReportFiles
from xpdr_client.procedures.reports.json_report import CheckReport, resume
from xpdr_client.procedures.results import Findings, Note
from xpdr_client.procedures.run import CheckRun, CheckTarget, RunProgress, real_seconds_left, run_jobs
from xpdr_client.procedures.service_targets import (
    describe_differences,
    existing_transponder,
    temporary_transponders,
)
from xpdr_client.procedures.users_bench import users_bench

_LONG_RUN = 600
"""Real seconds. A longer run can always be resumed, as can any on a bench, whose pace may be unknown."""


@dataclass(kw_only=True)
class CheckSession:
    """The target is the `bench` or the `transponder` if one is named, or else new transponders at `url`."""

    selection: Selection
    display: terminal.CheckDisplay
    url: str = ""
    token: str | None = None
    transponder: str | None = None
    bench: str | None = None
    settings: Mapping[str, object] = field(default_factory=dict)
    """For the transponders that the check makes."""
    profile: Profile | None = None
    """A profile that the target does not have already."""
    record: Mapping[str, str] = field(default_factory=dict)
    to_resume: CheckReport | None = None
    files: ReportFiles = field(default_factory=lambda: ReportFiles({}))
    run: CheckRun | None = field(default=None, init=False)
    """It is set when the first job is about to start."""

    def check(self) -> bool:
        """Runs the procedures, and returns whether they passed. A run that is cut off is reported too."""
        try:
            run = asyncio.run(self._check())
        finally:
            self.display.close()
            if self.run:
                self._report(self.run)
        verdict = wording.verdict(run)
        self.display.end(passed=run.passed, checks=len(run.checks), failed=len(run.failures), verdict=verdict)
        return run.passed

    def check_matrix(self, faults: Sequence[str]) -> bool:
        """Returns whether the good unit passed and each of these faults, or of all, was caught."""
        rows: list[MatrixRow] = []
        try:
            asyncio.run(self._fill_matrix(rows, faults))
        except BaseException:
            if rows:
                self.display.print([*matrix_tables(rows), "", "INCOMPLETE: the matrix was cut off"])
            raise
        finally:
            self.display.close()
        try:
            if output := self.files.outputs.get("json"):
                write_together({output: MatrixReport.of(rows).model_dump_json(indent=2) + "\n"})
        finally:
            self.display.print(matrix_summary(rows))
        wrong = sum(not row.is_right for row in rows)
        self.display.end(passed=not wrong, checks=len(rows), failed=wrong)
        return not wrong

    async def _check(self) -> CheckRun:
        async with self._open_target() as target:
            run = self._new_run(target, self.selection, _faults_of(target))
            if self.to_resume:
                resume(run, self.to_resume)
            seconds = real_seconds_left(run, target)
            if self.bench or (seconds or 0) > _LONG_RUN:
                self.files.make_resumable()
            self.display.print(terminal.heading(run, seconds))

            async def on_progress(progress: RunProgress) -> None:
                await self.files.save(run, target.save_interval)
                self.display.show(progress)

            self.run = run
            await run_jobs(run, target, on_progress)
            if self.bench and run.failures:
                self.display.close()
                self.display.print(["", "Looking for a declaration that would explain the failures"])
                async with target.bench({}) as bench:
                    run.advice = await advice_for(run, bench)
        return run

    def _report(self, run: CheckRun) -> None:
        try:
            self.files.write(run)
        finally:
            self.display.print(terminal.summary(run))
        if not run.complete and (saved := self.files.resumable):
            self.display.print([f"To go on, run the same command with --resume {saved}"])

    async def _fill_matrix(self, rows: list[MatrixRow], faults: Sequence[str]) -> None:
        async with AsyncClient(self.url, token=self.token) as client:
            planned = plan_matrix(self.selection, await client.faults(), faults)
            hidden = await self._faults_that_cannot_show(client, planned, are_chosen=bool(faults))

            async def on_progress(fault: str | None, progress: RunProgress) -> None:
                overall = RunProgress(
                    done=len(rows) * progress.total + progress.done,
                    total=len(planned) * progress.total,
                    title=fault or "the good unit",
                    failed=sum(not row.is_right for row in rows),
                )
                self.display.show(overall)

            for selection, fault in planned:
                if fault in hidden:
                    rows.append(MatrixRow(rows[-1].suite, fault, [], [], [], cannot_show=hidden[fault]))
                    continue
                settings = {**self.settings, "faults": [fault] if fault else []}
                async with temporary_transponders(client, settings, self.profile) as target:
                    run = self._new_run(target, selection, faults)
                    if not fault:  # The good unit starts a suite.
                        seconds = real_seconds_left(run, target)
                        runs = sum(other == selection for other, _ in planned)
                        self.display.print(terminal.heading(run, seconds and seconds * runs))
                    await run_jobs(run, target, partial(on_progress, fault))
                    rows.append(MatrixRow.of(fault, run))

    async def _faults_that_cannot_show(
        self, client: AsyncClient, planned: Sequence[tuple[Selection, str | None]], *, are_chosen: bool
    ) -> dict[str, str]:
        """Says why, for each. One that the user has chosen by name is refused."""
        trial, hidden = FaultTrial(client, self.settings, self.profile), {}
        for selection, fault in planned:
            (suite,) = selection.suites
            if fault and (warning := await trial.warning_for(fault, suite, among=[fault])):
                if are_chosen:
                    raise trial.refusal(warning)
                hidden[fault] = warning.detail
        return hidden

    @asynccontextmanager
    async def _open_target(self) -> AsyncIterator[CheckTarget]:
        if self.bench:
            async with users_bench(self.bench, self.profile) as target:
                yield target
            return
        async with AsyncClient(self.url, token=self.token) as client:
            if self.transponder is not None:
                opening = existing_transponder(client, self.transponder)
            else:
                opening = temporary_transponders(client, self.settings, self.profile)
            async with opening as target:
                await self._require_faults_caught(client, target)
                yield target

    async def _require_faults_caught(self, client: AsyncClient, target: CheckTarget) -> None:
        unit, _, settings = target.describe({})
        if not (faults := _faults_of(target)):
            return
        trial = FaultTrial(client, self.settings, self.profile)
        if self.transponder is not None:
            own_profile = None if unit.profile.name in BUILT_IN else unit.profile
            trial = FaultTrial(client, settings, own_profile, self.transponder)
        await trial.require_caught(faults, self.selection)

    def _new_run(self, target: CheckTarget, selection: Selection, faults: Sequence[str]) -> CheckRun:
        plan = plan_for(selection, target.unit, faults)

        # The reports describe the unit of the first job, and say how the units of later suites differ.
        unit, conditions, settings = target.describe(plan.jobs[0].needs)
        conditions = dict(conditions)
        for suite in plan.suites[1:]:
            if differences := describe_differences(target.describe(suite.needs).settings, settings):
                conditions[suite.name] = f"with {differences}"
        if only := str(selection):
            conditions["only"] = only

        if self.transponder and self.settings.get("clock") not in (None, settings["clock"]):
            plan.notes.append(
                Note("--clock has no effect: the transponder runs on its own clock", kind="remark")
            )

        findings = [Findings()] * len(plan.jobs)
        return CheckRun(unit, conditions, settings, plan, findings, record=dict(self.record))


def _faults_of(target: CheckTarget) -> list[str]:
    """Those that were asked for. A bench has none that the check knows of."""
    faults = target.describe({}).settings.get("faults")
    return faults if isinstance(faults, list) else []
