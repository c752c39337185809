"""The report of an inspection. Its JSON is a stored format, which `docs/inspect.md` describes.

Times are seconds on the recording's clock. They are None if the frames had no times.
"""

from typing import Literal

from pydantic import BaseModel, Field

from xpdr.judges.inspection.tally import Point, Severity


class FailureStatistics(BaseModel):
    """Over all the samples of a rule, including failures that were too few to convict."""

    samples: int
    share_failed: float
    longest_failure: float | None
    most_in_a_row: int


class Finding(FailureStatistics):
    """What one rule found wrong with one aircraft."""

    rule: str
    severity: Severity
    registers: list[str]
    fields: list[str]
    """The likely cause comes first, if one is known."""
    count: int
    """This, `first` and `last` are about the failures that convict."""
    first: float | None
    last: float | None
    detail: str
    examples: list[str]
    """Frames in hex, or the ASTERIX blocks of plots."""
    source: str
    limit: str
    unit: str
    points: list[Point] = Field([], exclude=True, repr=False)
    """The samples for the chart. They are not stored, so a report that was read from JSON has none."""


class AdsbCompliance(FailureStatistics):
    """One figure of quality against 14 CFR 91.227."""

    item: str
    limit: str


class ReplyCounts(BaseModel):
    registers: dict[str, int]
    """How many replies held each register."""
    empty: int
    unknown: int
    doubted: int
    """Replies whose altitude or squawk did not continue the aircraft's. They may be damaged."""


class AircraftReport(BaseModel):
    address: str
    flight_id: str | None
    frames: int
    first: float | None
    last: float | None
    findings: list[Finding]
    replies: ReplyCounts
    adsb: list[AdsbCompliance]
    judged: list[str]
    """The rules that had enough samples to convict. The others are in `too_little_data`."""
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
    """The first of the places that could not be read."""
    notes: list[str]


class BusReport(BaseModel):
    """The comparison with a recorded bus. Its findings are among those of the aircraft."""

    address: str
    offset: float
    """Seconds that were added to the bus log's times."""
    compared: int
    """How many registers, altitudes and squawks were compared."""
    outside: int
    """How many came before or after the bus log."""
    behaves_like: list[str]
    """The emulator's faults, of which each by itself explains the differences."""
    notes: list[str]


MARK = "xpdr inspect"


class InspectionReport(BaseModel):
    version: Literal[1] = 1
    written_by: str = MARK
    passed: bool
    """Whether something could be judged, and no aircraft had a fault."""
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
