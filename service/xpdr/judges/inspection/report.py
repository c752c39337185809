"""The findings, as `--json` writes them. Times are seconds on the recording's clock, if it has one."""

from typing import Literal

from pydantic import BaseModel, Field

from xpdr.judges.inspection.tally import Point, Severity


class Failures(BaseModel):
    """Of all the samples, also those too few to convict."""

    samples: int
    share_failed: float
    longest_failure: float | None
    most_in_a_row: int


class Finding(Failures):
    rule: str
    severity: Severity
    registers: list[str]
    fields: list[str]
    count: int
    first: float | None
    last: float | None
    detail: str
    examples: list[str]
    """Frames, or the ASTERIX blocks of plots."""
    source: str
    limit: str
    unit: str
    points: list[Point] = Field([], exclude=True)


class Compliance(Failures):
    item: str
    limit: str


class ReplyCounts(BaseModel):
    registers: dict[str, int]
    """How many held each."""
    empty: int
    unknown: int
    doubted: int
    """Those whose altitude or squawk did not continue the aircraft's. They may be garbage."""


class AircraftReport(BaseModel):
    address: str
    flight_id: str | None
    frames: int
    first: float | None
    last: float | None
    findings: list[Finding]
    replies: ReplyCounts
    adsb: list[Compliance]
    judged: list[str]
    too_little_data: list[str]

    @property
    def faults(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.severity == "fault"]


class SourceReport(BaseModel):
    name: str
    kind: str
    records: int
    unreadable: int
    damage: list[str]
    notes: list[str]


class BusReport(BaseModel):
    address: str
    offset: float
    """Seconds that were added to the bus log's times."""
    compared: int
    """Registers, altitudes and squawks."""
    outside: int
    """Those from before or after the bus log."""
    behaves_like: list[str]
    """The faults of which each explains every difference."""
    notes: list[str]


class InspectionReport(BaseModel):
    version: Literal[1] = 1
    passed: bool
    """Whether something could be judged, and had no fault."""
    frames: int
    repeats: int
    damaged: int
    other_formats: int
    notes: list[str]
    sources: list[SourceReport]
    against: BusReport | None
    aircraft: list[AircraftReport]

    @property
    def has_faults(self) -> bool:
        return any(aircraft.faults for aircraft in self.aircraft)
