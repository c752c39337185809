"""Runs of the procedures. Each is `xpdr check` in a process of its own, so the service feels no stall."""

import asyncio
import json
import os
import sys
from asyncio.subprocess import DEVNULL, PIPE, Process
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Literal

from pydantic import Field
from starlette.requests import Request
from starlette.responses import Response

from xpdr.causes import cause_of
from xpdr.errors import InputError, TooManyError, UnknownError, about, one_of, quoted
from xpdr.schemas.procedures import DEFAULT_SUITE, PROCEDURES
from xpdr.schemas.replies import Result
from xpdr.schemas.requests import Nothing
from xpdr.schemas.routes import Route, Scope
from xpdr.schemas.settings import FaultNames
from xpdr.schemas.types import parse_name, parsed
from xpdr.schemas.wiring.profile_format import built_in
from xpdr.server.api.http import problem_response
from xpdr.server.console.pages import REPORT_POLICY, page
from xpdr.server.service import Created
from xpdr.sim import faults
from xpdr.validation import Strict

CHECK = "/v1/checks/{name}"
RUNNING = 2
KEPT = 8
_FAILURES_LISTED = 20
_LONGEST_RUN = 600
_TIDYING_TIME = 3
"""Seconds that a run that is stopped gets to remove its transponders."""


def _procedure(given: object) -> int | str:
    for number in PROCEDURES:
        if given == number and not isinstance(given, bool):
            return number
    raise InputError(f"{quoted(given)} is not accepted; use {one_of(PROCEDURES)}")


class StartCheck(Strict):
    """What to run, on scratch transponders that are removed afterwards."""

    procedures: list[Annotated[int | str, parsed(_procedure, enum=list(PROCEDURES))]] = Field(
        [each.number for each in PROCEDURES.values() if each.suite == DEFAULT_SUITE],
        min_length=1,
        max_length=len(PROCEDURES),
        description="Of any suites.",
    )
    faults: FaultNames = Field([])


class Check(Result):
    """A run of the procedures. Once it has passed or failed, its HTML report is at `…/report`."""

    name: str
    procedures: list[int | str]
    faults: list[str]
    status: Literal["running", "passed", "failed", "error"] = "running"
    verdict: str | None = Field(None, description="The report's last line. A run that passed may be PARTIAL.")
    done: int = 0
    total: int | None = Field(None, description="What `done` counts up to. Null until the run has begun.")
    title: str = Field("", description="What was run last.")
    checks: int | None = Field(None, description="How many checks were made. Null until the end.")
    failed: int = Field(0, description="How many checks have failed.")
    failures: list[str] = Field([], description="The first few places where one did.")
    detail: str | None = Field(None, description="Why it could not run, if the status is `error`.")


# fmt: off
ROUTES = [
    Route("put_check", "PUT", CHECK, "Start a run of the procedures, or replace one",
          StartCheck, Check, example={"name": "demo", "procedures": [9], "faults": ["static_17"]},
          scope=Scope.SERVICE, creates=True),
    Route("get_check", "GET", CHECK, "See a run's progress and result",
          reply=Check, example={"name": "demo"}, scope=Scope.SERVICE),
    Route("delete_check", "DELETE", CHECK, "Stop a run, and forget it",
          example={"name": "demo"}, scope=Scope.SERVICE),
]
# fmt: on


class CheckRuns:
    def __init__(self, url: str | None = None, token: str | None = None) -> None:
        """`url` is where a run reaches this service with the token alone. With none, it starts its own."""
        self._options = ["--url", url] if url else []
        # The other XPDR_* variables describe this service, and not the run.
        self._environment = {key: value for key, value in os.environ.items() if not key.startswith("XPDR_")}
        self._environment["no_proxy"] = "*"  # A proxy would see the token.
        if url and token:
            self._environment["XPDR_TOKEN"] = token
        self._runs: dict[str, _CheckProcess] = {}
        self._tasks: set[asyncio.Task[None]] = set()

    async def put_check(self, request: StartCheck, name: str) -> Check | Created:
        with about("name"):
            parse_name(name)
        chosen = [fault.name for fault in faults.choose(request.faults, built_in())]
        replaced = self._runs.get(name)
        # A run that was stopped counts until its process has ended.
        if len(self._tasks) - bool(replaced and not replaced.task.done()) >= RUNNING:
            raise TooManyError(f"name: the service makes {RUNNING} runs at a time; wait for one to end")
        if replaced:
            self._runs.pop(name).stop()
        elif len(self._runs) >= KEPT:
            del self._runs[next(key for key, run in self._runs.items() if run.task.done())]

        numbers = [number for number in PROCEDURES if number in request.procedures]
        check = Check(name=name, procedures=numbers, faults=chosen)
        run = self._runs[name] = _CheckProcess(check, self._options, self._environment)
        self._tasks.add(run.task)
        run.task.add_done_callback(self._tasks.discard)
        return check if replaced else Created(check)

    async def get_check(self, _: Nothing, name: str) -> Check:
        return self._run(name).check

    async def delete_check(self, _: Nothing, name: str) -> None:
        run = self._run(name)
        del self._runs[name]
        run.stop()
        await asyncio.wait([run.task])

    async def close(self) -> None:
        """Kills every run. Call it before the event loop ends, which cancels all tasks at once.

        That would also cancel asyncio's own task that connects the pipes of a process that is just starting,
        and the run would then wait for those pipes for ever.
        """
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def report(self, request: Request) -> Response:
        try:
            run = self._run(request.path_params["name"])
        except InputError as error:
            return problem_response(error.status, str(error))
        if run.report is None:
            return problem_response(409, f"name: the run has no report; its status is {run.check.status}")
        return page(run.report, policy=REPORT_POLICY)

    def _run(self, name: str) -> "_CheckProcess":
        if name not in self._runs:
            with about("name"):
                parse_name(name)
            raise UnknownError(f"name: run {quoted(name)} is unknown; the service keeps the latest {KEPT}")
        return self._runs[name]


class _CheckProcess:
    def __init__(self, check: Check, options: list[str], environment: dict[str, str]) -> None:
        self.check = check
        self.report: bytes | None = None
        self._stopped = asyncio.Event()
        self.task = asyncio.create_task(self._run(options, environment))

    def stop(self) -> None:
        self._stopped.set()

    async def _run(self, options: list[str], environment: dict[str, str]) -> None:
        check = self.check
        command = [sys.executable, "-P", "-m", "xpdr", "check", "--progress", "json", *options]
        command += [f"--procedure={number}" for number in check.procedures]
        command += [f"--fault={name}" for name in check.faults]
        try:
            with TemporaryDirectory(prefix="xpdr-") as folder:
                report = Path(folder, "report.html")
                process = await asyncio.create_subprocess_exec(
                    *command, f"--html={report}", stdin=DEVNULL, stdout=PIPE, stderr=PIPE, env=environment
                )
                complaint = await self._follow(process)
                if check.checks is None:
                    raise OSError(complaint or f"xpdr check ended early, with status {process.returncode}")
                self.report = await asyncio.to_thread(report.read_bytes)
        except OSError as error:
            check.status, check.detail = "error", cause_of(error)
        else:
            check.status = "passed" if process.returncode == 0 else "failed"

    async def _follow(self, process: Process) -> str:
        """Notes the progress until the process ends, and returns its last line of errors."""
        assert process.stdout and process.stderr
        errors = asyncio.create_task(process.stderr.read())
        ending = asyncio.create_task(self._end_when_due(process))
        try:
            async for line in process.stdout:
                self._note(line)
            await process.wait()
            return (await errors).decode(errors="replace").strip().rpartition("\n")[2]
        finally:
            ending.cancel()
            if process.returncode is None:  # The service is stopping.
                with suppress(ProcessLookupError):
                    process.kill()
                await process.wait()

    async def _end_when_due(self, process: Process) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self._stopped.wait(), _LONGEST_RUN)
        with suppress(ProcessLookupError):
            process.terminate()
            await asyncio.sleep(_TIDYING_TIME)
            process.kill()

    def _note(self, line: bytes) -> None:
        if not line.startswith(b"{"):
            return
        check, event = self.check, json.loads(line)
        if event["event"] == "progress":
            if event["failed"] > check.failed and len(check.failures) < _FAILURES_LISTED:
                check.failures.append(event.get("failure") or event["title"])
            check.done, check.total, check.title = event["done"], event["total"], event["title"]
            check.failed = event["failed"]
        elif event["event"] == "end":
            check.checks, check.failed, check.verdict = event["checks"], event["failed"], event["verdict"]
