"""The audit's findings, as `--json` writes them. Times are seconds since the log's first word."""

from typing import Literal

from pydantic import BaseModel

from xpdr.schemas.types import Reason


class Span(BaseModel):
    start: float
    end: float


class Loss(BaseModel):
    reason: Reason
    label: str | None
    bus: str | None
    detail: str | None
    """In words, as it was the first time."""
    count: int = 0
    seconds: float = 0
    spans: list[Span] = []
    """The first of them."""


class Use(BaseModel):
    label: str
    bus: str
    share: float


class FieldReport(BaseModel):
    bds: str | None
    """Null for pressure altitude, squawk and flight ID."""
    name: str
    has_source: bool
    stayed_valid: bool
    valid_share: float
    label: str | None
    bus: str | None
    labels_used: list[Use]
    worst_gap: float | None
    worst_gap_start: float | None
    losses: list[Loss]
    value: int | float | str | None
    """At the end."""
    unit: str
    reason: Reason
    detail: str | None


class UnusedLabel(BaseModel):
    source: str
    bus: str
    label: str
    words: int
    why: str


class Report(BaseModel):
    version: Literal[1] = 1
    passed: bool
    profile: str
    required: list[str] = []
    """The fields that fail it by having no source."""
    duration: float
    words: int
    bad_parity: int
    bad_input: int
    notes: list[str]
    fields: list[FieldReport]
    unused_labels: list[UnusedLabel]
    registers: dict[str, str]
    """Each MB at the end."""
