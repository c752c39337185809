"""What the transponder says for the ACAS beside it: air-to-air replies, and a resolution advisory."""

from bisect import bisect_left, bisect_right
from fractions import Fraction

from xpdr.unit.rules import Build
from xpdr.wire.exact import SECOND
from xpdr.wire.fields import mask
from xpdr.wire.registers import RESOLUTION_ADVISORY

REPORT = RESOLUTION_ADVISORY.bds
REPORT_HOLD = 18 * SECOND
"""How long an advisory that has ended is still reported."""
RESOLUTION_MESSAGE = 0x30
"""The first byte of a UF16's MU, when another ACAS coordinates with ours."""
COORDINATION_BITS = mask(*range(1, 29))

CAPABILITY_BITS = {"none": 0, "ta": mask(16, 40), "ra": mask(16, 38, 40)}
"""In register 10: operating, gives advisories, and version DO-185B."""
_RI = {"none": 0, "ta": 2, "ra": 3}
_AIRSPEEDS = (75, 150, 300, 600, 1200)
"""Knots: the most that RI 9 to 13 stand for."""
_LEVELS = (3000, 5500, 10_500, 20_500)
"""Feet from which the sensitivity level is 4, 5, 6 and 7."""
_ENDED = RESOLUTION_ADVISORY["ended"].mask


def reply_information(build: Build, acquisition: int) -> int:
    """RI."""
    if not acquisition:
        return _RI[build.acas]
    return 8 if build.max_airspeed is None else 9 + bisect_left(_AIRSPEEDS, build.max_airspeed)


def sensitivity_level(build: Build, feet: Fraction | None) -> int:
    """SL."""
    if build.acas != "ra":
        return _RI[build.acas]
    return build.sensitivity_level or (7 if feet is None else 3 + bisect_right(_LEVELS, feet))


class Advisory:
    __slots__ = ("_mb", "active", "ended_at")

    def __init__(self) -> None:
        self.active = False
        self.ended_at: int | None = None
        self._mb = 0

    def start(self, mb: int) -> None:
        self.active, self.ended_at, self._mb = True, None, mb

    def end(self, now: int) -> None:
        if self.active:
            self.active, self.ended_at, self._mb = False, now, self._mb | _ENDED

    def last(self) -> int:
        """The report of the latest advisory, however long ago it ended."""
        return self._mb

    def is_reported(self, now: int) -> bool:
        return self.active or (self.ended_at is not None and now < self.ended_at + REPORT_HOLD)
