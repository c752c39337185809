"""The JSON report of a grade. docs/grade.md lists its keys."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

MARK = "xpdr grade"

RightResult = Literal["passed", "false_alarm", "error"]
FaultResult = Literal["caught", "missed", "not_exercised", "error", "exercised"]


class _GradePart(BaseModel):
    model_config = ConfigDict(defer_build=True)


class ChangedField(_GradePart):
    name: str
    right: str
    got: str


class WrongAnswer(_GradePart):
    transponder: str
    time: float
    after: str | None
    """The tool's last input that bears on it."""
    asked: str
    right: str | None
    """In hex. None for no reply, or no squitter at that instant."""
    got: str | None
    differences: list[ChangedField]


class RightUnitGrade(_GradePart):
    name: str
    settings: dict[str, Any]
    result: RightResult
    description: str
    allowed_by: str
    advice: str
    note: str | None = None
    output: str | None = None
    """The tool's last lines, unless it passed the unit."""


class FaultGrade(_GradePart):
    name: str
    field: str | None
    result: FaultResult
    steps: list[str]
    example: WrongAnswer | None
    description: str
    step: str
    """The step that is made to catch it."""
    fields: list[str]
    """Those in whose test it shows."""
    advice: str | None = None
    """What to do in that step, if the tool does not catch the fault."""
    values: list[str] = []
    """Test values that would show it."""
    note: str | None = None
    output: str | None = None
    """The tool's last lines, after an error."""

    @property
    def full_name(self) -> str:
        return f"{self.name}:{self.field}" if self.field else self.name

    @property
    def is_good(self) -> bool:
        return self.result in ("caught", "exercised")


class GradeReport(_GradePart):
    version: Literal[1]
    written_by: str
    passed: bool
    score: int | None
    """From 0 to 100. None if the grade is incomplete, or only replayed."""
    only_replayed: bool
    """Whether the tool was not run on the faults, so that each is only exercised or not."""
    not_graded: str | None
    """Why there is no grade."""
    cut_off: str | None
    """Why the grade is incomplete."""
    varies: str | None
    """How the tool's runs were seen to differ."""
    command: list[str]
    recordings: list[str]
    files: dict[str, str]
    """The SHA-256 of each file among the command's arguments, and of each recording."""
    record: dict[str, str]
    versions: dict[str, str]
    started: datetime
    seconds: float
    tool_seconds: float
    runs: int
    suites: list[str]
    only: list[str]
    """The options that chose a part of the suites."""
    settings: dict[str, Any]
    right_units: list[RightUnitGrade]
    not_counted: list[RightUnitGrade]
    faults: list[FaultGrade]
    not_run: list[str]
    notes: list[str]
