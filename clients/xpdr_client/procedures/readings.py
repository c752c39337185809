"""The points on which right units differ, because the paper and DO-181E disagree or leave them open.

A unit's answer to one of them is a reading. A unit may declare it, under the point's key in `Unit`. If it
does not, the check takes the first reading that it sees, and holds the unit to that one.
"""

from typing import NamedTuple


class Reading(NamedTuple):
    key: str
    value: str | float

    def __str__(self) -> str:
        return f"{self.key}={'none' if self.value == '' else self.value}"

    @property
    def is_usual(self) -> bool:
        return self.value == POINTS[self.key].usual

    @property
    def meets_paper(self) -> bool:
        return self.is_usual or POINTS[self.key].paper_allows_other

    @property
    def meaning(self) -> str:
        point = POINTS[self.key]
        return point.usual_means if self.is_usual else point.other_means.format(self.value)


class OpenPoint(NamedTuple):
    usual: str | float
    """The reading of a unit that does just what the paper's steps say."""
    usual_means: str
    other_means: str
    """It may have a place for the value."""
    paper_allows_other: bool
    """Whether a unit with another reading still meets the paper's steps, with the paper's values."""
    always_named: bool = False
    """Whether a verdict names even the usual reading, if the unit did not declare it."""


RATE, AGE = Reading("staleness", "rate"), Reading("staleness", "age")
FULL, SYMMETRIC = Reading("negative_limit", "full"), Reading("negative_limit", "symmetric")
UP, AWAY = Reading("negative_ties", "up"), Reading("negative_ties", "away")
INSTALLED, LEARNED = Reading("capability_reports", "installed"), Reading("capability_reports", "learned")

POINTS = {
    "staleness": OpenPoint(
        RATE.value,
        "A field is invalid when its words come more slowly than the register's interval (the paper)",
        "A field is valid until no word has come for 2.0 s in register 40, or for 2.6 s in the others "
        "(DO-181E §2.2.25.5.3, §2.2.25.6.3, §2.2.25.8.3)",
        paper_allows_other=False,
        always_named=True,
    ),
    "negative_limit": OpenPoint(
        FULL.value,
        "The most negative roll has the code 200, and other signed fields likewise (the paper's text; "
        "DO-181E §2.7.6.13)",
        "The most negative roll has the code 201, and other signed fields likewise (the review of the "
        "paper's tables; DO-181E §2.7.6.13 has 200)",
        paper_allows_other=True,
        always_named=True,
    ),
    "negative_ties": OpenPoint(
        UP.value,
        "A negative half step is rounded up (the paper's text)",
        "A negative half step is rounded away from zero (DO-181E §2.7.7.10; the paper's tables have none)",
        paper_allows_other=True,
        always_named=True,
    ),
    "latency": OpenPoint(
        0,
        "A new value is in its register at once",
        "A new value is in its register within {} s (DO-181E §2.2.25.5.3, §2.2.25.6.3 and "
        "§2.2.25.8.3 allow the register's interval)",
        paper_allows_other=True,
    ),
    "capability_reports": OpenPoint(
        INSTALLED.value,
        "Register 19 and bit 25 of register 10 say from power-up what is installed (the paper)",
        "Register 19 and bit 25 of register 10 are 0 until data comes (DO-181E §2.2.25.1.2.3, §2.2.25.3.2)",
        paper_allows_other=False,
    ),
    "flight_id": OpenPoint(
        "",
        "With no aircraft data the unit has no flight ID (the paper)",
        "With no aircraft data register 20 holds {}, so register 17 is not all zeros (DO-181E §2.2.24.4.2.1)",
        paper_allows_other=False,
    ),
}
