"""What the transponder knows of the ACAS on board."""

from xpdr.wire.exact import SECOND
from xpdr.wire.registers import RESOLUTION_ADVISORY

ADVISORY_HOLD_TIME = 18 * SECOND
"""How long an advisory is still reported after it has ended."""


class AdvisoryReport:
    """The report of an ACAS resolution advisory, which register 30 holds."""

    __slots__ = ("_reported_until", "active", "mb")

    def __init__(self) -> None:
        self.active = False
        self.mb = 0
        """The report of the latest advisory, however long ago it ended."""
        self._reported_until = 0

    def start(self, mb: int) -> None:
        self.active, self.mb = True, mb

    def end(self, now: int) -> None:
        if self.active:
            self.active = False
            self.mb |= RESOLUTION_ADVISORY["ended"].mask
            self._reported_until = now + ADVISORY_HOLD_TIME

    def is_reported(self, now: int) -> bool:
        return self.active or now < self._reported_until
