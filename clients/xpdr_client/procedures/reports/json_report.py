"""The JSON report: one model that writes a run, and reads it back for `--resume`.

docs/check.md describes the keys. Keys may be added within a version, so unknown keys are ignored, and a key
that was added has a default.
"""

import json
from datetime import UTC, datetime
from functools import lru_cache, partial
from hashlib import sha256
from itertools import islice
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AwareDatetime, BaseModel, Field, NonNegativeInt, PlainSerializer, ValidationError

from xpdr import __version__
from xpdr.errors import InputError, about, quoted
from xpdr.schemas.wiring.profile_format import is_built_in
from xpdr_client.procedures.declaration import Unit
from xpdr_client.procedures.readings import POINTS, Reading
from xpdr_client.procedures.reports import wording
from xpdr_client.procedures.results import (
    BitComparison,
    Findings,
    Injection,
    Note,
    NoteKind,
    RunCounts,
    Step,
    Verification,
)
from xpdr_client.procedures.run import Advice, CheckRun, FoundReading, OutcomeWord, Resumption, StepOutcome
from xpdr_client.procedures.suite import CheckJob, Requirement

MARK = "xpdr check"

_LARGEST_FILE = 64 * 2**20
_SETTINGS_THAT_MAY_CHANGE = ("clock", "speed", "link", "journal", "ttl")
"""They describe the service and not the unit, so a run may be resumed with other values."""

_HexBits = Annotated[str, Field(pattern="^([0-9A-F]{2}){1,14}$")]
_HexReply = Annotated[str, Field(pattern="^([0-9A-F]{2})+$")]
"""A bench may return a reply of any length, and the report shows it."""
_ToTheSecond = Annotated[AwareDatetime, PlainSerializer(partial(datetime.isoformat, timespec="seconds"))]
_ToTheMillisecond = Annotated[
    AwareDatetime, PlainSerializer(partial(datetime.isoformat, timespec="milliseconds"))
]


class CheckModel(BaseModel, defer_build=True, serialize_by_alias=True):
    """The models are built on first use, so a run that writes no JSON does not pay for them."""


class InjectionEntry(CheckModel):
    bus: str
    label: str
    word: _HexBits
    interval: float


class ReadingEntry(CheckModel):
    key: str
    value: str | float

    def restore(self) -> Reading:
        with about("the report is damaged"):
            if self.key not in POINTS:
                raise InputError(f"there is no reading {quoted(self.key)}")
            keys: dict[str, Any] = {self.key: self.value}
            Unit(**keys)  # A unit can show only what it could declare.
        return Reading(self.key, self.value)


class FoundReadingEntry(ReadingEntry):
    declared: bool
    meaning: str
    not_met: list[str]

    @classmethod
    def of(cls, found: FoundReading) -> Self:
        reading, declared, unmet = found
        return cls(
            **reading._asdict(), declared=declared, meaning=reading.meaning, not_met=[*map(str, unmet)]
        )


class AdviceEntry(CheckModel):
    declare: str
    explains: list[str]

    @classmethod
    def of(cls, advice: Advice) -> Self:
        return cls(declare=wording.declaration(advice), explains=[*map(str, advice.explained)])


class CheckEntry(CheckModel):
    procedure: int | str
    step: str
    label: str | None
    passed: bool
    time: _ToTheMillisecond | None = None
    section: str
    cites: str | None = Field(None, exclude_if=lambda sections: sections is None)
    ours: bool
    register_: str | None = Field(alias="register")  # Every pydantic model has a method `register`.
    field: str | None
    bus: str | None
    claim: str
    origin: str | None
    sent: list[InjectionEntry]
    given: list[str] = []
    about: str = ""
    extracted: _HexBits | None
    reply: _HexReply | None
    mask: _HexBits
    expected: _HexBits | None
    actual: _HexBits | None
    expected_meaning: str
    actual_meaning: str
    reading: ReadingEntry | None = Field(None, exclude_if=lambda reading: reading is None)
    conflict: str = Field("", exclude_if=lambda text: not text)

    @classmethod
    def of(cls, check: Verification) -> Self:
        bits = check.bits

        def in_hex(value: int) -> str:
            return f"{value:0{bits.size // 4}X}"

        return cls(
            procedure=check.step.procedure.number,
            step=check.step.number,
            section=check.step.section,
            cites=check.step.cites or None,
            **check.subject._asdict(),
            passed=check.passed,
            time=datetime.fromtimestamp(check.time, UTC),
            ours=check.ours,
            claim=check.claim,
            origin=check.origin or None,
            sent=[
                InjectionEntry(bus=bus, label=label, word=f"{word:08X}", interval=interval)
                for bus, label, word, interval in check.sent
            ],
            given=list(check.given),
            about=bits.about,
            extracted=None if bits.bds is None else f"{bits.bds:02X}",
            reply=check.reply.hex().upper() or None,
            mask=in_hex(bits.mask),
            expected=None if bits.expected is None else in_hex(bits.expected),
            actual=None if bits.actual is None else in_hex(bits.actual),
            expected_meaning=bits.expected_meaning,
            actual_meaning=bits.actual_meaning,
            reading=ReadingEntry(**check.reading._asdict()) if check.reading else None,
            conflict=check.conflict,
        )

    def restore(self, job: CheckJob) -> Verification:
        step = _step_in(job, f"{self.procedure}.{self.step}")
        bits = BitComparison(
            about=self.about,
            bds=_from_hex(self.extracted),
            size=4 * len(self.mask),
            mask=int(self.mask, 16),
            expected=_from_hex(self.expected),
            actual=_from_hex(self.actual),
            expected_meaning=self.expected_meaning,
            actual_meaning=self.actual_meaning,
        )
        if max(bits.expected or 0, bits.actual or 0).bit_length() > bits.size:
            raise InputError(f"the report is damaged: a check of step {step} has too many bits")
        if self.time is None:
            raise InputError(f"the report is damaged: a check of step {step} has no time")
        return Verification(
            step=step,
            subject=job.subject,
            claim=self.claim,
            passed=self.passed,
            time=self.time.timestamp(),
            sent=tuple(
                Injection(each.bus, each.label, int(each.word, 16), each.interval) for each in self.sent
            ),
            given=tuple(self.given),
            reply=bytes.fromhex(self.reply or ""),
            bits=bits,
            origin=self.origin or "",
            ours=self.ours,
            reading=self.reading.restore() if self.reading else None,
            conflict=self.conflict,
        )


class NoteEntry(CheckModel):
    text: str
    procedure: int | str | None
    step: str | None
    register_: str | None = Field(alias="register")
    field: str | None
    bus: str | None
    label: str | None
    kind: NoteKind = "skipped"

    @classmethod
    def of(cls, note: Note) -> Self:
        return cls(
            text=note.text,
            procedure=note.step.procedure.number if note.step else None,
            step=note.step.number if note.step else None,
            **note.subject._asdict(),
            kind=note.kind,
        )

    def restore(self, job: CheckJob) -> Note:
        return Note(self.text, _step_in(job, f"{self.procedure}.{self.step}"), job.subject, self.kind)


class RequirementEntry(CheckModel):
    paragraph: str
    headline: str
    checks: int
    failed: int
    whole: bool = True
    result: OutcomeWord | None = None
    not_run: list[str] = []

    @classmethod
    def of(cls, requirement: Requirement, outcome: StepOutcome) -> Self:
        return cls(
            paragraph=requirement.paragraph,
            headline=requirement.headline,
            checks=outcome.checks,
            failed=outcome.failed,
            whole=outcome.whole,
            result=outcome.result,
            not_run=wording.reasons(outcome.omissions),
        )


class ResumptionEntry(CheckModel):
    time: _ToTheMillisecond
    after: str
    conditions: dict[str, str]


class JobEntry(CheckModel):
    """How many parts of a job are done, and how many of the report's checks and notes they gave."""

    parts: NonNegativeInt
    checks: NonNegativeInt
    notes: NonNegativeInt


class CheckReport(CheckModel):
    version: Literal[1]
    written_by: str = ""
    passed: bool
    complete: bool = True
    partial: bool = False
    verdict: str = ""
    readings: list[FoundReadingEntry] = []
    advice: AdviceEntry | None = None
    record: dict[str, str] = {}
    xpdr: str
    started: _ToTheSecond
    seconds: float = Field(ge=0, le=1e9)
    cut_off: str | None = None
    resumed: list[ResumptionEntry] = []
    suites: list[str] = []
    unit: dict[str, str]
    conditions: dict[str, str]
    settings: dict[str, Any]
    profile_text: str = ""
    interrogations: int
    repeated: int
    retries: int
    not_covered: list[str] = []
    requirements: list[RequirementEntry]
    notes: list[NoteEntry]
    run: str = Field("", pattern="^[0-9a-f]{0,8}$")
    """The run's id. Only an incomplete report has it."""
    plan: str = ""
    """A digest of the plan. Only an incomplete report has it."""
    plan_version: Literal[1, 2] = 1
    """The digest of version 1 covers a built-in profile by its text, and that of version 2 by its name."""
    jobs: list[JobEntry] = []
    """One entry for each job of the plan. Only an incomplete report has them."""
    checks: list[CheckEntry]

    @property
    def plan_notes(self) -> int:
        """How many of an incomplete report's notes are the plan's own. They come first."""
        return len(self.notes) - sum(job.notes for job in self.jobs)

    @classmethod
    def without_checks(cls, run: CheckRun) -> Self:
        report = cls(
            version=1,
            written_by=mark_for(run),
            passed=run.passed,
            complete=run.complete,
            partial=run.partial,
            verdict=wording.verdict(run),
            readings=[FoundReadingEntry.of(each) for each in run.readings()],
            advice=AdviceEntry.of(run.advice) if run.advice else None,
            record=run.record,
            xpdr=__version__,
            started=run.started,
            seconds=round(run.seconds, 3),
            cut_off=None if run.complete else run.cut_off,
            resumed=[ResumptionEntry(**each._asdict()) for each in run.resumed],
            suites=[suite.name for suite in run.plan.suites],
            unit={"name": run.unit.name, "address": run.unit.address, "profile": run.unit.profile.name},
            conditions=run.conditions,
            settings=run.settings,
            profile_text=run.unit.profile.toml,
            interrogations=run.counts.interrogations,
            repeated=run.counts.repeated,
            retries=run.counts.retries,
            not_covered=wording.not_covered(run),
            requirements=[
                RequirementEntry.of(each, outcome)
                for suite in run.plan.suites
                for each, outcome in run.coverage(suite)
            ],
            notes=[NoteEntry.of(note) for note in run.notes],
            checks=[],
        )
        if not run.complete:
            report.run = run.id
            report.plan, report.plan_version = _plan_digest(run, 2, len(run.plan.notes)), 2
            report.jobs = [
                JobEntry(parts=each.parts, checks=len(each.checks), notes=len(each.notes))
                for each in run.findings
            ]
        return report


# The mark, which says whether a later run may replace a report


def mark_for(run: CheckRun) -> str:
    if not run.complete:
        return _incomplete_mark(run.id, start=len(run.resumed) + 1)
    return f"{MARK} (record)" if run.record or "bench" in run.conditions else MARK


def marks_completed_by(saved: CheckReport) -> list[str]:
    """Those of the same run's incomplete reports, except for any that went further than this one."""
    return [_incomplete_mark(saved.run, start) for start in range(1, len(saved.resumed) + 2)]


def _incomplete_mark(id: str, start: int) -> str:
    return f"{MARK} (incomplete run {id} start {start})"


# Writing


def render_json(run: CheckRun) -> str:
    """Each check is on a line of its own, which suits grep and diff."""
    head = CheckReport.without_checks(run).model_dump(exclude={"checks"}, exclude_unset=True)
    head_lines = json.dumps(head, indent=2).removesuffix("\n}")
    check_lines = ",\n".join(map(_check_line, run.checks))
    return f'{head_lines},\n  "checks": [\n{check_lines}\n  ]\n}}\n'


@lru_cache(maxsize=16_384)  # On a bench the report is saved after every step, with all the earlier checks.
def _check_line(check: Verification) -> str:
    return f"    {json.dumps(CheckEntry.of(check).model_dump())}"


def _plan_digest(run: CheckRun, version: int, plan_notes: int) -> str:
    """It is the same for two runs of the same parts, on the same labels of the same wiring."""
    jobs = [
        (job.subject, [(str(part.step), part.run.__name__) for part in job.parts]) for job in run.plan.jobs
    ]
    profile = run.unit.profile
    wiring = profile.name if version == 2 and is_built_in(profile) else profile.toml
    return sha256(json.dumps([jobs, plan_notes, wiring]).encode()).hexdigest()


# Reading and resuming


def read_report(path: Path) -> CheckReport:
    with path.open("rb") as file:
        try:
            document = json.loads(file.read(_LARGEST_FILE))
        except (ValueError, RecursionError):
            document = None
    if not isinstance(document, dict) or "checks" not in document:
        raise InputError("it is not a JSON report of xpdr check")
    try:
        return CheckReport.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"it is damaged at {'.'.join(map(str, first['loc']))}: {first['msg']}") from None


def read_report_to_resume(path: Path) -> CheckReport:
    with about(f"--resume: {path}"):
        report = read_report(path)
        if report.complete:
            raise InputError("that run is complete, so there is nothing to resume")
    return report


def resume(run: CheckRun, saved: CheckReport) -> None:
    """Gives a new run all that an incomplete report found, so that only the rest of its plan is left."""
    with about("--resume"):
        _require_same_unit(run, saved)
        _require_same_plan(run, saved)
        checks = iter(saved.checks)
        notes = iter(saved.notes[saved.plan_notes :])
        run.findings = [
            Findings(
                parts=done.parts,
                checks=tuple(each.restore(job) for each in islice(checks, done.checks)),
                notes=tuple(each.restore(job) for each in islice(notes, done.notes)),
            )
            for job, done in zip(run.plan.jobs, saved.jobs, strict=True)
        ]
    run.id = saved.run or run.id
    run.record = saved.record | run.record
    run.started = saved.started.astimezone(UTC)
    run.seconds = saved.seconds
    run.counts = RunCounts(saved.interrogations, saved.repeated, saved.retries)
    run.resumed = [
        Resumption(each.time.astimezone(UTC), each.after, each.conditions) for each in saved.resumed
    ]
    changed = {key: text for key, text in saved.conditions.items() if text != run.conditions.get(key)}
    run.resumed.append(Resumption(datetime.now(UTC), saved.cut_off or "the check was killed", changed))


def _require_same_unit(run: CheckRun, saved: CheckReport) -> None:
    # The settings are compared as JSON has them, where a tuple is a list.
    current = {"name": run.unit.name, "address": run.unit.address} | json.loads(json.dumps(run.settings))
    earlier = saved.unit | saved.settings
    if "staleness" not in earlier and run.unit.negative_limit is None:
        # The report is from before a bench could leave its readings undeclared, when `full` was the default.
        current["negative_limit"] = "full"
        current["best_nic"] = run.unit.best_nic or 11
    for key, value in current.items():
        # A key that the report lacks was added after it was made.
        if key not in _SETTINGS_THAT_MAY_CHANGE and earlier.get(key, value) != value:
            was, now = json.dumps(earlier[key]), json.dumps(value)
            raise InputError(f"the report is of another unit: its {key} is {was}, and this one's is {now}")
    for key, value in run.record.items():
        if saved.record.get(key, value) != value:
            raise InputError(
                f"the report records {quoted(key)} as {quoted(saved.record[key])}, not {quoted(value)}; "
                "if it is the same unit, give the new value under another key"
            )


def _require_same_plan(run: CheckRun, saved: CheckReport) -> None:
    if saved.xpdr != __version__:
        raise InputError(
            f"the report is of xpdr {saved.xpdr}, whose plan may differ from that of {__version__}"
        )
    if not _has_same_plan(run, saved):
        chosen = f"suite {', '.join(saved.suites)}"
        if only := saved.conditions.get("only"):
            chosen += f"; {only}"
        raise InputError(
            f"the report is of another plan ({chosen}); give the options and the profile of that run"
        )
    parts_left = [len(job.parts) - done.parts for job, done in zip(run.plan.jobs, saved.jobs, strict=False)]
    if (
        len(saved.jobs) != len(run.plan.jobs)
        or len(saved.checks) != sum(done.checks for done in saved.jobs)
        or min(parts_left) < 0
        or not any(parts_left)
    ):
        raise InputError("the report is damaged: its checks are not those that its jobs count")


def _has_same_plan(run: CheckRun, saved: CheckReport) -> bool:
    profile = run.unit.profile
    if saved.plan_version == 1 and profile.name == "airliner" and is_built_in(profile):
        # That digest is of a longer text with the same wiring, so the options have to show the plan.
        suites = [suite.name for suite in run.plan.suites]
        return (saved.suites, saved.conditions.get("only")) == (suites, run.conditions.get("only"))
    return saved.plan == _plan_digest(run, saved.plan_version, saved.plan_notes)


def _step_in(job: CheckJob, name: str) -> Step:
    for part in job.parts:
        if str(part.step) == name:
            return part.step
    raise InputError(f"the report is damaged: step {name} is out of place")


def _from_hex(text: str | None) -> int | None:
    return None if text is None else int(text, 16)
