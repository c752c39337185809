"""Comm-B messages that the transponder announces: broadcasts, and air-initiated messages."""

from typing import NamedTuple

from xpdr.errors import TooManyError
from xpdr.schemas.limits import COMM_B_QUEUE
from xpdr.wire.downlink import DR_AIR_INITIATED, DR_BROADCASTS
from xpdr.wire.exact import SECOND

TIMER = 18 * SECOND
"""The length of a broadcast, and of a reservation."""

_IDS_COMM_B = 1


class Broadcast(NamedTuple):
    dr: int
    mb: int
    ends: int | None
    """None while an air-initiated message interrupts it."""


class CommB:
    __slots__ = (
        "_next_dr",
        "_read",
        "_reserved_by",
        "_reserved_until",
        "air_initiated",
        "broadcast",
        "waiting",
    )

    def __init__(self) -> None:
        self.broadcast: Broadcast | None = None
        self.waiting: list[int] = []
        self.air_initiated: list[int] = []
        self._next_dr = DR_BROADCASTS[0]
        self._read = False
        self._reserved_by = 0
        self._reserved_until = 0

    @property
    def dr(self) -> int:
        if self.air_initiated:
            return DR_AIR_INITIATED
        return self.broadcast.dr if self.broadcast else 0

    @property
    def message(self) -> int:
        """What RR=16 would give."""
        if self.air_initiated:
            return self.air_initiated[0]
        return self.broadcast.mb if self.broadcast else 0

    def um(self, rss: int, now: int) -> int:
        """RSS 2 and 3 ask about the reservations of extended-length messages, which there never are."""
        return (
            self._reserved_by << 2 | _IDS_COMM_B if now < self._reserved_until and rss <= _IDS_COMM_B else 0
        )

    def announce(self, mb: int, now: int) -> None:
        if len(self.waiting) >= COMM_B_QUEUE:
            # The oldest change that a later one of the same register outdates says least.
            kinds = [waiting >> 48 for waiting in (*self.waiting, mb)]
            del self.waiting[next((at for at, kind in enumerate(kinds) if kind in kinds[at + 1 :]), 0)]
        self.waiting.append(mb)
        self.tick(now)

    def tick(self, now: int) -> None:
        """Ends a broadcast whose time is up, and starts or resumes the next."""
        if self.air_initiated:
            return
        if self.broadcast and self.broadcast.ends is None:
            self.broadcast = self.broadcast._replace(ends=now + TIMER)
        elif self.broadcast and self.broadcast.ends is not None and now >= self.broadcast.ends:
            self.broadcast = None
        if self.broadcast is None and self.waiting:
            self.broadcast = Broadcast(self._next_dr, self.waiting.pop(0), now + TIMER)
            self._next_dr = sum(DR_BROADCASTS) - self._next_dr

    def queue(self, mb: int) -> None:
        if len(self.air_initiated) >= COMM_B_QUEUE:
            raise TooManyError(f"mb: {COMM_B_QUEUE} messages are waiting already; extract and close one out")
        self.air_initiated.append(mb)
        if self.broadcast:
            self.broadcast = self.broadcast._replace(ends=None)

    def extract(self) -> int:
        self._read = bool(self.air_initiated)
        return self.message

    def reserve(self, iis: int, now: int) -> None:
        """IIS=0 names no site, so it gets no reservation."""
        if iis and self.air_initiated and self._is_free_for(iis, now):
            self._reserved_by, self._reserved_until = iis, now + TIMER

    def close_out(self, iis: int | None, now: int) -> None:
        if self._read and self._is_free_for(iis, now):
            del self.air_initiated[0]
            self._read, self._reserved_until = False, 0
            self.tick(now)

    def _is_free_for(self, iis: int | None, now: int) -> bool:
        return now >= self._reserved_until or iis == self._reserved_by
